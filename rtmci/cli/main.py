"""The entry point. A command's module is imported only when it runs, to keep start-up quick."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from rtmci.cli.wildcards import expand_wildcards
from rtmci.core.errors import RtmciError
from rtmci.core.version import __version__

#: Each is a module here with ``add_arguments(parser)`` and ``run(args) -> exit status``.
COMMANDS = {
    "start": "open the home page on the clinic's records, as a double click does on Windows",
    "demo": "run the default protocol on a simulated participant, fast-forwarded",
    "run": "run a live session",
    "replay": "replay a recording as a stream, with updates as in a live session",
    "score": "give final results for recordings or session folders",
    "report": "write the HTML report of a session or a recording",
    "results": "list a folder's sessions, or export them with every measure as CSV or xlsx",
    "check": "find what is inconsistent in a folder of sessions, and mend what is safe to mend",
    "info": "show what was read from a file, and what was assumed",
    "features": "compute a method's features from a recording or a cohort",
    "train": "train a model on cohorts and packs",
    "evaluate": "validate a method, or try a finished model on new people",
    "pack": "write a cohort's features without its signal, to pool with other clinics",
    "calibrate": "set a model's threshold from a clinic's own healthy recordings",
    "models": "list the shipped models, or show a model's card",
    "simulate": "write a labelled cohort of simulated sessions",
    "sources": "list LSL streams and BrainFlow boards",
    "doctor": "check a headset, the disk and the broker, and say what to mend",
    "play": "serve a recording as an LSL stream",
    "monitor": "show all stations on an MQTT broker",
    "outbox": "send the results that are waiting for an MQTT broker",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rtmci",
        description="Real-time EEG screening. A research aid: the shipped models learned dementia "
        "against healthy ageing and are not validated for MCI.",
        epilog="Exit status: 0 done; 3 some input got no score; 2 bad usage or unreadable input.",
    )
    parser.add_argument("--version", action="version", version=f"rtmci {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, job in COMMANDS.items():
        command = commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        if name == chosen:
            module = importlib.import_module(f"rtmci.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(handler=module.run, parser=command)
    return parser


def _parse(words: list[str]) -> argparse.Namespace:
    """A command that sets a default for ``others`` is given the options that it does not know."""
    parser = _parser(words[0] if words else None)
    args, others = parser.parse_known_args(words)
    if others and "others" not in args:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    args.others = others
    expand_wildcards(vars(args).pop("parser"), args)
    return args


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    for library in ("OPENBLAS", "OMP", "MKL"):  # on our small matrices, their threads only spin
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy code page must not end a session
            stream.reconfigure(errors="backslashreplace")
    try:
        args = _parse(words)
        return int(args.handler(args))
    except RtmciError as error:
        print(f"rtmci: {error.message}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"rtmci: {place}{error.strerror or error}.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("rtmci: interrupted.", file=sys.stderr)
        return 130
