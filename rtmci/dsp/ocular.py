"""Ocular regression, confined to the moments at which the eyes move.

An EOG channel also picks up brain signal, so regressing it out all the time would change clean
EEG, and a model trained without EOG would meet signal that it never saw.
"""

import numpy as np

from rtmci.core.signal import Array
from rtmci.dsp.faults import Mask, median_of

_EVENT_SDS = 4.5
_HOLD_SECONDS, _FADE_SECONDS = 0.35, 0.3
_MAD_TO_SD = 1.4826
#: A cap on an eye channel's usual level, or blinks that never stop would pass for that level.
_MOST_OVER_SCALP = 2.0


def events(eyes: Array, scalp: Array, good: Mask) -> Mask:
    """Samples of (frames, eye channels, samples) far over their own level and the scalp's."""
    size = np.abs(eyes)
    elsewhere = median_of(median_of(np.abs(scalp)), good)[:, None]
    usual = np.clip(median_of(size), elsewhere, _MOST_OVER_SCALP * elsewhere)
    return np.asarray(size > _EVENT_SDS * _MAD_TO_SD * usual[..., None])


def gate(moving: Mask, sfreq: float) -> Array:
    """One around every marked sample, fading to zero away from them."""
    hold = np.ones(2 * round(_HOLD_SECONDS * sfreq) + 1)
    fade = np.hanning(2 * round(_FADE_SECONDS * sfreq / 2) + 1)
    return np.convolve(np.convolve(moving, hold, "same") > 0, fade / fade.sum(), "same")


def spread(signal: Array, eyes: Array) -> Array:
    """(channels, eye channels): how much of each eye channel is in each row of the signal."""
    if len(eyes) == 1:
        return np.asarray(signal @ eyes.T / (eyes[0] @ eyes[0] or 1.0))
    return np.asarray(np.linalg.lstsq(eyes.T, signal.T, rcond=1e-3)[0].T)
