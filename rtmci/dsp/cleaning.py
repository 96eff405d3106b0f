"""Cleaning as the signal streams, the same live and in training. See docs/cleaning.md."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmci.core.findings import Finding
from rtmci.core.signal import Array, Eyes, Mask, StreamInfo
from rtmci.dsp import filters, limits
from rtmci.dsp.faults import GOOD, NOISY, STATES, States
from rtmci.dsp.frames import FrameMeter, Frames
from rtmci.dsp.frontend import Frontend, Pieces
from rtmci.dsp.interference import alarm
from rtmci.dsp.lines import Line
from rtmci.dsp.noise import UsualLevels, noisy
from rtmci.dsp.repair import Repair
from rtmci.dsp.settings import pinned
from rtmci.dsp.spectrum import fourier
from rtmci.dsp.state import ALARMS, StateFollower
from rtmci.dsp.summary import SignalSummary, Windows

_TEST_FRAMES = 12
#: The most frames and samples in a batch: more would not stay in the processor's cache.
_BATCH_FRAMES, _BATCH_SAMPLES = 64, 120_000
#: Why a frame is left out, in words.
LEFT_OUT = {
    "artefact": "too many bad electrodes",
    "drowsy": "drowsiness",
    "eyes_open": "open eyes",
    "montage": "a change of montage",
    "short": "too short to use",
}
#: The reasons that rest on our own judgement of the person's state, which abnormal EEG can mimic.
STATE_JUDGED = ("drowsy", "eyes_open")


@dataclass(frozen=True, slots=True)
class FrameUse:
    """What became of a frame. Those of a stretch follow each other from its first sample."""

    samples: int
    left_out: str | None  # a key of LEFT_OUT, or None if the frame was used
    states: bytes  # each channel's index into STATES
    regressed: bool  # whether eye movement was taken out
    start: int  # its first sample in the stream
    lines: tuple[Line, ...]  # of interference, that were taken out


class Cleaner(Frontend):
    """Filters, regresses out the eyes, interpolates a few bad channels or else drops the frame.

    Given the ``eyes`` of its rests, it also leaves out stretches in which the state changed.
    Set ``log`` to a list, and it gains each frame's ``FrameUse``. Set ``withheld`` to a list, and
    it gains an entry for each piece: the signal if it was left out as ``STATE_JUDGED``, or None.
    With ``pass_mastoids`` and the average reference, each piece ends in the mastoids' rows. They
    are filtered and rid of the eyes, but neither judged nor part of the average.
    """

    def __init__(
        self,
        info: StreamInfo,
        names: Sequence[str],
        rows: Sequence[int],
        cleaning: Mapping[str, Any],
        eyes: Eyes | None = None,
        pass_mastoids: bool = False,
    ) -> None:
        self.settings = settings = pinned(cleaning)
        mastoids = info.rows("mastoid") if settings["reference"] == "mastoids" else []
        mastoids = mastoids if len(mastoids) == 2 else []
        if pass_mastoids and settings["reference"] == "average":
            mastoids = info.rows("mastoid")
        self.mastoids = len(mastoids)
        eog = info.rows("eog") if settings["ocular"] != "none" else []
        super().__init__(names, [*rows, *mastoids, *eog], info.sfreq)
        self._meter = FrameMeter(info, rows, self.mastoids, settings)
        self.sites = self._meter.sites
        self.allowed = math.floor(settings["interpolate"] * len(rows) + 1e-9)
        self._count, self._test = len(rows), info.test_signal
        self.warnings: list[Finding] = []
        self.log: list[FrameUse] | None = None
        #: What ICA took out of each block's used frames, by its first sample: (channels, channels).
        self.removals: dict[int, Array] = {}
        self.withheld: Pieces | None = None
        #: Each hears every window in order, whether it is used or not.
        self.observers: list[Callable[[Windows], None]] = []
        self._kept: list[tuple[int, int]] = []
        self._position, self._flowing = 0, False  # of the next frame to be judged
        if settings["reference"] == "mastoids" and not self.mastoids:
            fact = f"{info.name} does not have both A1 and A2, so it was taken to be referenced"
            self.warnings.append(Finding("method_warning", f"{fact} to their mean already."))
        self._size = round(info.sfreq)
        self._repair = Repair(self.sites, self._size, settings["reference"] == "average")
        self._eyes = eyes if settings["follow"] else None
        self._follower = StateFollower(self.sites, self._eyes) if self._eyes else None
        self._framer = filters.Framer(self._size)
        self._waiting: Frames | None = None
        self._undecided: Frames | None = None
        self._summaries: dict[str, SignalSummary] = {}
        self._start_block(SignalSummary.empty(self._count))

    @property
    def summary(self) -> SignalSummary:
        """What was seen in all blocks so far."""
        return SignalSummary.total(self._summaries.values(), self._count)

    @property
    def alarms(self) -> dict[str, str]:
        """What is wrong just now: by code, each with what the operator should do."""
        found = {}
        if self._follower and self._follower.alarm:
            found[self._follower.alarm] = ALARMS[self._follower.alarm]
        if text := alarm(self._meter.remover.present):
            found["interference"] = text
        return found

    def begin(self, block: str) -> None:
        if self._eyes and block in self._summaries:  # what is replaced must not be the baseline
            self._follower = StateFollower(self.sites, self._eyes)
        elif self._follower:
            self._follower.restart()
        self._summaries[block] = SignalSummary.empty(self._count)
        self._start_block(self._summaries[block])

    def _start_block(self, summary: SignalSummary) -> None:
        self._summary, self._usual = summary, UsualLevels(self._count)
        self._meter.begin(summary.lines)
        self._passed = 0
        #: The frame before, and why it was left out, unless its signal was dropped.
        self._last: tuple[Frames, str | None] | None = None
        #: What the next window needs of the frame before.
        self._half: list[NDArray[Any]] = []

    def locate(self, sample: int) -> None:
        """The next push begins at this sample of the stream."""
        if not self._flowing:
            self._position = sample

    def keep(self, start: int, stop: int) -> None:
        """Use the frames between two samples of the stream, unless their electrodes are dead."""
        self._kept.append((start, stop))

    def push(self, data: Array) -> Pieces:
        self._flowing = True
        contexts = self._framer.push(data.take(self._rows, axis=0))
        return self._clean(*contexts) if contexts else []

    def cut(self) -> Pieces:
        contexts = self._framer.cut()
        pieces = self._clean(*contexts) if contexts else []
        pieces += self._release(self._meter.flush())
        if self._waiting:
            pieces += self._judge(self._waiting, np.full(len(self._waiting), self._usual.count))
        if self._follower:
            pieces += self._decide(self._follower.flush())
        self._waiting, self._last, self._half, self._flowing = None, None, [], False
        if self.withheld is not None:
            self.withheld.append(None)
        return [*pieces, None]

    def again(self, data: Array, lead: int, used: Sequence[FrameUse]) -> Array:
        """Return a run of used frames as (channels, samples), cleaned as their log says.

        ``data`` is the stream from ``lead`` frames before them to a frame after them, or to their
        stretch's ends. Nothing is decided anew, so the rest of the recording is not needed.
        """
        framer = filters.Framer(self._size)
        parts = filter(None, (framer.push(data.take(self._rows, axis=0)), framer.cut()))
        contexts, lengths = (
            np.concatenate(p)[lead:][: len(used)] for p in zip(*parts, strict=True)
        )
        states = np.array([list(frame.states) for frame in used])
        faults = np.where(states == NOISY, GOOD, states)  # noise is judged after the eyes are out
        run = self._meter.again(contexts, lengths, faults, [frame.lines for frame in used])
        run.states = states
        return np.hstack([*self._repair.signal(run, states[0])])[:, : lengths.sum()]

    def _clean(self, contexts: Array, lengths: States) -> Pieces:
        pieces: Pieces = []
        step = max(1, min(_BATCH_FRAMES, _BATCH_SAMPLES // (len(self._rows) * self._size)))
        for start in range(0, len(lengths), step):
            batch = slice(start, start + step)
            pieces += self._release(self._meter.push(contexts[batch], lengths[batch]))
        return pieces

    def _release(self, frames: Frames | None) -> Pieces:
        """A block's first frames wait until there is a usual level to hold them against."""
        if not frames:
            return []
        good = frames.states == GOOD
        sound = (~good).sum(axis=1) <= self.allowed
        counts = self._usual.count + np.cumsum(sound)
        self._usual.add(frames.levels[sound], good[sound])
        waiting, known = len(self._waiting or ()), []
        for count in counts.tolist():
            waiting += 1
            ready = count >= limits.WARM_UP_FRAMES or self._test
            due = waiting if ready else int(waiting > limits.HISTORY_FRAMES)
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
        ratios = self.settings["noisy"], self.settings["burst"]
        found = noisy(frames, self._usual.after(known), *ratios)
        found &= (known > 0)[:, None] & ~self._meter.trusted
        frames.starts = self._position + np.cumsum(frames.lengths) - frames.lengths
        self._position += int(frames.lengths.sum())
        if self._kept:
            too_many = (found | (states != GOOD)).sum(axis=1) > self.allowed
            found[too_many & self._are_kept(frames)] = False
        states[found] = NOISY
        spoiled = (states != GOOD).sum(axis=1) > self.allowed
        frames.spoiled = ~self._enough_of_a_test(spoiled) if self._test else spoiled
        summary.frames += len(frames)
        summary.states += (states[..., None] == np.arange(len(STATES))).sum(axis=0)
        summary.spoiled += int(spoiled.sum())
        states[spoiled & ~frames.spoiled] = GOOD
        self._repair.downsampled(frames)
        if not self._follower:
            return self._pass_on(frames, [None] * len(frames))
        self._undecided = self._undecided + frames if self._undecided else frames
        return self._decide(self._follower.push(frames))

    def _are_kept(self, frames: Frames) -> Mask:
        starts, stops = np.array(self._kept).T
        middles = (frames.starts + frames.lengths // 2)[:, None]
        return np.asarray(((starts <= middles) & (middles < stops)).any(axis=1))

    def _decide(self, reasons: list[str | None]) -> Pieces:
        frames, due = self._undecided, len(reasons)
        if not frames or not due:
            return []
        self._undecided = frames[due:] if due < len(frames) else None
        return self._pass_on(frames[:due] if self._undecided else frames, reasons)

    def _enough_of_a_test(self, spoiled: Mask) -> Mask:
        """A test signal must have a score, so half of it is used however bad it is."""
        used = ~spoiled
        for frame in range(len(used)):
            seen = self._summary.frames + frame + 1
            used[frame] |= self._passed < max(_TEST_FRAMES, seen / 2)
            self._passed += int(used[frame])
        return used

    def _pass_on(self, frames: Frames, reasons: list[str | None]) -> Pieces:
        """A piece for each frame: its signal, or None if it is left out."""
        spoiled = frames.spoiled.tolist()
        if self._kept:
            kept = self._are_kept(frames)
            reasons = [None if keep else why for why, keep in zip(reasons, kept, strict=True)]
        reasons = [
            why or ("artefact" if bad else None) for why, bad in zip(reasons, spoiled, strict=True)
        ]
        if self.log is not None:
            self.log += [
                FrameUse(
                    int(frames.lengths[i]),
                    reason,
                    bytes(frames.states[i].tolist()),
                    bool(frames.regressed[i]),
                    int(frames.starts[i]),
                    frames.lines[i],
                )
                for i, reason in enumerate(reasons)
            ]
        self._summarise(frames, reasons)
        pieces: Pieces = []
        for (reason, bad), group in groupby(zip(reasons, spoiled, strict=True)):
            start, count = len(pieces), len(list(group))
            run = frames if count == len(frames) else frames[start : start + count]
            nothing: Pieces = [None] * count
            withheld = reason in STATE_JUDGED and not bad and self.withheld is not None
            if withheld or not reason:
                signal = self._repaired(run, reason)
            else:
                signal, self._last = nothing, None
            if reason:
                self._summary.left_out[reason] += count
            if self.withheld is not None:
                self.withheld += signal if reason else nothing
            pieces += nothing if reason else signal
        return pieces

    def _repaired(self, run: Frames, reason: str | None) -> Pieces:
        before = self._last[0] if self._last and self._last[1] == reason else None
        self._last = run[-1:], reason
        signal = self._repair.signal(run, (before or run).states[0])
        return [*signal[:-1], signal[-1, :, : run.lengths[-1]]]

    def _summarise(self, frames: Frames, reasons: list[str | None]) -> None:
        """Take the spectrum of each frame with the one before it, once for all who need it."""
        used = np.array([why is None for why in reasons])
        awake = np.array([why in (None, "artefact") for why in reasons])
        dead = (frames.states != GOOD) & (frames.states != NOISY) & frames.spoiled[:, None]
        parts = [frames.starts, frames.downsampled, used, awake, dead]
        if self._half:
            parts = [np.concatenate(pair) for pair in zip(self._half, parts, strict=True)]
        self._half = [part[-1:] for part in parts]
        starts, signal, both_used, awake, dead = parts
        signal = np.concatenate([signal[:-1], signal[1:]], axis=2)
        spectra = fourier(signal, limits.ANALYSIS_RATE)
        windows = Windows(
            starts[:-1],
            signal,
            spectra,
            spectra.real**2 + spectra.imag**2,
            both_used[:-1] & both_used[1:],
            awake[:-1] & awake[1:],
            dead[:-1] | dead[1:],
            frames.lines[len(frames) - len(signal) :],
        )
        self._summary.add(
            windows.of_use(windows.power), frames.covariance[used], frames.regressed[used]
        )
        for observer in self.observers if len(signal) else ():
            observer(windows)


def cleaner_of(frontend: Frontend | None) -> Cleaner | None:
    """Return the EEG cleaning in a front end, or in the one that it wraps as ``inner``."""
    while frontend is not None and not isinstance(frontend, Cleaner):
        frontend = getattr(frontend, "inner", None)
    return frontend
