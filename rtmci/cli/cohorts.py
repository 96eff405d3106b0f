"""The options and the output of the commands that take a cohort."""

import argparse
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from rtmci.cli.meg_options import add_meg_options, meg_options
from rtmci.cli.options import whole
from rtmci.cli.reading import add_read_options, read_options
from rtmci.cli.signal_options import add_signal_options, cleaning, electrodes
from rtmci.core.errors import RtmciError
from rtmci.methods.recipe import Option, Recipe
from rtmci.methods.registry import METHODS, get_recipe
from rtmci.training.cases import Reading
from rtmci.training.cohort import Cohort, read_cohort
from rtmci.training.study import Study, prepare
from rtmci.validation import wording


def add_cohort_options(parser: argparse.ArgumentParser) -> None:
    """Who is in the cohort, how its recordings are read, and where the work runs."""
    parser.add_argument("cohort", metavar="COHORT", help="a BIDS folder, or a table of files")
    group = parser.add_argument_group("the cohort")
    group.add_argument("--label", metavar="COLUMN", help="the column of labels, if not obvious")
    for flag, who in (("--positive", "patients"), ("--negative", "controls")):
        group.add_argument(
            flag, nargs="+", action="extend", default=[], metavar="LABEL", help=f"the {who}' labels"
        )
    group.add_argument("--task", metavar="NAME", help="which task's recordings of a BIDS folder")
    add_signal_options(parser)
    add_read_options(parser)
    add_meg_options(parser)
    group = parser.add_argument_group("where the work runs").add_mutually_exclusive_group()
    group.add_argument("--jobs", type=whole(1), metavar="N", help="processes (default: all cores)")
    group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, tcp://HOST:PORT")


def add_fitting_options(parser: argparse.ArgumentParser) -> None:
    """How a method is fitted and validated."""
    recipes = {method: get_recipe(method) for method in METHODS}
    group = parser.add_argument_group("fitting")
    choices = "; ".join(f"{name}: {', '.join(each.classifiers)}" for name, each in recipes.items())
    group.add_argument("--classifier", metavar="NAME", help=f"the first is the default ({choices})")
    group.add_argument(
        "--folds", type=whole(2), metavar="K", help="K folds by participant (default: one a person)"
    )
    group.add_argument("--seed", type=whole(0), default=0, help="for folds and shuffles")
    for name, recipe in recipes.items():
        group = parser.add_argument_group(f"for {name}")
        for option in recipe.accepts:
            group.add_argument(
                f"--{option.name.replace('_', '-')}",
                type=partial(_parsed, option),
                choices=option.choices or None,
                default=option.default,
                metavar=option.metavar,
                help=option.help + " (default: %(default)s)" * (option.default is not None),
            )


def _parsed(option: Option, text: str) -> Any:
    try:
        return option.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def refuse_foreign_options(args: argparse.Namespace) -> None:
    """An option of another method would be ignored without a word."""
    for method in METHODS:
        for option in get_recipe(method).accepts:
            if method != args.method and getattr(args, option.name) != option.default:
                flag = option.name.replace("_", "-")
                raise RtmciError(f"--{flag} goes with --method {method} only.")


def recipe_of(args: argparse.Namespace) -> Recipe:
    refuse_foreign_options(args)
    recipe = get_recipe(args.method)
    options = {option.name: getattr(args, option.name) for option in recipe.accepts}
    return recipe(args.classifier, args.seed, **options)


def cohort_of(args: argparse.Namespace) -> Cohort:
    return read_cohort(args.cohort, args.label, [*args.positive, *args.negative], args.task)


def reading_of(args: argparse.Namespace) -> Reading:
    return Reading(read_options(args), args.eyes, tuple(args.rest), meg_options(args))


def study_of(args: argparse.Namespace, recipe: Recipe, *, others: bool = False) -> Study:
    signal = (reading_of(args), electrodes(args), cleaning(args))
    return prepare(cohort_of(args), recipe, args.positive, args.negative, *signal, others)


def make_folder(folder: Path) -> None:
    """Learn before the long work whether its outcome can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise RtmciError(
            f"Nothing can be written in the folder {folder} ({error.strerror}). Give another --out."
        ) from error


def print_evaluation(record: Mapping[str, Any]) -> None:
    """The record in words."""
    print(f"{wording.title(record)}\n{wording.groups_sentence(record['cohort'])}\n")
    if record["n"]:
        print(wording.aligned(wording.metric_rows(record)), end="\n\n")
    print("\n".join(wording.notes(record)))
    for key, heading in (("declined", "No score"), ("left_out", "Left out")):
        for reason, names in wording.reason_rows(record.get(key, ()))[1:]:
            print(f"{heading}: {names}. {reason}")
    for warning in record["warnings"]:
        print(f"Warning: {warning}")
