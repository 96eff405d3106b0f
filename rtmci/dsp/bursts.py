"""Bursts of slow waves over the temples, and the variation of the dominant frequency.

Both come from the cleaned signal's two-second windows, one window a second.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rtmci.core.electrodes import POSITIONS
from rtmci.core.records import ClearestBurst, Side, Slowing
from rtmci.core.signal import Array, Indices
from rtmci.dsp.temporal_slowing import BANDS, SIDES, Temples

#: Slow windows at most this many seconds apart touch, and are one burst. One alone is chance.
_MOST_APART = 2
#: A side is named if it is slow for this many times as long as the other.
_ONE_SIDED = 3
#: With fewer seconds of signal than this, a share says little.
LEAST_SECONDS = 20
#: The bins from 4 to 14 Hz, in which the dominant frequency is sought.
_DOMINANT_BINS = slice(8, 29)
_DOMINANT_HZ = np.arange(_DOMINANT_BINS.start, _DOMINANT_BINS.stop) / 2
#: It is taken at the electrodes further back than this, on a head of radius 1.
_BEHIND = -0.3


def _side(slow: Counter[str]) -> Side:
    left, right = slow["left"], slow["right"]
    if max(left, right) < _ONE_SIDED * min(left, right):
        return "both"
    return "left" if left > right else "right"


@dataclass
class Burst:
    """A run of slow windows, each standing for its middle second.

    ``start`` is in seconds of the recording. ``slow`` holds the seconds in each band and on each
    side. ``prominence`` is the most that two slow windows in a row both stood over the median
    other electrode, in dB, and ``peak`` is when they did.
    """

    start: float
    seconds: int = 0
    slow: Counter[str] = field(default_factory=Counter)
    prominence: float = 0.0
    peak: float = 0.0

    def to_dict(self) -> ClearestBurst:
        """Return the JSON form."""
        return {
            "start": round(self.start, 2),
            "seconds": self.seconds,
            "peak": round(self.peak, 2),
            "band": max(BANDS, key=lambda band: self.slow[band]),
            "side": _side(self.slow),
        }


@dataclass
class _Rest:
    """Sums over one rest. Of its bursts, ``kept`` has the longest and the clearest, or all."""

    dominant: Array = field(default_factory=lambda: np.zeros(len(_DOMINANT_HZ)))
    slow: Counter[str] = field(default_factory=Counter)
    count: int = 0
    kept: list[Burst] = field(default_factory=list)


def _longest(bursts: Sequence[Burst]) -> Burst:
    return max(bursts, key=lambda burst: burst.seconds)


def _clearest(bursts: Sequence[Burst]) -> Burst:
    return max(bursts, key=lambda burst: round(burst.prominence, 3))


class BurstMeter:
    """Measures the rests of one stream, in bounded memory unless it is ``listing`` every burst."""

    def __init__(self, sites: Sequence[str], sfreq: float, listing: bool = False) -> None:
        self._sfreq, self._listing = sfreq, listing
        self._temples = Temples(sites)
        located = {site: row for row, site in enumerate(sites) if site in POSITIONS}
        back = [row for site, row in located.items() if POSITIONS[site][1] < _BEHIND]
        self._back = back or list(range(len(sites)))
        self._rests: dict[str, _Rest] = {}
        self._rest = _Rest()
        self._open: Burst | None = None
        self._last = 0.0, 0.0  # the time and the prominence of the last slow window

    def begin(self, block: str) -> None:
        """Start a rest, which replaces an earlier one of its name."""
        self._open = None
        self._rest = self._rests[block] = _Rest()

    def add(self, starts: Indices, windows: Array, power: Array) -> None:
        """Take windows in order: their first samples in the stream, their signal and its spectra.

        Both are (windows, channels, ...), on the average reference.
        """
        # Weighed by frequency, or the background's slope would make the lowest bin dominant.
        level = power[:, self._back, _DOMINANT_BINS].sum(axis=1) * _DOMINANT_HZ
        self._rest.dominant += np.bincount(level.argmax(axis=1), minlength=len(_DOMINANT_HZ))
        if not self._temples.measurable:
            return
        prominence = self._temples.prominence(windows, power)
        for window in np.flatnonzero(prominence.any(axis=(1, 2))):
            self._extend(int(starts[window]) / self._sfreq + 0.5, prominence[window])

    def _extend(self, start: float, prominence: Array) -> None:
        """Add the slow window whose middle second begins at ``start``."""
        band = list(BANDS)[int(prominence.max(axis=0).argmax())]
        sides = [side for side, row in zip(SIDES, prominence, strict=True) if row.any()]
        burst, (before, level) = self._open, self._last
        self._last = start, 10 * math.log10(prominence.max())
        step = round(start - before)
        if not burst or not 0 < step <= _MOST_APART:
            self._open = Burst(start, 1, Counter([band, *sides]))
            return
        if burst.seconds == 1:  # a second slow window makes it a burst
            self._keep(burst)
        seconds = dict.fromkeys([band, *sides], step)
        burst.seconds += step
        burst.slow.update(seconds)
        self._rest.slow.update(seconds)
        if (lower := min(level, self._last[1])) > burst.prominence:
            burst.prominence, burst.peak = lower, start

    def _keep(self, burst: Burst) -> None:
        rest = self._rest
        if rest.kept and not self._listing:
            rest.kept = [_longest(rest.kept), _clearest(rest.kept)]
        rest.kept.append(burst)
        rest.slow.update(burst.slow)
        rest.count += 1

    @property
    def bursts(self) -> list[Burst]:
        """Every burst in order of time if ``listing``, and otherwise a few."""
        found = (burst for rest in self._rests.values() for burst in rest.kept)
        return sorted(found, key=lambda burst: burst.start)

    def summary(self) -> Slowing | None:
        """Return a result's ``bursts``; None if too little signal was used.

        On a montage that cannot show temporal slowing it has only the dominant frequency.
        """
        rests = self._rests.values()
        counts = sum((rest.dominant for rest in rests), np.zeros(len(_DOMINANT_HZ)))
        if (windows := counts.sum()) < LEAST_SECONDS:
            return None
        hz = _DOMINANT_HZ
        mean = counts @ hz / windows
        spread = math.sqrt(counts @ (hz - mean) ** 2 / windows)
        found: Slowing = {"dominant_hz": round(float(mean), 2), "dominant_sd_hz": round(spread, 2)}
        if not self._temples.measurable:
            return found
        slow, bursts = sum((rest.slow for rest in rests), Counter[str]()), self.bursts

        def share(*names: str) -> float:
            return round(min(1.0, float(sum(slow[name] for name in names) / windows)), 3)

        return {
            "share": share(*BANDS),
            "delta_share": share("delta"),
            "theta_share": share("theta"),
            "left_share": share("left"),
            "right_share": share("right"),
            "side": _side(slow) if bursts else None,
            "count": sum(rest.count for rest in rests),
            "longest_seconds": _longest(bursts).seconds if bursts else 0,
            **found,
            "clearest": _clearest(bursts).to_dict() if bursts else None,
        }
