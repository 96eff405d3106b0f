"""The usual measures of the background, from a mean spectrum. docs/background.md cites them.

Spectra are (channels, HZ) in µV²/Hz, and their channels are at ``sites`` of known position.
"""

from collections.abc import Sequence

import numpy as np

from rtmci.core.background import BANDS, PAIRS
from rtmci.core.electrodes import REGIONS, positions
from rtmci.core.signal import Array, Mask
from rtmci.dsp.background import HZ
from rtmci.dsp.pages import POLAR
from rtmci.dsp.spectrum import FLOOR, Band, decibels, within

#: Hz, where the posterior rhythm is sought; and dB by which it must stand over both its flanks.
RHYTHM_BAND, RHYTHM_DB = (4.0, 14.0), 3.0
#: A peak from this Hz up is the rhythm, unless a slower one is higher by so many dB.
_ALPHA_HZ, _ALPHA_FIRST_DB = 7.5, 6.0
#: A flank is the lowest point within so many bins, 3 Hz.
_FLANK = 6
#: In head radii: a site is at the front or the back of the head if it is so far from the ears.
_END = 0.4


def band_power(spectrum: Array, band: Band) -> Array:
    """Return µV² from the band's lower end up to, but without, its upper."""
    return np.asarray(spectrum[..., (band[0] <= HZ) & (band[1] > HZ)].sum(axis=-1) * HZ[1] + FLOOR)


def posterior(sites: Sequence[str]) -> dict[str, Mask]:
    """Return the electrodes at the back of the head, for each side that has any."""
    across, forward, _ = positions(sites).T
    sides = {"left": across < -1e-6, "right": across > 1e-6}
    return {side: rows for side, on in sides.items() if (rows := on & (forward < -_END)).any()}


def dominant_rhythm(spectrum: Array) -> float | None:
    """Return the frequency of one spectrum's highest clear peak, or None if it has none.

    Power is weighed by frequency, which levels the slope that every EEG has.
    """
    db, band = decibels(spectrum * HZ), within(HZ, RHYTHM_BAND)
    peaks = [
        at
        for at in range(band.start, band.stop)
        if db[at] == db[at - 1 : at + 2].max()
        and db[at] - max(db[at - _FLANK : at].min(), db[at : at + _FLANK + 1].min()) >= RHYTHM_DB
    ]
    if not peaks:
        return None
    top = max(peaks, key=lambda at: db[at] + _ALPHA_FIRST_DB * (HZ[at] >= _ALPHA_HZ))
    before, at, after = db[top - 1 : top + 2]
    return float(HZ[top] + HZ[1] * (before - after) / (2 * (before - 2 * at + after) - FLOOR))


def asymmetries(spectrum: Array, sites: Sequence[str]) -> dict[str, float]:
    """Return (right - left) / (right + left) of the power from 4 to 13 Hz, by the left site."""
    power = dict(zip(sites, band_power(spectrum, (4, 13)).tolist(), strict=True))
    return {
        left: (power[right] - power[left]) / (power[right] + power[left])
        for left in sites
        if (right := PAIRS.get(left, "")) in power
    }


def _regions(sites: Sequence[str]) -> dict[str, list[int]]:
    """Return each region's rows. A site that no region lists joins that of the nearest one."""
    listed = [(site, region) for region, members in REGIONS.items() for site in members]
    nearest = (positions(sites) @ positions(site for site, _ in listed).T).round(6).argmax(axis=1)
    found = {r: [i for i, at in enumerate(nearest) if listed[at][1] == r] for r in REGIONS}
    return {region: rows for region, rows in found.items() if rows}


def measures(spectrum: Array, sites: Sequence[str]) -> dict[str, float | None]:
    """Return those of ``BACKGROUND_MEASURES`` that these sites allow, but for the reactivity."""
    found: dict[str, float | None] = {
        f"rhythm_{side}": dominant_rhythm(spectrum[rows].mean(axis=0))
        for side, rows in posterior(sites).items()
    }
    found["amplitude"] = float(np.sqrt(np.median(band_power(spectrum, (2, 25)))))
    forward, alpha = positions(sites)[:, 1], band_power(spectrum, (8, 12))
    if (forward > _END).any() and (forward < -_END).any():
        front, back = alpha[forward > _END].mean(), alpha[forward < -_END].mean()
        found["gradient"] = front / (front + back)
    away = forward < POLAR
    mean = spectrum[away if away.any() else ~away].mean(axis=0)
    found["slow_share"] = float(band_power(mean, (2, 8)) / band_power(mean, (2, 25)))
    theta, alpha = (band_power(mean, BANDS[band]) for band in ("theta", "alpha"))
    found["theta_alpha_ratio"] = float(theta / alpha)
    if pairs := asymmetries(spectrum, sites):
        found["asymmetry"] = float(np.mean(np.abs(list(pairs.values()))))
    power = np.array([band_power(spectrum, band) for band in BANDS.values()])
    for region, rows in _regions(sites).items():
        own = power[:, rows].mean(axis=1)
        for band, value in zip(BANDS, own.tolist(), strict=True):
            found[f"absolute.{band}.{region}"] = value
            found[f"relative.{band}.{region}"] = value / own.sum()
    return found | {f"asymmetry.{left}-{PAIRS[left]}": value for left, value in pairs.items()}
