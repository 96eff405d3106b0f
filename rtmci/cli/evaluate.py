"""``rtmci evaluate``: nested validation of a method, or a finished model on new people."""

import argparse
from pathlib import Path

from rtmci.api.records import Evaluation
from rtmci.api.training import TESTS, evaluate
from rtmci.cli import cohorts
from rtmci.cli.options import add_json, print_json, whole
from rtmci.core.files import write_json
from rtmci.formats.tables import write_csv
from rtmci.methods.registry import method_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group()
    what.add_argument(
        "--method", choices=method_names(), help="validate this method (default: the packs')"
    )
    what.add_argument("--model", help="try this shipped model or model file")
    parser.add_argument(
        "--validation",
        choices=("nested", "paper"),
        default="nested",
        help="paper: also the paper's own procedure, on true and on shuffled labels",
    )
    parser.add_argument(
        "--shuffles", type=whole(1), default=5, metavar="N", help="for paper (default: 5)"
    )
    parser.add_argument("--permutations", type=whole(1), metavar="N", help="run a permutation test")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="write the HTML report, JSON and scores here"
    )
    add_json(parser)
    cohorts.add_cohort_options(parser, several=True)
    cohorts.add_fitting_options(parser)


def _write(folder: Path, evaluation: Evaluation) -> None:
    record, columns = evaluation.to_dict(), ("recording", "label", "patient", "score", "flagged")
    write_json(folder / "evaluation.json", record)
    write_csv(folder / "scores.csv", columns, ([s[c] for c in columns] for s in record["scores"]))
    evaluation.write_report(folder / "evaluation.html")


def run(args: argparse.Namespace) -> int:
    cohorts.settle_method(args)
    cohorts.refuse_foreign_options(args)
    if args.out:
        cohorts.make_folder(args.out)
    options = cohorts.keywords(args, *TESTS) | {"analyse": bool(args.out or args.json)}
    evaluation = evaluate(cohorts.sources(args), args.method, model=args.model, **options)
    if args.json:
        print_json(evaluation.to_dict())
    else:
        print(evaluation)
    if args.out:
        _write(args.out, evaluation)
        if not args.json:
            print(f"\nThe report is {args.out / 'evaluation.html'}")
    return 3 if getattr(evaluation, "declined", None) else 0
