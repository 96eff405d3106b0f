"""Finds signal that has been sent before, as by a driver that is stuck on its last buffer."""

import numpy as np

from rtmci.core.signal import Array, Mask

REPEATED = "repeated"
#: The longest buffer that is recognised, with a margin.
_MEMORY_SECONDS = 32.0
#: A signal that has had so short a period from its first sample comes from a generator.
_GENERATOR_SECONDS = 1.0
#: A stretch counts once it has so many samples, and so many values that differ from the last.
_LEAST_SAMPLES, _LEAST_CHANGES = 16, 48
_SIEVE = 1 << 16
_ODD = np.uint64(0x9E3779B97F4A7C15)


def fingerprints(data: Array) -> np.ndarray:
    """Return one integer for each sample of (channels, samples); equal samples get the same."""
    bits = np.ascontiguousarray(data, dtype=np.float64).view(np.uint64)
    weights = np.cumprod(np.full(len(data), _ODD))[:, None]
    return np.asarray(((bits ^ (bits >> np.uint64(32))) * weights).sum(axis=0, dtype=np.uint64))


def _first_bits(prints: np.ndarray) -> np.ndarray:
    return (prints >> np.uint64(48)).view(np.int64)


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Return the start and the length of each run of true values."""
    if not mask.any():
        return []
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop - start) for start, stop in edges.tolist()]


class RepeatFinder:
    """Takes a stream piece by piece, and finds moving stretches that equal an earlier one.

    A stretch is long enough that it cannot recur by chance, however coarse the numbers.
    """

    def __init__(self, channels: int, sfreq: float) -> None:
        least = max(_LEAST_SAMPLES, 2 * _LEAST_CHANGES // max(channels, 1))
        self._size = 1 << (least - 1).bit_length()
        self._memory, self._sfreq = round(_MEMORY_SECONDS * sfreq), sfreq
        self._tail = np.empty((channels, 0))
        self._prints = np.empty(0, np.uint64)
        self._places = np.empty(0, np.intp)
        self._position = 0
        self._generated: bool | None = None

    def find(self, data: Array) -> Mask:
        """Return which of these (channels, samples) are repeats."""
        first, found = self._position, np.zeros(data.shape[1], dtype=bool)
        self._position += data.shape[1]
        if self._generated:
            return found
        new, ends = self._stretches(data)
        kept = np.searchsorted(self._places, first - self._memory)
        prints = self._prints = np.append(self._prints[kept:], new)
        places = self._places = np.append(self._places[kept:], ends)
        if 50 * len(new) < _SIEVE:  # most of the memory is ruled out by its first bits
            sieve = np.zeros(_SIEVE, dtype=bool)
            sieve[_first_bits(new)] = True
            likely = np.flatnonzero(sieve.take(_first_bits(prints)))
            prints, places = prints[likely], places[likely]
        if np.diff(np.sort(prints)).all():
            return found
        order = np.argsort(prints, kind="stable")
        later, lags = places[order][1:], np.diff(places[order])
        again = (np.diff(prints[order]) == 0) & (lags <= self._memory) & (later >= first)
        if not again.any():
            return found
        later, lags = later[again], lags[again]
        if self._generated is None:
            end, lag = later.min(), lags[later.argmin()]
            self._generated = bool(end - lag < self._size <= end and lag <= self._longest_period)
        if not self._generated:
            for back in range(self._size):
                found[np.maximum(later - first - back, 0)] = True
        return found

    @property
    def _longest_period(self) -> int:
        return round(_GENERATOR_SECONDS * self._sfreq)

    def _stretches(self, data: Array) -> tuple[np.ndarray, np.ndarray]:
        """The fingerprint and the last sample of each moving stretch that ends in ``data``."""
        data = np.hstack([self._tail, data])
        self._tail = data[:, 1 - self._size :]
        count = max(0, data.shape[1] - self._size + 1)
        prints, span = fingerprints(data), 1
        while span < self._size:
            prints = ((prints ^ (prints >> np.uint64(29))) * _ODD)[:-span] + prints[span:]
            span *= 2
        moved = (data[:, 1:] > data[:, :-1]) | (data[:, 1:] < data[:, :-1])
        changes = np.append(0, np.cumsum(np.count_nonzero(moved, axis=0)))
        moving = changes[self._size - 1 :][:count] - changes[:count] >= _LEAST_CHANGES
        return prints[moving], np.arange(self._position - count, self._position)[moving]
