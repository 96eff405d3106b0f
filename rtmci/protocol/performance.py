"""How well the memory task was done, from its markers. docs/task.md defines each figure."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from rtmci.core.markers import RESPONSE, Marker
from rtmci.core.records import Intervals, Task, Trials
from rtmci.core.signal import Array
from rtmci.core.timeline import Timeline
from rtmci.protocol.trials import TRIAL_KINDS

_DRAWS = 2000
_LEAST_TIMES = 4
#: Nobody chooses between two keys faster than the first. The question comes at a fixed time after
#: the picture, so an answer faster than the second is suspect only if it is no better than a guess.
_TOO_FAST, _HASTY = 0.2, 0.35
_ONE_KEY, _LEAST_PRESSES = 0.95, 5

_normal_quantile = np.vectorize(NormalDist().inv_cdf, otypes=[float])


def load_of(fields: Mapping[str, str]) -> int:
    """Return how many shapes a marker's trial has; 0 if it does not say."""
    shapes = fields.get("sample_shapes")
    return len(shapes.split("+") if shapes else TRIAL_KINDS.get(fields.get("kind", ""), ()))


@dataclass(frozen=True)
class Answer:
    """A trial's outcome; ``seconds`` is None if it went unanswered."""

    kind: str
    load: int
    match: bool
    correct: bool
    seconds: float | None

    @classmethod
    def of(cls, fields: Mapping[str, str]) -> "Answer":
        try:
            seconds = float(fields["response_time"])
        except (KeyError, ValueError):
            seconds = math.nan
        match, correct = fields.get("match") == "1", fields.get("correct") == "1"
        given = seconds if math.isfinite(seconds) else None
        return cls(fields.get("kind", ""), load_of(fields), match, correct, given)


def _times(answers: Sequence[Answer]) -> Array:
    return np.array([each.seconds for each in answers if each.seconds is not None])


class _Figures:
    """Each figure as an array: its value, then as many values as it could plausibly have.

    Shares are drawn from Jeffreys' posterior, which keeps a perfect score on few trials uncertain,
    and reaction times are resampled.
    """

    def __init__(self, draws: int) -> None:
        self._draws, self._rng = draws, np.random.default_rng(0)

    def _share(self, answers: Sequence[Answer], added: float = 0.0) -> Array:
        right, count = sum(each.correct for each in answers), len(answers)
        drawn = self._rng.beta(right + 0.5, count - right + 0.5, self._draws).clip(1e-9, 1 - 1e-9)
        return np.append((right + added) / (count + 2 * added), drawn)

    def _quartiles(self, answers: Sequence[Answer]) -> Array:
        times = _times(answers)
        draws = self._draws if len(times) >= _LEAST_TIMES else 0
        resampled = np.vstack([times, self._rng.choice(times, (draws, len(times)))])
        return np.asarray(np.quantile(resampled, [0.25, 0.5, 0.75], axis=1))

    def _detection(self, answers: Sequence[Answer], added: float) -> tuple[Array, Array] | None:
        """The shares of changed and of unchanged pictures that were answered rightly."""
        changed, same = ([a for a in answers if a.match == match] for match in (False, True))
        if not (changed and same):
            return None
        return self._share(changed, added), self._share(same, added)

    def of(self, trials: Sequence[Answer]) -> dict[str, Array]:
        if not (answers := [each for each in trials if each.seconds is not None]):
            return {}
        first, median, third = self._quartiles(answers)
        found = {"accuracy": self._share(answers), "reaction_time": median}
        if len(answers) >= _LEAST_TIMES:
            found["reaction_spread"] = third - first
        if shares := self._detection(answers, added=0.5):
            hits, rejections = map(_normal_quantile, shares)
            found |= {"d_prime": hits + rejections, "bias": (rejections - hits) / 2}
        fewest, most = min(each.load for each in trials), max(each.load for each in trials)
        easy, hard = ([a for a in answers if a.load == load] for load in (fewest, most))
        if most and (shares := self._detection(hard, added=0.0)):
            found["capacity"] = most * np.maximum(shares[0] + shares[1] - 1, 0)
        if fewest < most and easy and hard:
            found["load_cost_accuracy"] = self._share(easy) - self._share(hard)
            quick, slow = self._quartiles(easy)[1], self._quartiles(hard)[1]
            drawn = min(len(quick), len(slow))
            found["load_cost_time"] = slow[:drawn] - quick[:drawn]
        return found


