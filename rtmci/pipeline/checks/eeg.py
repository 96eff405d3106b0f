"""Is the signal EEG, and is the band that a model uses intact? The entries are in eeg.toml."""

import numpy as np

from rtmci.core.electrodes import positions
from rtmci.core.findings import Finding
from rtmci.core.signal import Array
from rtmci.dsp.arrays import median
from rtmci.dsp.limits import ALPHA_BAND, BRAIN_LINE_HZ
from rtmci.dsp.spectral_shape import GROUPS
from rtmci.dsp.spectrum import band_mean, decibels, within
from rtmci.dsp.summary import HZ
from rtmci.pipeline.checks.inspection import Inspection
from rtmci.pipeline.checks.table import CHECKS, Check

_EEG_BINS = within(HZ, (2, 30))
_RHYTHMS = ((2, 4), (4, 7), (7, 10), (10, 13), (13, 20), (20, 30))
#: Sixteen bands of three bins from 2 Hz, and the variance in dB² of one from one window of noise.
_NARROW, _VARIANCE = slice(4, 52), 10.8
_OCTAVES = np.log2(HZ[_NARROW][1::3] / 10)
#: What takes a straight line, or a cubic, out of a spectrum in those bands.
_LINE_RESIDUAL, _CUBIC_RESIDUAL = (
    np.eye(len(_OCTAVES)) - powers @ np.linalg.pinv(powers)
    for powers in (np.vander(_OCTAVES, 2), np.vander(_OCTAVES, 4))
)


def amplitude(seen: Inspection, check: Check) -> Finding | None:
    rms = float(np.sqrt(median(seen.summary.spectrum[:, _EEG_BINS].sum(axis=1)) * HZ[1]))
    return check.above(rms) or check.below(rms, check.limits["least_uv"])


def tones(seen: Inspection, check: Check) -> Finding | None:
    """Tones that the cleaning took out count if only noise lay under them."""
    summary = seen.summary
    power = summary.spectrum[:, _EEG_BINS]
    squares = summary.power_squared[:, _EEG_BINS] / summary.windows
    share = power[squares < check.limits["steady_ratio"] * power**2].sum() / (power.sum() + 1e-300)
    noise = (each(seen, CHECKS[each.__name__]) for each in (unrelated, white, pink))
    return check.found(share) if summary.frequent_lines and any(noise) else check.above(share)


def _correlations(seen: Inspection, check: Check) -> Array | None:
    """Of each pair of channels; None if there are too few for the check."""
    covariance = seen.summary.covariance
    if len(covariance) < check.limits["least_channels"]:
        return None
    size = np.sqrt(covariance.diagonal()) + 1e-30
    return np.asarray((covariance / size / size[:, None])[np.triu_indices(len(size), 1)])


def unrelated(seen: Inspection, check: Check) -> Finding | None:
    pairs = _correlations(seen, check)
    return None if pairs is None else check.below(pairs.std())


def copies(seen: Inspection, check: Check) -> Finding | None:
    pairs = _correlations(seen, check)
    if pairs is None or unrelated(seen, CHECKS["unrelated"]):
        return None
    return check.above(float(np.median(np.abs(pairs))))


def white(seen: Inspection, check: Check) -> Finding | None:
    return check.below(float(np.ptp([seen.band_mean(*band) for band in _RHYTHMS])))


def pink(seen: Inspection, check: Check) -> Finding | None:
    summary, limits, channels = seen.summary, check.limits, len(seen.cleaner.names)
    db = decibels(summary.spectrum[:, _NARROW].reshape(channels, -1, 3).sum(axis=2))
    chance = _VARIANCE / summary.windows
    bends = np.sum((db @ _CUBIC_RESIDUAL) ** 2) / (channels * _CUBIC_RESIDUAL.trace())
    local = (db - db.mean(axis=0)) @ _LINE_RESIDUAL
    differences = np.sum(local**2) / (channels * _LINE_RESIDUAL.trace())
    alike = differences <= limits["differences_ratio"] * chance + limits["differences_db2"]
    if channels < limits["least_channels"] or not alike:
        return None
    return check.below(bends, limits["bends_ratio"] * chance + limits["bends_db2"])


