"""Whether a person's score changed by more than it does from day to day."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

_EDGE = 1e-9


@dataclass(frozen=True)
class Change:
    verdict: Literal["real", "not_real", "unknown"]
    text: str


def logit(score: float) -> float:
    """Return a score's log odds, the scale on which it varies alike at any level."""
    score = min(max(score, _EDGE), 1 - _EDGE)
    return math.log(score / (1 - score))


def _unknown(why: str) -> Change:
    return Change("unknown", f"Whether the score really changed is unknown: {why}.")


def _margin(record: Mapping[str, Any]) -> float:
    low, high = record.get("interval") or (0.5, 0.5)
    return (logit(high) - logit(low)) / 2


def score_change(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> Change:
    """Judge the change between two results of one person, each in its JSON form.

    A change is real if 95% of the repeat visits of a clinic's healthy people change by less, and
    if it is also beyond the two scores' own intervals, which are wide where there is little signal.
    """
    visits = (earlier, later)
    if any(visit.get("score") is None for visit in visits):
        return _unknown("a visit has no score")
    usual = later.get("day_to_day") or earlier.get("day_to_day")
    models = {visit.get("model_id") for visit in visits}
    if len(models) > 1 and not (usual and models <= set(usual["models"])):
        return _unknown("different models scored the visits")
    if len({frozenset(visit["electrodes"]) for visit in visits if visit.get("electrodes")}) > 1:
        return _unknown("the visits were scored on different electrodes")
    if not usual:
        return _unknown(
            "the model does not know how much scores vary from day to day, as it was not "
            "calibrated on healthy people's repeat visits"
        )
    step = logit(later["score"]) - logit(earlier["score"])
    moved = f"The change from {earlier['score']:.2f} to {later['score']:.2f}"
    people = f"the day-to-day variation of {usual['people']} healthy people"
    if abs(step) <= usual["least_change"]:
        return Change("not_real", f"{moved} is within {people}.")
    if abs(step) <= math.hypot(*map(_margin, visits)) / math.sqrt(2):
        return Change("not_real", f"{moved} is within the uncertainty of the two scores.")
    return Change("real", f"{moved} is more than {people}.")