_OF_ANY = ("accuracy", "reaction_time", "reaction_spread", "d_prime", "bias", "capacity")
FIGURES = (*_OF_ANY, "load_cost_accuracy", "load_cost_time")


def figures(trials: Sequence[Answer]) -> dict[str, float]:
    """Return those of ``FIGURES`` that these trials can give."""
    return {name: float(values[0]) for name, values in _Figures(0).of(trials).items()}


def _value(drawn: Mapping[str, Array], name: str) -> float | None:
    if name not in drawn:
        return None
    return float(drawn[name][0]) if name == "accuracy" else round(float(drawn[name][0]), 4)


def _summary(trials: Sequence[Answer], drawn: Mapping[str, Array], names: Sequence[str]) -> Trials:
    """Return the counts and the ``drawn`` figures, with the intervals of those of these names."""
    intervals: Intervals = dict.fromkeys(names)
    for name, values in drawn.items():
        if len(values) > 1 and (value := _value(drawn, name)) is not None:
            low, high = np.quantile(values[1:], [0.025, 0.975]).round(4).tolist()
            intervals[name] = [min(low, value), max(high, value)]
    return {
        "trials": len(trials),
        "correct": sum(each.correct for each in trials),
        "timed_out": len(trials) - len(_times(trials)),
        "accuracy": _value(drawn, "accuracy"),
        "reaction_time": _value(drawn, "reaction_time"),
        "reaction_spread": _value(drawn, "reaction_spread"),
        "d_prime": _value(drawn, "d_prime"),
        "bias": _value(drawn, "bias"),
        "capacity": _value(drawn, "capacity"),
        "intervals": intervals,
    }


def _beats_guessing(right: int, count: int) -> bool:
    return sum(math.comb(count, more) for more in range(right, count + 1)) * 20 < 2**count


def why_invalid(trials: Sequence[Answer]) -> str | None:
    """Say what shows that the task was not tried, if anything does. Wrong answers do not."""
    answers, times = [each for each in trials if each.seconds is not None], _times(trials)
    count = len(answers)
    if count < len(trials) / 2:
        return f"{len(trials) - count} of the {len(trials)} trials got no answer."
    same = sum(each.match == each.correct for each in answers)
    key, presses = ("same", same) if 2 * same > count else ("different", count - same)
    right = sum(each.correct for each in answers)
    if count >= _LEAST_PRESSES and presses >= _ONE_KEY * count and right < count:
        return f"One key was pressed throughout: {presses} of the {count} answers were {key!r}."
    if (fast := int((times < _TOO_FAST).sum())) > count / 2:
        return f"{fast} of the {count} answers came within {_TOO_FAST} s, too fast to be answers."
    if (fast := int((times < _HASTY).sum())) > count / 2 and not _beats_guessing(right, count):
        return (
            f"{fast} of the {count} answers came within {_HASTY} s and were no better than "
            "guesses, too fast to be answers."
        )
    return None


class Performance:
    """Gathers responses, leaving out practice and the attempts that do not count."""

    def __init__(self) -> None:
        self.timeline = Timeline()
        self._attempts: dict[tuple[str, int], list[Answer]] = {}

    def notice(self, marker: Marker) -> None:
        self.timeline.notice(marker)
        if marker.label == RESPONSE and marker.fields.get("practice") != "1":
            answers = self._attempts.setdefault(self.timeline.attempt_of(marker), [])
            answers.append(Answer.of(marker.fields))

    @property
    def trials(self) -> list[Answer]:
        counted = (each for key, each in self._attempts.items() if self.timeline.counts(*key))
        return [answer for answers in counted for answer in answers]

    def summary(self) -> Task | None:
        """Return a result's ``dmts``: overall, by kind of trial, and by number of shapes."""
        if not (trials := self.trials):
            return None

        def by(key: Callable[[Answer], object]) -> dict[str, Trials]:
            groups = {str(key(a)): [b for b in trials if key(b) == key(a)] for a in trials}
            return {k: _summary(v, _Figures(_DRAWS).of(v), _OF_ANY) for k, v in groups.items()}

        drawn, reason = _Figures(_DRAWS).of(trials), why_invalid(trials)
        return {
            **_summary(trials, drawn, FIGURES),
            "load_cost_accuracy": _value(drawn, "load_cost_accuracy"),
            "load_cost_time": _value(drawn, "load_cost_time"),
            "valid": not reason,
            "reason": reason,
            "kinds": by(lambda each: each.kind),
            "loads": by(lambda each: each.load),
        }
