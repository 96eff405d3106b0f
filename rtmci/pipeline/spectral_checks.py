"""Tests of a rest's mean spectrum: is it EEG, and is the band that a model uses intact?

Each gives its kind with the reason and a remedy, or nothing. docs/cleaning.md has the limits.
"""

from collections.abc import Sequence

import numpy as np

from rtmci.core.signal import Array
from rtmci.dsp.faults import median
from rtmci.dsp.interference import REMEDY
from rtmci.dsp.lines import ALPHA
from rtmci.dsp.spectrum import Band, decibels, level, within
from rtmci.dsp.summary import HZ, SignalSummary
from rtmci.methods.slowing.features import GROUPS

CHECK_CAP = "Check that the cap is on the head and plugged in, and that the right stream is read."

_RHYTHMS = ((2, 4), (4, 7), (7, 10), (10, 13), (13, 20), (20, 30))
#: Sixteen bands of three bins from 2 Hz, and the variance in dB² of one from one window of noise.
_NARROW, _VARIANCE = slice(4, 52), 10.8
_OCTAVES = np.log2(HZ[_NARROW][1::3] / 10)
#: What takes a straight line, or a cubic, out of a spectrum in those bands.
_UNTILT, _UNBEND = (
    np.eye(len(_OCTAVES)) - powers @ np.linalg.pinv(powers)
    for powers in (np.vander(_OCTAVES, 2), np.vander(_OCTAVES, 4))
)
#: How high a narrow peak may stand in dB: where a line was taken out, with a harmonic, and alone.
_LEFT_OVER, _WITH_HARMONIC, _ALONE, _HARMONIC = 3.5, 4.5, 9.0, 2.5
#: Fast over slow power in dB: how much more the front may have, unless it has less than muscle.
_TENSION_DB, _FLAT_DB = 4.5, -5.0
#: Away from the midline some muscle is usual, also in the people whom the models learned from.
_SIDE_TENSION_DB = 9.0


def _level(typical: Array, band: Band) -> float:
    """A median, which a line in the band does not move."""
    return float(median(typical[within(HZ, band)]))


def white(typical: Array) -> dict[str, str]:
    """``typical`` is the median channel's spectrum in dB, here and below."""
    levels = [_level(typical, band) for band in _RHYTHMS]
    if max(levels) - min(levels) >= 1.5:
        return {}
    return {
        "white": f"The signal is not EEG: its spectrum is flat, as that of noise is. {CHECK_CAP}"
    }


def pink(summary: SignalSummary) -> dict[str, str]:
    """Even without a rhythm, a brain's spectrum has bends, and they differ over the scalp."""
    channels = len(summary.power)
    db = decibels(summary.spectrum[:, _NARROW].reshape(channels, -1, 3).sum(axis=2))
    chance = _VARIANCE / summary.windows
    bumps = np.sum((db @ _UNBEND) ** 2) / (channels * _UNBEND.trace())
    local = np.sum(((db - db.mean(axis=0)) @ _UNTILT) ** 2) / (channels * _UNTILT.trace())
    if channels < 3 or bumps > 1.8 * chance + 0.05 or local > 1.3 * chance + 0.02:
        return {}
    return {
        "pink": "The signal is not EEG: it has no rhythm, and the same smooth spectrum at every "
        f"electrode, as noise has. {CHECK_CAP}"
    }


def muscle(typical: Array) -> dict[str, str]:
    if _level(typical, (20, 30)) <= _level(typical, (2, 6)) + 4:
        return {}
    return {
        "muscle": "Fast noise, as from tense muscles or poor contact, drowns the brain's rhythms. "
        "Ask the person to relax the jaw and neck, add gel, and record again."
    }


def tension(summary: SignalSummary, sites: Sequence[str]) -> dict[str, str]:
    """Muscle that never rests is no burst, yet makes the front of the head seem the faster."""
    central, posterior = (np.isin(sites, GROUPS[name]) for name in ("central", "posterior"))
    if not central.any() or not posterior.any():
        return {}
    db = decibels(summary.spectrum)
    fast = level(HZ, db, (22, 30)) - level(HZ, db, (2, 7))
    front, back = fast[central].mean(), fast[posterior].mean()
    limit = _TENSION_DB if {"Fz", "Cz"} <= set(sites) else _SIDE_TENSION_DB
    if front - back <= limit or front < _FLAT_DB:
        return {}
    return {
        "tension": "Steady muscle activity over the front of the head would raise the score. Ask "
        "the person to relax the forehead and let the jaw hang, and record again."
    }


def low_pass(typical: Array, bandwidth: float) -> dict[str, str]:
    top = 0.9 * min(bandwidth, 45.0)
    edge = _level(typical, (0.96 * top, 1.04 * top))
    cliff = _level(typical, (0.66 * top, 0.74 * top)) - edge
    if cliff <= 13 and _level(typical, (3, 13)) - edge <= 12 * np.log2(top / 4):
        return {}
    return {
        "low_pass": f"Too little bandwidth: the signal is empty by {top:.0f} Hz, so it was "
        f"low-passed or upsampled, and the model uses up to {bandwidth:g} Hz. Record or export it "
        "with a higher low-pass filter, or none."
    }


def slow_waves(typical: Array, hz: float) -> float:
    """The level at a low frequency in dB over that near 3 Hz. Unfiltered, it is above 0."""
    return _level(typical, (hz, hz)) - _level(typical, (2.5, 3.5))


def high_pass(typical: Array, lowest: float) -> dict[str, str]:
    """``lowest`` is the lowest frequency that the model uses."""
    one, between, two = (slow_waves(typical, hz) for hz in (1, 1.5, 2))
    spared = lowest >= 2
    if not (one < -1 and (between < -4 or two < -1.2) if spared else one < -6):
        return {}
    return {
        "high_pass": f"Too little bandwidth: slow waves have been filtered out, and the model uses "
        f"them from {lowest:g} Hz. Record or export the signal with a high-pass filter of "
        f"{1.5 if spared else 1:g} Hz or lower."
    }


def interference(summary: SignalSummary, bandwidth: float) -> dict[str, str]:
    """A narrow peak outside the alpha band that is still there after the cleaning."""
    db = decibels(summary.spectrum).mean(axis=0)
    heights = np.zeros(len(HZ))
    heights[2:-2] = db[2:-2] - np.maximum(db[:-4], db[4:])
    heights[within(HZ, ALPHA)] = 0
    band = within(HZ, (2.5, bandwidth))
    peak = band.start + int(heights[band].argmax())
    multiples = [heights[n * peak - 1 : n * peak + 2].max(initial=0) for n in (2, 3, 4)]
    limit = _WITH_HARMONIC if max(multiples) > _HARMONIC else _ALONE
    if any(abs(hz - HZ[peak]) < 0.7 for hz in summary.frequent_lines):
        limit = _LEFT_OVER
    if heights[peak] <= limit:
        return {}
    return {
        "interference": f"Interference near {HZ[peak]:g} Hz could not be taken out, and would pass "
        f"for a brain rhythm. {REMEDY}"
    }
