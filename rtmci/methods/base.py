"""What a method is: the buffer that accumulates its features, and what it needs of the signal."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np

from rtmci.core.extraction import Extraction, Settings
from rtmci.core.markers import Marker
from rtmci.core.signal import Array, Eyes, StreamInfo
from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.frontend import Frontend
from rtmci.dsp.windows import Windower
from rtmci.validation import jackknife


class FeatureBuffer(ABC):
    """Accumulates a statistic of each window, block by block, in bounded memory.

    A method gives ``names``, ``measure`` and, unless the mean statistic is already the feature
    vector, ``summarise``.
    """

    names: list[str]
    #: The rows of what is pushed, where the features' names do not tell.
    channels: Sequence[str] = ()
    #: The person's ``age`` and ``education`` in years, where they are known.
    person: Mapping[str, float | None] = MappingProxyType({})

    def __init__(self, sfreq: float, window_seconds: float, step_seconds: float) -> None:
        self.sfreq = sfreq
        self.windower = Windower(round(window_seconds * sfreq), step_seconds * sfreq)
        #: Overlapping windows share samples, so a jackknife bin spans two windows' lengths.
        self._per_bin = max(1, round(2 * window_seconds / step_seconds) - 1)
        self.sums: dict[str, jackknife.BinnedSums] = {}
        self.block_seconds: dict[str, float] = {}
        self._block = ""

    @abstractmethod
    def measure(self, windows: Array) -> Array:
        """The statistic of each window: (n, channels, samples) to (n, ...)."""

    def summarise(self, means: Array) -> Array:
        """Features from means of the statistic: (n, ...) to (n, features)."""
        return means.reshape(len(means), -1)

    def companion(self, info: StreamInfo, extraction: Extraction) -> "Companion | None":
        """Make what hears the other blocks for this buffer, if it needs them. Called once."""
        return None

    def begin(self, block: str) -> None:
        """Start a block, dropping an earlier one of the same name."""
        self._block = block
        self.sums[block] = jackknife.BinnedSums(self._per_bin)
        self.block_seconds[block] = 0.0

    def push(self, data: Array) -> Array:
        """Take (channels, samples); give the statistic of each window that they complete."""
        fresh = self.windower.made == 0
        windows = self.windower.push(data)
        if not len(windows):
            return np.empty(0)
        size, step = self.windower.size, self.windower.step
        covered = len(windows) * step + fresh * (size - step)
        self.block_seconds[self._block] += covered / self.sfreq
        values = self.measure(windows)
        self.sums[self._block].add(values)
        return values

    def cut(self) -> Array:
        """The signal breaks. A buffer that looks ahead gives its last windows' statistics here."""
        self.windower.cut()
        return np.empty(0)

    def last_tries(self, given: Mapping[str, Sequence[Array]]) -> dict[str, Array]:
        """Of all the statistics given for each block, those that a repeat has not replaced."""
        counts = {block: sum(held.counts) for block, held in self.sums.items()}
        return {block: np.concatenate(given[block])[-n:] for block, n in counts.items() if n}

    @property
    def window_names(self) -> list[str]:
        """What ``summarise`` gives for a single window."""
        return self.names

    @property
    def windows(self) -> int:
        return sum(sum(held.counts) for held in self.sums.values())

    @property
    def seconds(self) -> float:
        """Seconds of signal that windows have covered."""
        return sum(self.block_seconds.values())

    @property
    def ready(self) -> bool:
        """Whether ``features`` can be computed yet."""
        return self.windows > 0

    def features(self) -> Array:
        """The feature vector of everything so far, in the order of ``names``."""
        return np.asarray(self.summarise(jackknife.mean(self.sums.values())[None])[0])

    def stretches(self) -> tuple[Array, Array] | None:
        """The features of each stretch of signal, and its posterior rhythm in dB, if kept."""
        return None

    def replicates(self) -> Array:
        """The features with each stretch of signal left out in turn, (n, features)."""
        means = jackknife.replicates(self.sums.values())
        return self.summarise(means) if len(means) else np.empty((0, len(self.names)))


class Companion(ABC):
    """Hears the whole session, for features that the rests of one eye state cannot give."""

    @abstractmethod
    def begin(self, name: str, kind: str, eyes: str | None) -> None:
        """A block starts; one of a name seen before replaces the earlier one."""

    @abstractmethod
    def notice(self, marker: Marker) -> None:
        """Hear a marker, whose sample may have passed."""

    @abstractmethod
    def locate(self, sample: int) -> None:
        """The next push begins at this sample of the stream."""

    @abstractmethod
    def push(self, data: Array) -> None:
        """Take all of the stream's rows."""

    @abstractmethod
    def cut(self) -> None:
        """The signal breaks."""

    @abstractmethod
    def end(self) -> None:
        """The block ends."""


def _eeg(info: StreamInfo, extraction: Extraction) -> Frontend:
    return eeg_frontend(info, extraction.electrodes, extraction.cleaning, extraction.eyes)


@dataclass(frozen=True)
class Method:
    """A registry entry. ``buffer(channel names, sfreq, settings)`` may raise UnsuitableError.

    ``lowest`` and ``bandwidth`` are the lowest and the highest frequency used, in Hz. With
    ``per_window``, a model classifies each window and averages its decisions. ``settings`` and
    ``cleaning`` are the defaults. ``feature_sets`` are the values that the setting ``features`` may
    take, if there is one. A ``partial`` method reads the whole session and the person's age and
    education, and a feature of a part that is missing is NaN. ``neutral`` has the features that
    the method gained after a release, each with the value at which it moves no score.
    """

    name: str
    buffer: Callable[[Sequence[str], float, Settings], FeatureBuffer]
    bandwidth: float
    eyes: Eyes = "closed"
    rests: int = 1
    per_window: bool = False
    settings: Settings = field(default_factory=dict)
    cleaning: Settings = field(default_factory=dict)
    frontend: Callable[[StreamInfo, Extraction], Frontend] = _eeg
    feature_sets: tuple[str, ...] = ()
    partial: bool = False
    lowest: float = 1.0
    neutral: Mapping[str, float] = field(default_factory=dict)

    def extraction(self, electrodes: Sequence[str] = ()) -> Extraction:
        """The method's default way to make features."""
        return Extraction(self.name, tuple(electrodes), self.eyes, self.settings, self.cleaning)
