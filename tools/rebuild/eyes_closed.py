"""The versions of ``slowing``: their sites, their training, and what each must show to ship."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtmci.core.caps import CAPS
from rtmci.methods.slowing.recipe import SlowingRecipe
from rtmci.models.model import Model
from rtmci.models.montage import adapted
from rtmci.report.wording import figure
from rtmci.training.cohort import Cohort
from rtmci.training.train import train
from rtmci.validation.dataset import Case
from rtmci.validation.metrics import measure, summarise
from rtmci.validation.nested import Validation
from tools.rebuild.measures import (
    Person,
    figures,
    reliability,
    repeatability,
    score_cohort,
    scored,
)
from tools.rebuild.pooled_threshold import PooledRecipe, judged_apart
from tools.rebuild.shipped_card import GROUPS, with_origin
from tools.rebuild.streams import study_on

#: Each version's sites, by the ending of its name.
SITES = {
    "19": CAPS["cap19"].electrodes,
    "16": CAPS["cap16"].electrodes,
    "10": ("Fp1", "Fp2", "F7", "F8", "T3", "T4", "T5", "T6", "O1", "O2"),
    "8": CAPS["cap8"].electrodes,
    "7": ("Fz", "C3", "Cz", "C4", "Pz", "O1", "O2"),
    "6": CAPS["sleep"].electrodes,
    "5": ("Fp1", "Fp2", "T3", "T4", "Pz"),
    "4": CAPS["brainbit"].electrodes,
    "4c": ("C3", "C4", "O1", "O2"),
}
#: To ship: the least nested figures, and the largest share flagged of cohorts without dementia.
LEAST_AUC, LEAST_SENSITIVITY, MOST_FLAGGED = 0.8, 0.5, 0.2
WITHOUT_DEMENTIA = ("kyiv", "kelantan")
#: Users' scripts name these, so they ship whatever their figures, and a shortfall is reported.
PROMISED = ("slowing-19", "slowing-16", "slowing-8", "slowing-open")

LIMITS = [
    "The recordings on which it was tested also guided its design, so every figure for it, the "
    "cross-validated ones too, is optimistic.",
    "Slowing is not specific: drowsiness, open eyes, sedatives and other illness raise the score.",
]
_DESIGN = (
    "The cohorts ahepa, kyiv and ancona guided the design, and kelantan the cleaning. A first "
    "exploration, whose number of candidates is not known, gave the features and their weights. "
    "Others were then compared on the same people; docs/validation.md says what that may cost."
)
RAISED = (
    "Its threshold was raised with two more cohorts without dementia, of whom it flagged too many, "
    "so it misses more patients."
)
_CUT_DOWN = (
    "The figures of {name} come from clinical caps cut down to its {count} sites, not from this "
    "device, whose electrodes and amplifier may shift the score. rtmci calibrate sets a threshold "
    "for it."
)


@dataclass(frozen=True)
class Measured:
    """A model, its nested figures on ``ahepa``, and its verdicts on each cohort.

    If its threshold was raised, ``at_first`` says how many it flagged elsewhere before that.
    """

    model: Model
    nested: Mapping[str, Any]
    people: Mapping[str, Sequence[Person]]
    at_first: str = ""

    def scored(self, cohort: str) -> str:
        return f"{len(scored(self.people[cohort]))} of {len(self.people[cohort])}"

    def count(self, *cohorts: str, labels: str = "ACDF") -> tuple[int, int]:
        """Return how many are flagged, and of how many with a score."""
        people = scored([p for cohort in cohorts for p in self.people.get(cohort, ())], labels)
        return sum(person.flagged for person in people), len(people)

    def flagged(self, *cohorts: str, labels: str = "ACDF") -> str:
        flagged, total = self.count(*cohorts, labels=labels)
        return f"{flagged} of {total}" if total else "n/a"

    @property
    def withheld(self) -> str:
        """Why it is not shipped, if it is not."""
        return "" if self.model.name in PROMISED else self.shortfall

    @property
    def shortfall(self) -> str:
        """How it falls short of the bar for shipping, if it does."""
        flagged, total = self.count(*WITHOUT_DEMENTIA)
        cut = "On clinical caps cut down to such sites"
        if self.nested["auc"] < LEAST_AUC:
            return f"{cut} its AUC was {self.nested['auc']:.2f}, and {LEAST_AUC:.2f} is needed."
        if flagged > MOST_FLAGGED * total:
            return f"{cut} it flagged {flagged} of {total} people without dementia, over a fifth."
        if self.nested["sensitivity"] < LEAST_SENSITIVITY:
            return f"{cut} it found only {self.nested['sensitivity']:.0%} of the patients."
        return ""

    def ancona(self) -> str:
        if "ancona" not in self.people:
            return "n/a"
        patients, healthy = (self.flagged("ancona", labels=label) for label in "AC")
        auc = figure(figures(self.people["ancona"]), "auc")
        return f"AUC {auc}, {patients} patients and {healthy} healthy flagged"

    def frontotemporal(self) -> str:
        """Against the controls' held-out scores."""
        ill = [person.score for person in scored(self.people["ahepa"], "F")]
        scores = np.array([*ill, *self.model.card["held_out_scores"]["controls"]])
        everybody = np.arange(len(scores))
        auc = measure(everybody < len(ill), scores, scores > 0, everybody)["auc"]
        return f"{self.flagged('ahepa', labels='F')} flagged, AUC {auc:.2f}"

    def halves(self, trained: bool) -> dict[str, Any]:
        """Of those on whom the interval's width was fitted, or of the other eyes-closed people."""
        people = [
            person
            for cohort, members in self.people.items()
            for person in members
            if trained == (cohort == "ahepa" and person.label != "F")
        ]
        return repeatability(people, self.model)

    def covered(self, trained: bool) -> str:
        found = self.halves(trained)
        return f"{found['covered']} of {found['n']} ({found['covered'] / found['n']:.0%})"

    def bands(self) -> dict[str, str]:
        held_out = self.model.card["held_out_scores"]
        return {
            f"Score {band['from']:.2f} to {band['from'] + 0.25:.2f}": f"mean {band['score']:.2f}, "
            f"{band['patients']:.0%} patients (n = {band['n']})"
            for band in reliability(*(np.array(held_out[side]) for side in GROUPS))
        }


