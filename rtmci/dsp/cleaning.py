"""Cleaning as the signal streams, the same live and in training. See docs/cleaning.md.

Signal is handled in frames of a second. Every limit is a ratio, measured against the median of
the channels, so neither gain nor reference changes a decision.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp import filters
from rtmci.dsp.faults import BRIDGED, GOOD, NOISY, STATES, Mask, States, indices
from rtmci.dsp.frames import FrameMeter, Frames
from rtmci.dsp.frontend import Frontend, Pieces
from rtmci.dsp.interpolation import weights
from rtmci.dsp.noise import HISTORY, UsualLevels, noisy
from rtmci.dsp.settings import pinned
from rtmci.dsp.spectrum import periodogram
from rtmci.dsp.summary import SKETCH, SignalSummary

_WARM_UP = 8
_TEST_FRAMES = 12
#: The most samples in a batch of frames: more would not stay in the processor's cache.
_BATCH = 60_000
#: Why a frame is left out, in words.
LEFT_OUT = {
    "artefact": "too many bad electrodes",
    "drowsy": "drowsiness",
    "eyes_open": "open eyes",
    "montage": "a change of montage",
    "interference": "interference",
}


@dataclass(frozen=True)
class FrameUse:
    """What became of a frame. Those of a stretch follow each other from its first sample."""

    samples: int
    left_out: str | None  # a key of LEFT_OUT, or None if the frame was used
    states: tuple[str, ...]  # of each channel
    regressed: bool  # whether eye movement was taken out


class Cleaner(Frontend):
    """Filters, regresses out the eyes, interpolates a few bad channels or else drops the frame.

    Set ``log`` to a list, and it gains each frame's ``FrameUse``.
    """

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
        self._meter = FrameMeter(info, rows, self.mastoids, settings)
        self.sites = self._meter.sites
        self.allowed = math.floor(settings["interpolate"] * len(rows) + 1e-9)
        self._count, self._test = len(rows), info.test_signal
        self.warnings: list[str] = []
        self.log: list[FrameUse] | None = None
        if settings["reference"] == "mastoids" and not self.mastoids:
            self.warnings.append(
                f"{info.name} does not have both A1 and A2, so it was taken to be referenced to "
                "their mean already."
            )
        self._size = round(info.sfreq)
        self._fade = np.clip(1 - np.arange(self._size) / (0.2 * self._size), 0, 1)
        self._framer = filters.Framer(self._size)
        self._waiting: Frames | None = None
        self._summaries: dict[str, SignalSummary] = {}
        self._start_block(SignalSummary.empty(self._count))

    @property
    def summary(self) -> SignalSummary:
        """What was seen in all blocks so far."""
        return SignalSummary.total(self._summaries.values(), self._count)

    @property
    def alarms(self) -> dict[str, str]:
        """What is wrong just now: keys of ``LEFT_OUT``, each with what the operator should do."""
        return {}

    def begin(self, block: str) -> None:
        self._summaries[block] = SignalSummary.empty(self._count)
        self._start_block(self._summaries[block])

    def _start_block(self, summary: SignalSummary) -> None:
        self._summary, self._usual = summary, UsualLevels(self._count)
        self._meter.begin()
        self._passed = 0
        #: The states and the sketch of the frame before, if it was used.
        self._last: tuple[States, Array] | None = None

    def push(self, data: Array) -> Pieces:
        contexts = self._framer.push(data[self._rows])
        return self._clean(*contexts) if contexts else []

    def cut(self) -> Pieces:
        contexts = self._framer.cut()
        pieces = self._clean(*contexts) if contexts else []
        if self._waiting:
            pieces += self._judge(self._waiting, np.full(len(self._waiting), self._usual.count))
        self._waiting = self._last = None
        return [*pieces, None]

    def _clean(self, contexts: Array, lengths: States) -> Pieces:
        pieces: Pieces = []
        step = max(1, _BATCH // (len(self._rows) * self._size))
        for start in range(0, len(lengths), step):
            batch = slice(start, start + step)
            pieces += self._release(self._meter.measure(contexts[batch], lengths[batch]))
        return pieces

    def _release(self, frames: Frames) -> Pieces:
        """A block's first frames wait until there is a usual level to hold them against."""
        good = frames.states == GOOD
        sound = (~good).sum(axis=1) <= self.allowed
        counts = self._usual.count + np.cumsum(sound)
        self._usual.add(frames.levels[sound], good[sound])
        waiting, known = len(self._waiting or ()), []
        for count in counts.tolist():
            waiting += 1
            due = waiting if count >= _WARM_UP or self._test else int(waiting > HISTORY)
            known += [count] * due
            waiting -= due
        if self._waiting:
            frames = self._waiting + frames
        self._waiting = frames[len(known) :] if waiting else None
        if not known:
            return []
        return self._judge(frames[: len(known)] if waiting else frames, np.array(known))

    def _judge(self, frames: Frames, known: States) -> Pieces:
        """``known`` is how many frames had gone into the usual level when each was due."""
        states, summary = frames.states, self._summary
        limits = self.settings["noisy"], self.settings["burst"]
        found = noisy(frames.levels, self._usual.after(known), states == GOOD, *limits)
        states[found & (known > 0)[:, None]] = NOISY
        spoiled = (states != GOOD).sum(axis=1) > self.allowed
        used = self._enough_of_a_test(spoiled) if self._test else ~spoiled
        summary.frames += len(frames)
        summary.states += (states[..., None] == np.arange(len(STATES))).sum(axis=0)
        summary.spoiled += int(spoiled.sum())
        if self.log is not None:
            self.log += [
                FrameUse(
                    int(frames.lengths[i]),
                    None if used[i] else "artefact",
                    tuple(STATES[state] for state in states[i]),
                    bool(frames.regressed[i]),
                )
                for i in range(len(frames))
            ]
        states[spoiled] = GOOD
        return self._pass_on(frames, used)

    def _enough_of_a_test(self, spoiled: Mask) -> Mask:
        """A test signal must have a score, so half of it is used however bad it is."""
        used = ~spoiled
        for frame in range(len(used)):
            seen = self._summary.frames + frame + 1
            used[frame] |= self._passed < max(_TEST_FRAMES, seen / 2)
            self._passed += int(used[frame])
        return used

    def _pass_on(self, frames: Frames, used: Mask) -> Pieces:
        """A piece for each frame: its signal, or None if it is left out."""
        if used.all():
            return self._repair(frames)
        pieces: Pieces = []
        edges = [0, *(np.flatnonzero(np.diff(used)) + 1).tolist(), len(used)]
        for start, stop in pairwise(edges):
            if used[start]:
                pieces += self._repair(frames[start:stop])
            else:
                pieces += [None] * (stop - start)
                self._last = None
        return pieces

    def _repair(self, run: Frames) -> Pieces:
        signal, states = run.signal[:, : self._count], run.states
        before = np.vstack([self._last[0] if self._last else states[0], states[:-1]])
        for frame in indices((states | before).any(axis=1)):
            first = self._interpolated(signal[frame, :, :1], before[frame])
            for part in (signal, run.sketch, run.wide):
                part[frame] = self._interpolated(part[frame], states[frame])
            if (before[frame] != states[frame]).any():  # no step where the mix changes
                signal[frame] += (first - signal[frame, :, :1]) * self._fade
        self._note(run)
        if self.mastoids:
            signal = signal - run.signal[:, self._count :].mean(axis=1, keepdims=True)
        elif self.settings["reference"] == "average" and self._count > 1:
            signal = signal - signal.mean(axis=1, keepdims=True)
        return [*signal[:-1], signal[-1, :, : run.lengths[-1]]]

    def _interpolated(self, signal: Array, states: States) -> Array:
        signal = signal.copy()
        if bad := indices(states != GOOD):
            signal[list(bad)] = weights(self.sites, bad, indices(states == BRIDGED)) @ signal
        return signal

    def _note(self, run: Frames) -> None:
        summary, sketch, wide = self._summary, run.sketch, run.wide
        if self._count > 1:
            sketch, wide = (part - part.mean(axis=1, keepdims=True) for part in (sketch, wide))
        summary.covariance += (wide @ wide.swapaxes(1, 2)).sum(axis=0) / SKETCH
        summary.corrected += int(np.count_nonzero(run.regressed))
        summary.regressed += float(run.regressed.sum())
        if self._last:
            sketch = np.concatenate([self._last[1][None], sketch])
        power = periodogram(np.concatenate([sketch[:-1], sketch[1:]], axis=2), SKETCH)
        summary.power += power.sum(axis=0)
        summary.power_squared += (power**2).sum(axis=0)
        summary.windows += len(power)
        self._last = run.states[-1], sketch[-1]
