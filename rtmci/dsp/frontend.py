"""What stands between a stream and a feature buffer."""

from collections.abc import Sequence

import numpy as np

from rtmci.core.signal import Array

#: Signal to pass on, in order; None stands for a break that no window may span.
Pieces = list[Array | None]


class Frontend:
    """Picks rows of the stream and changes nothing. Subclasses clean or project them."""

    def __init__(self, names: Sequence[str], rows: Sequence[int], sfreq: float) -> None:
        self.names, self.sfreq = list(names), sfreq
        self._rows = np.array(rows, dtype=int)

    @property
    def rows(self) -> list[int]:
        """The stream's row for each of the ``names``."""
        return list(self._rows[: len(self.names)].tolist())

    def push(self, data: Array) -> Pieces:
        """Take all of the stream's rows, finite and continuous with the last push."""
        return [data[self._rows]]

    def cut(self) -> Pieces:
        """The signal breaks here: give what is held back and start afresh."""
        return [None]

    def begin(self, block: str) -> None:
        """A block starts; one of a name seen before replaces the earlier one."""

    def end(self) -> Pieces:
        """The block ends."""
        return self.cut()
