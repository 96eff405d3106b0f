"""The options of the commands that take a cohort."""

import argparse
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from rtmci.api.cohorts import OPTIONS
from rtmci.api.training import FITTING
from rtmci.cli.meg_options import add_meg_options
from rtmci.cli.options import add_table_options, add_worker_options, whole
from rtmci.cli.reading import add_read_options
from rtmci.cli.signal_options import add_signal_options, signal_keywords
from rtmci.core.errors import RtmciError
from rtmci.formats import is_recording
from rtmci.methods.recipe import Option, Recipe
from rtmci.methods.registry import get_recipe, method_names
from rtmci.models.catalogue import FOLDER
from rtmci.training.pack_file import load_pack
from rtmci.training.pack_signature import is_pack


def _recipes() -> dict[str, type[Recipe]]:
    """A package whose method is broken is reported to those who ask for that method."""
    found = {}
    for name in method_names():
        with suppress(RtmciError):
            found[name] = get_recipe(name)
    return found


def add_cohort_options(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """Who is in the cohort, how its recordings are read, and where the work runs."""
    one = "a BIDS folder or a table of files"
    more = f"{one}, or a pack; of several, each clinic is left out in turn"
    parser.add_argument(
        "cohort", metavar="COHORT", nargs="+" if several else None, help=more if several else one
    )
    group = parser.add_argument_group("the cohort")
    add_table_options(group)
    for flag, who in (("--positive", "patients"), ("--negative", "controls")):
        group.add_argument(
            flag, nargs="+", action="extend", default=[], metavar="LABEL", help=f"the {who}' labels"
        )
    add_signal_options(parser)
    add_read_options(parser)
    add_meg_options(parser)
    add_worker_options(parser)


def add_fitting_options(parser: argparse.ArgumentParser) -> None:
    """How a method is fitted and validated."""
    recipes = _recipes()
    group = parser.add_argument_group("fitting")
    choices = "; ".join(f"{name}: {', '.join(each.classifiers)}" for name, each in recipes.items())
    group.add_argument("--classifier", metavar="NAME", help=f"the first is the default ({choices})")
    group.add_argument(
        "--folds",
        type=whole(2),
        metavar="K",
        help="K folds by participant (default: one a person, or 10 for over 100 people)",
    )
    group.add_argument("--seed", type=whole(0), default=0, help="for folds and shuffles")
    add_method_options(parser)


def add_method_options(parser: argparse.ArgumentParser, signal_only: bool = False) -> None:
    """Each method's own options, or only those that change its features."""
    for name, recipe in _recipes().items():
        group = parser.add_argument_group(f"for {name}")
        for option in (each for each in recipe.accepts if each.signal or not signal_only):
            group.add_argument(
                f"--{option.name.replace('_', '-')}",
                type=partial(_parsed, option),
                choices=option.choices or None,
                metavar=option.metavar,
                help=option.help + f" (default: {option.default})" * (option.default is not None),
            )


def _parsed(option: Option, text: str) -> Any:
    try:
        return option.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def refuse_foreign_options(args: argparse.Namespace) -> None:
    """An option of another method would be ignored without a word."""
    for method, recipe in _recipes().items():
        for option in recipe.accepts:
            given = getattr(args, option.name, None) not in (None, option.default)
            if given and method != args.method:
                flag = option.name.replace("_", "-")
                raise RtmciError(f"--{flag} goes with --method {method} only.")


def settle_method(args: argparse.Namespace) -> None:
    """Without ``--method`` or ``--model``, the method is that of the first pack, if any."""
    if not (args.method or getattr(args, "model", None)):
        packs = (load_pack(path) for path in map(Path, args.cohort) if is_pack(path))
        args.method = next((pack.extraction.method for pack in packs), None)


def sources(args: argparse.Namespace) -> str | list[str]:
    """The cohorts and packs, as the Python API takes them."""
    paths: list[str] = args.cohort
    for path in paths if paths[1:] else ():
        if is_recording(Path(path)):
            raise RtmciError(f"{path} is one recording. Give BIDS folders, tables or packs.")
    return paths if paths[1:] else paths[0]


def keywords(args: argparse.Namespace, *more: str) -> dict[str, Any]:
    """The options as the Python API takes them, with the chosen method's own."""
    own = get_recipe(args.method).accepts if getattr(args, "method", None) else ()
    names = (*OPTIONS, *FITTING, "positive", "negative", *more, *(option.name for option in own))
    return signal_keywords(args, *names)


def output_file(out: Path, usual: str, kind: str, replaceable: Callable[[Path], bool]) -> Path:
    """Settle the file before the long work, so that none is lost. Only its ``kind`` is replaced."""
    path = out / usual if out.is_dir() else out
    if path.resolve().parent == FOLDER.resolve():
        raise RtmciError(f"{path} is among the shipped models. Give another --out.")
    make_folder(path.parent)
    with suppress(RtmciError):
        if not (path.exists() and path.stat().st_size) or replaceable(path):
            return path
    raise RtmciError(f"{path} exists and is not {kind}. Give another --out.")


def make_folder(folder: Path) -> None:
    """Learn before the long work whether its outcome can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise RtmciError(
            f"Nothing can be written in the folder {folder} ({error.strerror}). Give another --out."
        ) from error
