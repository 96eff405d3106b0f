"""What the cleaning saw, summed in bounded memory: the evidence for declining and for reports."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from rtmci.core.signal import Array
from rtmci.dsp.faults import STATES

#: Samples in a frame of the slow copy on which signal is judged, whatever the stream's rate.
SKETCH = 96
#: The frequencies of a summary's spectra, from windows of two frames.
HZ = np.arange(SKETCH + 1) / 2


@dataclass
class SignalSummary:
    """Sums over frames of about a second. All but ``states`` leave out rejected frames."""

    states: Array  # (channels, STATES): frames spent in each state
    covariance: Array  # (channels, channels), 1.5 to 30 Hz, average reference
    power: Array  # (channels, HZ), average reference
    power_squared: Array
    frames: int = 0
    spoiled: int = 0
    corrected: int = 0  # frames with eye movement regressed out
    regressed: float = 0.0  # the sum of the shares of those frames that it took
    windows: int = 0

    @classmethod
    def empty(cls, channels: int) -> "SignalSummary":
        sizes = (len(STATES), channels, len(HZ), len(HZ))
        states, covariance, power, squared = (np.zeros((channels, size)) for size in sizes)
        return cls(states, covariance, power, squared)

    @classmethod
    def total(cls, summaries: Iterable["SignalSummary"], channels: int) -> "SignalSummary":
        parts = [cls.empty(channels), *summaries]
        sums: list[Any] = [sum(getattr(part, f.name) for part in parts) for f in fields(cls)]
        return cls(*sums)

    @property
    def spectrum(self) -> Array:
        """The mean density, (channels, HZ), in µV²/Hz."""
        return self.power / max(1, self.windows)

    @property
    def bad_share(self) -> Array:
        """The share of frames in which each channel was not good."""
        return np.asarray(self.states[:, 1:].sum(axis=1) / max(1, self.frames))

    @property
    def faults(self) -> list[str]:
        """Each channel's commonest fault."""
        return [STATES[1 + index] for index in self.states[:, 1:].argmax(axis=1)]
