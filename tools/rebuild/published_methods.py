"""Rebuild the shipped kerp and arpe models, and the tables of docs/methods.md."""

from pathlib import Path
from typing import Any

from rtmci.methods.registry import get_recipe
from rtmci.models.catalogue import FOLDER
from rtmci.models.file import EXTENSION, save_model
from rtmci.models.model import Model
from rtmci.training.cohort import read_cohort
from rtmci.training.evaluate import paper_validation
from rtmci.training.finished_model import evaluate_model
from rtmci.training.study import prepare
from rtmci.training.train import train
from rtmci.validation.wording import figure, number
from tools.rebuild.doc_tables import write_tables
from tools.rebuild.shipped_card import with_origin

ROOT = Path(__file__).resolve().parents[2]
SHUFFLES = 5
#: A model that flags more of the healthy elsewhere says so in every result.
_MOST_FALSE_ALARMS = 0.25
#: The options of each row. A method's first row is its paper's headline, and the shipped model.
ROWS: dict[str, list[dict[str, Any]]] = {
    "kerp": [
        *({"classifier": name} for name in ("svm", "lda", "qda", "knn", "plain-lda")),
        {"classifier": "svm", "preset": "published"},
    ],
    "arpe": [
        {"classifier": "elm"},
        *({"classifier": name, "folds": 10} for name in ("svm", "knn")),
    ],
}
LIMIT = "It is shipped to show what the published method gives. For screening, use slowing."


def _ship(model: Model, cohorts: Path) -> list[str]:
    """Save it, with how it treats the healthy people of another amplifier; give that as a row."""
    path = FOLDER / f"{model.name}{EXTENSION}"
    save_model(model, path)
    figures = evaluate_model(path, read_cohort(cohorts / "kyiv"), negative=["C"]).record
    scored = f"{figures['n']} of {figures['n'] + len(figures['declined'])}"
    flagged = f"{figures['confusion']['fp']}, or {figure(figures, 'false_alarm_rate')}"
    caution = (
        f"On another amplifier {model.name} flagged {figures['confusion']['fp']} of {figures['n']} "
        "healthy people. For screening, use slowing."
    )
    more = {
        "elsewhere": f"It scored {scored} healthy young people of kyiv, and flagged {flagged}.",
        "cautions": [caution] * (figures["false_alarm_rate"] > _MOST_FALSE_ALARMS),
    }
    save_model(with_origin(model, more, [LIMIT]), path)
    return [f"`{model.name}`", scored, flagged]


def rebuild(cohorts: Path) -> None:
    """``cohorts`` holds ahepa and kyiv. Call it within ``workers()`` to use all cores."""
    cohort, table, abroad = read_cohort(cohorts / "ahepa"), [], []
    for method, rows in ROWS.items():
        study = prepare(cohort, get_recipe(method)(), ["A"], ["C"], others=True)
        for row in rows:
            recipe = get_recipe(method)(**{k: v for k, v in row.items() if k != "folds"})
            model, evaluation = train(recipe, study, method, row.get("folds"))
            figures, paper = evaluation.record, paper_validation(recipe, study.data, SHUFFLES)
            options = " ".join(f"--{key} {value}" for key, value in row.items())
            table.append(
                [
                    f"`{method} {options}`",
                    f"**{figure(figures, 'accuracy')}**",
                    figure(figures, "auc"),
                    number(paper["accuracy"]),
                    number(paper["shuffled"]["accuracy"]),
                    f"{paper['published']:.2%}",
                ]
            )
            print(*table[-1], sep="  ", flush=True)
            if row is rows[0]:
                abroad.append(_ship(model, cohorts))
    head = ["`--method`", "Nested accuracy", "Nested AUC", "Paper's procedure"]
    head += ["The same, shuffled", "Paper, on its own patients"]
    elsewhere = [["Model", "Scored", "Flagged, all wrongly"], *abroad]
    write_tables(ROOT / "docs" / "methods.md", {"ahepa": [head, *table], "elsewhere": elsewhere})
