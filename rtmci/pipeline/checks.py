"""Reasons to give no score, and warnings, from what the cleaning saw of the signal."""

from functools import cached_property

import numpy as np

from rtmci.core.electrodes import POSITIONS, positions
from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp.cleaning import Cleaner
from rtmci.dsp.faults import median
from rtmci.dsp.frontend import Frontend
from rtmci.dsp.spectrum import Band, above_background, decibels, within
from rtmci.dsp.summary import HZ
from rtmci.pipeline.extractor import Extractor

#: The tests of whether the signal is usable EEG, most fundamental first.
KINDS = (
    *("amplitude", "tones", "unrelated", "copies", "white", "layout"),
    *("muscle", "low_pass", "high_pass"),
)

_LEAST_WINDOWS = 4
_AMPLITUDES = (0.1, 150.0)
_RHYTHMS = ((2, 4), (4, 7), (7, 10), (10, 13), (13, 20), (20, 30))
_MOST_REGRESSED = 0.5
_CHECK_CAP = "Check that the cap is on the head and plugged in, and that the right stream is read."


def cleaner_of(frontend: Frontend | None) -> Cleaner | None:
    """The EEG cleaning in a front end, or in the one that it wraps as ``inner``."""
    while frontend is not None and not isinstance(frontend, Cleaner):
        frontend = getattr(frontend, "inner", None)
    return frontend


