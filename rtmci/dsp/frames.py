"""Filtering frames of a second, finding their faulty electrodes and taking out the eyes.

Arrays have a frame in each row, so that a file's many frames cost as few calls as a stream's one.
No frame's values depend on which others are in its batch.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmci.core.signal import Array, Mask, StreamInfo
from rtmci.dsp import faults, filters, limits, ocular
from rtmci.dsp.arrays import from_median
from rtmci.dsp.faults import BRIDGED, FLAT, GOOD, MARKED, States
from rtmci.dsp.interference import Delined, LineRemover, take_out
from rtmci.dsp.limits import ANALYSIS_RATE
from rtmci.dsp.lines import Line
from rtmci.dsp.slow_waves import SlowWaves
from rtmci.dsp.tones import BINS, Complex

_MIDDLE = slice(ANALYSIS_RATE, 2 * ANALYSIS_RATE)
_HZ = np.arange(BINS) / 3


def _passband(low: float, high: float) -> Array:
    return np.interp(_HZ, [low * 0.6, low, high, high + 3], [0, 1, 1, 0])


_MOVEMENT = filters.Synthesis(_passband(*limits.MOVEMENT_BAND))
_MUSCLE = filters.Synthesis(_passband(*limits.MUSCLE_BAND) ** 4, _MIDDLE)
_WIDE = filters.Synthesis(_passband(1.5, 30), _MIDDLE)
_WHOLE = filters.Synthesis(np.ones(BINS), _MIDDLE)
_EYE_BAND = filters.Synthesis(_passband(0.01, 11))


@dataclass
class Frames:
    """Consecutive frames of a stretch of signal."""

    signal: Array  # filtered, at the stream's rate: the channels, then the mastoids
    lengths: States  # samples: a stretch's last frame may be short
    downsampled: Array  # the channels at ANALYSIS_RATE
    covariance: Array  # of the channels, from 1.5 to 30 Hz
    states: States
    levels: Array  # (frames, 2, channels): power in the movement and muscle bands
    cerebral: Mask  # (frames, channels): whether its slow waves are the brain's, however loud
    regressed: Array  # the share of the frame in which eye movement was taken out
    lines: NDArray[np.object_]  # the tuple of lines of interference that were taken out
    spoiled: Mask  # whether it has too many bad electrodes to be used
    starts: States  # its first sample in the stream

    def __len__(self) -> int:
        return len(self.lengths)

    def __getitem__(self, which: slice | Mask) -> "Frames":
        return Frames(*(getattr(self, field.name)[which] for field in fields(self)))

    def __add__(self, later: "Frames") -> "Frames":
        pairs = ([getattr(part, f.name) for part in (self, later)] for f in fields(self))
        return Frames(*map(np.concatenate, pairs))


def _covariance(slow: filters.Spectra) -> Array:
    wide = _WIDE(slow).astype(float)
    return np.asarray(wide @ wide.swapaxes(1, 2))


def _power(*bands: Array) -> Array:
    return np.stack([np.vecdot(band, band, dtype=float) for band in bands], axis=1) / ANALYSIS_RATE


class FrameMeter:
    """Makes ``Frames`` of contexts whose rows are the channels, then mastoids, then EOG."""

    def __init__(
        self, info: StreamInfo, rows: Sequence[int], mastoids: int, settings: Mapping[str, Any]
    ) -> None:
        self.sites = tuple(info.channels[row].site or "" for row in rows)
        self._marked = [i for i, row in enumerate(rows) if info.channels[row].bad]
        #: The channels that a reader vouches for.
        self.trusted = np.array([info.channels[row].good for row in rows])
        self._count, self._scalp = len(rows), len(rows) + mastoids
        self._poles = ocular.stand_ins(self.sites, settings["ocular"])
        self._slow_waves = SlowWaves(self.sites)
        self._mostly_frontal = settings["ocular"] == "front" and 3 * len(self._poles) > len(rows)
        self._sfreq, self._size = info.sfreq, round(info.sfreq)
        self._gain = filters.highpass_notch_gain(
            self._size, info.sfreq, settings["drift"], settings["mains"]
        )
        self._remove_lines, self._test = settings["lines"], info.test_signal
        #: The states and lengths of the frames that wait for a look at their lines.
        self._waiting = np.empty((0, self._count), int), np.empty(0, int)
        self.begin(Counter())

    def begin(self, lines: Counter[float]) -> None:
        """Forget the last block. ``lines`` gains the frames that each line is taken out of."""
        self._recent = np.zeros((self._count, self._count))
        self.remover = LineRemover(self._count, lines, wait=not self._test)

    def push(self, contexts: Array, lengths: States) -> Frames | None:
        """Take (frames, rows, three frames' samples), and each middle frame's real length."""
        size = self._size
        states = faults.stuck(contexts[:, : self._count, size : 2 * size], self._sfreq)
        spectrum = filters.transform(contexts, self._gain, BINS)
        if not self._remove_lines:
            return self._measure(spectrum, states, lengths, [()] * len(lengths))
        self._waiting = np.vstack([self._waiting[0], states]), np.append(self._waiting[1], lengths)
        return self._measure_waiting(self.remover.push(spectrum))

    def flush(self) -> Frames | None:
        """The stretch ends: give the frames that wait."""
        return self._measure_waiting(self.remover.flush())

    def again(
        self, contexts: Array, lengths: States, states: States, lines: Sequence[tuple[Line, ...]]
    ) -> Frames:
        """Return the frames as they once came from ``push``, with these faults and lines."""
        spectrum = filters.transform(contexts, self._gain, BINS)
        for frame, found in enumerate(lines):
            take_out(found, spectrum[frame : frame + 1])
        return self._measure(spectrum, states, lengths, lines, find_faults=False)

    def _measure_waiting(self, parts: list[Delined]) -> Frames | None:
        if not parts:
            return None
        spectrum = np.concatenate([part for part, _ in parts]) if len(parts) > 1 else parts[0][0]
        lines = [found for part, found in parts for _ in range(len(part))]
        (states, lengths), due = self._waiting, len(spectrum)
        self._waiting = states[due:], lengths[due:]
        return self._measure(spectrum, states[:due], lengths[:due], lines)

    def _measure(
        self,
        spectrum: Complex,
        states: States,
        lengths: States,
        lines: Sequence[tuple[Line, ...]],
        find_faults: bool = True,
    ) -> Frames:
        size, count = self._size, self._count
        slow = spectrum[..., :BINS]  # a view: the eyes are taken out of both at once
        # What only judges the signal needs no more than single precision, which is twice as fast.
        rough = slow[:, :count].astype(np.complex64)
        covariance = _covariance(rough)
        if find_faults:
            self._add_faults(states, covariance)
        good, regressed = states == GOOD, np.zeros(len(states))
        movement = _MOVEMENT(rough)
        apart = from_median(movement, good)
        cerebral = self._slow_waves.cerebral(rough, good)
        frontal_slowing = np.asarray(cerebral[:, self._slow_waves.eyes].any(axis=1))
        gates = self._eye_gates(slow, apart, good, frontal_slowing)
        for frame, gate in gates.items():
            slow[frame, : self._scalp] -= self._eye_artefact(slow[frame], good[frame], gate)
            regressed[frame] = gate[_MIDDLE].mean()
        movement, apart = movement[..., _MIDDLE], apart[..., _MIDDLE]
        if changed := list(gates):
            rough[changed] = slow[changed, :count]
            covariance[changed] = _covariance(rough[changed])
            movement[changed] = _MOVEMENT(rough[changed])[..., _MIDDLE]
            apart[changed] = from_median(movement[changed], good[changed])
        muscle = _MUSCLE(rough)
        levels = _power(apart, from_median(muscle, good))
        if (few := good.sum(axis=1) < 3).any():
            levels[few] = _power(movement[few], muscle[few])
        signal = filters.middle(spectrum[:, : self._scalp], size)
        downsampled = _WHOLE(rough).astype(float)
        unjudged = np.zeros(len(states), bool), np.zeros(len(states), int)
        measured = signal, lengths, downsampled, covariance, states, levels, cerebral, regressed
        return Frames(*measured, np.fromiter(lines, object, len(lines)), *unjudged)

    def _add_faults(self, states: States, covariance: Array) -> None:
        power = covariance.diagonal(axis1=1, axis2=2)
        states[(states == GOOD) & faults.faint(power)] = FLAT
        totals, flat = power.sum(axis=1).tolist(), (states == FLAT).any(axis=1).tolist()
        for frame, total in enumerate(totals):
            self._recent = 0.95 * self._recent + covariance[frame] / (total or 1.0)
            if flat[frame]:
                faults.accept_reference(states[frame], self.sites, self._recent)
        if self._marked:
            states[:, self._marked] = MARKED
        states[faults.bridged(covariance, states == GOOD) & ~self.trusted] = BRIDGED

    def _eye_gates(
        self, slow: Complex, movement: Array, good: Mask, spared: Mask
    ) -> dict[int, Array]:
        """For each frame in which the eyes move, unless ``spared``, the gate over its context."""
        moving: Any
        if slow.shape[1] > self._scalp:
            eog = _MOVEMENT(slow[:, self._scalp :])
            moving = ocular.events(eog, movement, good).any(axis=1) & good.any(1, keepdims=True)
        elif self._poles:
            usable = good[:, self._poles, None]
            if self._mostly_frontal:  # the median of all would blink too
                good = good.copy()
                good[:, self._poles] = False
                movement = from_median(movement, good)
            events = ocular.events(movement[:, self._poles], movement, good)
            moving = (events | ~usable).all(axis=1) & usable.any(axis=1)
        else:
            return {}
        frames = np.flatnonzero(moving.any(axis=1) & ~spared).tolist()
        gates = {frame: ocular.gate(moving[frame]) for frame in frames}
        return {frame: gate for frame, gate in gates.items() if gate[_MIDDLE].any()}

    def _eye_artefact(self, slow: Complex, good: Mask, gate: Array) -> Complex:
        """The spectrum of what the eyes added to the scalp in one context."""
        sources = slow[self._scalp :]
        if not len(sources):
            poles = [pole for pole in self._poles if good[pole]]
            sources = slow[poles].mean(axis=0)[None] - slow[: self._count][good].mean(axis=0)
        eyes = _EYE_BAND(sources) * gate
        spread = ocular.spread(_EYE_BAND(slow[: self._scalp]) * gate, eyes)
        return np.asarray(spread @ np.fft.rfft(eyes, norm="forward"))