def layout(seen: Inspection, check: Check) -> Finding | None:
    pairs = _correlations(seen, check) if seen.located else None
    if pairs is None or any(each(seen, CHECKS[each.__name__]) for each in (unrelated, copies)):
        return None
    points = positions(seen.cleaner.sites)
    nearness = (points @ points.T)[np.triu_indices(len(points), 1)]
    return check.below(np.corrcoef(pairs, nearness)[0, 1])


def muscle(seen: Inspection, check: Check) -> Finding | None:
    return check.above(seen.band_mean(20, 30) - seen.band_mean(2, 6))


def low_pass(seen: Inspection, check: Check) -> Finding | None:
    top = 0.9 * min(seen.bandwidth, 45.0)
    edge = seen.band_mean(0.96 * top, 1.04 * top)
    steepest = check.limits["db_per_octave"] * np.log2(top / 4)
    cliff = check.above(seen.band_mean(0.66 * top, 0.74 * top) - edge, top=top, hz=seen.bandwidth)
    return cliff or check.above(seen.band_mean(3, 13) - edge, steepest, top=top, hz=seen.bandwidth)


def high_pass(seen: Inspection, check: Check) -> Finding | None:
    if seen.lowest < 2:
        return check.below(seen.slow_level(1), hz=seen.lowest, cutoff=1)
    if seen.slow_level(1) >= check.limits["at_1_hz_db"]:
        return None
    found = (
        check.below(seen.slow_level(hz), check.limits[name], hz=seen.lowest, cutoff=1.5)
        for hz, name in ((1.5, "at_1_5_hz_db"), (2, "at_2_hz_db"))
    )
    return next(filter(None, found), None)


def interference(seen: Inspection, check: Check) -> Finding | None:
    db, limits = decibels(seen.summary.spectrum).mean(axis=0), check.limits
    heights = np.zeros(len(HZ))
    heights[2:-2] = db[2:-2] - np.maximum(db[:-4], db[4:])
    heights[within(HZ, ALPHA_BAND)] = 0
    band = within(HZ, (2.5, seen.bandwidth))
    peak = band.start + int(heights[band].argmax())
    harmonic = max(heights[n * peak - 1 : n * peak + 2].max(initial=0) for n in (2, 3, 4))
    limit = limits["with_harmonic_db"] if harmonic > limits["harmonic_db"] else check.limit
    if any(abs(hz - HZ[peak]) < limits["same_line_hz"] for hz in seen.summary.frequent_lines):
        limit = limits["after_removal_db"]
    check = CHECKS["delta_peak"] if HZ[peak] < BRAIN_LINE_HZ else check
    return check.above(heights[peak], limit, hz=HZ[peak])


def tension(seen: Inspection, check: Check) -> Finding | None:
    sites, db = seen.cleaner.sites, decibels(seen.summary.spectrum)
    central, posterior = (np.isin(sites, GROUPS[name]) for name in ("central", "posterior"))
    fast = band_mean(HZ, db, (22, 30)) - band_mean(HZ, db, (2, 7))
    if not central.any() or not posterior.any() or fast[central].mean() < check.limits["least_db"]:
        return None
    limit = check.limit if {"Fz", "Cz"} <= set(sites) else check.limits["off_midline_db"]
    return check.above(fast[central].mean() - fast[posterior].mean(), limit)


_NOT_EEG = (amplitude, tones, unrelated, copies, white, pink, layout)
_CRITERIA = (*_NOT_EEG, muscle, low_pass, high_pass, interference, tension)
#: The codes, most fundamental first. A model's ``waived`` lists those that its training failed.
KINDS = tuple(criterion.__name__ for criterion in _CRITERIA)
NOT_EEG = KINDS[: len(_NOT_EEG)]


def failed(seen: Inspection) -> list[Finding]:
    """Return a finding for each of ``KINDS`` that the signal fails."""
    found = (criterion(seen, CHECKS[criterion.__name__]) for criterion in _CRITERIA)
    return list(filter(None, found)) if seen.has_spectrum else []
