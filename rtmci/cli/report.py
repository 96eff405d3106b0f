"""``rtmci report``."""

import argparse
import json
from pathlib import Path

from rtmci.cli.options import print_json
from rtmci.cli.scoring import add_file_options, exit_status, file_job
from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.formats.limits import MAX_TABLE_BYTES, check_size
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.files import write_whole
from rtmci.report.session import render
from rtmci.session.files import find_recordings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="sessions' folders, recordings, or results saved as JSON",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR|FILE.html",
        help="where to write (default: in a session's folder, else here)",
    )
    parser.add_argument("--headless", action="store_true", help="accepted; no browser is opened")
    add_file_options(parser)


def _saved(path: Path) -> tuple[Result, str]:
    """A result's file, or the JSON lines of a session, whose last line is the result."""
    check_size(path, MAX_TABLE_BYTES)
    try:
        content = path.read_bytes()
        text = content.decode(json.detect_encoding(content)).strip()
        last = text.rpartition("\n")[2]
        result = Result.from_dict(json.loads(last if last.startswith("{") else text))
        return result, render(result)
    except RtmciError as error:
        raise RtmciError(f"{path}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise RtmciError(
            f"{path} is not a whole result of rtmci. Give the recording, to score it again."
        ) from None


def _target(path: Path, own: Path | None, out: Path | None) -> Path:
    if out and out.suffix.lower() in (".html", ".htm"):
        return out
    if own and not out:
        return own
    return (out or Path()) / f"{path.stem.removesuffix('_result')}_report.html"


def run(args: argparse.Namespace) -> int:
    paths = [path for given in args.paths for path in find_recordings(given)]
    afresh = bool(args.model or args.rest or args.age)
    results = []
    written: set[Path] = set()
    for path in paths:
        session = None if afresh else SessionFolder.of(path)
        if path.suffix.lower() in (".json", ".jsonl"):
            result, page = _saved(path)
        elif session and session.result.is_file():
            result, page = _saved(session.result)
        else:
            result = file_job(path, args).score()
            page = render(result)
        target = _target(path, session.report if session else None, args.out)
        if target in written:
            target = target.with_stem(f"{target.stem}_{len(written) + 1}")
        target.parent.mkdir(parents=True, exist_ok=True)
        write_whole(target, page)
        written.add(target)
        results.append(result)
        if args.json:
            print_json(result.to_dict() | {"report": str(target)})
        else:
            print(f"Wrote {target}")
    return exit_status(results)
