"""Finds lost samples by a device's packet counter."""

import re
from collections.abc import Sequence

import numpy as np

from rtmci.core.signal import Array

_TRIAL_SAMPLES = 4000
_LEAST_PACKETS = 6
_LABEL = re.compile(r"(sample|pack(et|age))?[ _]?counter|(sample|pack(et|age))[ _]?index", re.I)


def counter_row(labels: Sequence[str]) -> int | None:
    """Return the row of a stream that is labelled as its counter, if one is."""
    return next((row for row, label in enumerate(labels) if _LABEL.fullmatch(label.strip())), None)


class PacketCounter:
    """Learns the counter's step and the samples in a packet, and is ``trusted`` if they are even.

    ``wrap`` is the count at which it starts again, where that is known.
    """

    def __init__(self, wrap: int | None = None) -> None:
        self._wrap = wrap
        self._trial = np.empty(0)
        self._last: float | None = None
        self._low, self._high = np.inf, -np.inf
        self._step, self._samples = 0.0, 0
        #: Where the counts last given to ``missing`` went back by what is no wrap.
        self.restarts = np.empty(0, np.intp)

    @property
    def trusted(self) -> bool:
        return bool(self._step)

    @property
    def period(self) -> int | None:
        """How many samples can be lost without the counter showing it, if that is known."""
        known = self._wrap and self.trusted
        return round((self._wrap or 0) / self._step * self._samples) if known else None

    def learn(self, counts: Array) -> None:
        """Take these counts as evidence of how the counter runs."""
        self._trial = np.append(self._trial, counts[np.isfinite(counts)])[-_TRIAL_SAMPLES:]
        steps = np.diff(self._trial)
        rises, sizes = steps[steps > 0], np.diff(np.flatnonzero(steps))
        if len(rises) < _LEAST_PACKETS or len(rises) < 0.8 * np.count_nonzero(steps):
            return
        step, samples = _commonest(rises), _commonest(sizes)
        even = np.mean(rises % step == 0) > 0.95 and np.mean(sizes == samples) > 0.7
        if even and step == round(step) and np.mean(rises == step) > 0.4:
            self._step, self._samples = step, int(samples)

    def missing(self, counts: Array) -> Array | None:
        """Return how many samples are missing before each of these; None until it is trusted."""
        if not self.trusted:
            self.learn(counts)
        elif len(counts) and self._last == counts[0] - self._step and self._runs_on(counts):
            self._last, self._high = float(counts[-1]), max(self._high, counts[-1])
            self.restarts = np.empty(0, np.intp)
            return np.zeros(len(counts))
        known = np.isfinite(counts)
        found = np.zeros(len(counts))
        if len(values := counts[known]):
            steps = np.diff(values, prepend=values[0] if self._last is None else self._last)
            self._last = float(values[-1])
            self._low, self._high = min(self._low, values.min()), max(self._high, values.max())
            if self.trusted:
                packets = np.ceil(self._unwrapped(steps) / self._step)
                back = (steps < 0) & (packets <= 0) & (self._wrap is None)
                self.restarts = np.flatnonzero(known)[back]
                if self._samples == 1:  # a sample with a stale count has taken a place
                    packets[2:] -= steps[1:-1] == 0
                found[known] = np.maximum(packets - 1, 0) * self._samples
        return found if self.trusted else None

    def _runs_on(self, counts: Array) -> bool:
        return bool((counts[1:] - counts[:-1] == self._step).all())

    def _unwrapped(self, steps: Array) -> Array:
        """A step back is a wrap: at the known count, or else at the end of the range seen."""
        seen = self._high - self._low + self._step
        by_range = np.where(steps < 0, steps % seen, steps)
        fits = (steps >= 0) | (by_range < seen / 4)
        if not self._wrap:
            return np.where(fits, by_range, 0)
        by_wrap = steps % self._wrap
        return np.where((by_wrap < self._wrap / 4) | ~fits | (steps >= 0), by_wrap, by_range)


def _commonest(values: Array) -> float:
    kinds, counts = np.unique(values, return_counts=True)
    return float(kinds[counts.argmax()])
