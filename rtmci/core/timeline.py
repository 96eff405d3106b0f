"""A recording's blocks and the samples that each covers, worked out from its markers."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace

from rtmci.core.markers import BLOCK_END, BLOCK_START, PAUSE, RESUME, Marker, marker

#: The ``stop`` of what has not ended yet, in a stream whose length is not known.
OPEN_END = sys.maxsize


@dataclass(frozen=True)
class Block:
    """A part of a recording. Its ``kind`` is rest or dmts, and only a rest has ``eyes``."""

    name: str
    kind: str
    eyes: str | None = None

    def begun(self, sample: int | None = None, time: float = 0.0) -> Marker:
        """Return the marker that starts it."""
        return marker(BLOCK_START, time, sample, name=self.name, kind=self.kind, eyes=self.eyes)

    def ended(self, sample: int | None = None, status: str | None = None) -> Marker:
        """Return the marker that ends it."""
        return marker(BLOCK_END, 0.0, sample, name=self.name, status=status)


@dataclass(frozen=True)
class Span:
    """One run of a block, from the sample ``start`` to the one before ``stop``.

    ``status`` is what its end marker says, "complete" if that says nothing, and None if the
    next block or the recording's end cut it off. Nothing within its ``pauses`` is used.
    """

    block: Block
    start: int
    stop: int = OPEN_END
    status: str | None = None
    pauses: tuple[tuple[int, int], ...] = ()

    def overlap(self, start: int, stop: int) -> int:
        """Return how many of these samples it covers."""
        return max(0, min(stop, self.stop) - max(start, self.start))


class Timeline:
    """The runs of blocks in order. They never overlap: a block's start ends the one before.

    A recording gives all its markers at once, and a stream gives them one by one to ``notice``.
    """

    def __init__(self, markers: Iterable[Marker] = (), n_samples: int = OPEN_END) -> None:
        self.spans: list[Span] = []
        self.paused = False
        self._open, self._end = False, n_samples
        for each in markers:
            self.notice(each)

    def notice(self, found: Marker) -> None:
        """Take the next marker."""
        sample, fields = min(found.sample or 0, self._end), found.fields
        if found.label == BLOCK_START:
            self.close(sample)
            block = Block(fields.get("name", ""), fields.get("kind", ""), fields.get("eyes"))
            self.spans.append(Span(block, sample, self._end))
            self._open = True
        elif found.label == BLOCK_END:
            self.close(sample, fields.get("status", "complete"))
        elif found.label in (PAUSE, RESUME):
            self._pause(sample, found.label == PAUSE)

    def close(self, sample: int, status: str | None = None) -> None:
        """End the open block, if there is one, and any pause."""
        self._pause(sample, False)
        if span := self.open:
            self.spans[-1] = replace(span, stop=max(sample, span.start), status=status)
        self._open = False

    def _pause(self, sample: int, paused: bool) -> None:
        if (span := self.open) and paused != self.paused:
            earlier = span.pauses if paused else span.pauses[:-1]
            last = (sample, self._end) if paused else (span.pauses[-1][0], sample)
            self.spans[-1] = replace(span, pauses=(*earlier, last))
        self.paused = paused

    @property
    def open(self) -> Span | None:
        """The run that no marker has ended yet."""
        return self.spans[-1] if self._open else None

    @property
    def counted(self) -> list[Span]:
        """The run that counts of each block, which is its last."""
        last = {span.block.name: span for span in self.spans}
        return [span for span in self.spans if last[span.block.name] is span]

    @property
    def blocks(self) -> list[Block]:
        """The blocks that count, in order."""
        return [span.block for span in self.counted]

    @property
    def rests(self) -> list[Span]:
        """The rests that count, in order."""
        return [span for span in self.counted if span.block.kind == "rest"]

    @property
    def eyes(self) -> list[str | None]:
        """The eye state of each rest that counts."""
        return [span.block.eyes for span in self.rests]

    def at(self, sample: int) -> Span | None:
        """Return the run that covers a sample, whether or not it counts."""
        return next((span for span in self.spans if span.start <= sample < span.stop), None)
