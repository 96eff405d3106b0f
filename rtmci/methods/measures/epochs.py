"""Cutting spans out of a stream whose markers may come before their signal, or after it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from rtmci.core.signal import Array

#: How late a marker may come: a live session places one up to 30 s back, and a span may begin
#: some seconds before its marker.
_MEMORY_SECONDS = 40.0


@dataclass
class EpochSpan:
    """Samples ``start`` to ``stop``. Once ``settled``, ``data`` has them, unless they broke."""

    start: int
    stop: int
    settled: bool = False
    data: Array | None = None


class Epocher:
    """Keeps the last seconds of signal, and fills each span that no break crosses."""

    def __init__(self, sfreq: float) -> None:
        self._memory = round(_MEMORY_SECONDS * sfreq)
        self._pieces: deque[tuple[int, int, Array]] = deque()  # stretch, first sample, data
        self._waiting: list[EpochSpan] = []
        self._stretch = self._reached = 0

    def span(self, start: int, stop: int) -> EpochSpan:
        """Ask for these samples."""
        self._waiting.append(span := EpochSpan(start, stop))
        self._settle(self._reached)
        return span

    def push(self, first: int, data: Array) -> None:
        """Take (channels, samples) that begin at this sample of the stream."""
        self._stretch += first != self._reached
        self._pieces.append((self._stretch, first, data))
        self._reached = first + data.shape[1]
        self._settle(self._reached)
        while self._pieces[0][1] + self._pieces[0][2].shape[1] < self._reached - self._memory:
            self._pieces.popleft()

    def cut(self) -> None:
        self._stretch += 1

    def end(self) -> None:
        """No more signal will come for the spans that wait."""
        self._settle(np.inf)

    def _settle(self, reached: float) -> None:
        for span in self._waiting:
            if span.stop <= reached:
                span.settled, span.data = True, self._read(span)
        self._waiting = [span for span in self._waiting if not span.settled]

    def _read(self, span: EpochSpan) -> Array | None:
        parts = [
            (stretch, data[:, max(0, span.start - first) : span.stop - first])
            for stretch, first, data in self._pieces
            if span.start - data.shape[1] < first < span.stop
        ]
        if not parts or parts[0][0] != parts[-1][0]:
            return None
        data = np.hstack([part for _, part in parts])
        return data if data.shape[1] == span.stop - span.start else None
