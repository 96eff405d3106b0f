"""``rtmci report``."""

import argparse
from pathlib import Path

from rtmci.cli.options import print_json
from rtmci.cli.scoring import add_file_options, demographics, exit_status, file_job
from rtmci.core.demographics import UNKNOWN
from rtmci.core.files import write_whole
from rtmci.core.results import Result
from rtmci.recording.dataset import SessionFolder
from rtmci.report.writing import (
    DAMAGE,
    not_a_result,
    page,
    saved_result,
    session_page,
    standing_result,
)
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


def _made(
    path: Path, session: SessionFolder | None, args: argparse.Namespace
) -> tuple[Result, str]:
    """Return a result and its report: the one that is stored, or else by scoring the recording."""
    loose = path.suffix.lower() in (".json", ".jsonl")
    stored = standing_result(session) if session and session.result.is_file() else None
    if saved := path if loose else stored:
        result = saved_result(saved)
        try:
            return result, session_page(session, result) if session and not loose else page(result)
        except DAMAGE:
            raise not_a_result(saved) from None
    job = file_job(path, args)
    result = job.score()
    return result, session_page(session, result, job) if session else page(result, job)


def _target(path: Path, own: Path | None, out: Path | None) -> Path:
    if out and out.suffix.lower() in (".html", ".htm"):
        return out
    if own and not out:
        return own
    return (out or Path()) / f"{path.stem.removesuffix('_result')}_report.html"


def run(args: argparse.Namespace) -> int:
    paths = [path for given in args.paths for path in find_recordings(given)]
    afresh = bool(args.model or args.rest or args.exclude or demographics(args) != UNKNOWN)
    results = []
    written: set[Path] = set()
    for path in paths:
        session = None if afresh else SessionFolder.of(path)
        result, html = _made(path, session, args)
        target = _target(path, session.report if session else None, args.out)
        if target in written:
            target = target.with_stem(f"{target.stem}_{len(written) + 1}")
        target.parent.mkdir(parents=True, exist_ok=True)
        write_whole(target, html)
        written.add(target)
        results.append(result)
        if args.json:
            print_json(result.to_dict() | {"report": str(target)})
        else:
            print(f"Wrote {target}")
    return exit_status(results)
