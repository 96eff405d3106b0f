"""Cutting a stream into windows, whatever the size of its chunks."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtmci.core.signal import Array


class Windower:
    """Windows of ``size`` samples, one every ``step`` samples; the step may be fractional."""

    def __init__(self, size: int, step: float) -> None:
        self.size, self.step = size, step
        self.cut()

    def cut(self) -> None:
        """Forget what is pending: the next window starts with the next sample."""
        self._pending: list[Array] = []
        self._first = 0  # index of the first pending sample since the cut
        self._seen = 0
        self.made = 0

    def _start(self, window: int) -> int:
        return int(window * self.step + 1e-6)

    def push(self, data: Array) -> Array:
        """Take (channels, samples); give the windows that they complete, (n, channels, size)."""
        self._pending.append(data)
        self._seen += data.shape[1]
        starts = []
        while self._start(self.made) + self.size <= self._seen:
            starts.append(self._start(self.made) - self._first)
            self.made += 1
        if not starts:
            return np.empty((0, data.shape[0], self.size))
        held = np.concatenate(self._pending, axis=1) if len(self._pending) > 1 else data
        keep = min(self._start(self.made), self._seen)
        self._pending, self._first = [held[:, keep - self._first :].copy()], keep
        return np.asarray(sliding_window_view(held, self.size, axis=1).swapaxes(0, 1)[starts])
