"""Options and output that several commands share."""

import argparse
import json
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from rtmci.core.results import plain


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON lines and nothing else")


def print_json(record: Mapping[str, Any]) -> None:
    """One JSON line on standard output."""
    print(json.dumps(plain(record), allow_nan=False), flush=True)


def positive(text: str) -> float:
    """An argument type: a finite number above zero."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return number


def whole(least: int) -> Callable[[str], int]:
    """An argument type: a whole number from ``least`` up."""

    def parse(text: str) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", text) or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} up")
        return int(text)

    return parse


count = whole(0)


def add_table_options(group: argparse._ArgumentGroup) -> None:
    """How a cohort's table is read."""
    add = group.add_argument
    add("--label", metavar="COLUMN", help="the column of labels, if not obvious")
    add("--participant-column", metavar="COLUMN", help="the column that says who each row is")
    add("--task", metavar="NAME", help="which task's recordings of a BIDS folder")


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where the work runs").add_mutually_exclusive_group()
    group.add_argument("--jobs", type=whole(1), metavar="N", help="processes (default: all cores)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, tcp://HOST:PORT")
