"""``rtmci train``: a model with its card."""

import argparse
from pathlib import Path

from rtmci.api.training import train
from rtmci.cli import cohorts
from rtmci.cli.options import add_json, print_json
from rtmci.methods.registry import METHODS, method_names
from rtmci.models.file import EXTENSION, load_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method", choices=method_names(), help=f"(default: the packs', or {METHODS[0]})"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="MODEL", help=f"the {EXTENSION} file to write"
    )
    parser.add_argument("--name", help="what results call the model (default: the file's name)")
    add_json(parser)
    cohorts.add_cohort_options(parser, several=True)
    cohorts.add_fitting_options(parser)


def _is_model(path: Path) -> bool:
    return path.suffix == EXTENSION or bool(load_model(path))


def run(args: argparse.Namespace) -> int:
    cohorts.settle_method(args)
    args.method = args.method or METHODS[0]
    cohorts.refuse_foreign_options(args)
    path = cohorts.output_file(args.out, args.method + EXTENSION, "a model", _is_model)
    options = cohorts.keywords(args)
    model = train(cohorts.sources(args), args.method, name=args.name or path.stem, **options)
    model.save(path)
    if args.json:
        print_json(
            (model.evaluation.to_dict() if model.evaluation else {})
            | {"type": "training", "model": model.name, "path": str(path), "card": model.card}
        )
    else:
        print(model.evaluation)
        print(f"\nWrote {path}. See its card with: rtmci models {path}")
    return 0
