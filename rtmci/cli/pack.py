"""``rtmci pack``: a cohort's features without its signal."""

import argparse
from pathlib import Path
from typing import Any

from rtmci.api.packs import load_pack
from rtmci.api.training import pack
from rtmci.cli import cohorts
from rtmci.cli.options import add_json, print_json
from rtmci.methods.registry import METHODS, method_names
from rtmci.report.wording import reason_rows
from rtmci.training.pack_signature import EXTENSION, is_pack
from rtmci.training.pack_wording import HEALTH_DATA


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method", choices=method_names(), default=METHODS[0], help="(default: %(default)s)"
    )
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="FILE",
        help=f"the {EXTENSION} file to write; reports call the clinic by its name",
    )
    add_json(parser)
    cohorts.add_cohort_options(parser)
    cohorts.add_method_options(parser, signal_only=True)


def run(args: argparse.Namespace) -> int:
    cohorts.refuse_foreign_options(args)
    usual = Path(args.cohort).resolve().stem + EXTENSION
    path = cohorts.output_file(args.out, usual, "a pack", is_pack)
    made = pack(args.cohort, args.method, **cohorts.keywords(args))
    record: dict[str, Any] = made.summary()
    record |= {"name": path.stem, "path": str(made.save(path))}
    record |= {"left_out": made.left_out, "warnings": [*made.warnings, HEALTH_DATA]}
    if args.json:
        print_json({"schema": 1, "type": "pack", **record})
        return 0
    labels = ", ".join(f"{label} ({count})" for label, count in record["labels"].items())
    print(f"{args.method} features of {record['n']} people. Labels: {labels}.")
    for reason, names in reason_rows(made.left_out)[1:]:
        print(f"Left out: {names}. {reason}")
    print("\n".join(f"Warning: {warning}" for warning in record["warnings"]))
    print(f"Wrote {path}. See all that is in it with: rtmci info {path}")
    return 0


def describe(path: Path, as_json: bool) -> None:
    """Print all that a pack holds, for ``rtmci info``."""
    found = load_pack(path)
    if as_json:
        about = {"schema": 1, "type": "pack", "file": path.name, "warnings": [HEALTH_DATA]}
        print_json(about | found.summary() | found.to_dict())
    else:
        print(found)
