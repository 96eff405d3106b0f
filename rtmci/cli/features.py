"""``rtmci features``: a method's features of one recording, or of each visit of a cohort."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

from rtmci.api.features import OPTIONS, measure, open_rests
from rtmci.cli.meg_options import add_meg_options
from rtmci.cli.options import add_json, add_table_options, add_worker_options, print_json
from rtmci.cli.reading import add_read_options
from rtmci.cli.signal_options import add_signal_options, signal_keywords
from rtmci.core.errors import RtmciError
from rtmci.core.signal import Array
from rtmci.formats.tables import write_csv
from rtmci.methods.base import FeatureBuffer
from rtmci.methods.registry import METHODS, method_names

_OF_A_COHORT = ("label", "participant_column", "task", "jobs", "scheduler")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="a recording; several are rests of one visit. With --table, a cohort",
    )
    parser.add_argument(
        "--method", choices=method_names(), default=METHODS[0], help="(default: %(default)s)"
    )
    parser.add_argument("--set", metavar="NAME", help="another set of the method's features")
    parser.add_argument(
        "--out", type=Path, metavar="DIR|FILE.csv", help="write every window's features as CSV"
    )
    add_json(parser)
    group = parser.add_argument_group("a cohort: a BIDS folder or a table of files")
    group.add_argument("--table", type=Path, metavar="FILE", help="write a row for each visit")
    add_table_options(group)
    add_worker_options(parser)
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


def _check_table(path: Path) -> None:
    """Only an earlier table of features is replaced, and never the cohort's own."""
    if path.suffix.lower() not in (".csv", ".tsv"):
        raise RtmciError(f"The name {path.name} must end in .csv or .tsv. Give another --table.")
    if path.exists() and path.stat().st_size:
        with path.open("rb") as file:
            ours = re.match(rb"participant.label.visit.+clean_seconds.notes\s", file.readline())
        if not ours:
            raise RtmciError(f"{path} exists and is no table of features. Give another --table.")


def _run_cohort(args: argparse.Namespace) -> int:
    from rtmci.api.feature_table import tabulate

    if args.out or args.files[1:]:
        raise RtmciError("--table takes one cohort, and no --out.")
    _check_table(args.table)
    options = signal_keywords(args, *OPTIONS, *_OF_A_COHORT)
    table = tabulate(args.files[0], args.method, options, "terminal")
    table.save(args.table)
    empty = [
        {"name": row["visit"], "label": row["label"], "reason": row["notes"]}
        for row in table.rows
        if not row["eyes"]
    ]
    if args.json:
        record = {"schema": 1, "type": "feature_table", "method": args.method, "n": len(table.rows)}
        print_json(
            record | {"path": str(args.table), "left_out": empty, "warnings": table.warnings}
        )
    else:
        said = [f"{each['name']} has no features. {each['reason']}" for each in empty]
        print("".join(f"Warning: {text}\n" for text in said + table.warnings), end="")
        print(f"Wrote {args.table}: {len(table.rows)} visits, {len(table.features)} features.")
    return 3 if empty else 0


def run(args: argparse.Namespace) -> int:
    if args.table:
        return _run_cohort(args)
    if misplaced := [name for name in _OF_A_COHORT if getattr(args, name)]:
        raise RtmciError(f"--{misplaced[0].replace('_', '-')} goes with a cohort and --table.")
    options = signal_keywords(args, *OPTIONS)
    windows: dict[str, list[Array]] = {}

    def keep(block: str, values: Array) -> None:
        windows.setdefault(block, []).append(values)

    recording = open_rests(args.files, options)
    features, extractor = measure(recording, args.method, options, keep if args.out else None)
    buffer = extractor.buffer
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
