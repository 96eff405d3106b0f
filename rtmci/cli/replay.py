"""``rtmci replay``."""

import argparse
from pathlib import Path

from rtmci.cli.scoring import add_file_options, file_job, save_result
from rtmci.cli.sessions import add_session_options, operate, reporting, speed
from rtmci.core.results import Result
from rtmci.protocol.files import load_protocol
from rtmci.session.base import Session
from rtmci.session.files import one_recording
from rtmci.session.replay import ReplaySession
from rtmci.session.series import Request
from rtmci.session.shortening import shortened


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a recording, or a session's folder"
    )
    parser.add_argument(
        "--speed", type=speed, default=1.0, metavar="N|max", help="times real time (default: 1)"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="save the result and report here")
    parser.add_argument(
        "--protocol", help="end the rests where this protocol would, such as brief (default: none)"
    )
    add_file_options(parser)
    add_session_options(parser)


def run(args: argparse.Namespace) -> int:
    path = one_recording(args.file)
    protocol = load_protocol(args.protocol) if args.protocol else None
    job = file_job(path, args)
    job = shortened(job, protocol) if protocol else job
    if args.out:
        args.out.mkdir(parents=True, exist_ok=True)

    def opener(request: Request) -> Session:
        return ReplaySession(job, args.speed)

    def afterwards(session: Session, result: Result) -> None:
        if args.out:
            from rtmci.report.writing import write_report

            saved = save_result(result, args.out, path)
            report = saved.with_name(saved.name.replace("_result.json", "_report.html"))
            with reporting(report):
                write_report(result, report, job)

    request = Request(path.name, job.recording.participant)
    return operate(args, opener, request, afterwards=afterwards)
