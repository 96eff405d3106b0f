"""Ocular regression, confined to the moments at which the eyes move.

An EOG channel also picks up brain signal, so regressing it out all the time would change clean
EEG, and a model trained without EOG would meet signal that it never saw. The weights are ordinary
least squares, as in Gratton, Coles and Donchin 1983 (doi:10.1016/0013-4694(83)90135-9), but are
fitted anew in each context of three frames. Signals are in µV at ``ANALYSIS_RATE``.
"""

from collections.abc import Sequence

import numpy as np

from rtmci.core.electrodes import POSITIONS
from rtmci.core.signal import Array, Mask
from rtmci.dsp import limits
from rtmci.dsp.arrays import median_of

_FRONTAL_POLES = ("Fp1", "Fp2", "Fpz")
#: In head radii: how far forward a site shows blinks, and how far behind the foremost it may be.
_FRONTAL, _LEVEL = 0.4, 0.15
_MAD_TO_SD = 1.4826


def stand_ins(sites: Sequence[str], setting: str) -> list[int]:
    """The rows that show the eyes if there is no EOG, by the cleaning's setting ``ocular``."""
    poles = [row for row, site in enumerate(sites) if site in _FRONTAL_POLES]
    if setting != "front":
        return poles if setting == "auto" and len(sites) >= 6 else []
    front = np.array([POSITIONS[site][1] if site in POSITIONS else -1.0 for site in sites])
    rows = poles or np.flatnonzero(front > max(_FRONTAL, front.max() - _LEVEL)).tolist()
    return rows if 2 * len(rows) <= len(sites) else []


def events(eyes: Array, scalp: Array, good: Mask) -> Mask:
    """Samples of (frames, eye channels, samples) far over their own level and the scalp's."""
    size, scalp, times = np.abs(eyes), np.abs(scalp), limits.EYE_EVENT_SDS * _MAD_TO_SD
    # Medians are dear. Where most of the scalp is mostly over this level, they can show no event.
    level = size.max(axis=(1, 2), keepdims=True) / times
    over = np.count_nonzero(scalp > level, axis=2) > scalp.shape[2] / 2
    possible = (over & good).sum(axis=1) <= good.sum(axis=1) / 2
    found = np.zeros(size.shape, bool)
    if possible.any():
        size = size[possible]
        elsewhere = median_of(median_of(scalp[possible]), good[possible])[:, None]
        usual = np.clip(median_of(size), elsewhere, limits.EYE_LEVEL_CAP * elsewhere)
        found[possible] = size > times * usual[..., None]
    return found


def gate(moving: Mask) -> Array:
    """One around every marked sample, fading to zero away from them."""
    hold = np.ones(2 * round(limits.EYE_HOLD_SECONDS * limits.ANALYSIS_RATE) + 1)
    fade = np.hanning(2 * round(limits.EYE_FADE_SECONDS * limits.ANALYSIS_RATE / 2) + 1)
    return np.convolve(np.convolve(moving, hold, "same") > 0, fade / fade.sum(), "same")


def spread(signal: Array, eyes: Array) -> Array:
    """(channels, eye channels): how much of each eye channel is in each row of the signal."""
    if len(eyes) == 1:
        return np.asarray(signal @ eyes.T / (eyes[0] @ eyes[0] or 1.0))
    return np.asarray(np.linalg.lstsq(eyes.T, signal.T, rcond=1e-3)[0].T)
