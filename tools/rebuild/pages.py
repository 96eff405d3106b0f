"""The measured figures of the default model, in words: for its cards and for docs/models.md."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.models.model import Model
from rtmci.validation.metrics import measure
from rtmci.validation.wording import Rows, figure, number, subgroup_rows
from tools.rebuild.candidates import CANDIDATES, LEAST_AUC, MOST_FLAGGED
from tools.rebuild.changes import TESTS
from tools.rebuild.measures import CHANGED_SECONDS, Person, figures, reliability, repeatability
from tools.rebuild.shipped_card import GROUPS, with_origin

LIMITS = [
    "The recordings on which it was tested also guided its design, so every figure for it, the "
    "cross-validated ones too, is optimistic.",
    "Slowing is not specific: drowsiness, open eyes, sedatives and other illness raise the score.",
]
_RULES = {
    "best at home": "Highest AUC on the fold's training people",
    "best that travels": "The same, preferring those that meet the `kyiv` and `ancona` goals",
}


@dataclass(frozen=True)
class Measured:
    """One model with what was measured of it. ``moves`` are by test; NaN is no score."""

    model: Model
    people: Sequence[Person]
    moves: Mapping[str, Sequence[float]]

    def among(self, cohort: str, labels: str = "ACF") -> list[Person]:
        return [p for p in self.people if p.cohort == cohort and p.label in labels]

    def scored(self, cohort: str) -> str:
        people = self.among(cohort)
        return f"{sum(person.score is not None for person in people)} of {len(people)}"

    def flagged(self, cohort: str, labels: str) -> str:
        people = [person for person in self.among(cohort, labels) if person.score is not None]
        return f"{sum(p.flagged for p in people)} of {len(people)}" if people else "n/a"

    def ancona(self) -> str:
        people = self.among("ancona")
        return figure(figures(people), "auc") if people else "n/a"

    def frontotemporal(self) -> str:
        """Against the controls' held-out scores."""
        ill = [person.score for person in self.among("ahepa", "F") if person.score is not None]
        scores = np.array([*ill, *self.model.card["held_out_scores"]["controls"]])
        everybody = np.arange(len(scores))
        auc = measure(everybody < len(ill), scores, scores > 0, everybody)["auc"]
        return f"{self.flagged('ahepa', 'F')} flagged, AUC {auc:.2f}"

    def halves(self, trained: bool) -> dict[str, Any]:
        """Of those on whom the interval's width was fitted, or of the other eyes-closed people."""
        own = self.among("ahepa", "AC")
        others = [*self.among("ahepa", "F"), *self.among("kyiv"), *self.among("ancona")]
        return repeatability(own if trained else others)

    def covered(self, trained: bool) -> str:
        found = self.halves(trained)
        return f"{found['covered']} of {found['n']} ({found['covered'] / found['n']:.0%})"

    def warned(self, cohort: str, labels: str) -> str:
        people = [person for person in self.among(cohort, labels) if person.score is not None]
        return f"{sum(person.eyes_warning for person in people)} of {len(people)}"

    def moved(self, test: str) -> str:
        moves = np.array(self.moves[test])
        scored, goal = moves[~np.isnan(moves)], TESTS[test][0]
        parts = [f"{scored.max():.3f}"] if len(scored) else []
        if over := int((scored.round(3) > goal).sum()):
            parts.append(f"{over} of {len(moves)} over")
        if declined := len(moves) - len(scored):
            parts.append(f"{declined} of {len(moves)} no score")
        return ", ".join(parts)

    def bands(self) -> dict[str, str]:
        held_out = self.model.card["held_out_scores"]
        return {
            f"Score {band['from']:.2f} to {band['from'] + 0.25:.2f}": f"mean {band['score']:.2f}, "
            f"{band['patients']:.0%} patients (n = {band['n']})"
            for band in reliability(*(np.array(held_out[side]) for side in GROUPS))
        }


