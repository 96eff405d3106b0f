"""Slowing of the resting rhythm, measured so that an amplifier's filters matter little."""

from collections.abc import Sequence

import numpy as np

from rtmci.core.errors import UnsuitableError
from rtmci.core.signal import Array
from rtmci.dsp.spectrum import FLOOR, periodogram
from rtmci.features.base import FeatureBuffer, Method, Settings

POSTERIOR = ("T5", "P3", "Pz", "P4", "T6", "O1", "O2")
HZ = np.arange(4, 51) / 2


class SlowingBuffer(FeatureBuffer):
    def __init__(self, names: Sequence[str], sfreq: float, settings: Settings) -> None:
        super().__init__(sfreq, 2.0, 1.0)
        self._rows = [row for row, name in enumerate(names) if name in POSTERIOR]
        if len(self._rows) < 2:
            raise UnsuitableError(f"slowing needs two of {', '.join(POSTERIOR)}.")
        self.names = ["centre_frequency", "theta_alpha"]

    def measure(self, windows: Array) -> Array:
        power = periodogram(windows[:, self._rows], self.sfreq)[..., 4:51]
        return np.log(power.mean(axis=1) + FLOOR)

    def summarise(self, means: Array) -> Array:
        power = np.exp(means) * HZ
        rhythm = power[:, (HZ >= 4) & (HZ <= 15)]
        centre = rhythm @ HZ[(HZ >= 4) & (HZ <= 15)] / rhythm.sum(axis=1)
        theta, alpha = (power[:, (HZ >= a) & (HZ < b)].mean(axis=1) for a, b in ((4, 8), (8, 13)))
        return np.column_stack([centre, np.log(theta / alpha)])


METHOD = Method("slowing", SlowingBuffer, bandwidth=25.0)
