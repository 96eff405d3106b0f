"""Options and steps shared by the commands that give results."""

import argparse
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rtmci.cli.meg_options import add_meg_options, meg_options
from rtmci.cli.options import add_json
from rtmci.cli.reading import add_read_options, add_rest_options, read_options
from rtmci.core.demographics import MOST_AGE, MOST_EDUCATION, Demographics
from rtmci.core.files import write_json
from rtmci.core.results import Result
from rtmci.formats import open_recording
from rtmci.formats.visit import Visit, open_visit
from rtmci.meg.options import with_meg
from rtmci.session.files import ScoringJob


def _age(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) <= MOST_AGE:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not an age in years")


def _education(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= MOST_EDUCATION:
            return float(text)
    raise argparse.ArgumentTypeError(
        f"{text!r} is not a number of years from 0 to {MOST_EDUCATION}"
    )


def demographics(args: argparse.Namespace) -> Demographics:
    return Demographics(args.age, args.education)


def add_model_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        action="append",
        default=[],
        help="a shipped model, a model file, or none; repeat for several, the headline first "
        "(default: slowing, or slowing-open with open eyes, for the electrodes present)",
    )
    parser.add_argument("--age", type=_age, help="in years, to warn if the model saw none like it")
    parser.add_argument("--education", type=_education, help="in years, for a combined model")
    add_json(parser)


def add_file_options(parser: argparse.ArgumentParser) -> None:
    """For commands that score recordings."""
    add_rest_options(parser)
    add_model_options(parser)
    add_read_options(parser)
    add_meg_options(parser)


def file_job(path: Path, args: argparse.Namespace) -> ScoringJob:
    if args.rest:
        recording = open_visit(
            Visit("", "", files=(path,)), read_options(args), args.eyes, args.rest
        )
    else:
        recording = open_recording(path, read_options(args))
    info = with_meg(recording.info, meg_options(args), recording.participant)
    eyes = None if args.rest else args.eyes
    recording = replace(recording, info=info)
    return ScoringJob.of(recording, path, args.model, eyes, demographics(args))


def save_result(result: Result, folder: Path, path: Path) -> Path:
    """Write a recording's result under a name that no other result has."""
    folder.mkdir(parents=True, exist_ok=True)
    tag = re.sub(r"\W", "", result.id)[:8]
    target = folder / f"{path.stem}_{tag}_result.json"
    write_json(target, result.to_dict())
    return target


def exit_status(results: Sequence[Result]) -> int:
    return 0 if all(result.status == "scored" for result in results) else 3
