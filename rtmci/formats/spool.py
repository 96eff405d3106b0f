"""Samples parsed from text, kept in a nameless temporary file rather than in memory."""

import tempfile
import threading
import weakref

import numpy as np

from rtmci.core.signal import Array

_IN_MEMORY_BYTES = 4 << 20


class Spool:
    """Append (samples, channels), then read (channels, samples)."""

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self.n_samples = 0
        self._lock = threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: Array) -> None:
        if rows.shape[1] != self.channels:
            raise ValueError(f"expected {self.channels} values in a row, found {rows.shape[1]}")
        self._file.write(rows.astype(np.float64).tobytes())
        self.n_samples += len(rows)

    def read(self, start: int, stop: int) -> Array:
        with self._lock:
            self._file.seek(start * self.channels * 8)
            data = self._file.read((stop - start) * self.channels * 8)
        return np.frombuffer(data).reshape(-1, self.channels).T.copy()
