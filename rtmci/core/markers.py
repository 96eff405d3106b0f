"""Markers, and the one-line text form in which they are stored and sent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

PREFIX = "rtmci/"

#: Fields ``id``, ``participant``, ``started``, ``protocol``, ``source`` and, if given, ``age``.
SESSION_START = "session_start"
#: The field ``status`` is "complete", or says how the session was cut short.
SESSION_END = "session_end"
#: Fields ``name``, ``kind`` (rest or dmts) and, for a rest, ``eyes``. Starting a name again begins
#: another ``attempt``, numbered from 1. ``Timeline`` says which counts.
BLOCK_START = "block_start"
#: The field ``status`` is "complete", "sure" or "short" if the block ran its course.
BLOCK_END = "block_end"
#: The instructions for this ``attempt`` at a ``block`` are shown. Earlier attempts were repeated.
INSTRUCTIONS = "instructions"
#: The operator skipped a ``block`` of this ``kind`` and ``eyes``, in or before this ``attempt``.
SKIP = "skip"
#: The display stood still, and spoiled a trial.
DISPLAY_STALLED = "display_stalled"
#: A break in the signal that no window may span. ``samples`` from here on are left out (0 for a
#: plain discontinuity), ``reason`` says why, and ``continued`` that it prolongs the last one.
#: ``lost`` is how many samples are missing before it, where that is known.
GAP = "gap"
#: Some of its reasons.
DROPPED, CLOCK_JUMP, DISCONTINUITY = "dropped", "clock_jump", "discontinuity"
STALL, UNSETTLED = "stall", "unsettled"
#: The ``lost`` samples from here on never arrived, and are estimates. Windows do span them.
BRIDGED = "bridged"
#: A reader wants so many ``samples`` from here on used, whatever the cleaning makes of them.
KEEP = "keep"
#: Nothing between these two is used.
PAUSE = "pause"
RESUME = "resume"
#: The participant is asked to have their ``eyes`` closed or open from here on.
CUE = "cue"
#: A trial's ``phase`` (between, sample, delay, probe or response) begins.
PHASE = "phase"
#: A trial is over; the fields are its row of the trial table.
RESPONSE = "response"
#: The stream's measured sampling rate so far, in ``hz``. ``off_ms`` is how far its samples may lie
#: from the markers, and ``blind`` says that lost samples would not show but lower the rate.
RATE = "rate"
#: ``text`` belongs among the result's warnings.
WARNING = "warning"
#: ``text`` is a reason for no model to give a score.
OBJECTION = "objection"
#: ``text`` comes first among the reasons, if there is no score.
CAUSE = "cause"
#: Somebody else's annotation, in the field ``text``.
NOTE = "note"


@dataclass(frozen=True)
class Marker:
    """An event at a clock ``time``; ``sample`` counts from the stream's start, once known."""

    label: str
    time: float = 0.0
    fields: Mapping[str, str] = field(default_factory=dict)
    sample: int | None = None

    @property
    def text(self) -> str:
        """For example ``rtmci/block_start name=rest1 kind=rest eyes=open``."""
        pairs = (f"{key}={quote(value, safe='/:+')}" for key, value in self.fields.items())
        return " ".join([PREFIX + self.label, *pairs])

    @classmethod
    def parse(cls, text: str, time: float = 0.0, sample: int | None = None) -> "Marker":
        """Read the text form, after any prefix that a file format adds; other text is a note."""
        _, ours, rest = text.partition(PREFIX)
        words = rest.split()
        if not ours or not words:
            return cls(NOTE, time, {"text": text}, sample)
        pairs = (word.partition("=") for word in words[1:])
        return cls(words[0], time, {key: unquote(value) for key, _, value in pairs}, sample)

    @property
    def lost(self) -> int:
        """How many samples did not arrive, at a gap or a bridge."""
        count = self.fields.get("lost", "")
        return int(count) if self.label in (GAP, BRIDGED) and count.isdecimal() else 0

    @property
    def skipped(self) -> int:
        """How many samples a gap marker leaves out."""
        count = self.fields.get("samples", "")
        return int(count) if self.label == GAP and count.isdecimal() else 0


def marker(label: str, time: float = 0.0, sample: int | None = None, **fields: object) -> Marker:
    """Build a marker from keyword fields, leaving out those that are None."""
    return Marker(label, time, {k: str(v) for k, v in fields.items() if v is not None}, sample)


def gap(sample: int, reason: str, samples: int = 0, time: float = 0.0) -> Marker:
    """A break just before ``sample``, with ``samples`` from there on left out."""
    return marker(GAP, time, sample, reason=reason, samples=samples)
