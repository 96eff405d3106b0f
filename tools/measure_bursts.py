"""The burst measures in the public cohorts: ``python -m tools.measure_bursts DIR``.

Writes their spread in healthy people for the report, and the manual's table. Prints whether
adding each to the index of ``slowing`` raises its nested AUC on ``ahepa``, and what simulated
bursts are measured as.
"""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.core.files import write_json
from rtmci.core.measures import BURST_MEASURES, measure_values
from rtmci.core.signal import Array, Labels
from rtmci.formats import Recording
from rtmci.formats.blocks import with_blocks
from rtmci.formats.visit import Visit
from rtmci.methods.slowing.features import DELTA, METHOD
from rtmci.methods.slowing.recipe import SlowingRecipe
from rtmci.models.catalogue import DEFAULT, OPEN, choose
from rtmci.pipeline.pipeline import Pipeline
from rtmci.report.session_bursts import HEALTHY
from rtmci.training.cases import Reading
from rtmci.training.cohort import read_cohort
from rtmci.validation.dataset import Case, Dataset
from rtmci.validation.nested import nested
from tools.rebuild.changes import Eeg
from tools.rebuild.doc_tables import write_tables
from tools.rebuild.findings import Timing, bursts

PAGE = Path(__file__).resolve().parents[1] / "docs" / "review.md"
#: The title, the eyes and the cohorts of each group of healthy people.
GROUPS = (
    ("Healthy, older", "closed", ("ahepa", "ancona")),
    ("Healthy, young or of unknown age", "closed", ("kyiv", "kelantan")),
    ("Healthy", "open", ("kelantan", "tehran")),
)
IN_THE_MANUAL = ("share", "theta_share", "delta_share", "longest_seconds", "dominant_sd_hz")
SIMULATED = {
    "T3 and T4, 10 µV, 10 s in 20": bursts("T3 T4", 10, Timing(10, 20)),
    "T3, 25 µV, 4 s in 12": bursts("T3", 25, Timing(4, 12)),
}
DRAWS = 2000


@dataclass(frozen=True)
class Person:
    visit: Visit
    features: Array
    values: dict[str, Any]
    side: str | None


def measured(visit: Visit, recording: Recording, eyes: str = "closed") -> Person | None:
    """Return a person's features and burst measures; None if they get no score."""
    model = choose(DEFAULT if eyes == "closed" else OPEN, recording.info)
    pipeline = Pipeline(recording.info, [model], updates=False, planned=())
    for chunk in recording.chunks():
        pipeline.push(chunk)
    if not (result := pipeline.finish()).bursts or result.score is None:
        return None
    scorer = next(filter(None, map(pipeline.scorer_of, pipeline.router.timeline.blocks)))
    values = measure_values(vars(result), BURST_MEASURES)
    features = scorer.extractor.select(scorer.extractor.buffer.features())
    return Person(visit, features, values, result.bursts["side"])


def people(folder: Path, labels: str, eyes: str = "closed") -> list[Person]:
    visits = [visit for visit in read_cohort(folder).visits if visit.label in labels]
    return [p for visit in visits if (p := measured(visit, Reading().open(visit), eyes))]


def column(group: list[Person], name: str) -> Array:
    return np.array([person.values[name] for person in group], dtype=float)


def auc(y: Labels, scores: Array) -> float:
    return float(np.mean(np.sign(scores[y, None] - scores[~y]) + 1) / 2)


def with_interval(y: Labels, scores: Array, less: Array | None = None) -> str:
    """The AUC, or its gain over that of ``less``, with a 95% bootstrap interval."""

    def figure(rows: Any) -> float:
        return auc(y[rows], scores[rows]) - (0 if less is None else auc(y[rows], less[rows]))

    random, sides = np.random.default_rng(0), (np.flatnonzero(y), np.flatnonzero(~y))
    draws = [np.concatenate([random.choice(s, len(s)) for s in sides]) for _ in range(DRAWS)]
    low, high = np.percentile([figure(rows) for rows in draws], [2.5, 97.5])
    form = ".2f" if less is None else "+.3f"
    return f"{figure(slice(None)):{form}} ({low:{form}} to {high:{form}})"


def held_out(group: list[Person], y: Labels, added: str | None = None) -> Array:
    """Nested scores of the index, in which an ``added`` measure has the weight 1."""
    recipe, x = SlowingRecipe(), np.array([person.features for person in group])
    if added:
        recipe.index, x = np.append(recipe.index, 1.0), np.insert(x, -1, column(group, added), 1)
    cases = tuple(Case(p.visit, row, row[None]) for p, row in zip(group, x, strict=True))
    names = (*(f"feature {number}" for number in range(x.shape[1] - 1)), DELTA)
    return nested(recipe, Dataset(cases, y, names, METHOD.extraction(()))).scores


def simulated(controls: list[Person]) -> None:
    for title, add in SIMULATED.items():
        changed = (add(Eeg.of(Reading().open(p.visit))).recording() for p in controls)
        pairs = zip(controls, changed, strict=True)
        found = [q for p, each in pairs if (q := measured(p.visit, with_blocks(each)))]
        share, longest = (column(found, f"bursts.{name}") for name in ("share", "longest_seconds"))
        sides = dict(zip(*np.unique([str(p.side) for p in found], return_counts=True), strict=True))
        print(
            f"Simulated, {title}: {len(found)} of {len(controls)} scored; share "
            f"{np.percentile(share, [0, 50, 100]).round(2)}, longest {np.median(longest)}, {sides}"
        )


def main(folder: Path) -> None:
    ahepa = people(folder / "ahepa", "AC")
    controls = [person for person in ahepa if person.visit.label == "C"]
    groups: list[dict[str, Any]] = []
    for title, eyes, cohorts in GROUPS:
        found = [controls if c == "ahepa" else people(folder / c, "C", eyes) for c in cohorts]
        healthy = [person for cohort in found for person in cohort]
        ends = {n: np.percentile(column(healthy, n), [5, 95]).round(3) for n in BURST_MEASURES}
        about = {"title": title, "eyes": eyes, "cohorts": cohorts, "n": len(healthy)}
        groups.append(about | {"range": ends})
    write_json(HEALTHY, {"format": 1, "groups": groups})
    y = np.array([person.visit.label == "A" for person in ahepa])
    alone, older = held_out(ahepa, y), groups[0]
    print(f"ahepa: {y.sum()} A, {(~y).sum()} C; the index's nested AUC {with_interval(y, alone)}")
    rows = [["Measure", f"{older['n']} healthy older people", "AUC", "Gain in nested AUC"]]
    for name in BURST_MEASURES:
        gain = with_interval(y, held_out(ahepa, y, name), alone)
        usual = "{:.2g} to {:.2g}".format(*older["range"][name])
        row = [
            f"`{name.removeprefix('bursts.')}`",
            usual,
            with_interval(y, column(ahepa, name)),
            gain,
        ]
        print(*row, sep="  ")
        rows += [row] * (name.removeprefix("bursts.") in IN_THE_MANUAL)
    write_tables(PAGE, {"bursts": rows})
    simulated(controls[:14])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
