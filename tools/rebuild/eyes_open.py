"""Carrying a version of ``slowing`` over to open eyes, by people who rested both ways."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtmci.methods.slowing.recipe import FALSE_ALARMS
from rtmci.models.catalogue import OPEN
from rtmci.models.model import Model
from rtmci.models.steps import Step
from rtmci.report.wording import figure
from rtmci.training.cohort import Cohort
from rtmci.training.norms import clinic_norms
from rtmci.validation import jackknife
from rtmci.validation.calibration import threshold_for
from tools.rebuild.eyes_closed import PROMISED, RAISED, SITES, Measured, cut_down_caution
from tools.rebuild.measures import Person, figures, score_cohort, scored

#: To ship, of ``kelantan``'s 23 open rests: the fewest scored, and the most flagged, nested.
LEAST_SCORED, MOST_FLAGGED = 19, 4

_WEAKER = (
    "{name} learned from patients with their eyes closed, and was carried over to open eyes on "
    "people without dementia. Its score is weaker evidence than one with eyes closed."
)
_LIMITS = [
    "How many patients it finds with their eyes open is not known. Opening the eyes may change a "
    "patient's rhythm less than a healthy person's, and then it misses more of them.",
    "Its threshold and control ranges come from {n} adults of unknown age at one hospital, about "
    "half of them with depression.",
]
_CREDIT = "Mumtaz 2016, doi:10.6084/m9.figshare.4244171.v2, CC BY 4.0"
#: The entries of the eyes-closed card that say nothing of the carried-over model.
_CLOSED_ONLY = (
    *("subgroups", "other_groups", "predictive_values", "frontotemporal_dementia"),
    *("calibration", "repeatability"),
)


@dataclass(frozen=True)
class Carried:
    """A carried-over model on ``kelantan``, where ``flagged`` is nested, and on ``tehran``."""

    model: Model
    kelantan: Sequence[Person]
    flagged: int
    tehran: Sequence[Person]

    @property
    def scored(self) -> int:
        return len(scored(self.kelantan))

    @property
    def at_home(self) -> str:
        return f"{self.scored} of {len(self.kelantan)} scored, {self.flagged} flagged"

    @property
    def abroad(self) -> str:
        patients, healthy = (scored(self.tehran, label) for label in "AC")
        auc = figure(figures(self.tehran), "auc") if patients and healthy else "n/a"
        return (
            f"{len(patients) + len(healthy)} of {len(self.tehran)} scored, AUC {auc}, "
            f"{sum(p.flagged for p in patients)} of {len(patients)} patients and "
            f"{sum(p.flagged for p in healthy)} of {len(healthy)} healthy flagged"
        )

    @property
    def withheld(self) -> str:
        """Why it is not shipped, if it is not."""
        return "" if self.model.name in PROMISED else self.shortfall

    @property
    def shortfall(self) -> str:
        """How it falls short of the bar for shipping, if it does."""
        if self.scored >= LEAST_SCORED and self.flagged <= MOST_FLAGGED:
            return ""
        return (
            "On clinical caps cut down to such sites, with eyes open and no dementia, it had "
            f"{self.at_home}. With eyes closed slowing can score it."
        )


def carry_over(closed: Model, shut: Sequence[Person], opened: Sequence[Person]) -> Model:
    """Return the model for open eyes, from people without dementia who got these scores.

    Each feature's centre moves by the median of what opening the eyes did to it. The threshold
    leaves 90% of such people unflagged, and is never below that for closed eyes.
    """
    before = {person.name: person.features for person in shut}
    shift = np.median([p.features - before[p.name] for p in opened if p.name in before], axis=0)
    scale, *others = closed.steps
    steps = (Step("scale", {**scale.parameters, "mean": scale.parameters["mean"] + shift}), *others)
    model = replace(closed, steps=steps, extraction=replace(closed.extraction, eyes="open"))
    features = np.array([person.features for person in opened])
    threshold = threshold_for(model.score(model.decide(features)), 1 - FALSE_ALARMS).value
    norms = clinic_norms(closed.norms, [person.profile for person in opened], features)
    norms["features"] |= {"mean": closed.norms["features"]["mean"] + shift}
    own = jackknife.drift_sd(model.decide(p.halves) for p in opened if len(p.halves))
    norms["wander"] = max(own, closed.norms["wander"])
    return replace(model, threshold=round(max(threshold, closed.threshold), 3), norms=norms)


def _flagged_nested(closed: Model, shut: Sequence[Person], opened: Sequence[Person]) -> int:
    flagged = 0
    for out in opened:
        model = carry_over(closed, shut, [person for person in opened if person is not out])
        flagged += int(model.score(model.decide(out.features[None]))[0] >= model.threshold)
    return flagged


def build(closed: Measured, cohorts: Mapping[str, Cohort]) -> Carried:
    """Carry a version over and measure it. Nothing is fitted on ``tehran``."""
    sites = closed.model.extraction.electrodes
    name = OPEN if sites == SITES["19"] else closed.model.name.replace("slowing", OPEN)
    start = replace(closed.model, name=name)
    unshifted = replace(start, extraction=replace(start.extraction, eyes="open"))
    shut = scored(closed.people["kelantan"])
    opened = scored(score_cohort(cohorts["kelantan"], unshifted))
    model = carry_over(start, shut, opened)
    kelantan, tehran = (score_cohort(cohorts[each], model) for each in ("kelantan", "tehran"))
    each = Carried(model, kelantan, _flagged_nested(start, shut, scored(kelantan)), tehran)
    return replace(each, model=_with_card(each, closed.model))


def _with_card(each: Carried, closed: Model) -> Model:
    name = each.model.name
    card: Any = {k: v for k, v in closed.card.items() if k not in _CLOSED_ONLY}
    weaker, scheme = _WEAKER.format(name=name), card["validation"]["scheme"]
    card["validation"] = card["validation"] | {
        "scheme": f"{scheme}, of {closed.name} on eyes-closed rests and not of this model"
    }
    card["elsewhere"] = {
        "kelantan": f"eyes open, nested: {each.at_home}, none with dementia",
        "tehran": f"eyes open, too few to say much: {each.abroad}",
    }
    card["carried_over_from"] = closed.name
    card["cautions"] = [weaker, *cut_down_caution(name, len(closed.extraction.electrodes))]
    card["credit"] = f"{card['credit']}; {_CREDIT}"
    inherited = (text for text in card["limits"] if text != RAISED)
    card["limits"] = [weaker, *(text.format(n=each.scored) for text in _LIMITS), *inherited]
    return replace(each.model, card=card)