def cut_down_caution(name: str, count: int) -> list[str]:
    """Return what each result says of a version on fewer sites than the cohorts' caps have."""
    return [_CUT_DOWN.format(name=name, count=count)] * (count < len(SITES["19"]))


def build(
    ending: str, cohorts: Mapping[str, Cohort], found: Sequence[Case]
) -> tuple[Measured, Validation]:
    """Train a version on ``found`` and measure it: in full, and with its card, only if it may ship.

    One that flags too many elsewhere gets a second try, with a threshold from three clinics.
    """
    recipe, sites = SlowingRecipe(), SITES[ending]
    study = study_on(sites, cohorts["ahepa"], found)
    model, evaluation = train(recipe, study, f"slowing-{ending}")
    people = {name: score_cohort(cohorts[name], model) for name in WITHOUT_DEMENTIA}
    each = Measured(model, model.card["validation"], people)
    if each.shortfall and each.nested["auc"] >= LEAST_AUC and ending != "19":
        model, evaluation = train(PooledRecipe(people.values()), study, model.name)
        at_first, people = each.flagged(*WITHOUT_DEMENTIA), judged_apart(people, study.data)
        each = Measured(model, model.card["validation"], people, at_first)
    if not each.withheld:
        others = ("ahepa", "ancona") if set(sites) <= set(SITES["16"]) else ("ahepa",)
        people |= {name: score_cohort(cohorts[name], model) for name in others}
        each = replace(each, model=_with_card(each))
    return each, evaluation.validation


def _with_card(each: Measured) -> Model:
    """The model with all that only a shipped one's card can say."""
    elsewhere = {
        name: f"{each.scored(name)} scored, {each.flagged(name)} flagged, none with dementia"
        for name in WITHOUT_DEMENTIA
    }
    cautions = cut_down_caution(each.model.name, len(each.model.extraction.electrodes))
    more = {
        "frontotemporal_dementia": f"{each.frontotemporal()} (the label F).",
        "elsewhere": elsewhere | ({"ancona": each.ancona()} if "ancona" in each.people else {}),
        "design": _DESIGN,
        "calibration": each.bands(),
        "repeatability": f"ICC {each.halves(True)['icc']:.2f} between halves of a recording. In "
        f"people not trained on, the first half's interval held the second's score in "
        f"{each.covered(False)}.",
        "cautions": cautions,
    }
    return with_origin(each.model, more, LIMITS + [RAISED] * bool(each.at_first))


def without(
    absent: Sequence[str], whole: Model, validation: Validation, cohorts: Mapping[str, Cohort]
) -> Measured:
    """Measure a version with electrodes absent; nested, by its folds' fits on the whole cap."""
    model = adapted(whole, [site for site in whole.extraction.electrodes if site not in absent])
    people = {name: score_cohort(cohorts[name], model) for name in ("ahepa", *WITHOUT_DEMENTIA)}
    features = {person.name: person.features for person in scored(people["ahepa"])}
    data, recipe, held_out = validation.data, SlowingRecipe(), []
    for trained, (case,) in validation.splits:
        if (own := features.get(data.cases[case].visit.name)) is not None:
            fit = recipe.fit_all(data.take(trained))
            fold = replace(model, steps=fit.steps, calibration=fit.calibration)
            score = fold.score(fold.decide(own[None]))[0]
            held_out.append((data.y[case], score, score >= fit.threshold))
    y, scores, flagged = map(np.array, zip(*held_out, strict=True))
    nested = summarise(y, scores, flagged, np.arange(len(y)), validation.inflation)
    return Measured(model, nested, people)
