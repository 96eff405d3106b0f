"""Gives each marker the sample nearest to its time."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from rtmci.core import markers
from rtmci.core.markers import Marker
from rtmci.core.signal import Array

#: These decide which samples are analysed, so they cannot go back to samples that have been.
_STEERING = (markers.BLOCK_START, markers.BLOCK_END, markers.PAUSE, markers.RESUME)
_MEMORY_SECONDS = 30.0


class MarkerAligner:
    """Holds a marker until the samples have caught up with it; a late one goes back to its own."""

    def __init__(self, sfreq: float) -> None:
        self._half = 0.5 / sfreq
        self._recent: deque[Array] = deque()
        self._forced = -math.inf
        self._steered = 0
        self.position = 0
        self.waiting: list[Marker] = []

    def place(self, times: Array, new: Iterable[Marker], force: bool = False) -> list[Marker]:
        """The markers to go with these samples; with ``force``, all, as no more may come.

        Samples that turn up later, from before a forced marker, would fall on its wrong side.
        They are left out.
        """
        first, placed = self.position, []
        self.position += len(times)
        self.waiting += new
        if len(times):
            self._recent.append(times)
            while self._recent[0][-1] < times[-1] - _MEMORY_SECONDS:
                self._recent.popleft()
            if times[0] < self._forced:
                late = int(np.count_nonzero(times < self._forced))
                placed.append(markers.gap(first, "late", late, float(times[0])))
        latest = self._recent[-1][-1] + self._half if self._recent else -math.inf
        held = []
        for marker in self.waiting:
            if marker.sample is not None:
                placed.append(marker)
            elif force or marker.time <= latest:
                placed.append(replace(marker, sample=self._sample(marker, first, latest)))
            else:
                held.append(marker)
        self.waiting = held
        return sorted(placed, key=lambda marker: marker.sample or 0)

    def _sample(self, marker: Marker, first: int, latest: float) -> int:
        sample = self.position
        for times in reversed(self._recent):
            later = len(times) - int(np.searchsorted(times, marker.time - self._half))
            sample -= later
            if later < len(times):
                break
        if marker.label in _STEERING:
            sample = self._steered = max(sample, first, self._steered)
            self._forced = marker.time if marker.time > latest else self._forced
        return sample
