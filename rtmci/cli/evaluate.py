"""``rtmci evaluate``: nested validation of a method, or a finished model on new people."""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rtmci.cli import cohorts
from rtmci.cli.options import add_json, print_json, whole
from rtmci.core.errors import RtmciError
from rtmci.core.results import plain
from rtmci.formats.tables import write_csv
from rtmci.methods.analysis import Section
from rtmci.methods.registry import METHODS
from rtmci.training.evaluate import Evaluation, evaluate_method
from rtmci.training.finished_model import evaluate_model
from rtmci.validation.parallel import workers

_FOR_METHODS = ("classifier", "folds", "permutations", "electrodes", "no_clean", "ica", "reference")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--method", choices=METHODS, help="validate this method")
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
    cohorts.add_cohort_options(parser)
    cohorts.add_fitting_options(parser)


def _method(args: argparse.Namespace) -> Evaluation:
    recipe = cohorts.recipe_of(args)
    if args.validation == "paper" and not recipe.procedure:
        raise RtmciError(f"{args.method} follows no paper. Leave out --validation paper.")
    study = cohorts.study_of(args, recipe)
    tests = {"shuffles": args.shuffles * (args.validation == "paper")}
    tests["permutations"] = args.permutations or 0
    return evaluate_method(recipe, study, args.folds, analyse=bool(args.out or args.json), **tests)


def _model(args: argparse.Namespace) -> Evaluation:
    cohorts.refuse_foreign_options(args)
    given = [name.replace("_", "-") for name in _FOR_METHODS if getattr(args, name)]
    if given := given + ["validation"] * (args.validation == "paper"):
        raise RtmciError(f"--{given[0]} goes with --method; a finished model is used as it is.")
    cohort, reading = cohorts.cohort_of(args), cohorts.reading_of(args)
    return evaluate_model(args.model, cohort, args.positive, args.negative, reading)


def _write(folder: Path, record: dict[str, Any], sections: Sequence[Section]) -> None:
    from rtmci.report.evaluation import evaluation_page

    (folder / "evaluation.json").write_text(json.dumps(plain(record), indent=1), encoding="utf-8")
    columns = ("recording", "label", "patient", "score", "flagged")
    write_csv(folder / "scores.csv", columns, ([s[c] for c in columns] for s in record["scores"]))
    (folder / "evaluation.html").write_text(evaluation_page(record, sections), encoding="utf-8")


def run(args: argparse.Namespace) -> int:
    if args.out:
        cohorts.make_folder(args.out)
    with workers(args.jobs, args.scheduler):
        evaluation = _model(args) if args.model is not None else _method(args)
    record = evaluation.record
    if args.json:
        print_json(record)
    else:
        cohorts.print_evaluation(record)
    if args.out:
        _write(args.out, record, evaluation.sections)
        if not args.json:
            print(f"\nThe report is {args.out / 'evaluation.html'}")
    return 3 if record.get("declined") else 0
