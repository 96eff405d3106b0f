"""Contrasts within a log spectrum, in which an amplifier's gain and tilt cancel.

Spectra are in dB along the last axis, at the frequencies ``hz``.
"""

import numpy as np

from rtmci.core.signal import Array
from rtmci.dsp.spectrum import above_background, level, within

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


def without_brain_delta(
    hz: Array, db: Array, usual_db: float = 8.0, lowest_db: float = 2.0, artefact_db: float = -2.5
) -> Array:
    """Return the spectra with the brain's delta taken out of the background's anchor.

    The contrasts take 2-3 Hz for background, so delta would hide theta. In healthy people it lies
    up to ``usual_db`` over 9-18 Hz. Each dB beyond that lowers the anchor where it raised it, down
    to ``lowest_db``, and so counts as slowing. That holds in full if 1.5-3 Hz is as strong as
    0.5-1 Hz. At ``artefact_db`` against it or less, as with sweat and drift, nothing changes.
    """
    excess = np.maximum(level(hz, db, (2, 3)) - level(hz, db, (9, 18)) - usual_db, 0)
    over_slowest = level(hz, db, (1.5, 3)) - level(hz, db, (0.5, 1))
    cerebral = np.interp(over_slowest, (artefact_db, 0), (0, 1))
    lowered = cerebral * (excess + np.minimum(excess, usual_db - lowest_db))
    return np.asarray(db - lowered[..., None] * (hz < 4))
