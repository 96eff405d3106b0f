"""A whole recording, as it is or cleaned, with what the markers and the cleaning leave out."""

from collections import defaultdict
from dataclasses import replace
from typing import cast

import numpy as np

from rtmci.core import markers
from rtmci.core.errors import RtmciError
from rtmci.core.signal import MEASURED_KINDS, Array, Eyes, Mask
from rtmci.core.timeline import Block
from rtmci.dsp.cleaning import Cleaner, FrameUse
from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.frontend import Pieces
from rtmci.dsp.montages import without_drift
from rtmci.formats.recording import Recording, in_order
from rtmci.methods.measures.session import CLEANING
from rtmci.pipeline.blocks import NOT_FINITE, Router
from rtmci.pipeline.cleaned import average, filled
from rtmci.pipeline.extractor import CleanerListener

#: A first sample, the one after the last, and why they are left out. A break has no samples.
LeftOut = tuple[int, int, str]
#: Stands for whatever lies outside the blocks, where another program may have set markers.
_BETWEEN = Block("", "between")


def _runs(mask: Mask, reason: str) -> list[LeftOut]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(start, stop, reason) for start, stop in edges.tolist()]


def read_whole(recording: Recording) -> tuple[Array, list[LeftOut]]:
    """Return the signal as recorded, with its gaps, pauses and the attempts that do not count."""
    data, timeline = np.array(recording.read(0, recording.n_samples), float), recording.timeline
    left_out = _runs(~np.isfinite(data[recording.info.rows(*MEASURED_KINDS)]).all(0), NOT_FINITE)
    for span in timeline.spans:
        left_out += [(*pause, "paused") for pause in span.pauses]
        if span not in timeline.counted:
            left_out.append((span.start, span.stop, "attempt_not_counted"))
    for gap in (each for each in recording.markers if each.label == markers.GAP):
        start, reason = gap.sample or 0, gap.fields.get("reason", markers.GAP)
        left_out.append((start, min(start + gap.skipped, recording.n_samples), reason))
    return data, left_out


class _BlockCleaning:
    """A consumer of blocks that writes the cleaned signal of the rests with these ``eyes``.

    With None, it cleans all other blocks, as leniently as the task's measures do.
    """

    def __init__(self, recording: Recording, eyes: str | None, signal: Array) -> None:
        self._eyes, self._signal, self._open = eyes, signal, False
        cleaning, state = {} if eyes else CLEANING, cast("Eyes | None", eyes)
        self.cleaner = cast(Cleaner, eeg_frontend(recording.info, (), cleaning, state, True))
        self.log: list[FrameUse] = []
        self.cleaner.log, self._logged = self.log, 0

    def begin(self, block: Block) -> None:
        self._open = self._eyes == (block.eyes if block.kind == "rest" else None)
        if self._open:
            self.cleaner.begin(block.name)

    def push(self, data: Array) -> None:
        if self._open:
            self._write(self.cleaner.push(data))

    def cut(self) -> None:
        if self._open:
            self._write(self.cleaner.cut())

    end = cut

    def _write(self, pieces: Pieces) -> None:
        """The cleaner gives a piece for each frame that it logs, and then None for a cut."""
        for frame, piece in zip(self.log[self._logged :], pieces, strict=False):
            if piece is not None:
                self._signal[:, frame.start : frame.start + frame.samples] = piece
        self._logged = len(self.log)


def _covered(recording: Recording) -> Recording:
    """The recording with a block over each stretch that has none."""
    spans = recording.timeline.spans
    starts = [*(span.start for span in spans), recording.n_samples]
    stops = [0, *(span.stop for span in spans)]
    added = [_BETWEEN.begun(at) for at, end in zip(stops, starts, strict=True) if at < end]
    return replace(recording, markers=in_order([*recording.markers, *added], recording.info.sfreq))


def clean_whole(recording: Recording) -> tuple[Array, list[LeftOut]]:
    """Return the same with the EEG and the mastoids cleaned, on the scalp's average reference.

    What the cleaning leaves out has been through its filters alone, and is 0 where it is missing.
    """
    info, (data, left_out) = recording.info, read_whole(recording)
    if not info.rows("eeg"):
        raise RtmciError(f"{info.name} has no EEG to clean. Give clean=False.")
    scalp, rows = info.rows("eeg"), [*info.rows("eeg"), *info.rows("mastoid")]
    signal = without_drift(filled(data[rows])[1], info.sfreq)
    states = {span.block.eyes for span in recording.timeline.spans if span.block.kind == "rest"}
    parts = [_BlockCleaning(recording, eyes, signal) for eyes in {None, *states}]
    signal -= average(recording, scalp, signal[: len(scalp)])
    router = Router(info, [*parts, *(CleanerListener(part.cleaner) for part in parts)])
    for chunk in _covered(recording).chunks():
        router.push(chunk)
    router.end()
    data[rows] = signal
    seen = np.zeros(recording.n_samples, bool)
    dropped: dict[str, Mask] = defaultdict(lambda: np.zeros_like(seen))
    for start, stop, _ in left_out:
        seen[start:stop] = True
    for frame in (frame for part in parts for frame in part.log):
        seen[frame.start : frame.start + frame.samples] = True
        if frame.left_out:
            dropped[frame.left_out][frame.start : frame.start + frame.samples] = True
    dropped["short"] = ~seen  # the cleaner makes nothing of less than a second
    return data, left_out + [run for why, mask in dropped.items() for run in _runs(mask, why)]