def _nested(found: Mapping[str, Any]) -> str:
    return f"AUC {figure(found, 'auc')}, accuracy {figure(found, 'accuracy')}"


def _design(choice: Mapping[str, Any]) -> str:
    return (
        "The cohorts ahepa, kyiv and ancona guided the design. A first exploration on them, whose "
        "number of candidates is not known, gave the three features and their weights. "
        f"{len(CANDIDATES)} candidates, this one among them, were then compared on the same "
        "people (some also with a plain threshold of 0.5), and it was kept as the one that "
        "meets the goals on the other amplifiers. Choosing among them by AUC on ahepa alone, "
        f"inside each fold and with 19 electrodes, gives {_nested(choice['best at home'])}; that "
        f"picks this one in {choice['best at home']['shipped']} folds, and does not undo the "
        "first exploration."
    )


def with_card(each: Measured, choice: Mapping[str, Any]) -> Model:
    """The model with all that only a shipped one's card can say."""
    elsewhere = {
        "kyiv": f"{each.scored('kyiv')} scored, {each.flagged('kyiv', 'C')} healthy flagged"
    }
    if each.among("ancona"):
        elsewhere["ancona"] = (
            f"AUC {each.ancona()}, {each.flagged('ancona', 'A')} patients and "
            f"{each.flagged('ancona', 'C')} healthy flagged"
        )
    more = {
        "frontotemporal_dementia": f"{each.frontotemporal()} (the label F).",
        "elsewhere": elsewhere,
        "design": _design(choice),
        "calibration": each.bands(),
        "repeatability": f"ICC {each.halves(True)['icc']:.2f} between halves of a recording. In "
        f"people not trained on, the first half's interval held the second's score in "
        f"{each.covered(False)}.",
    }
    return with_origin(each.model, more, LIMITS)


def _goals(models: Sequence[Measured]) -> Rows:
    def nested(name: str) -> list[str]:
        return [figure(each.model.card["validation"], name) for each in models]

    return [
        ["", "Goal", *(f"`{each.model.name}`" for each in models)],
        ["Threshold", "", *(f"{each.model.threshold:.3f}" for each in models)],
        ["`ahepa`, nested: AUC", "0.88", *nested("auc")],
        ["... accuracy", "84%", *nested("accuracy")],
        ["... sensitivity", "", *nested("sensitivity")],
        ["... specificity", "", *nested("specificity")],
        ["`ahepa`: scored", "95%", *(each.scored("ahepa") for each in models)],
        ["`ahepa`: frontotemporal dementia", "", *(each.frontotemporal() for each in models)],
        ["`kyiv`: scored", "15", *(each.scored("kyiv") for each in models)],
        ["`kyiv`: healthy flagged", f"{MOST_FLAGGED}", *(m.flagged("kyiv", "C") for m in models)],
        ["`ancona`: AUC", f"{LEAST_AUC:.2f}", *(each.ancona() for each in models)],
        ["`ancona`: patients flagged", "", *(each.flagged("ancona", "A") for each in models)],
        ["`ancona`: healthy flagged", "", *(each.flagged("ancona", "C") for each in models)],
    ]


def _halves(models: Sequence[Measured]) -> Rows:
    rows = [["", "Goal", *(f"`{each.model.name}`" for each in models)]]
    for trained, who in ((True, "training people"), (False, "others")):
        rows.append([f"ICC, {who}", "0.85", *(f"{m.halves(trained)['icc']:.2f}" for m in models)])
        rows.append([f"In the interval, {who}", "95%", *(m.covered(trained) for m in models)])
    return [*rows, ["Median width", "", *(f"{m.halves(False)['width']:.2f}" for m in models)]]


def _eyes(first: Measured) -> Rows:
    groups = {
        "`tehran`, healthy, eyes open": ("tehran", "C"),
        "`tehran`, patients, eyes open": ("tehran", "A"),
        "`ahepa`, healthy": ("ahepa", "C"),
        "`kyiv`, healthy": ("kyiv", "C"),
        "`ahepa`, patients": ("ahepa", "AF"),
    }
    body = ([who, first.warned(*group)] for who, group in groups.items())
    return [["Taken as eyes closed", "Warned of open eyes"], *body]


