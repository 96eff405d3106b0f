"""A recording as a stream."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from rtmci.acquisition.source import PacedSource
from rtmci.core.signal import Chunk
from rtmci.formats.recording import Recording


class ReplaySource(PacedSource):
    def __init__(self, recording: Recording, speed: float = 1.0) -> None:
        super().__init__(recording.info, speed)
        self.recording = recording
        self._places = [marker.sample or 0 for marker in recording.markers]
        self._sent = 0
        self._held = np.empty((len(recording.info.channels), 0))

    def take(self, count: int) -> Chunk:
        recording, sfreq = self.recording, self.info.sfreq
        stop = min(self.position + count, recording.n_samples)
        count, read = stop - self.position, self.position + self._held.shape[1]
        if read < stop:
            ahead = min(stop + round(10 * sfreq), recording.n_samples)
            self._held = np.hstack([self._held, recording.read(read, ahead)])
        data, self._held = self._held[:, :count], self._held[:, count:]
        self.finished = stop == recording.n_samples
        due = len(self._places) if self.finished else bisect_left(self._places, stop)
        markers = tuple(
            replace(marker, time=self.origin + (marker.sample or 0) / sfreq)
            for marker in recording.markers[self._sent : due]
        )
        self._sent = due
        return Chunk(data, self.origin + np.arange(self.position, stop) / sfreq, markers)