class Inspection:
    """The signal so far, as a cleaner saw it."""

    def __init__(self, cleaner: Cleaner) -> None:
        self.cleaner, self.summary = cleaner, cleaner.summary
        self.located = all(site in POSITIONS for site in cleaner.sites)

    @cached_property
    def _typical(self) -> Array:
        return decibels(median(self.summary.spectrum))

    def _level(self, band: Band) -> float:
        """A median, which a line in the band does not move."""
        return float(median(self._typical[within(HZ, band)]))

    def spectrum(self, sites: tuple[str, ...]) -> Array | None:
        """The mean spectrum in dB of those of these sites that are present."""
        rows = [row for row, site in enumerate(self.cleaner.sites) if site in sites]
        return decibels(self.summary.spectrum[rows].mean(axis=0)) if rows else None

    def doubts(self, bandwidth: float) -> dict[str, str]:
        """Each of ``KINDS`` that the signal fails, with the reason and a remedy."""
        if self.summary.windows < _LEAST_WINDOWS:
            return {}
        found = self._amplitude() | self._tones() | self._layout() | self._bands(bandwidth)
        return {kind: found[kind] for kind in KINDS if kind in found}

    def _amplitude(self) -> dict[str, str]:
        size = np.sqrt(median(self.summary.spectrum[:, within(HZ, (2, 30))].sum(axis=1)) * HZ[1])
        if _AMPLITUDES[0] <= size <= _AMPLITUDES[1]:
            return {}
        return {
            "amplitude": f"The signal is not EEG in microvolts: it measures {size:.2g} µV, where "
            "EEG has 2 to 30. Check the cap's contact, or give the unit with --unit."
        }

    def _tones(self) -> dict[str, str]:
        """A brain rhythm waxes and wanes, so its power varies by about its own mean."""
        bins, summary = within(HZ, (2, 30)), self.summary
        power = summary.spectrum[:, bins]
        steady = summary.power_squared[:, bins] / summary.windows < 1.15 * power**2
        if power[steady].sum() <= 0.5 * power.sum():
            return {}
        return {
            "tones": "The signal is not EEG: it is mostly steady tones, as from a test generator "
            f"or interference. {_CHECK_CAP}"
        }

    def _layout(self) -> dict[str, str]:
        """On a head, channels are alike, and the more so the nearer they are."""
        covariance = self.summary.covariance
        if len(covariance) < 6:
            return {}
        size = np.sqrt(covariance.diagonal()) + 1e-30
        pairs = np.triu_indices(len(size), 1)
        likeness = (covariance / size / size[:, None])[pairs]
        if likeness.std() < 0.12:
            return {
                "unrelated": "The signal is not EEG: its channels have nothing in common, as with "
                f"noise. {_CHECK_CAP}"
            }
        if np.median(np.abs(likeness)) > 0.97:
            return {
                "copies": "The signal is not EEG: every channel carries the same wave. "
                "Check the reference and ground, and that the cap is on the head."
            }
        if self.located and len(size) >= 8:
            points = positions(self.cleaner.sites)
            nearness = (points @ points.T)[pairs]
            if np.corrcoef(likeness, nearness)[0, 1] < 0.3:
                return {
                    "layout": "Neighbouring electrodes are no more alike than distant ones, so "
                    "the channels are misnamed, bipolar or not on a head. Check their order with "
                    "rtmci info, and name them with --cap or --channels."
                }
        return {}

    def _bands(self, bandwidth: float) -> dict[str, str]:
        found, top = {}, 0.9 * min(bandwidth, 45.0)
        levels = [self._level(band) for band in _RHYTHMS]
        if max(levels) - min(levels) < 1.5:
            found["white"] = (
                f"The signal is not EEG: its spectrum is flat, as that of noise is. {_CHECK_CAP}"
            )
        if self._level((20, 30)) > self._level((2, 6)) + 4:
            found["muscle"] = (
                "Fast noise, as from tense muscles or poor contact, drowns the brain's rhythms. "
                "Ask the person to relax the jaw and neck, add gel, and record again."
            )
        edge = self._level((0.96 * top, 1.04 * top))
        cliff = self._level((0.66 * top, 0.74 * top)) - edge
        if cliff > 13 or self._level((3, 13)) - edge > 12 * np.log2(top / 4):
            found["low_pass"] = (
                f"Too little bandwidth: the signal is empty by {top:.0f} Hz, so it was low-passed "
                f"or upsampled, and the model uses up to {bandwidth:g} Hz. Record or export it "
                "with a higher low-pass filter, or none."
            )
        if self._level((1, 1)) < self._level((2.5, 3.5)) - 6:
            found["high_pass"] = (
                "Too little bandwidth: slow waves have been filtered out. Record or export the "
                "signal with a high-pass filter of 1 Hz or lower."
            )
        return found

    def _faulty(self, share: float) -> list[str]:
        summary = self.summary
        found = zip(self.cleaner.names, summary.faults, summary.bad_share, strict=True)
        return [f"{name} ({fault})" for name, fault, bad in found if bad > share]

    def bad_electrodes(self) -> str | None:
        """If more electrodes were mostly bad than can be interpolated, that as a reason."""
        faulty, names = self._faulty(0.5), self.cleaner.names
        if len(faulty) <= self.cleaner.allowed:
            return None
        listed = ", ".join(faulty[:12]) + (", ..." if len(faulty) > 12 else "")
        remedy = "Plug in and gel flat, railed or noisy ones, dry the scalp between bridged ones"
        return (
            f"Too many bad electrodes, {len(faulty)} of {len(names)} where {self.cleaner.allowed} "
            f"can be made up for: {listed}. "
            + (_CHECK_CAP if len(faulty) == len(names) else f"{remedy}, and record again.")
        )

    def notes(self) -> list[str]:
        """What was repaired or left out, where it is much."""
        notes, summary = [], self.summary
        if 0 < len(faulty := self._faulty(0.5)) <= self.cleaner.allowed:
            notes.append(f"Interpolated from their neighbours: {', '.join(faulty)}.")
        if summary.spoiled > summary.frames / 3:
            notes.append(f"{summary.spoiled / summary.frames:.0%} of the rest was spoiled.")
        return notes

    def restless_eyes(self) -> str | None:
        """A reason not to score closed eyes: so much regression takes brain signal with it."""
        share = self.summary.regressed / max(1, self.summary.frames - self.summary.spoiled)
        if share <= _MOST_REGRESSED:
            return None
        return (
            f"The eyes blinked or moved in {share:.0%} of the rest, so they were open or their "
            "lids fluttered. Ask the person to keep them gently closed, and record again."
        )

    def eyes_seem_open(self) -> bool:
        """Closed eyes bring out a rhythm that is strongest at the back of the head."""
        back = self.spectrum(("O1", "Oz", "O2"))
        if back is None or self.summary.windows < _LEAST_WINDOWS:
            return False
        alpha = within(HZ, (7, 13))
        height = above_background(HZ, back, (2, 3.5), (14, 24))[alpha].max()
        front = self.spectrum(("F3", "F4", "C3", "C4"))
        diffuse = front is not None and (back - front)[alpha].max() < 3.2
        blinking = self.summary.corrected > 0.15 * self.summary.frames
        return bool(height < 10 and (diffuse or blinking))


def signal_problems(info: StreamInfo, extractor: Extractor) -> list[str]:
    """Why a real recording that went through this extractor is not fit to learn from."""
    cleaner = cleaner_of(extractor.frontend)
    if info.test_signal or not cleaner:
        return []
    return list(Inspection(cleaner).doubts(extractor.method.bandwidth).values())[:1]