def tables(models: Sequence[Measured], choice: Mapping[str, Any], changed: int) -> dict[str, Rows]:
    """Each table of docs/models.md, by the name in its comment."""
    first, card = models[0], models[0].model.card
    names = [f"`{each.model.name}`" for each in models]
    bands = [each.bands() for each in models]
    each_candidate = sorted(choice["each"].items(), key=lambda item: -item[1]["auc"])
    shipped = next(iter(choice["each"]))
    return {
        "goals": _goals(models),
        "subgroups": subgroup_rows(card),
        "predictive": [
            ["Patients among those screened", "Flags that are right", "Unflagged who are healthy"],
            *(
                [number(v[key]) for key in ("prevalence", "ppv", "npv")]
                for v in card["predictive_values"]
            ),
        ],
        "calibration": [["", *names], *([k, *(b.get(k, "none") for b in bands)] for k in bands[0])],
        "halves": _halves(models),
        "changes": [
            [f"Change ({changed} people, {CHANGED_SECONDS} s each)", "Goal", *names],
            *([t, f"{goal:g}", *(m.moved(t) for m in models)] for t, (goal, _) in TESTS.items()),
        ],
        "eyes": _eyes(first),
        "choice": [
            [
                f"Choice among {len(CANDIDATES)}",
                "`ahepa`, nested",
                "Folds choosing the shipped one",
            ],
            *(
                [rule, _nested(choice[key]), f"{choice[key]['shipped']} of {choice[key]['n']}"]
                for key, rule in _RULES.items()
            ),
        ],
        "candidates": [
            ["Candidate", "`ahepa` AUC", "Accuracy", "`kyiv` flagged", "`ancona` AUC"],
            *(
                [
                    f"**{name}** (shipped)" if name == shipped else name,
                    *(
                        f"{c['auc']:.3f}",
                        f"{c['accuracy']:.0%}",
                        f"{c['kyiv']}",
                        f"{c['ancona']:.2f}",
                    ),
                ]
                for name, c in each_candidate
            ),
        ],
    }


def draw_scores(models: Sequence[Measured], path: Path) -> None:
    """Everybody's score from the version that their cap gets; held out for the training people."""
    from matplotlib.figure import Figure

    largest, without_midline = models[:2]
    held_out = largest.model.card["held_out_scores"]

    def scores(each: Measured, cohort: str, label: str) -> tuple[list[float], Measured, bool]:
        found = [person.score for person in each.among(cohort, label) if person.score is not None]
        return found, each, label != "C"

    rows = {
        "ahepa: Alzheimer's, held out": (held_out["patients"], largest, True),
        "ahepa: frontotemporal": scores(largest, "ahepa", "F"),
        "ahepa: healthy, held out": (held_out["controls"], largest, False),
        "ancona: Alzheimer's": scores(without_midline, "ancona", "A"),
        "ancona: healthy": scores(without_midline, "ancona", "C"),
        "kyiv: healthy students": scores(largest, "kyiv", "C"),
        "tehran: healthy, eyes open": scores(largest, "tehran", "C"),
    }
    picture = Figure((7.5, 3.6), layout="constrained")
    axes, random = picture.subplots(), np.random.default_rng(0)
    for row, (values, each, ill) in enumerate(rows.values()):
        style: dict[str, Any] = {"c": "#c2571a", "marker": "^"} if ill else {"c": "#1f6aa5"}
        axes.scatter(values, row + random.uniform(-0.22, 0.22, len(values)), 22, alpha=0.8, **style)
        axes.vlines(each.model.threshold, row - 0.45, row + 0.45, "0.2")
    axes.set(xlim=(0, 1.005), xlabel="Score (the line is the threshold)")
    axes.set_yticks(range(len(rows)), list(rows))
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    picture.savefig(path, dpi=110, metadata={"Software": None})
