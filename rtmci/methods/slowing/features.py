"""Three signs of a slowed resting rhythm, measured so that an amplifier matters little.

Each is a contrast within the mean log spectrum. Gain and spectral tilt cancel in all three, and
any filter that the channels share cancels in the last.
"""

from collections.abc import Sequence

import numpy as np

from rtmci.core.errors import UnsuitableError
from rtmci.core.extraction import Settings
from rtmci.core.signal import Array
from rtmci.dsp.spectrum import above_background, decibels, level, periodogram, within
from rtmci.methods.base import FeatureBuffer, Method

GROUPS = {
    "temporal": ("T3", "T4", "T5", "T6"),
    "posterior": ("T5", "P3", "P4", "T6", "O1", "O2"),
    "central": ("F3", "Fz", "F4", "C3", "Cz", "C4"),
}
#: Each feature in plain words.
TEXTS = {
    "theta_excess": "Slow (theta) activity over the temples, above the background, in dB",
    "peak_frequency": "Frequency of the main rhythm at the back of the head, in Hz",
    "posterior_speed": "How much faster the back of the head is than the middle, in dB",
}
HZ = np.arange(49) / 2
#: Power is raised to this before its centre is taken, which then lies at the peak, yet moves
#: smoothly when two peaks compete.
_SHARPNESS = 3


def theta_excess(hz: Array, db: Array) -> Array:
    """4-7 Hz over the power law through 2-3 and 9-18 Hz, in dB; spectra along the last axis."""
    return level(hz, above_background(hz, db, (2, 3), (9, 18)), (4, 7))


def peak_frequency(hz: Array, db: Array) -> Array:
    """The dominant frequency from 4 to 14 Hz once the background is taken away."""
    bins = within(hz, (4, 14))
    rhythm = above_background(hz, db, (2, 3.5), (14, 24))[..., bins]
    weight = 10 ** (_SHARPNESS * (rhythm - rhythm.max(axis=-1, keepdims=True)) / 10)
    return np.asarray(weight @ hz[bins] / weight.sum(axis=-1))


def speed(hz: Array, db: Array) -> Array:
    """8-20 Hz over 2-7 Hz, in dB."""
    return level(hz, db, (8, 20)) - level(hz, db, (2, 7))


class SlowingBuffer(FeatureBuffer):
    """Averages decibels and not power, so that a few loud windows count for little."""

    def __init__(self, names: Sequence[str], sfreq: float, settings: Settings) -> None:
        super().__init__(sfreq, window_seconds=2.0, step_seconds=1.0)
        self.names = list(TEXTS)
        members = np.array([[name in group for name in names] for group in GROUPS.values()])
        for (title, group), present in zip(GROUPS.items(), members, strict=True):
            if not present.any():
                raise UnsuitableError(
                    f"slowing needs a {title} electrode ({', '.join(group)}), and has only "
                    f"{', '.join(names[:24])}. Name the channels with --cap or --channels."
                )
        self._rows = np.flatnonzero(members.any(axis=0))
        self._means = members[:, self._rows] / members.sum(axis=1, keepdims=True)

    def measure(self, windows: Array) -> Array:
        power = periodogram(windows[:, self._rows], self.sfreq)[..., : len(HZ)]
        return np.asarray(self._means @ decibels(power))

    def summarise(self, means: Array) -> Array:
        temporal, posterior, central = means.swapaxes(0, 1)
        return np.column_stack(
            [
                theta_excess(HZ, temporal),
                peak_frequency(HZ, posterior),
                speed(HZ, posterior - central),
            ]
        )


METHOD = Method("slowing", SlowingBuffer, bandwidth=25.0)
