"""What the cleaning decided about each frame, as arrays: enough to clean any of them again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from rtmci.core.signal import Array, Indices, Mask
from rtmci.dsp.cleaning import LEFT_OUT, FrameUse
from rtmci.dsp.lines import Line

#: The reasons to leave a frame out, after None for a frame that was used.
REASONS = (None, *LEFT_OUT)


@dataclass(frozen=True)
class CleaningLog:
    """Holds no signal. Complex numbers are stored as pairs of real ones."""

    spans: Indices  # (frames, 2): the first sample, and the one after the last
    left_out: NDArray[np.uint8]  # (frames,): into REASONS
    states: NDArray[np.uint8]  # (frames, channels)
    regressed: Mask  # (frames,)
    #: (lines, 5): each one's first frame, the frame after its last, its frequency, and its first
    #: harmonic and the one after its last in ``orders`` and ``patterns``.
    lines: Indices
    sizes: Array  # (lines,)
    unmixings: Array  # (lines, channels)
    orders: Indices  # (harmonics,)
    patterns: Array  # (harmonics, rows)
    removal_starts: Indices  # (blocks,): the first sample of each block that ICA cleaned
    removals: Array  # (blocks, channels, channels)

    @classmethod
    def of(
        cls, frames: Sequence[FrameUse], channels: int, removals: Mapping[int, Array]
    ) -> "CleaningLog":
        """Gather a cleaner's ``log`` and ``removals``."""
        table, found = [], list[Line]()
        first = harmonic = 0
        for _, group in groupby(frames, key=lambda frame: tuple(map(id, frame.lines))):
            stop = first + len([*group])
            for line in frames[first].lines:
                table.append((first, stop, line.frequency, harmonic, harmonic + len(line.orders)))
                found.append(line)
                harmonic += len(line.orders)
            first = stop
        states = np.frombuffer(b"".join(frame.states for frame in frames), np.uint8)
        return cls(
            np.array([(f.start, f.start + f.samples) for f in frames], int).reshape(-1, 2),
            np.array([REASONS.index(frame.left_out) for frame in frames], np.uint8),
            states.reshape(-1, channels),
            np.array([frame.regressed for frame in frames], bool),
            np.array(table, int).reshape(-1, 5),
            np.array([line.size for line in found]),
            np.array([line.unmixing for line in found], complex).view(float),
            np.array([order for line in found for order in line.orders], int),
            np.array([row for line in found for row in line.patterns.T], complex).view(float),
            np.array([*removals], int),
            np.array([*removals.values()]),
        )

    def _line(self, row: int) -> Line:
        frequency, *harmonics = self.lines[row, 2:].tolist()
        orders, patterns = self.orders[slice(*harmonics)], self.patterns[slice(*harmonics)]
        unmixing = self.unmixings[row].view(complex)
        return Line(frequency, unmixing, orders, patterns.view(complex).T, float(self.sizes[row]))

    def frame(self, index: int) -> FrameUse:
        """Return one frame as the cleaner logged it."""
        start, stop = self.spans[index].tolist()
        first = np.searchsorted(self.lines[:, 1], index, "right")
        last = np.searchsorted(self.lines[:, 0], index, "right")
        return FrameUse(
            stop - start,
            REASONS[self.left_out[index]],
            self.states[index].tobytes(),
            bool(self.regressed[index]),
            start,
            tuple(map(self._line, range(first, last))),
        )

    def removal(self, sample: int) -> Array | None:
        """Return the matrix by which ICA cleaned the block of this sample, if it did."""
        block = int(np.searchsorted(self.removal_starts, sample, "right"))
        return self.removals[block - 1] if block else None
