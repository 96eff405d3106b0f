"""What a model made of each moment of a recording, and any ten seconds as it got them.

A result travels, so it holds no signal. This joins the recording and the trace of its scoring.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rtmci.core import markers
from rtmci.core.errors import UnsuitableError
from rtmci.core.records import ClearestBurst
from rtmci.core.signal import Array, Indices, Mask
from rtmci.dsp.cleaning import LEFT_OUT, cleaner_of
from rtmci.dsp.faults import GOOD
from rtmci.dsp.frontend import Frontend
from rtmci.formats.exclusions import READER
from rtmci.formats.recording import Recording
from rtmci.models.model import Model
from rtmci.pipeline.cleaned import CleanedSignal
from rtmci.pipeline.excerpt import SECONDS, Excerpt, as_recorded, typical
from rtmci.pipeline.extractor import Extractor
from rtmci.pipeline.trace import NO_TRACE, Trace, within

#: Rows of start and stop, in seconds from the start of the recording.
Spans = Array
#: A first sample, the sample after the last, and what became of them. A later label counts.
_Label = tuple[int, int, str]

_USED, _OUTSIDE, _INVALID = "used", "between blocks", "no valid samples"
#: The reasons to leave signal out that are no fault of it: the model has no use for such blocks.
PLANNED = (_OUTSIDE, "memory task", "eyes-open rest", "eyes-closed rest", "eyes-unknown rest")
_GAPS = {"not_finite": _INVALID, "repeated": "samples sent twice", "late": "samples out of time"}
_GAPS[READER] = "a reader's decision"


@dataclass(frozen=True)
class Usage:
    """``used`` and ``left_out``, by reason, together cover the ``seconds`` of the recording.

    ``eyes_removed`` and ``interpolated``, by electrode, lie within ``used``. ``breaks`` are the
    times at which the signal jumped. ``eyes`` is the state of the rests that the model takes.
    """

    recording: Recording
    signal: CleanedSignal
    used: Spans = field(default_factory=lambda: np.empty((0, 2)))
    left_out: dict[str, Spans] = field(default_factory=dict)
    eyes_removed: Spans = field(default_factory=lambda: np.empty((0, 2)))
    interpolated: dict[str, Spans] = field(default_factory=dict)
    breaks: list[float] = field(default_factory=list)
    eyes: str | None = None
    bursts: list[ClearestBurst] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return self.recording.seconds

    @cached_property
    def excerpt(self) -> Excerpt:
        """Ten typical seconds of what the model got; if it got none, the signal as recorded."""
        found = typical(self.signal, self.signal.passed, self.recording.info.sfreq)
        return found or as_recorded(self.recording)

    def excerpt_at(self, start: float) -> Excerpt:
        """Return ten seconds from about this time; what was left out has the filters alone."""
        sfreq = self.recording.info.sfreq
        first = round(max(0, round(min(start, self.seconds - SECONDS))) * sfreq)
        signal = self.signal.shown(
            first, min(first + round(SECONDS * sfreq), self.recording.n_samples)
        )
        return Excerpt(self.signal.names, sfreq, first / sfreq, signal)


def total(spans: Spans) -> float:
    """Return the seconds that the spans cover."""
    return float(np.diff(spans).sum())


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


def usage_of(recording: Recording, model: Model | None, trace: Callable[[], Trace]) -> Usage | None:
    """Return what the model used of a recording that has block markers; None unless it is EEG.

    ``trace`` gives that of the scoring, and is not called if the model cannot work on the signal.
    """
    info = recording.info
    if not info.rows("eeg") or not recording.n_samples:
        return None
    try:
        extractor = Extractor(info, model.extraction) if model else None
    except UnsuitableError:
        extractor = None
    if not extractor:
        names = [info.channels[row].site or info.channels[row].name for row in info.rows("eeg")]
        unused = Frontend(names, info.rows("eeg"), info.sfreq)
        return Usage(recording, CleanedSignal(recording, unused, NO_TRACE))
    if not cleaner_of(extractor.frontend) and not extractor.extraction.electrodes:
        return None  # the model reads other sensors
    return _tally(recording, extractor, trace())


def _labels(recording: Recording, extractor: Extractor, trace: Trace) -> list[_Label]:
    labels = _marked(recording, extractor)
    labels += [(start, stop, LEFT_OUT["short"]) for start, stop in trace.stretches.tolist()]
    if log := trace.log:
        counts = within(log.spans[:, 0], trace.stretches)
        for code, reason in enumerate(LEFT_OUT.values(), 1):
            spans = log.spans[counts & (log.left_out == code)].tolist()
            labels += [(start, stop, reason) for start, stop in spans]
    return labels + [(start, stop, _USED) for start, stop in trace.used.tolist()]


def _tally(recording: Recording, extractor: Extractor, trace: Trace) -> Usage:
    """Works on the pieces between all the edges, so that no array is as long as the signal."""
    labels, sfreq = _labels(recording, extractor, trace), recording.info.sfreq
    frames = trace.log.spans if trace.log else np.empty((0, 2), int)
    bounds = np.array([label[:2] for label in labels]).clip(0, recording.n_samples)
    edges = np.union1d(bounds, frames)
    fates, codes = np.zeros(len(edges) - 1, int), {_USED: 0}
    for (first, last), label in zip(np.searchsorted(edges, bounds).tolist(), labels, strict=True):
        fates[first:last] = codes.setdefault(label[2], len(codes))

    def spans(pieces: Mask) -> Spans:
        changes = np.flatnonzero(np.diff(pieces, prepend=False, append=False))
        return np.asarray(edges[changes].reshape(-1, 2) / sfreq)

    def used_of(chosen: Indices) -> Spans:
        return spans(within(edges[:-1], chosen) & (fates == 0))

    signal = CleanedSignal(recording, extractor.frontend, trace)
    left_out = {fate: spans(fates == code) for fate, code in codes.items() if code}
    bad = zip(signal.names, trace.log.states.T != GOOD, strict=True) if trace.log else ()
    interpolated = {name: used_of(frames[which]) for name, which in bad}
    jumps = (m for m in recording.markers if m.label == markers.GAP and not m.skipped)
    return Usage(
        recording,
        signal,
        spans(fates == 0),
        {fate: found for fate, found in left_out.items() if len(found)},
        used_of(frames[trace.log.regressed] if trace.log else frames),
        {name: found for name, found in interpolated.items() if len(found)},
        [(marker.sample or 0) / sfreq for marker in jumps],
        extractor.extraction.eyes,
        trace.bursts,
    )
