"""A running mean of bounded memory that can also say how sure it is."""

from collections.abc import Iterable

import numpy as np

from rtmci.core.signal import Array

_MAX_BINS = 32


class Tally:
    """Sums of consecutive windows in at most 32 bins, which merge in pairs when all are full."""

    def __init__(self, windows_per_bin: int = 1) -> None:
        self._width = windows_per_bin
        self.sums: list[Array] = []
        self.counts: list[int] = []

    def add(self, values: Array) -> None:
        """Add one value, of any shape, for each window along the first axis."""
        while len(values):
            if not self.counts or self.counts[-1] == self._width:
                self._open_bin(values[0])
            taken, values = np.split(values, [self._width - self.counts[-1]])
            self.sums[-1] = self.sums[-1] + taken.sum(axis=0)
            self.counts[-1] += len(taken)

    def _open_bin(self, like: Array) -> None:
        if len(self.counts) == _MAX_BINS:
            self._width *= 2
            self.sums = [a + b for a, b in zip(self.sums[::2], self.sums[1::2], strict=True)]
            self.counts = [self._width] * len(self.sums)
        self.sums.append(np.zeros_like(like))
        self.counts.append(0)


def bins(tallies: Iterable[Tally]) -> tuple[Array, Array]:
    """The sums (bins, ...) and counts (bins,) of several tallies together."""
    held = list(tallies)
    sums = np.array([total for tally in held for total in tally.sums])
    return sums, np.array([count for tally in held for count in tally.counts], dtype=float)


def mean(tallies: Iterable[Tally]) -> Array:
    """The mean over every window."""
    sums, counts = bins(tallies)
    return np.asarray(sums.sum(axis=0) / counts.sum())


def jackknife(tallies: Iterable[Tally]) -> Array:
    """The mean with each bin left out in turn, (bins, ...); empty with fewer than two bins."""
    sums, counts = bins(tallies)
    if len(counts) < 2:
        return sums[:0]
    rest = (counts.sum() - counts).reshape(-1, *[1] * (sums.ndim - 1))
    return np.asarray((sums.sum(axis=0) - sums) / rest)
