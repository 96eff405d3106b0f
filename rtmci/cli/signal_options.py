"""The options that say which part of a recording gives features, and how it is cleaned."""

import argparse
import re
from typing import Any

from rtmci.core.caps import CAPS
from rtmci.core.electrodes import POSITIONS, site
from rtmci.core.errors import RtmciError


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


def electrodes(args: argparse.Namespace) -> tuple[str, ...]:
    """The sites that ``--electrodes`` names; none without it."""
    if cap := CAPS.get((args.electrodes or "").lower()):
        return cap.electrodes
    sites = {name: site(name) or "" for name in re.findall(r"[^\s,;]+", args.electrodes or "")}
    if unknown := [name for name, found in sites.items() if found not in POSITIONS]:
        raise RtmciError(
            f"{unknown[0]} is not a scalp electrode. Give --electrodes one of {', '.join(CAPS)}, "
            "or 10-10 names such as O1,O2."
        )
    return tuple(dict.fromkeys(sites.values()))


def cleaning(args: argparse.Namespace) -> dict[str, Any] | None:
    """Changes to the method's own cleaning; None for no cleaning."""
    changes = {key: value for key in ("ica", "reference") if (value := getattr(args, key))}
    if args.no_clean and changes:
        raise RtmciError(f"--no-clean and --{next(iter(changes))} contradict. Leave one out.")
    return None if args.no_clean else changes
