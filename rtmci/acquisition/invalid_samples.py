"""Finds samples that carry no signal: not finite, or sent before."""

from collections import deque

import numpy as np

from rtmci.core.signal import Array, Mask

NOT_FINITE, REPEATED = "not_finite", "repeated"
_HISTORY_SECONDS = 0.5


class InvalidSamples:
    """A sample equal in every channel to one of the last half second is a repeat.

    That test is only made where the ``opening`` signal shows that it cannot happen by chance, as
    it does with few channels, coarse integers or an exactly periodic test signal.
    """

    def __init__(self, opening: Array, sfreq: float) -> None:
        self._weights = np.sqrt(np.arange(2.0, len(opening) + 2))[:, None]
        self._order: deque[float] = deque()
        self._seen: set[float] = set()
        self._history = max(1, round(_HISTORY_SECONDS * sfreq))
        still = (np.diff(opening) == 0).mean(axis=1) + 1 / opening.shape[1]
        by_chance = np.log10(np.minimum(still, 1)).sum() > -9
        self._checking = not by_chance and self._repeats(opening).mean() < 0.2
        self._order.clear()
        self._seen.clear()

    def _repeats(self, data: Array) -> Mask:
        found = np.zeros(data.shape[1], dtype=bool)
        # One number a sample, summed in the same order whatever the size of the chunk.
        prints = np.cumsum(data * self._weights, axis=0)[-1] if len(data) else ()
        for index, value in enumerate(map(float, prints)):
            if value in self._seen:
                found[index] = True
                continue
            self._seen.add(value)
            self._order.append(value)
            if len(self._order) > self._history:
                self._seen.discard(self._order.popleft())
        return found

    def find(self, data: Array) -> list[tuple[int, int, str]]:
        """Runs of spoiled samples in (channels, samples), as (start, length, reason)."""
        finite = np.asarray(np.isfinite(data).all(axis=0))
        masks = {NOT_FINITE: ~finite}
        if self._checking:
            masks[REPEATED] = self._repeats(np.where(finite, data, np.nan)) & finite
        runs = []
        for reason, mask in masks.items():
            if mask.any():
                edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
                runs += [(int(start), int(stop - start), reason) for start, stop in edges]
        return sorted(runs)
