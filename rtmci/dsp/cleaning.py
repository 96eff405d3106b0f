"""Cleaning as the signal streams, the same live and in training. See docs/cleaning.md.

Signal is handled in frames of a second. Every limit is a ratio, measured against the median of
the channels, so neither gain nor reference changes a decision.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp import faults, filters, ocular
from rtmci.dsp.faults import BRIDGED, FLAT, GOOD, NOISY, indices, median
from rtmci.dsp.frontend import Frontend, Pieces
from rtmci.dsp.interpolation import weights
from rtmci.dsp.settings import pinned
from rtmci.dsp.spectrum import periodogram
from rtmci.dsp.summary import SKETCH, SignalSummary

_HISTORY, _WARM_UP = 60, 8
_TEST_FRAMES = 12
_FRONTAL_POLES = ("Fp1", "Fp2", "Fpz")
_MIDDLE = slice(SKETCH, 2 * SKETCH)
_HZ = np.arange(3 * SKETCH // 2 + 1) / 3


def _passband(low: float, high: float) -> Array:
    return np.interp(_HZ, [low * 0.6, low, high, high + 3], [0, 1, 1, 0])


#: Movement and eyes; muscle; both and all between. The alpha band is no evidence of artefact.
_BANDS = np.array([_passband(1.5, 4.5), _passband(24, 30) ** 4, _passband(1.5, 30)])[:, None]
_EYE_BAND = _passband(0.01, 11)


@dataclass
class _Frame:
    signal: Array  # filtered, at the stream's rate: the channels, then the mastoids
    sketch: Array  # the channels at SKETCH samples a frame
    wide: Array  # the sketch from 1.5 to 30 Hz
    states: NDArray[np.int_]
    levels: Array  # (2, channels): power in the movement and muscle bands
    regressed: float  # the share of the frame in which eye movement was taken out


class Cleaner(Frontend):
    """Filters, regresses out the eyes, interpolates a few bad channels or else drops the frame."""

    def __init__(
        self,
        info: StreamInfo,
        names: Sequence[str],
        rows: Sequence[int],
        cleaning: Mapping[str, Any],
    ) -> None:
        self.settings = settings = pinned(cleaning)
        mastoids = info.rows("mastoid") if settings["reference"] == "mastoids" else []
        self.mastoids = len(mastoids) if len(mastoids) == 2 else 0
        eog = info.rows("eog") if settings["ocular"] != "none" else []
        super().__init__(names, [*rows, *mastoids[: self.mastoids], *eog], info.sfreq)
        self.sites = tuple(info.channels[row].site or "" for row in rows)
        self.allowed = math.floor(settings["interpolate"] * len(rows) + 1e-9)
        self._count, self._scalp = len(rows), len(rows) + self.mastoids
        use_poles = settings["ocular"] == "auto" and len(rows) >= 6
        self._poles = [
            i for i, site in enumerate(self.sites) if use_poles and site in _FRONTAL_POLES
        ]
        self._test = info.test_signal
        self.warnings: list[str] = []
        if settings["reference"] == "mastoids" and not self.mastoids:
            self.warnings.append(
                f"{info.name} does not have both A1 and A2, so it was taken to be referenced to "
                "their mean already."
            )
        self._size = round(info.sfreq)
        self._gain = filters.response(self._size, info.sfreq, settings["drift"], settings["mains"])
        self._framer = filters.Framer(self._size)
        self._waiting: deque[_Frame] = deque()
        self._summaries: dict[str, SignalSummary] = {}
        self._start_block(SignalSummary.empty(self._count))

    @property
    def summary(self) -> SignalSummary:
        """What was seen in all blocks so far."""
        return SignalSummary.total(self._summaries.values(), self._count)

    def begin(self, block: str) -> None:
        self._summaries[block] = SignalSummary.empty(self._count)
        self._start_block(self._summaries[block])

    def _start_block(self, summary: SignalSummary) -> None:
        self._summary = summary
        self._history: deque[Array] = deque(maxlen=_HISTORY)
        self._recent = np.zeros((self._count, self._count))
        self._passed = 0
        self._last: _Frame | None = None

    def push(self, data: Array) -> Pieces:
        return self._clean(self._framer.push(data[self._rows]))

    def cut(self) -> Pieces:
        pieces = self._clean(self._framer.cut())
        while self._waiting:
            pieces.append(self._judge(self._waiting.popleft()))
        self._last = None
        return [*pieces, None]

    def _clean(self, contexts: list[tuple[Array, int]]) -> Pieces:
        """A block's first frames wait until there is a usual level to hold them against."""
        pieces: Pieces = []
        for context, length in contexts:
            self._waiting.append(self._measure(context, length))
            while self._waiting and (len(self._history) >= _WARM_UP or self._test):
                pieces.append(self._judge(self._waiting.popleft()))
            if len(self._waiting) > _HISTORY:
                pieces.append(self._judge(self._waiting.popleft()))
        return pieces

    def _measure(self, context: Array, length: int) -> _Frame:
        size, count = self._size, self._count
        spectrum = filters.transform(context, self._gain)
        slow = np.zeros((len(spectrum), len(_HZ)), dtype=complex)
        shared = min(len(_HZ), spectrum.shape[1])
        slow[:, :shared] = spectrum[:, :shared]
        bands = filters.restore(slow[:count] * _BANDS, 3 * SKETCH)
        states = self._faults(context[:count, size : 2 * size], bands[2, :, _MIDDLE])
        eyes, regressed = self._eye_artefact(slow, bands[0], states == GOOD)
        if eyes is not None:
            slow[: self._scalp] -= eyes
            spectrum[: self._scalp, :shared] -= eyes[:, :shared]
            bands = filters.restore(slow[:count] * _BANDS, 3 * SKETCH)
        telling = bands[:2, :, _MIDDLE].swapaxes(0, 1)
        if (states == GOOD).sum() >= 3:
            telling = telling - median(telling[states == GOOD])
        levels = (telling**2).mean(axis=2).T
        if (states != GOOD).sum() <= self.allowed:
            self._history.append(np.where(states == GOOD, levels, np.inf))
        signal = filters.restore(spectrum[: self._scalp], 3 * size)[:, size : size + length]
        sketch = filters.restore(slow[:count], 3 * SKETCH)[:, _MIDDLE]
        return _Frame(signal, sketch, bands[2, :, _MIDDLE], states, levels, regressed)

    def _faults(self, raw: Array, wide: Array) -> NDArray[np.int_]:
        states = faults.stuck(raw, self.sfreq)
        covariance = wide @ wide.T
        power = covariance.diagonal()
        states[(states == GOOD) & faults.faint(power)] = FLAT
        self._recent = 0.95 * self._recent + covariance / (power.sum() or 1.0)
        faults.excuse_reference(states, self.sites, self._recent)
        states[faults.bridged(covariance, states == GOOD)] = BRIDGED
        return states

    def _eye_artefact(
        self, slow: Array, movement: Array, good: faults.Mask
    ) -> tuple[Array | None, float]:
        """The spectrum of what the eyes added to the scalp, and in what share of this frame."""
        poles = [pole for pole in self._poles if good[pole]]
        eog = slow[self._scalp :]
        if not good.any() or not (len(eog) or poles):
            return None, 0.0
        movement = movement - median(movement[good])
        eyes = filters.restore(eog * _BANDS[0], 3 * SKETCH) if len(eog) else movement[poles]
        events = ocular.events(eyes, movement[good])
        moving = np.asarray(events.any(axis=0) if len(eog) else events.all(axis=0))
        if not moving.any() or not (opening := ocular.gate(moving, SKETCH))[_MIDDLE].any():
            return None, 0.0
        sources = eog if len(eog) else slow[poles].mean(0)[None] - slow[: self._count][good].mean(0)
        signal = filters.restore(slow[: self._scalp] * _EYE_BAND, 3 * SKETCH)
        added = ocular.artefact(signal, filters.restore(sources * _EYE_BAND, 3 * SKETCH), opening)
        return np.asarray(np.fft.rfft(added, norm="forward")), float(opening[_MIDDLE].mean())

    def _judge(self, frame: _Frame) -> Array | None:
        states, summary = frame.states, self._summary
        good = states == GOOD
        if good.any() and self._history:
            usual = np.sort(self._history, axis=0)[(len(self._history) - 1) * 2 // 5]
            peers = median(frame.levels[:, good].T)[:, None]
            loud = frame.levels > self.settings["noisy"] ** 2 * peers
            floor = median(usual[:, good].T)[:, None]
            burst = frame.levels > self.settings["burst"] ** 2 * np.maximum(usual, floor)
            states[good & (loud | burst).any(axis=0)] = NOISY
        summary.frames += 1
        summary.states[np.arange(self._count), states] += 1
        spoiled = (states != GOOD).sum() > self.allowed
        summary.spoiled += int(spoiled)
        if spoiled:
            if not self._test or self._passed >= max(_TEST_FRAMES, summary.frames / 2):
                self._last = None
                return None
            states[:] = GOOD
        self._passed += 1
        return self._repair(frame)

    def _repair(self, frame: _Frame) -> Array:
        signal, last = frame.signal[: self._count], self._last
        first, signal = signal[:, :1], self._interpolated(signal, frame)
        if last and (last.states != frame.states).any():
            before = self._interpolated(first, last)
            fade = np.clip(1 - np.arange(signal.shape[1]) / (0.2 * self._size), 0, 1)
            signal = signal + (before - signal[:, :1]) * fade  # no step where the mix changes
        self._note(frame)
        if self.mastoids:
            return np.asarray(signal - frame.signal[self._count :].mean(axis=0))
        if self.settings["reference"] == "average" and self._count > 1:
            return np.asarray(signal - signal.mean(axis=0))
        return signal

    def _interpolated(self, signal: Array, frame: _Frame) -> Array:
        if frame.states.any():
            signal = signal.copy()
            bad, joined = indices(frame.states != GOOD), indices(frame.states == BRIDGED)
            signal[list(bad)] = weights(self.sites, bad, joined) @ signal
        return signal

    def _note(self, frame: _Frame) -> None:
        summary = self._summary
        both = self._interpolated(np.hstack([frame.sketch, frame.wide]), frame)
        if self._count > 1:
            both -= both.mean(axis=0)
        frame.sketch, wide = both[:, :SKETCH], both[:, SKETCH:]
        summary.covariance += wide @ wide.T / SKETCH
        summary.corrected += frame.regressed > 0
        summary.regressed += frame.regressed
        if self._last:
            power = periodogram(np.hstack([self._last.sketch, frame.sketch]), SKETCH)
            summary.power += power
            summary.power_squared += power**2
            summary.windows += 1
        self._last = frame
