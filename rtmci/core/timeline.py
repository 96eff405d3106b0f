"""A recording's blocks and the samples that each covers, worked out from its markers."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace

from rtmci.core.markers import (
    BLOCK_END,
    BLOCK_START,
    INSTRUCTIONS,
    PAUSE,
    RESUME,
    SKIP,
    Marker,
    marker,
)

#: The ``stop`` of what has not ended yet, in a stream whose length is not known.
OPEN_END = sys.maxsize


@dataclass(frozen=True)
class Block:
    """A part of a recording. Its ``kind`` is rest or dmts, and only a rest has ``eyes``."""

    name: str
    kind: str
    eyes: str | None = None

    @property
    def title(self) -> str:
        """What a sentence calls it, such as "the rest with eyes open (rest1)"."""
        what = "memory task" if self.kind == "dmts" else f"rest with eyes {self.eyes or 'unknown'}"
        return f"the {what}" + f" ({self.name})" * (self.name not in (self.kind, self.eyes))

    def begun(self, sample: int | None = None, time: float = 0.0) -> Marker:
        """Return the marker that starts it."""
        return marker(BLOCK_START, time, sample, name=self.name, kind=self.kind, eyes=self.eyes)

    def ended(self, sample: int | None = None, status: str | None = None) -> Marker:
        """Return the marker that ends it."""
        return marker(BLOCK_END, 0.0, sample, name=self.name, status=status)


@dataclass(frozen=True)
class Span:
    """One attempt at a block, from the sample ``start`` to the one before ``stop``.

    ``status`` is what its end marker says, "complete" if that says nothing, and None if the
    next block or the recording's end cut it off. Nothing within its ``pauses`` is used.
    ``attempt`` counts from 1, and ``repeated`` says that the operator asked for another.
    """

    block: Block
    start: int
    stop: int = OPEN_END
    status: str | None = None
    pauses: tuple[tuple[int, int], ...] = ()
    attempt: int = 1
    repeated: bool = False

    @property
    def finished(self) -> bool:
        """Whether it ran its course."""
        return self.status in ("complete", "sure", "short")

    @property
    def rejected(self) -> bool:
        """Whether the operator set it aside, by skipping it or by repeating a rest."""
        return self.status == "skipped" or (self.repeated and self.block.kind != "dmts")

    def overlap(self, start: int, stop: int) -> int:
        """Return how many of these samples it covers."""
        return max(0, min(stop, self.stop) - max(start, self.start))


def _attempt(found: Marker) -> int:
    """Return the attempt that a marker names. It is 0 in sessions from before 0.4.0."""
    number = found.fields.get("attempt", "")
    return int(number) if number.isdecimal() else 0


class Timeline:
    """The attempts at blocks in order. They never overlap: a block's start ends the one before.

    A recording gives all its markers at once, and a stream gives them one by one to ``notice``.
    """

    def __init__(self, markers: Iterable[Marker] = (), n_samples: int = OPEN_END) -> None:
        self.spans: list[Span] = []
        #: The blocks that the operator skipped and did not go back to, by name.
        self.skipped: dict[str, Block] = {}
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
            attempt = len(self.attempts(block.name)) + 1
            self._announce(block.name, attempt)
            self.spans.append(Span(block, sample, self._end, attempt=attempt))
            self._open = True
        elif found.label == BLOCK_END:
            self.close(sample, fields.get("status", "complete"))
        elif found.label in (PAUSE, RESUME):
            self._pause(sample, found.label == PAUSE)
        elif found.label == INSTRUCTIONS:
            name = fields.get("block", "")
            resumed = self.open is not None and self.open.block.name == name
            self._announce(name, _attempt(found) or len(self.attempts(name)) + (not resumed))
        elif found.label == SKIP:
            block = Block(fields.get("block", ""), fields.get("kind", ""), fields.get("eyes"))
            self.skipped[block.name] = block

    def _announce(self, name: str, attempt: int) -> None:
        """This attempt is asked for, so the block's earlier ones were repeated."""
        self.skipped.pop(name, None)
        for index, span in enumerate(self.spans):
            if span.block.name == name and span.attempt < attempt:
                self.spans[index] = replace(span, repeated=True)

    def close(self, sample: int, status: str | None = None) -> None:
        """End the open block, if there is one, and any pause."""
        self._pause(sample, False)
        if span := self.open:
            stop, repeated = max(sample, span.start), span.repeated or status == "repeated"
            self.spans[-1] = replace(span, stop=stop, status=status, repeated=repeated)
        self._open = False

    def _pause(self, sample: int, paused: bool) -> None:
        if (span := self.open) and paused != self.paused:
            earlier = span.pauses if paused else span.pauses[:-1]
            last = (sample, self._end) if paused else (span.pauses[-1][0], sample)
            self.spans[-1] = replace(span, pauses=(*earlier, last))
        self.paused = paused

    @property
    def open(self) -> Span | None:
        """The attempt that no marker has ended yet."""
        return self.spans[-1] if self._open else None

    def attempts(self, name: str) -> list[Span]:
        """Return the attempts at the block of this name."""
        return [span for span in self.spans if span.block.name == name]

    def counting(self, name: str) -> Span | None:
        """Return the attempt at a block that counts, if one does.

        Of those that the operator did not reject, it is the last to be finished, or else the last.
        Of a block that was skipped, only a finished one stands.
        """
        standing = [span for span in self.attempts(name) if not span.rejected]
        standing = [span for span in standing if span.finished or name not in self.skipped]
        return max(standing, key=lambda span: (span.finished, span.attempt), default=None)

    def attempt_of(self, trial: Marker) -> tuple[str, int]:
        """Return the block and the attempt of a trial's marker, as the stream gives it."""
        name = trial.fields.get("block", "")
        return name, _attempt(trial) or len(self.attempts(name))

    def counts(self, name: str, attempt: int) -> bool:
        """Return whether trials of this attempt count. Those outside any block do."""
        counted = self.counting(name)
        return counted.attempt == attempt if counted else not self.attempts(name)

    @property
    def met(self) -> list[Block]:
        """Every block that was begun or skipped, whether or not it counts."""
        return list(({span.block.name: span.block for span in self.spans} | self.skipped).values())

    @property
    def counted(self) -> list[Span]:
        """The attempt that counts of each block that has one, in order."""
        return [span for span in self.spans if span is self.counting(span.block.name)]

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
        """Return the attempt that covers a sample, whether or not it counts."""
        return next((span for span in self.spans if span.start <= sample < span.stop), None)
