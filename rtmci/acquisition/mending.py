"""Marks a live stream's faults, and bridges the losses that are short enough."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rtmci.acquisition.invalid_samples import InvalidSamples
from rtmci.acquisition.timing import Break
from rtmci.core import markers
from rtmci.core.bridging import MOST_BRIDGED, Bridger
from rtmci.core.markers import Marker
from rtmci.core.signal import MEASURED_KINDS, Array, Chunk, StreamInfo


class Mender:
    """``position`` counts the samples given out, with those that were bridged."""

    def __init__(self, info: StreamInfo, opening: Array) -> None:
        self._measured, self._period = info.rows(*MEASURED_KINDS), 1 / info.sfreq
        self._invalid = InvalidSamples(opening[self._measured], info.sfreq)
        self._bridger = Bridger(len(info.channels), self._measured)
        self._spoiled_until: dict[str, int] = {}
        self._latest = -np.inf
        self.position = 0

    def mend(self, chunk: Chunk, breaks: Sequence[Break], unsettled: bool = False) -> Chunk:
        """Return the chunk with its markers; with ``unsettled``, all of it is left out."""
        if not len(chunk):
            return chunk
        runs = self._invalid.find(chunk.data[self._measured])
        runs += [(0, len(chunk), markers.UNSETTLED)] * unsettled
        if not runs and not breaks:
            self.position, self._latest = self.position + len(chunk), chunk.times[-1]
            self._bridger.fill(chunk.data, {})
            return chunk
        spoiled = np.zeros(len(chunk), dtype=bool)
        for start, length, _ in runs:
            spoiled[start : start + length] = True
        # A packet that is sent twice also steps back, and its counter with it.
        breaks = [b for b in breaks if b.lost or not spoiled[min(b.index, len(chunk) - 1)]]
        at = Counter(fault.index for fault in breaks)
        bridged = {
            b.index: b.lost
            for b in breaks
            if 0 < b.lost <= MOST_BRIDGED and at[b.index] == 1 and not spoiled[b.index]
        }
        added = np.zeros(len(chunk) + 1, np.intp)
        added[list(bridged)] = list(bridged.values())
        places = np.arange(len(added)) + np.cumsum(added)
        times = self._times(chunk.times, places[:-1])

        def mark(label: str, place: int, **fields: object) -> Marker:
            when = float(times[min(place, len(times) - 1)])
            return markers.marker(label, when, self.position + int(place), **fields)

        found = []
        for start, length, reason in runs:
            first = self.position + int(places[start])
            more = 1 if self._spoiled_until.get(reason) == first else None
            self._spoiled_until[reason] = first + length
            found.append(
                mark(markers.GAP, places[start], reason=reason, samples=length, continued=more)
            )
        for fault in breaks:
            place, lost = places[fault.index], fault.lost or None
            if fault.index in bridged:
                found.append(mark(markers.BRIDGED, place - fault.lost, lost=lost))
            else:
                found.append(mark(markers.GAP, place, reason=fault.reason, samples=0, lost=lost))
        self.position += len(times)
        return Chunk(self._bridger.fill(chunk.data, bridged), times, tuple(found))

    def _times(self, times: Array, places: np.ndarray) -> Array:
        before = max(self._latest, times[0] - (places[0] + 1) * self._period)
        self._latest = times[-1]
        return np.interp(np.arange(places[-1] + 1), [-1, *places], [before, *times])
