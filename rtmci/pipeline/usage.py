"""What a model made of each moment of a recording, and a typical stretch of what it scored.

A result travels, so it holds no signal. This runs the recording through the front end again.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from rtmci.core import markers
from rtmci.core.errors import UnsuitableError
from rtmci.core.signal import Array, Mask
from rtmci.core.timeline import Block
from rtmci.dsp.bursts import Burst
from rtmci.dsp.cleaning import LEFT_OUT, FrameUse, cleaner_of
from rtmci.dsp.frontend import Pieces
from rtmci.formats.exclusions import READER
from rtmci.formats.recording import Recording
from rtmci.models.model import Model
from rtmci.pipeline.blocks import Consumer, Router
from rtmci.pipeline.bursts import Bursts
from rtmci.pipeline.excerpt import Excerpt, ExcerptChooser, as_recorded, typical
from rtmci.pipeline.extractor import CleanerListener, Extractor

#: Rows of start and stop, in seconds from the start of the recording.
Spans = Array
#: A first sample, the sample after the last, and what became of them. A later label counts.
_Label = tuple[int, int, str]
#: Called with the first sample of each piece that a front end gives, and (channels, samples).
Sink = Callable[[int, Array], None]

_USED, _OUTSIDE, _INVALID = "used", "between blocks", "no valid samples"
#: The reasons to leave signal out that are no fault of it: the model has no use for such blocks.
PLANNED = (_OUTSIDE, "memory task", "eyes-open rest", "eyes-closed rest", "eyes-unknown rest")
_GAPS = {"not_finite": _INVALID, "repeated": "samples sent twice", "late": "samples out of time"}
_GAPS[READER] = "a reader's decision"


@dataclass(frozen=True)
class Usage:
    """``used`` and ``left_out``, by reason, together cover the ``seconds`` of the recording.

    ``eyes_removed`` and ``interpolated``, by electrode, lie within ``used``. ``breaks`` are the
    times at which the signal jumped. ``reference`` is the cleaning's, if the excerpt had any.
    ``eyes`` is the state of the rests that the model takes. ``burst_excerpt`` is for whoever cuts
    out the clearest of the ``bursts`` to fill in.
    """

    seconds: float
    used: Spans
    left_out: dict[str, Spans]
    eyes_removed: Spans = field(default_factory=lambda: np.empty((0, 2)))
    interpolated: dict[str, Spans] = field(default_factory=dict)
    breaks: list[float] = field(default_factory=list)
    excerpt: Excerpt | None = None
    reference: str | None = None
    eyes: str | None = None
    bursts: list[Burst] = field(default_factory=list)
    burst_excerpt: Excerpt | None = None


def total(spans: Spans) -> float:
    """Return the seconds that the spans cover."""
    return float(np.diff(spans).sum())


@dataclass
class _Rest:
    """What the front end did with one rest. ``frames`` have their first samples."""

    chooser: ExcerptChooser
    labels: list[_Label] = field(default_factory=list)
    frames: list[tuple[int, FrameUse]] = field(default_factory=list)


class _Tracer:
    """A consumer of blocks that follows each sample through a front end, as an extractor would."""

    def __init__(self, extractor: Extractor, sink: Sink | None) -> None:
        self._extractor, self._frontend, self._sink = extractor, extractor.frontend, sink
        self.cleaner = cleaner_of(self._frontend)
        self._log: list[FrameUse] = []
        if self.cleaner:
            self.cleaner.log = self._log
        self.rests: dict[str, _Rest] = {}
        self._open = False
        self._pushed = self._judged = 0  # the first sample of the push, and of the next frame
        self._flowing = False
        self._kept: deque[tuple[int, int]] = deque()  # what the front end has yet to give
        self._run: tuple[int, int] | None = None

    def notice(self, marker: markers.Marker) -> None:
        """Markers are read apart from the signal."""

    def locate(self, sample: int) -> None:
        self._pushed = sample

    def begin(self, block: Block) -> None:
        self._open = self._extractor.takes(block)
        if self._open:
            self._frontend.begin(block.name)
            chooser = ExcerptChooser(self._frontend.names, self._frontend.sfreq)
            self._rest = self.rests[block.name] = _Rest(chooser)

    def push(self, data: Array) -> None:
        if not self._open:
            return
        span = (self._pushed, self._pushed + data.shape[1])
        self._rest.labels.append((*span, "too short to use"))
        if not self._flowing:
            self._judged, self._flowing = self._pushed, True
        if not self.cleaner:
            self._kept.append(span)
        self._follow(self._frontend.push(data))

    def cut(self) -> None:
        if self._open:
            self._follow(self._frontend.cut())
        self._flowing = False

    def end(self) -> None:
        if self._open:
            self._follow([*self._frontend.end(), None])
        self._kept.clear()
        self._open = self._flowing = False

    def _follow(self, pieces: Pieces) -> None:
        for frame in self._log:
            span = (self._judged, self._judged + frame.samples)
            if frame.left_out:
                self._rest.labels.append((*span, LEFT_OUT[frame.left_out]))
            else:
                self._kept.append(span)
                self._rest.frames.append((self._judged, frame))
            self._judged = span[1]
        self._log.clear()
        for piece in pieces:
            if piece is None:
                self._close_run()
                continue
            start, stop = self._kept.popleft()
            while stop - start < piece.shape[1]:
                stop = self._kept.popleft()[1]
            self._run = (self._run[0] if self._run else start, stop)
            self._rest.chooser.push(piece, start / self._frontend.sfreq)
            if self._sink:
                self._sink(start, piece)

    def _close_run(self) -> None:
        """Of unbroken signal, only what whole windows cover is used."""
        self._rest.chooser.cut()
        if self._run:
            buffer, (start, stop) = self._extractor.buffer, self._run
            scale = self._frontend.sfreq / buffer.sfreq
            size, step = scale * buffer.windower.size, scale * buffer.windower.step
            if stop - start >= size:
                covered = size + (stop - start - size + 1e-6) // step * step
                self._rest.labels.append((start, start + round(covered), _USED))
        self._run = None


def _marked(recording: Recording, extractor: Extractor) -> list[_Label]:
    """What the markers alone leave out. The rests that the model takes await their labels."""
    labels: list[_Label] = [(0, recording.n_samples, _OUTSIDE)]
    counted = recording.timeline.counted
    for span in recording.timeline.spans:
        block = span.block
        if extractor.takes(block):
            rejected = f"a rest that was {'skipped' if span.status == 'skipped' else 'repeated'}"
            fate = _INVALID if span in counted else rejected
            labels += [(span.start, span.stop, fate), *((*p, "paused") for p in span.pauses)]
        else:
            rest = f"eyes-{block.eyes or 'unknown'} rest"
            labels.append((span.start, span.stop, rest if block.kind == "rest" else "memory task"))
    for gap in (marker for marker in recording.markers if marker.label == markers.GAP):
        start, reason = gap.sample or 0, gap.fields.get("reason", "a gap")
        labels.append((start, start + gap.skipped, _GAPS.get(reason, reason)))
    return labels


def _spans(mask: Mask, sfreq: float) -> Spans:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2) / sfreq


def trace_usage(
    recording: Recording, model: Model | None, sink: Sink | None = None
) -> Usage | None:
    """Return what the model used of a recording that has block markers; None unless it is EEG.

    Where the model used none of it, the excerpt is of the signal as it was recorded.
    """
    info = recording.info
    if not info.rows("eeg") or not recording.n_samples:
        return None
    try:
        extractor = Extractor(info, model.extraction) if model else None
    except UnsuitableError:
        extractor = None
    if not extractor:
        return Usage(recording.seconds, np.empty((0, 2)), {}, excerpt=as_recorded(recording))
    if not cleaner_of(extractor.frontend) and model and not model.extraction.electrodes:
        return None  # the model reads other sensors
    tracer, bursts = _Tracer(extractor, sink), Bursts.of(extractor, listing=True)
    consumers: list[Consumer] = [tracer]
    if tracer.cleaner and bursts:
        consumers += [CleanerListener(tracer.cleaner), bursts]
    router = Router(info, consumers)
    for chunk in recording.chunks():
        router.push(chunk)
    router.end()
    found = _tally(recording, _marked(recording, extractor), tracer)
    found = replace(
        found, eyes=extractor.extraction.eyes, bursts=bursts.meter.bursts if bursts else []
    )
    if excerpt := typical([rest.chooser for rest in tracer.rests.values()]):
        reference = tracer.cleaner.settings["reference"] if tracer.cleaner else None
        return replace(found, excerpt=excerpt, reference=reference)
    return replace(found, excerpt=as_recorded(recording))


def _tally(recording: Recording, marked: list[_Label], tracer: _Tracer) -> Usage:
    rests, sfreq = tracer.rests.values(), recording.info.sfreq
    fates, codes = np.zeros(recording.n_samples, np.uint8), {_USED: 0}
    for start, stop, fate in (*marked, *(label for rest in rests for label in rest.labels)):
        fates[start:stop] = codes.setdefault(fate, min(len(codes), 255))
    left_out = {fate: _spans(fates == code, sfreq) for fate, code in codes.items() if code}
    used, frames = fates == 0, [frame for rest in rests for frame in rest.frames]

    def where(chosen: list[tuple[int, FrameUse]]) -> Spans:
        mask = np.zeros_like(used)
        for start, frame in chosen:
            mask[start : start + frame.samples] = True
        return _spans(mask & used, sfreq)

    interpolated = {
        name: where([each for each in frames if each[1].states[row] != "good"])
        for row, name in enumerate(tracer.cleaner.names if tracer.cleaner else ())
    }
    jumps = (m for m in recording.markers if m.label == markers.GAP and not m.skipped)
    return Usage(
        recording.seconds,
        _spans(used, sfreq),
        {fate: spans for fate, spans in left_out.items() if len(spans)},
        where([each for each in frames if each[1].regressed]),
        {name: spans for name, spans in interpolated.items() if len(spans)},
        [(marker.sample or 0) / sfreq for marker in jumps],
    )
