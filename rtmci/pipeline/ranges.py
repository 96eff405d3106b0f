"""A session's measures beside the healthy ranges that ``rtmci calibrate`` stored in a model."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from rtmci.core.background import BACKGROUND_MEASURES
from rtmci.core.measures import MEASURES, trusted_values
from rtmci.core.records import EegInTask, HealthyRange, HealthyRanges, UsualRange
from rtmci.models.model import Model

FORMAT = 1
#: Every measure that may have a range, by its name.
RANGED = MEASURES | BACKGROUND_MEASURES
#: How the names begin of the measures that depend on the electrodes, and on the task.
OF_EEG, OF_TASK = ("task_eeg.", "reactivity.", "similarity."), ("dmts.", "task_eeg.")
OF_P3 = ("task_eeg.evoked.p3.",)
#: A range holds this far beyond the ages of its people, in years.
_AGE_MARGIN = 3.0
#: A task with this share more or fewer trials is another task: its ceiling and its noise differ.
_TRIALS_MARGIN = 0.25


def ranges_of(model: Model) -> Mapping[str, Any]:
    """Return the model's healthy ranges; nothing if it has none of a format that is known."""
    stored = model.norms.get("measures", {})
    return stored if stored.get("format") == FORMAT else {}


def _near(age: float, ages: Sequence[float]) -> bool:
    return ages[0] - _AGE_MARGIN <= age <= ages[1] + _AGE_MARGIN


def healthy_range(name: str, usual: Mapping[str, Any], age: float | None) -> UsualRange:
    """Return where 90% of healthy people lie: those of this age, if enough were measured."""
    line, middle, reach, count = usual.get("by_age"), usual["mean"], usual["reach"], usual["n"]
    by_age, leverage = False, 0.0
    if line and age is not None and _near(age, line["ages"]):
        years, by_age, count = age - line["age"], True, line["n"]
        middle, reach = line["mean"] + line["slope"] * years, line["reach"]
        leverage = years**2 / line["squares"]
    half, measure = reach * math.sqrt(1 + 1 / count + leverage), RANGED[name]
    ends = (math.exp(end) if measure.ratio else end for end in (middle - half, middle + half))
    low, high = (float(f"{min(max(e, measure.limits[0]), measure.limits[1]):.4g}") for e in ends)
    return {"low": low, "high": high, "n": count, "by_age": by_age}


def beside_range(
    name: str, usual: Mapping[str, Any], value: float | None, age: float | None
) -> HealthyRange:
    """Return the ``healthy_range``, and on which side of it a value lies."""
    ends = healthy_range(name, usual, age)
    if value is None:
        return {**ends, "outside": None}
    above: Literal["above"] | None = "above" if value > ends["high"] else None
    return {**ends, "outside": "below" if value < ends["low"] else above}


def same_task(trials: float, usual: float) -> bool:
    return abs(trials - usual) <= _TRIALS_MARGIN * usual


def p3_reference(task_eeg: EegInTask | None) -> list[str] | None:
    """Return the electrodes against which the P3 was taken; None if there is no P3."""
    wave = task_eeg["evoked"]["p3"] if task_eeg and task_eeg["evoked"] else None
    return (wave["reference"] or []) if wave else None


def compare(
    norms: Mapping[str, Any], found: Mapping[str, Any], sites: Sequence[str], age: float | None
) -> HealthyRanges | None:
    """Return a result's ``healthy_ranges``, given its measures and where they were taken."""
    if not (values := trusted_values(found)):
        return None
    notes: list[str] = []
    unlike: list[str] = []
    if (
        found["dmts"]
        and norms["trials"]
        and not same_task(found["dmts"]["trials"], norms["trials"])
    ):
        unlike += OF_TASK
        notes.append(
            f"The task had {found['dmts']['trials']} trials, and that of the healthy people "
            f"{norms['trials']}, so it has no norm."
        )
    own = p3_reference(found["task_eeg"])
    if set(sites) != set(norms["sites"]):
        unlike += OF_EEG
        notes.append("The healthy people wore other electrodes, so the EEG measures have no norm.")
    elif own is not None and own != norms.get("p3_reference", own):
        unlike += OF_P3
        notes.append("The healthy people's P3 had another reference, so this one has no norm.")
    if age is not None and norms["ages"] and not _near(age, norms["ages"]):
        notes.append(
            "The healthy people were aged {:g} to {:g}; their ranges may not hold at the age "
            "given.".format(*norms["ages"])
        )
    ranges: dict[str, HealthyRange] = {}
    for name, value in values.items():
        if name in norms["ranges"] and not name.startswith(tuple(unlike)):
            ranges[name] = beside_range(name, norms["ranges"][name], value, age)
    return {"ranges": ranges, "notes": notes}
