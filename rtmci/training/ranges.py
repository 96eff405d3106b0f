"""What a clinic's healthy people show: each measure's range, and the score's daily variation."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtmci.core.background import BACKGROUND_MEASURES, Background
from rtmci.core.change import logit
from rtmci.core.measures import MEASURES, trusted_values
from rtmci.core.results import Result
from rtmci.core.signal import Array
from rtmci.dsp.settings import pinned
from rtmci.methods.measures.session import CLEANING
from rtmci.pipeline.ranges import FORMAT, OF_EEG, OF_P3, OF_TASK, p3_reference, same_task

LEAST_PEOPLE = 5
#: A range follows age if so many people have one, and theirs span so many years.
LEAST_FOR_AGE, _LEAST_YEARS = 20, 10


@dataclass(frozen=True)
class ScoredVisit:
    """A healthy person's scored visit, and the ``sites`` at which its measures were taken."""

    result: Result
    sites: tuple[str, ...]

    @property
    def trials(self) -> int:
        return int(self.result.dmts["trials"]) if self.result.dmts else 0

    def values(self, sites: tuple[str, ...], trials: int, reference: list[str]) -> dict[str, float]:
        """Return those of its measures that were taken as the others' were."""
        unlike = OF_EEG * (self.sites != sites) + OF_TASK * (not same_task(self.trials, trials))
        unlike += OF_P3 * (p3_reference(self.result.task_eeg) != reference)
        return {
            name: math.log(value) if MEASURES[name].ratio else value
            for name, value in trusted_values(vars(self.result)).items()
            if not name.startswith(unlike) and (value > 0 or not MEASURES[name].ratio)
        }


def _half_width(residuals: Array, freedom: int, share: float) -> float:
    """Half the width that holds this share of new values, were their mean known."""
    from scipy.stats import t

    return float(t.ppf((1 + share) / 2, freedom) * np.sqrt(residuals @ residuals / freedom))


def _usual(values: Array, ages: Array) -> dict[str, Any]:
    """The terms of a 90% prediction interval: for anybody, and along a line in age."""
    reach = _half_width(values - values.mean(), len(values) - 1, 0.9)
    usual = {"n": len(values), "mean": float(values.mean()), "reach": reach}
    values, ages = values[np.isfinite(ages)], ages[np.isfinite(ages)]
    if len(ages) < LEAST_FOR_AGE or np.ptp(ages) < _LEAST_YEARS:
        return usual
    years, offsets = ages - ages.mean(), values - values.mean()
    slope = float(years @ offsets / (years @ years))
    line = {"n": len(ages), "mean": float(values.mean()), "slope": slope, "age": float(ages.mean())}
    line |= {"squares": float(years @ years)}
    line |= {"reach": _half_width(offsets - slope * years, len(ages) - 2, 0.9)}
    return usual | {"by_age": line | {"ages": [float(ages.min()), float(ages.max())]}}


def healthy_ranges(people: Sequence[Sequence[ScoredVisit]]) -> dict[str, Any] | None:
    """Return a model's ``norms["measures"]``, or None if no measure has enough people.

    A person counts once for each measure, by their first visit that has it.
    """
    visits = [visit for person in people for visit in person]
    measured = [visit for visit in visits if trusted_values(vars(visit.result))]
    if not measured:
        return None
    sites = Counter(visit.sites for visit in measured).most_common(1)[0][0]
    counts = Counter(visit.trials for visit in measured if visit.trials)
    trials = counts.most_common(1)[0][0] if counts else 0
    taken = (p3_reference(visit.result.task_eeg) for visit in measured if visit.sites == sites)
    references = [each for each in taken if each is not None]
    reference = max(references, key=references.count, default=[])
    firsts: list[Mapping[str, tuple[float, float | None]]] = [
        {
            name: (value, visit.result.age)
            for visit in reversed(person)
            for name, value in visit.values(sites, trials, reference).items()
        }
        for person in people
    ]
    ranges = {}
    for name in MEASURES:
        pairs = np.array([person[name] for person in firsts if name in person], dtype=float)
        if len(pairs) >= LEAST_PEOPLE and np.ptp(pairs[:, 0]) > 0:
            ranges[name] = _usual(*pairs.T)
    ages = [age for person in firsts for _, age in person.values() if age is not None]
    setup = {"sites": list(sites), "trials": trials, "cleaning": pinned(CLEANING)}
    setup |= {"p3_reference": reference} if references else {}
    setup |= {"ages": [min(ages), max(ages)] if ages else None}
    return {"format": FORMAT, **setup, "ranges": ranges} if ranges else None


def background_ranges(results: Sequence[Result], people: str) -> dict[str, Any] | None:
    """Return a model's ``norms["background"]`` from a result of each of some healthy ``people``.

    It is of those with the commonest electrodes and eye state; None if they are too few.
    """
    groups: dict[tuple[tuple[str, ...], str | None], list[tuple[Background, float | None]]] = {}
    for result in results:
        if (found := result.background) and found["measures"]:
            key = tuple(found["sites"]), found["eyes"]
            groups.setdefault(key, []).append((found, result.age))
    if not groups:
        return None
    (sites, eyes), alike = max(groups.items(), key=lambda group: len(group[1]))
    ranges = {}
    for name, measure in BACKGROUND_MEASURES.items():
        pairs = np.array([(found["measures"].get(name), age) for found, age in alike], dtype=float)
        values, ages = pairs[pairs[:, 0] > (0 if measure.ratio else -np.inf)].T
        if len(values) >= LEAST_PEOPLE and np.ptp(values) > 0:
            ranges[name] = _usual(np.log(values) if measure.ratio else values, ages)
    known = [age for _, age in alike if age is not None]
    aged = f", aged {min(known):g} to {max(known):g}" if known else ""
    who = f"{len(alike)} {people}{aged}, on {len(sites)} electrodes with eyes {eyes}"
    setup = {"format": FORMAT, "sites": list(sites), "eyes": eyes, "people": who}
    return setup | {"ranges": ranges} if ranges else None


def _scores_by_day(person: Sequence[ScoredVisit]) -> Array:
    """The log odds of each day's first score. A visit of unknown date is taken as another day."""
    days: dict[object, float] = {}
    for number, result in enumerate(visit.result for visit in person):
        day = result.started[:10] if result.started and not result.test_signal else number
        days.setdefault(day, logit(result.score or 0.0))
    return np.array(list(days.values()))


def repeat_scores(people: Sequence[Sequence[ScoredVisit]]) -> list[Array]:
    """Return the scores' log odds of each person who came on more than one day."""
    return [scores for scores in map(_scores_by_day, people) if len(scores) > 1]


def day_to_day(people: Sequence[Sequence[ScoredVisit]]) -> dict[str, Any] | None:
    """Return the SD of one person's log odds, and the change that 95% of returns stay within."""
    if len(repeated := repeat_scores(people)) < LEAST_PEOPLE:
        return None
    residuals = np.concatenate([scores - scores.mean() for scores in repeated])
    freedom = len(residuals) - len(repeated)
    return {
        "sd": round(math.sqrt(residuals @ residuals / freedom), 4),
        "least_change": round(math.sqrt(2) * _half_width(residuals, freedom, 0.95), 4),
        "people": len(repeated),
    }
