"""Sorts a stream's samples into blocks by its markers, leaving out gaps."""

from collections import Counter
from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from rtmci.core.markers import BLOCK_END, BRIDGED, GAP, INSTRUCTIONS, PAUSE, RESUME, Marker
from rtmci.core.signal import MEASURED_KINDS, Array, Chunk, StreamInfo
from rtmci.core.timeline import Block, Timeline

NOT_FINITE = "not_finite"


class Consumer(Protocol):
    """Gets ``begin``, then any of ``push`` and ``cut``, then ``end``, for every attempt.

    An attempt at a rest replaces the one before, and an empty one replaces one that was rejected.
    """

    def begin(self, block: Block) -> None: ...
    def push(self, data: Array) -> None: ...
    def cut(self) -> None: ...
    def end(self) -> None: ...


@runtime_checkable
class Listener(Protocol):
    """A consumer that also hears every marker, and where in the stream each push begins."""

    def notice(self, marker: Marker) -> None: ...
    def locate(self, sample: int) -> None: ...


class Router:
    """Passes each block's usable samples to the consumers; samples outside blocks go nowhere."""

    def __init__(self, info: StreamInfo, consumers: Sequence[Consumer]) -> None:
        self._consumers = consumers
        self._listeners = [each for each in consumers if isinstance(each, Listener)]
        self._measured = info.rows(*MEASURED_KINDS)
        self._skip_until = 0
        self._finite = True
        self.position = 0
        self.timeline = Timeline()
        self._gathered: dict[str, Block] = {}  # the rests of which the consumers hold an attempt
        self.gaps: Counter[str] = Counter()

    @property
    def block(self) -> Block | None:
        """The block that is open."""
        return span.block if (span := self.timeline.open) else None

    def push(self, chunk: Chunk) -> None:
        """Route a chunk. A marker for a sample already passed acts at once."""
        first = self.position
        for marker in sorted(chunk.markers, key=lambda marker: marker.sample or 0):
            self._route(chunk.data[:, self.position - first : max(0, (marker.sample or 0) - first)])
            self._apply(marker)
        self._route(chunk.data[:, self.position - first :])

    def end(self) -> None:
        """End the open block, if there is one."""
        ended = self.block
        self.timeline.close(self.position)
        self._follow(ended)

    def _follow(self, before: Block | None) -> None:
        """Tell the consumers if the open block is no longer the one ``before``."""
        if (block := self.block) is before:
            return
        for consumer in self._consumers if before else ():
            consumer.end()
        if block:
            if block.kind == "rest":
                self._gathered[block.name] = block
            for consumer in self._consumers:
                consumer.begin(block)

    def _drop_rejected(self) -> None:
        for name in [name for name in self._gathered if not self.timeline.counting(name)]:
            block = self._gathered.pop(name)
            for consumer in self._consumers:
                consumer.begin(block)
                consumer.end()

    def _apply(self, marker: Marker) -> None:
        fields, before = marker.fields, self.block
        self.timeline.notice(marker)
        self._follow(before)
        if marker.label in (PAUSE, RESUME):
            self._cut()
        elif marker.label in (BLOCK_END, INSTRUCTIONS) and not self.block:
            self._drop_rejected()
        elif marker.label == BRIDGED:
            self.gaps[BRIDGED] += 1
        elif marker.label == GAP:
            self._skip_until = max(self._skip_until, (marker.sample or 0) + marker.skipped)
            if not fields.get("continued"):
                self.gaps[fields.get("reason", GAP)] += 1
            self._cut()
        for listener in self._listeners:
            listener.notice(marker)

    def _cut(self) -> None:
        if self.block:
            for consumer in self._consumers:
                consumer.cut()

    def _route(self, data: Array) -> None:
        usable = data[:, max(0, self._skip_until - self.position) :]
        self.position += data.shape[1]
        if not self.block or self.timeline.paused or not usable.size:
            return
        first = self.position - usable.shape[1]
        if np.isfinite(usable).all():
            self._deliver(usable, first)
            return
        finite = np.asarray(np.isfinite(usable[self._measured]).all(axis=0))
        edges = [0, *(np.flatnonzero(np.diff(finite)) + 1)]
        for start, run in zip(edges, np.split(usable, edges[1:], axis=1), strict=True):
            if finite[start]:
                self._deliver(run, first + int(start))
            elif self._finite:
                self._finite = False
                self.gaps[NOT_FINITE] += 1
                self._cut()

    def _deliver(self, data: Array, first: int) -> None:
        self._finite = True
        for listener in self._listeners:
            listener.locate(first)
        for consumer in self._consumers:
            consumer.push(data)
