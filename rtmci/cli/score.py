"""``rtmci score``."""

import argparse
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path

from rtmci.cli.broker import add_broker_options, publishing
from rtmci.cli.options import print_json
from rtmci.cli.scoring import add_file_options, exit_status, file_job, save_result
from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.publish.lines import json_line
from rtmci.publish.wording import printable, result_text
from rtmci.session.files import choose_models, find_recordings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", type=Path, metavar="PATH", help="files or folders")
    parser.add_argument("--out", type=Path, metavar="DIR", help="also save each result here")
    parser.add_argument("--headless", action="store_true", help="accepted; score shows no pages")
    add_file_options(parser)
    add_broker_options(parser)


def _outcomes(args: argparse.Namespace) -> Iterator[tuple[Path, Result | RtmciError]]:
    for given in args.paths:
        try:
            paths = find_recordings(given)
        except RtmciError as error:
            yield given, error
            continue
        for path in paths:
            try:
                yield path, file_job(path, args).score()
            except RtmciError as error:
                yield path, error


def _unread(path: Path, error: RtmciError) -> Result:
    """Keeps the JSON lines one for each input."""
    return Result(
        id=str(uuid.uuid4()),
        participant=None,
        status="no_score",
        source=path.name,
        reasons=[str(error)],
    )


def run(args: argparse.Namespace) -> int:
    choose_models(args.model, None)  # a wrong name is said once, not once for each file
    results, unreadable = [], False
    with publishing(args) as outputs:
        for path, outcome in _outcomes(args):
            if isinstance(outcome, RtmciError):
                unreadable = True
                print(printable(f"rtmci: {outcome}"), file=sys.stderr)
                if args.json:
                    print_json(_unread(path, outcome).to_dict())
                continue
            results.append(outcome)
            print(json_line(outcome) if args.json else result_text(outcome), flush=True)
            if args.out:
                save_result(outcome, args.out, path)
            for output in outputs:
                output.send(outcome)
    return 2 if unreadable else exit_status(results)
