"""Contrasts within a log spectrum, in which an amplifier's gain and tilt cancel.

Spectra are in dB along the last axis, at the frequencies ``hz``.
"""

import numpy as np

from rtmci.core.signal import Array
from rtmci.dsp.spectrum import above_background, band_mean, within

#: The sites whose spectra are averaged to show theta, the main rhythm and the middle of the head.
GROUPS = {
    "temporal": ("T3", "T4", "T5", "T6"),
    "posterior": ("T5", "P3", "P4", "T6", "O1", "O2"),
    "central": ("F3", "Fz", "F4", "C3", "Cz", "C4"),
}
#: Power is raised to this before its centre is taken, which then lies at the peak, yet moves
#: smoothly when two peaks compete.
_SHARPNESS = 3


def theta_excess(hz: Array, db: Array) -> Array:
    """4-7 Hz over the power law through 2-3 and 9-18 Hz, in dB."""
    return band_mean(hz, above_background(hz, db, (2, 3), (9, 18)), (4, 7))


def peak_frequency(hz: Array, db: Array) -> Array:
    """The dominant frequency from 4 to 14 Hz once the background is taken away."""
    bins = within(hz, (4, 14))
    rhythm = above_background(hz, db, (2, 3.5), (14, 24))[..., bins]
    weight = 10 ** (_SHARPNESS * (rhythm - rhythm.max(axis=-1, keepdims=True)) / 10)
    return np.asarray(weight @ hz[bins] / weight.sum(axis=-1))


def speed(hz: Array, db: Array) -> Array:
    """8-20 Hz over 2-7 Hz, in dB."""
    return band_mean(hz, db, (8, 20)) - band_mean(hz, db, (2, 7))


def delta_excess(
    hz: Array, db: Array, usual_db: float = 8.0, hidden_db: float = 6.0, artefact_db: float = -2.5
) -> Array:
    """The brain's delta beyond what healthy people have, in dB, and else 0.

    In them 2-3 Hz lies up to about ``usual_db`` over 9-18 Hz. The first ``hidden_db`` beyond that
    count twice, for the delta that hid below it. The excess counts in full if 1.5-3 Hz is as strong
    as 0.5-1 Hz, and not at all from ``artefact_db`` against it: sweat and drift are slower.
    """
    excess = np.maximum(band_mean(hz, db, (2, 3)) - band_mean(hz, db, (9, 18)) - usual_db, 0)
    over_slowest = band_mean(hz, db, (1.5, 3)) - band_mean(hz, db, (0.5, 1))
    cerebral = np.interp(over_slowest, (artefact_db, 0), (0, 1))
    return np.asarray(cerebral * (excess + np.minimum(excess, hidden_db)))
