"""Reasons to give no score, and warnings, from what the cleaning saw of the signal."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from rtmci.core.electrodes import POSITIONS, positions
from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp.cleaning import LEFT_OUT, Cleaner
from rtmci.dsp.faults import median
from rtmci.dsp.frontend import Frontend
from rtmci.dsp.interference import REMEDY, described
from rtmci.dsp.spectrum import above_background, decibels, within
from rtmci.dsp.summary import HZ
from rtmci.pipeline import spectral_checks as spectral
from rtmci.pipeline.extractor import Extractor
from rtmci.pipeline.spectral_checks import CHECK_CAP

#: The tests of whether the signal is usable EEG, most fundamental first.
KINDS = (
    *("amplitude", "tones", "unrelated", "copies", "white", "pink", "layout"),
    *("muscle", "low_pass", "high_pass", "interference", "tension"),
)
#: A model from before these tests keeps its scores, and only warns of them.
_LATER_KINDS = ("interference", "tension")
_NOISE = ("unrelated", "white", "pink")
#: Those that say that the signal is no EEG at all.
NOT_EEG = KINDS[: KINDS.index("muscle")]

_LEAST_WINDOWS = 4
_AMPLITUDES = (0.1, 150.0)
_MOST_REGRESSED = 0.5
_OCCIPITAL, _NEARLY_OCCIPITAL = ("O1", "Oz", "O2"), ("PO7", "PO3", "POz", "PO4", "PO8")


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

    def spectrum(self, sites: tuple[str, ...]) -> Array | None:
        """The mean spectrum in dB of those of these sites that are present."""
        rows = [row for row, site in enumerate(self.cleaner.sites) if site in sites]
        return decibels(self.summary.spectrum[rows].mean(axis=0)) if rows else None

    def doubts(self, bandwidth: float, lowest: float = 1.0) -> dict[str, str]:
        """Each of ``KINDS`` that the signal fails for a model of this band, with the reason."""
        summary, typical = self.summary, self._typical
        if summary.windows < _LEAST_WINDOWS:
            return {}
        found = self._amplitude() | self._layout()
        found |= spectral.white(typical) | spectral.pink(summary) | spectral.muscle(typical)
        found |= spectral.low_pass(typical, bandwidth) | spectral.high_pass(typical, lowest)
        found |= spectral.interference(summary, bandwidth)
        found |= spectral.tension(summary, self.cleaner.sites)
        found |= self._tones(over_noise=any(kind in found for kind in _NOISE))
        return {kind: found[kind] for kind in KINDS if kind in found}

    def doubts_for(self, extractor: Extractor) -> dict[str, str]:
        """Those of the ``doubts`` that bear on an extractor's features."""
        found = self.doubts(extractor.method.bandwidth, extractor.method.lowest)
        if not any(name.endswith("posterior_speed") for name in extractor.buffer.names[:32]):
            found.pop("tension", None)
        return found

    def excused(self, waived: Collection[str] = ()) -> list[str]:
        """The kinds of doubt that are no bar to a score, given those that the model waives."""
        return [*waived, *(() if self.cleaner.settings["lines"] else _LATER_KINDS)]

    def unfit(self, extractor: Extractor, waived: Collection[str] = ()) -> list[str]:
        """The first reason, if there is one, neither to score this signal nor to learn from it."""
        excused = self.excused(waived)
        found = [text for kind, text in self.doubts_for(extractor).items() if kind not in excused]
        if extractor.extraction.eyes == "closed":
            found += filter(None, [self.restless_eyes()])
        return found[:1]

    def _amplitude(self) -> dict[str, str]:
        size = np.sqrt(median(self.summary.spectrum[:, within(HZ, (2, 30))].sum(axis=1)) * HZ[1])
        if _AMPLITUDES[0] <= size <= _AMPLITUDES[1]:
            return {}
        return {
            "amplitude": f"The signal is not EEG in microvolts: it measures {size:.2g} µV, where "
            "EEG has 2 to 30. Check the cap's contact, or give the unit with --unit."
        }

    def _tones(self, over_noise: bool) -> dict[str, str]:
        """A brain rhythm waxes and wanes, so its power varies by about its own mean.

        Tones that the cleaning took out count if only noise lay under them.
        """
        bins, summary = within(HZ, (2, 30)), self.summary
        power = summary.spectrum[:, bins]
        steady = summary.power_squared[:, bins] / summary.windows < 1.15 * power**2
        if power[steady].sum() <= 0.5 * power.sum() and not (over_noise and summary.frequent_lines):
            return {}
        return {
            "tones": "The signal is not EEG: it is mostly steady tones, as from a test generator "
            f"or interference. {CHECK_CAP}"
        }

    def _layout(self) -> dict[str, str]:
        """On a head, channels are alike, and the more so the nearer they are."""
        covariance = self.summary.covariance
        if len(covariance) < 4:
            return {}
        size = np.sqrt(covariance.diagonal()) + 1e-30
        pairs = np.triu_indices(len(size), 1)
        likeness = (covariance / size / size[:, None])[pairs]
        if len(size) >= 6 and likeness.std() < 0.12:
            return {
                "unrelated": "The signal is not EEG: its channels have nothing in common, as with "
                f"noise. {CHECK_CAP}"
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
            + (CHECK_CAP if len(faulty) == len(names) else f"{remedy}, and record again.")
        )

    def notes(self, bandwidth: float) -> list[str]:
        """What was repaired, taken out or left out, where it is much."""
        notes, summary = [], self.summary
        if 0 < len(faulty := self._faulty(0.5)) <= self.cleaner.allowed:
            notes.append(f"Interpolated from their neighbours: {', '.join(faulty)}.")
        if summary.spoiled > summary.frames / 3:
            notes.append(f"{summary.spoiled / summary.frames:.0%} of the rest was spoiled.")
        if lines := [hz for hz in summary.frequent_lines if hz <= bandwidth]:
            notes.append(
                f"Interference at {described(lines)} was taken out, with any harmonics. {REMEDY}"
            )
        if summary.windows >= _LEAST_WINDOWS and spectral.slow_waves(self._typical, 1) < -2:
            notes.append(
                "A high-pass filter has weakened the slowest waves, which can raise the score a "
                "little. A filter of 1 Hz or lower is better."
            )
        return notes

    def changes(self) -> list[str]:
        """The stretches that were left out because the state of the rest changed."""
        return [
            f"Left out {frames} s for what seemed to be {LEFT_OUT[reason]}, judged by the start "
            "of the rest."
            for reason, frames in self.summary.left_out.items()
            if reason != "artefact"
        ]

    def restless_eyes(self) -> str | None:
        """A reason not to score closed eyes: so much regression takes brain signal with it."""
        share = self.summary.regressed / max(1, self.summary.used)
        if share <= _MOST_REGRESSED:
            return None
        return (
            f"The eyes blinked or moved in {share:.0%} of the rest, so they were open or their "
            "lids fluttered. Ask the person to keep them gently closed, and record again."
        )

    def eyes_seem_open(self) -> bool:
        """Closed eyes bring out a rhythm that is strongest at the back of the head."""
        occipital = set(_OCCIPITAL) & set(self.cleaner.sites)
        back = self.spectrum(_OCCIPITAL if occipital else _NEARLY_OCCIPITAL)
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
    seen = Inspection(cleaner)
    if not extractor.buffer.ready and (electrodes := seen.bad_electrodes()):
        return [electrodes]
    return seen.unfit(extractor)
