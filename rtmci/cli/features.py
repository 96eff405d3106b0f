"""``rtmci features``: a method's features of one recording."""

import argparse
import sys
from pathlib import Path
from typing import Any

from rtmci.api.features import OPTIONS, measure, open_rests
from rtmci.cli.meg_options import add_meg_options
from rtmci.cli.options import add_json, print_json
from rtmci.cli.reading import add_read_options
from rtmci.cli.signal_options import add_signal_options, signal_keywords
from rtmci.core.errors import RtmciError
from rtmci.core.signal import Array
from rtmci.formats.tables import write_csv
from rtmci.methods.base import FeatureBuffer
from rtmci.methods.registry import METHODS, method_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a recording; several are rests of one visit",
    )
    parser.add_argument(
        "--method", choices=method_names(), default=METHODS[0], help="(default: %(default)s)"
    )
    parser.add_argument("--set", metavar="NAME", help="another set of the method's features")
    parser.add_argument(
        "--out", type=Path, metavar="DIR|FILE.csv", help="write every window's features as CSV"
    )
    add_json(parser)
    add_signal_options(parser)
    add_read_options(parser)
    add_meg_options(parser)


def _write(
    args: argparse.Namespace, buffer: FeatureBuffer, windows: dict[str, list[Array]]
) -> Path:
    path: Path = args.out
    if path.suffix.lower() not in (".csv", ".tsv"):
        path /= f"{args.files[0].resolve().stem}_{args.method}.csv"
    if path.exists() and any(map(path.samefile, args.files)):
        raise RtmciError(f"{path} is the recording itself. Give another --out.")
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = (
        [block, number, *buffer.summarise(values[None])[0].tolist()]
        for block, kept in buffer.last_tries(windows).items()
        for number, values in enumerate(kept)
    )
    write_csv(path, ["rest", "window", *buffer.window_names], rows)
    return path


def run(args: argparse.Namespace) -> int:
    options = signal_keywords(args, *OPTIONS)
    windows: dict[str, list[Array]] = {}

    def keep(block: str, values: Array) -> None:
        windows.setdefault(block, []).append(values)

    recording = open_rests(args.files, options)
    features, buffer = measure(recording, args.method, options, keep if args.out else None)
    record: dict[str, Any] = {"schema": 1, "type": "features", "method": args.method}
    record |= {"windows": buffer.windows} | vars(features)
    if args.out:
        record["out"] = str(_write(args, buffer, windows))
    if args.json:
        print_json(record | {"features": features})
    else:
        print("\n".join(f"{name}\t{value:.10g}" for name, value in features.items()))
        print("".join(f"Warning: {text}\n" for text in features.warnings), end="", file=sys.stderr)
    return 0
