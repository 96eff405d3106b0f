"""Tests for faulty electrodes, shared by the cleaning and the operator's view.

None has a limit in microvolts, so the amplifier's gain changes no finding.
"""

import numpy as np
from numpy.typing import NDArray

from rtmci.core.electrodes import POSITIONS
from rtmci.core.signal import Array
from rtmci.dsp.interpolation import weights

Mask = NDArray[np.bool_]
States = NDArray[np.int_]

STATES = ("good", "flat", "railed", "bridged", "noisy", "marked bad")
GOOD, FLAT, RAILED, BRIDGED, NOISY, MARKED = range(len(STATES))

_STUCK_SECONDS = 0.2
_CLIPPED_SHARE = 0.12
_FAINT = 1e-2
_BRIDGE = 0.01
#: Of the usual power, the most that the neighbours may put at a flat site that is the reference.
#: Amplifiers' references mostly lie on the midline, so there less evidence will do.
_REFERENCE_POWER, _MIDLINE_REFERENCE_POWER = 0.5, 0.75
_MIDLINE = ("AFz", "Fz", "FCz", "Cz", "CPz", "Pz")
#: Only chooses the word: a stuck channel this far from zero, in µV, is at the end of its range.
_RAIL = 3000.0


def median(values: Array) -> Array:
    """The median along the first axis; several times quicker than NumPy's on small arrays."""
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2)


def median_of(values: Array, chosen: Mask | None = None) -> Array:
    """The median along the last axis, of the ``chosen`` places alone; of all where none is."""
    ordered, size = values.copy(), values.shape[-1]
    if chosen is None or chosen.all():
        ordered.sort()
        return np.asarray((ordered[..., size // 2] + ordered[..., (size - 1) // 2]) / 2)
    chosen = chosen | ~chosen.any(axis=-1, keepdims=True)
    np.copyto(ordered, np.inf, where=~chosen)
    ordered.sort()
    count, flat = chosen.sum(axis=-1), ordered.ravel()
    starts = np.arange(0, flat.size, size).reshape(values.shape[:-1])
    return np.asarray((flat[starts + count // 2] + flat[starts + (count - 1) // 2]) / 2)


def indices(mask: Mask) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())


def stuck(raw: Array, sfreq: float) -> States:
    """FLAT, RAILED or GOOD for each row of raw (..., samples): still, clipped or neither."""
    samples = raw.shape[-1]
    piece = min(max(2, round(_STUCK_SECONDS * sfreq)), samples)
    pieces = raw[..., : samples // piece * piece].reshape(*raw.shape[:-1], -1, piece)
    still = (pieces[..., 0] == pieces[..., -1]).any(axis=-1)
    still[still] = (pieces[still] == pieces[still, :, :1]).all(axis=2).any(axis=1)
    top, bottom = raw.max(axis=-1), raw.min(axis=-1)
    at_limit = np.count_nonzero((raw == top[..., None]) | (raw == bottom[..., None]), axis=-1)
    clipped = (at_limit > max(4, _CLIPPED_SHARE * samples)) & (top > bottom)
    railed = clipped | (still & (np.maximum(top, -bottom) > _RAIL))
    return np.where(railed, RAILED, np.where(still, FLAT, GOOD))


def faint(power: Array) -> Mask:
    """Channels, along the last axis, that carry next to nothing beside the others."""
    return np.asarray(power <= _FAINT * median_of(power)[..., None])


def bridged(covariance: Array, usable: Mask) -> Mask:
    """Channels, along the last axis, that differ from another far less than neighbours do."""
    channels = usable.shape[-1]
    if channels < 3:
        return np.zeros_like(usable)
    power = covariance.diagonal(axis1=-2, axis2=-1)
    distance = power[..., None] + power[..., None, :] - 2 * covariance
    np.copyto(distance, np.inf, where=np.eye(channels, dtype=bool) | ~usable[..., None, :])
    distance.sort()
    usual = median_of(distance[..., 1], usable)[..., None]
    enough = usable.sum(axis=-1, keepdims=True) >= 3
    return np.asarray(usable & enough & (distance[..., 0] <= _BRIDGE * usual))


def excuse_reference(states: States, sites: tuple[str, ...], covariance: Array) -> None:
    """Mark as good a flat channel towards whose site the others' signal fades: the reference."""
    flat = indices(states == FLAT)
    if not 0 < len(flat) <= len(sites) / 4 or not all(site in POSITIONS for site in sites):
        return
    mix = weights(sites, flat)
    expected = ((mix @ covariance) * mix).sum(axis=1)
    midline = [sites[row] in _MIDLINE for row in flat]
    expected /= np.where(midline, _MIDLINE_REFERENCE_POWER, _REFERENCE_POWER)
    if expected.min() < median(covariance.diagonal()):
        states[flat[expected.argmin()]] = GOOD
