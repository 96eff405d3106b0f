"""What the cleaning saw, summed in bounded memory: the evidence for declining and for reports."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmci.core.signal import Array, Indices, Mask
from rtmci.dsp import limits
from rtmci.dsp.faults import STATES
from rtmci.dsp.limits import ANALYSIS_RATE
from rtmci.dsp.tones import Complex

#: The frequencies of a summary's spectra, from windows of two frames.
HZ = np.arange(ANALYSIS_RATE + 1) / 2


@dataclass(frozen=True)
class Windows:
    """Consecutive windows of two frames, one frame apart, on the average reference."""

    starts: Indices  # the first sample of each in the stream
    signal: Array  # (windows, channels, samples) at ANALYSIS_RATE
    spectra: Complex  # (windows, channels, HZ)
    power: Array  # of the spectra, in µV²/Hz
    used: Mask
    awake: Mask  # whether it is used, or left out for no other reason than artefact
    dead: Mask  # (windows, channels): flat, railed, bridged or marked, and not made up for
    lines: NDArray[np.object_]  # the tuple of lines of interference that were taken out

    def of_use(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the rows of the windows that are used."""
        return values if self.used.all() else values[self.used]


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
    lines: Counter[float] = field(default_factory=Counter)  # frames that each Hz was taken out of
    left_out: Counter[str] = field(default_factory=Counter)  # frames, by the reason

    @classmethod
    def empty(cls, channels: int) -> "SignalSummary":
        sizes = (len(STATES), channels, len(HZ), len(HZ))
        states, covariance, power, squared = (np.zeros((channels, size)) for size in sizes)
        return cls(states, covariance, power, squared)

    @classmethod
    def total(cls, summaries: Iterable["SignalSummary"], channels: int) -> "SignalSummary":
        parts = [cls.empty(channels), *summaries]
        return cls(*(reduce(add, (getattr(part, f.name) for part in parts)) for f in fields(cls)))

    def add(self, power: Array, covariance: Array, regressed: Array) -> None:
        """Take some used frames: their windows' spectra, and what ``Frames`` has of each."""
        self.covariance += covariance.sum(axis=0) / ANALYSIS_RATE
        self.corrected += int(np.count_nonzero(regressed))
        self.regressed += float(regressed.sum())
        self.power += power.sum(axis=0)
        self.power_squared += np.einsum("wcb,wcb->cb", power, power)
        self.windows += len(power)

    @property
    def used(self) -> int:
        """The frames that were not left out."""
        return self.frames - self.left_out.total()

    @property
    def frequent_lines(self) -> list[float]:
        """The commonest frequency of each line that was taken out for more than a moment."""
        left, found = Counter(self.lines), []
        while left:
            hz = min(left, key=lambda each: (-left[each], each))
            frames = sum(left.pop(other) for other in list(left) if abs(other - hz) <= 1)
            needed = limits.REPORTED_LINE_FRAMES if hz > limits.PULSE_HZ else self.frames / 2
            found += [hz] * (frames >= needed)
        return sorted(found)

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
