"""The signal so far as the cleaning saw it, which the checks measure."""

from functools import cached_property

from rtmci.core.electrodes import POSITIONS
from rtmci.core.signal import Array
from rtmci.dsp.arrays import median
from rtmci.dsp.cleaning import Cleaner
from rtmci.dsp.spectrum import decibels, within
from rtmci.dsp.summary import HZ

#: A mean spectrum of fewer windows is too rough to judge.
_LEAST_WINDOWS = 4
#: An electrode counts as bad if it was so in more than this share of the frames.
MOSTLY = 0.5
#: The level at 3 Hz over that at 6 Hz in a steep background, whose power falls as 1/f^1.7.
_DELTA_OVER_THETA_DB = 5.0


class Inspection:
    """A cleaner's summary, for a method that uses ``lowest`` to ``bandwidth`` Hz."""

    def __init__(self, cleaner: Cleaner, bandwidth: float, lowest: float = 1.0) -> None:
        self.cleaner, self.summary = cleaner, cleaner.summary
        self.bandwidth, self.lowest = bandwidth, lowest
        self.located = all(site in POSITIONS for site in cleaner.sites)
        self.has_spectrum = self.summary.windows >= _LEAST_WINDOWS

    @cached_property
    def _median_channel(self) -> Array:
        return decibels(median(self.summary.spectrum))

    def band_mean(self, low: float, high: float) -> float:
        """Return the median channel's level in a band in dB: a median, which no line moves."""
        return float(median(self._median_channel[within(HZ, (low, high))]))

    def slow_level(self, hz: float) -> float:
        """Return the level at a low frequency over that near 3 Hz. Unfiltered, it is above 0 dB.

        A hump of delta at 3 Hz is no sign of a filter, so it counts only so far over theta.
        """
        usual = min(self.band_mean(2.5, 3.5), self.band_mean(5, 7) + _DELTA_OVER_THETA_DB)
        return self.band_mean(hz, hz) - usual

    def spectrum(self, sites: tuple[str, ...]) -> Array | None:
        """Return the mean spectrum in dB of those of these sites that are present."""
        rows = [row for row, site in enumerate(self.cleaner.sites) if site in sites]
        return decibels(self.summary.spectrum[rows].mean(axis=0)) if rows else None

    @property
    def faults(self) -> dict[str, str]:
        """The commonest fault of each electrode that was mostly bad."""
        found = zip(self.cleaner.names, self.summary.faults, self.summary.bad_share, strict=True)
        return {name: fault for name, fault, share in found if share > MOSTLY}
