"""The options that say which part of a recording gives features, and how it is cleaned."""

import argparse
from typing import Any


def add_signal_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("rests, electrodes and cleaning")
    group.add_argument("--eyes", choices=("closed", "open"), help="the rests' eye state")
    group.add_argument(
        "--rest",
        action="append",
        default=[],
        metavar="FILE|ANNOTATION|START-END",
        help="name a rest (times in seconds); repeat for each",
    )
    group.add_argument("--electrodes", metavar="CAP|A,B,...", help="use only these electrodes")
    group.add_argument(
        "--no-clean", action="store_true", help="keep the file's reference and every window"
    )
    group.add_argument("--ica", action="store_true", help="also clean each finished rest by ICA")
    group.add_argument(
        "--reference", choices=("average", "mastoids", "recorded"), help="(default: average)"
    )


def signal_keywords(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of these options that the command has, as keywords of the Python API."""
    given = {name: value for name, value in vars(args).items() if name in names}
    return given | {"clean": not args.no_clean}
