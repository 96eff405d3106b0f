"""What a model's front end did with each sample, gathered while the recording is scored."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtmci.core.markers import Marker
from rtmci.core.records import ClearestBurst
from rtmci.core.signal import Array, Indices, Mask
from rtmci.core.timeline import Block, Timeline
from rtmci.dsp.cleaning import cleaner_of
from rtmci.dsp.cleaning_log import CleaningLog
from rtmci.pipeline.extractor import Extractor


@dataclass(frozen=True)
class Trace:
    """Holds no signal. Spans are rows of a first sample and the one after the last, in order.

    ``stretches`` are the unbroken spans that the front end got in the rests that count. ``passed``
    are the runs of them that it passed on, and ``used`` what whole windows cover of those.
    ``log`` is None if the model has no cleaning.
    """

    stretches: Indices
    passed: Indices
    used: Indices
    log: CleaningLog | None
    bursts: list[ClearestBurst]

    def to_record(self) -> dict[str, Any]:
        """Return it as JSON's types and arrays."""
        return vars(self) | {"log": self.log and vars(self.log)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Trace":
        return cls(**{**record, "log": record["log"] and CleaningLog(**record["log"])})


#: Of a model that got no signal.
NO_TRACE = Trace(np.empty((0, 2), int), np.empty((0, 2), int), np.empty((0, 2), int), None, [])


def within(samples: Indices, spans: Indices) -> Mask:
    """Return which samples lie in any of some spans, which are in order and do not overlap."""
    return np.asarray(np.searchsorted(spans.ravel(), samples, "right") % 2 == 1)


class Tracer:
    """A consumer of blocks: it notes the stretches that an extractor gets, and its cleaning."""

    def __init__(self, extractor: Extractor) -> None:
        self._extractor, self._cleaner = extractor, cleaner_of(extractor.frontend)
        if self._cleaner:
            self._cleaner.log = []
        self._stretches: list[list[int]] = []
        self._taken = self._flowing = False
        self._position = 0

    def notice(self, marker: Marker) -> None:
        """Markers reach it as blocks and cuts."""

    def locate(self, sample: int) -> None:
        self._position = sample

    def begin(self, block: Block) -> None:
        self._taken = self._extractor.takes(block)

    def push(self, data: Array) -> None:
        if self._taken:
            if not self._flowing:
                self._stretches.append([self._position, self._position])
            self._stretches[-1][1] += data.shape[1]
            self._flowing = True

    def cut(self) -> None:
        self._flowing = False

    end = cut

    def trace(self, timeline: Timeline, bursts: list[ClearestBurst]) -> Trace:
        """Return the trace, once the stream has ended."""
        counted = np.array([(span.start, span.stop) for span in timeline.rests], int)
        stretches = np.array(self._stretches, int).reshape(-1, 2)
        passed = stretches = stretches[within(stretches[:, 0], counted)]
        log = None
        if cleaner := self._cleaner:
            log = CleaningLog.of(cleaner.log or (), len(cleaner.names), cleaner.removals)
            frames = log.spans[(log.left_out == 0) & within(log.spans[:, 0], stretches)]
            passed = _runs(frames, stretches)
        return Trace(stretches, passed, self._covered(passed), log, bursts)

    def _covered(self, runs: Indices) -> Indices:
        """Of unbroken signal, only what whole windows cover is used."""
        buffer = self._extractor.buffer
        scale = self._extractor.frontend.sfreq / buffer.sfreq
        size, step = scale * buffer.windower.size, scale * buffer.windower.step
        starts, stops = runs[runs[:, 1] - runs[:, 0] >= size].T
        covered = size + (stops - starts - size + 1e-6) // step * step
        return np.column_stack([starts, starts + np.round(covered).astype(int)])


def _runs(frames: Indices, stretches: Indices) -> Indices:
    """Join the frames that follow each other within a stretch."""
    starts, stops = frames.T
    opens = np.isin(starts, stretches[:, 0]) | (starts != np.roll(stops, 1))
    return np.column_stack([starts[opens], stops[np.roll(opens, -1)]])
