"""Rebuild every shipped model, and the figures of docs/models.md and docs/methods.md."""

import argparse
from collections import defaultdict
from pathlib import Path

from rtmci.core.caps import CAPS
from rtmci.methods.slowing.recipe import SlowingRecipe
from rtmci.models.catalogue import FOLDER
from rtmci.models.file import EXTENSION, save_model
from rtmci.models.model import Model
from rtmci.training.cohort import Cohort, read_cohort
from rtmci.training.study import prepare
from rtmci.training.train import train
from rtmci.validation.parallel import run_all, workers
from tools.rebuild import published_methods
from tools.rebuild.candidates import compare
from tools.rebuild.doc_tables import write_tables
from tools.rebuild.measures import movements, score_person
from tools.rebuild.pages import Measured, draw_scores, tables, with_card

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
COHORTS = ("ahepa", "kyiv", "ancona", "tehran")
#: Of each eyes-closed cohort, one person in this many goes through every change.
_CHANGED = {"ahepa": 4, "kyiv": 1, "ancona": 1}


def _train(cohort: Cohort, cap: str) -> Model:
    recipe, electrodes = SlowingRecipe(), CAPS[cap].electrodes
    study = prepare(cohort, recipe, ["A"], ["C"], electrodes=electrodes, others=True)
    return train(recipe, study, f"slowing-{len(electrodes)}")[0]


def rebuild_slowing(folder: Path) -> None:
    """Nothing is written until everything has been measured."""
    cohorts = {name: read_cohort(folder / name) for name in COHORTS}
    models = [_train(cohorts["ahepa"], cap) for cap in ("cap19", "cap16", "cap8")]
    tasks = [(name, visit, models) for name, cohort in cohorts.items() for visit in cohort.visits]
    people = [person for done in run_all(score_person, tasks, "Scoring") for person in done]
    changed = [visit for name, step in _CHANGED.items() for visit in cohorts[name].visits[::step]]
    moves: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for done in run_all(movements, [(visit, models) for visit in changed], "Changes"):
        for name, test, move in done:
            moves[name][test].append(move)
    choice = compare(folder)
    measured = [
        Measured(model, [p for p in people if p.model == model.name], moves[model.name])
        for model in models
    ]
    write_tables(DOCS / "models.md", tables(measured, choice, len(changed)))
    draw_scores(measured, DOCS / "images" / "scores.png")
    for each in measured:
        save_model(with_card(each, choice), FOLDER / f"{each.model.name}{EXTENSION}")


def main() -> None:
    steps = {"slowing": rebuild_slowing, "methods": published_methods.rebuild}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cohorts",
        nargs="?",
        type=Path,
        default=ROOT.parent / "shared" / "data" / "cohorts",
        help=f"the folder that holds {', '.join(COHORTS)} (default: ../shared/data/cohorts)",
    )
    parser.add_argument("--only", choices=steps, help="the default model, or kerp and arpe")
    parser.add_argument("--jobs", type=int, help="processes (default: all cores)")
    args = parser.parse_args()
    if missing := [name for name in COHORTS if not (args.cohorts / name).is_dir()]:
        parser.error(
            f"{args.cohorts} has no {', '.join(missing)}. docs/models.md says what they are."
        )
    with workers(args.jobs):
        for name in [args.only] if args.only else steps:
            steps[name](args.cohorts)


if __name__ == "__main__":
    main()
