"""Finds samples that carry no signal: not finite, or sent before."""

from collections import deque

import numpy as np

from rtmci.core.repeats import REPEATED, RepeatFinder, fingerprints, runs
from rtmci.core.signal import Array, Mask

NOT_FINITE = "not_finite"
_HISTORY_SECONDS = 0.5


class InvalidSamples:
    """Besides repeated stretches, finds single samples that equal one of the last half second.

    That test begins once a second of signal, at first the ``opening``, shows that it cannot happen
    by chance, as it does with few channels, coarse integers or an exactly periodic test signal.
    """

    def __init__(self, opening: Array, sfreq: float) -> None:
        self._stretches = RepeatFinder(len(opening), sfreq)
        self._order: deque[int] = deque()
        self._seen: set[int] = set()
        self._history = max(1, round(_HISTORY_SECONDS * sfreq))
        self._trial = opening[:, :0]
        self._checking = self._is_varied(opening)

    def _is_varied(self, data: Array) -> bool:
        still = (np.diff(data) == 0).mean(axis=1) + 1 / data.shape[1]
        by_chance = np.log10(np.minimum(still, 1)).sum() > -9
        return not by_chance and len(np.unique(fingerprints(data))) > 0.8 * data.shape[1]

    def _singles(self, data: Array) -> Mask:
        found = np.zeros(data.shape[1], dtype=bool)
        if not self._checking:
            self._trial = np.hstack([self._trial, data])
            if self._trial.shape[1] >= 2 * self._history:
                self._checking, self._trial = self._is_varied(self._trial), data[:, :0]
            return found
        prints = fingerprints(data).tolist()
        if len(set(prints)) == len(prints) and self._seen.isdisjoint(prints):  # nearly always
            self._seen.update(prints)
            self._order.extend(prints)
            old = [self._order.popleft() for _ in range(len(self._order) - self._history)]
            self._seen.difference_update(old)
            return found
        for index, value in enumerate(prints):
            if value in self._seen:
                found[index] = True
                continue
            self._seen.add(value)
            self._order.append(value)
            if len(self._order) > self._history:
                self._seen.discard(self._order.popleft())
        return found

    def find(self, data: Array) -> list[tuple[int, int, str]]:
        """Return runs of spoiled samples in (channels, samples), as (start, length, reason)."""
        finite = np.asarray(np.isfinite(data).all(axis=0))
        repeated = (self._singles(data) | self._stretches.find(data)) & finite
        masks = {NOT_FINITE: ~finite, REPEATED: repeated}
        return sorted((*run, reason) for reason, mask in masks.items() for run in runs(mask))
