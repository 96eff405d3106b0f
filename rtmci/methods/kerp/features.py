"""Relative power between electrodes (Hsiao et al. 2021), and that paper's comparators."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from rtmci.core.errors import UnsuitableError
from rtmci.core.extraction import Settings
from rtmci.core.signal import Array
from rtmci.dsp.band_power import BandPower, band_name
from rtmci.dsp.spectrum import Band
from rtmci.methods.base import FeatureBuffer, Method

SUBBANDS = tuple((low, low + 2) for low in range(2, 44, 2))
BANDS = ((1, 4), (4, 8), (8, 13), (13, 30), (30, 44))
#: Every band above is a sum of these, so one running mean serves every set of features.
HERTZ = tuple((low, low + 1) for low in range(1, 44))


def in_bands(power: Array, bands: Sequence[Band]) -> Array:
    """(..., HERTZ) to (..., bands)."""
    return np.stack([power[..., low - 1 : high - 1].sum(axis=-1) for low, high in bands], axis=-1)


def shares(power: Array) -> Array:
    """Each band's share of an electrode's power, ``W``: (..., electrodes, bands)."""
    with np.errstate(invalid="ignore"):
        return np.asarray(power / power.sum(axis=-1, keepdims=True))


def relative_power(power: Array) -> Array:
    """``(W(A) - W(B)) / (W(A) + W(B))``: (..., electrodes, bands) to (..., pairs, bands)."""
    share = shares(power)
    first, second = (share[..., rows, :] for rows in np.triu_indices(power.shape[-2], 1))
    with np.errstate(invalid="ignore"):
        return np.asarray((first - second) / (first + second))


#: For each set of features: its bands, its function of their power, and the electrodes it joins.
SETS: dict[str, tuple[Sequence[Band], Callable[[Array], Array], int]] = {
    "rp": (SUBBANDS, relative_power, 2),
    "rp5": (BANDS, relative_power, 2),
    "power": (BANDS, np.asarray, 1),
    "share": (BANDS, shares, 1),
}


def describe(kind: str, electrodes: Sequence[str]) -> list[tuple[tuple[str, ...], Band]]:
    """The electrodes and the band of each feature of a set, in order."""
    bands, _, joined = SETS[kind]
    return [(sites, band) for sites in combinations(electrodes, joined) for band in bands]


def compute(kind: str, power: Array) -> Array:
    """A set of features from mean power: (n, electrodes, HERTZ) to (n, features)."""
    bands, function, _ = SETS[kind]
    return np.asarray(function(in_bands(power, bands))).reshape(len(power), -1)


class KerpBuffer(FeatureBuffer):
    """Windows of 3 s every 1.5 s; their power is averaged before any ratio is taken."""

    def __init__(self, electrodes: Sequence[str], sfreq: float, settings: Settings) -> None:
        super().__init__(sfreq, 3.0, 1.5)
        self.channels, self._kind = electrodes, settings["features"]
        self._power = BandPower(self.windower.size, sfreq, HERTZ)
        bands, _, joined = SETS[self._kind]
        starts = [f"{self._kind}/{'-'.join(sites)}/" for sites in combinations(electrodes, joined)]
        ends = [band_name(band) for band in bands]
        self.names = [start + end for start in starts for end in ends]
        if not self.names:
            raise UnsuitableError(
                f"kerp compares electrodes, and there is only {electrodes[0]}. Record two or more."
            )

    def measure(self, windows: Array) -> Array:
        return self._power(windows)

    def summarise(self, means: Array) -> Array:
        return compute(self._kind, means)


METHOD = Method(
    "kerp",
    KerpBuffer,
    bandwidth=44.0,
    eyes="open",
    settings={"features": "rp"},
    feature_sets=tuple(SETS),
)
