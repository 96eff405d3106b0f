"""Options and output that several commands share."""

import argparse
import json
import math
from collections.abc import Mapping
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


def count(text: str) -> int:
    """An argument type: a whole number from zero up."""
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return int(text)
