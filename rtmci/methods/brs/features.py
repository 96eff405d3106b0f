"""Between-run similarity of two rests (Trinh et al. 2021), and that paper's comparators."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtmci.core.electrodes import regions
from rtmci.core.errors import UnsuitableError, listed
from rtmci.core.extraction import Settings
from rtmci.core.findings import Finding
from rtmci.core.signal import Array
from rtmci.dsp.band_power import BandPower, band_name, membership
from rtmci.methods.base import FeatureBuffer, Method

BANDS = ((1, 4), (4, 8), (8, 10), (10, 13), (13, 20), (20, 30), (30, 45))
EPOCH_SECONDS, STEP_SECONDS = 6.0, 2.4
_STRETCHES = 8
_BANDWIDTH = 45.0
#: Of a rest longer than an hour, the first hour is compared.
_MOST_EPOCHS = 1500


def similarity(before: Array, after: Array) -> Array:
    """The mean of ``1 / ||after_j - before_i||`` over all pairs: (epochs, ..., values) to (...)."""
    with np.errstate(divide="ignore"):
        each = [(1 / np.linalg.norm(after - epoch, axis=-1)).mean(axis=0) for epoch in before]
    return np.asarray(np.mean(each, axis=0))


def katz(windows: Array) -> Array:
    """Katz's fractal dimension along the last axis, from amplitudes alone."""
    steps = np.abs(np.diff(windows))
    reach = np.abs(windows - windows[..., :1]).max(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.log(steps.shape[-1]) / np.log(reach / steps.mean(axis=-1)))


def coherence(windows: Array, pairs: Sequence[tuple[int, int]], sfreq: float) -> Array:
    """Magnitude-squared coherence by Welch's method on 1 s Hann segments, averaged in each band.

    (epochs, channels, samples) to (epochs, pairs, bands).
    """
    size = round(sfreq)
    segments = sliding_window_view(windows, size, axis=-1)[:, :, :: size - size // 2]
    member = membership(size, sfreq, BANDS)
    tapered = (segments - segments.mean(axis=-1, keepdims=True)) * np.hanning(size + 1)[:-1]
    spectra = np.fft.rfft(tapered)[..., 1 : len(member)]
    first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
    power = (np.abs(spectra) ** 2).sum(axis=2)
    cross = np.abs((spectra[:, first] * spectra[:, second].conj()).sum(axis=2)) ** 2
    with np.errstate(invalid="ignore"):
        ratio = cross / (power[:, first] * power[:, second])
    return np.asarray(ratio @ (member[1:] / member.sum(axis=0)))


class BrsBuffer(FeatureBuffer):
    """Keeps the band powers of every epoch, and compares the first rest with the last."""

    def __init__(self, electrodes: Sequence[str], sfreq: float, by_electrode: bool) -> None:
        super().__init__(sfreq, EPOCH_SECONDS, STEP_SECONDS)
        self._power = BandPower(self.windower.size, sfreq, BANDS)
        self._regions = None if by_electrode else regions(electrodes)
        self._epochs: dict[str, list[Array]] = {}
        self._places = list(self._regions or electrodes)
        ends = ["", *(f"/{band_name(band)}" for band in BANDS)]
        self.names = [f"brs/{site}{end}" for site in electrodes for end in ends]
        if self._regions is not None:
            self.names = [f"brs/{region}" for region in self._regions]
        if not self.names:
            fact = f"brs needs electrodes of its six regions, and has only {listed(electrodes, 8)}."
            raise UnsuitableError(Finding("unsuitable", fact, remedy="name_channels"))

    @staticmethod
    def suits(electrodes: Sequence[str], sfreq: float) -> bool:
        """Whether the regions can be compared on these electrodes, at this rate."""
        return bool(regions(electrodes)) and sfreq >= 2 * _BANDWIDTH

    def begin(self, block: str) -> None:
        super().begin(block)
        self._epochs[block] = []

    def measure(self, windows: Array) -> Array:
        power = self._power(windows)
        if self._regions:
            power = np.stack([power[:, rows].mean(axis=1) for rows in self._regions.values()], 1)
        kept = self._epochs[self._block]
        kept.extend(power[: _MOST_EPOCHS - len(kept)])
        return power

    @property
    def window_names(self) -> list[str]:
        return [f"power/{place}/{band_name(band)}" for place in self._places for band in BANDS]

    @property
    def _compared(self) -> list[str]:
        blocks = list(self._epochs)
        return blocks[:1] + blocks[1:][-1:]

    @property
    def ready(self) -> bool:
        return sum(bool(self._epochs[block]) for block in self._compared) == 2

    @property
    def seconds(self) -> float:
        """Twice the shorter rest: a long one does not make up for a spoiled one."""
        return 2 * min(self.block_seconds[b] for b in self._compared) if self.ready else 0.0

    def rests(self) -> list[Array]:
        """Return the band powers of the two rests that are compared, (epochs, places, bands)."""
        return [np.array(self._epochs[block]) for block in self._compared]

    def _compare(self, before: Array, after: Array) -> Array:
        whole = similarity(before, after)
        if self._regions:
            return whole
        return np.column_stack([whole, similarity(before[..., None], after[..., None])]).ravel()

    def features(self) -> Array:
        return self._compare(*self.rests())

    def replicates(self) -> Array:
        rests = self.rests()
        count = min(_STRETCHES, *(len(rest) // self._per_bin for rest in rests))
        parts = [np.arange(len(rest)) * count // len(rest) for rest in rests]
        others = [
            self._compare(*(rest[part != left] for rest, part in zip(rests, parts, strict=True)))
            for left in range(count if count > 1 else 0)
        ]
        return np.array(others).reshape(-1, len(self.names))


class ComparatorBuffer(FeatureBuffer):
    """Band power, Katz's dimension, and coherence within regions, of the first rest alone."""

    def __init__(self, electrodes: Sequence[str], sfreq: float) -> None:
        super().__init__(sfreq, EPOCH_SECONDS, STEP_SECONDS)
        self._power = BandPower(self.windower.size, sfreq, BANDS)
        rows = regions(electrodes).values()
        self._pairs = [pair for members in rows for pair in combinations(sorted(members), 2)]
        joined = [f"{electrodes[a]}-{electrodes[b]}" for a, b in self._pairs]
        self.names = [
            *(f"power/{site}/{band_name(band)}" for site in electrodes for band in BANDS),
            *(f"katz/{site}" for site in electrodes),
            *(f"coherence/{pair}/{band_name(band)}" for pair in joined for band in BANDS),
        ]

    def push(self, data: Array) -> Array:
        return super().push(data) if self._block == next(iter(self.sums)) else np.empty(0)

    def measure(self, windows: Array) -> Array:
        parts = self._power(windows), katz(windows), coherence(windows, self._pairs, self.sfreq)
        return np.hstack([part.reshape(len(windows), -1) for part in parts])


def _buffer(electrodes: Sequence[str], sfreq: float, settings: Settings) -> FeatureBuffer:
    if settings["features"] == "comparators":
        return ComparatorBuffer(electrodes, sfreq)
    return BrsBuffer(electrodes, sfreq, settings["features"] == "electrodes")


METHOD = Method(
    "brs",
    _buffer,
    bandwidth=_BANDWIDTH,
    eyes="open",
    rests=2,
    settings={"features": "regions"},
    cleaning={"burst": 5.0},
    feature_sets=("regions", "electrodes", "comparators"),
)
