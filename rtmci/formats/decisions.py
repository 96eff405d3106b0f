"""What a reader of the EEG decided about a session, and the recording with that applied.

They are applied where a session is opened, so that scoring, training and reports all get them.
"""

import json
import math
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from rtmci.core.errors import RtmciError, listed
from rtmci.core.markers import KEEP, WARNING, Marker, marker
from rtmci.core.stored_findings import from_marker
from rtmci.formats.annotations import noted_gap
from rtmci.formats.exclusions import READER, is_noted
from rtmci.formats.limits import MAX_TABLE_BYTES, check_size
from rtmci.formats.recording import Recording, in_order

FORMAT = 1
#: In a session's own folder, beside its first result and any later look at its background.
FILE, _FIRST_RESULT, _EXAMINED = "review.json", "result.json", "background.json"
_VERDICT = ("status", "score", "interval", "threshold", "flagged", "model")

Action = Literal["keep", "leave_out", "good", "bad"]
Span = tuple[int, int]


def clock(seconds: float) -> str:
    """Return a time into a recording, such as 12:05."""
    return "{}:{:02d}".format(*divmod(int(seconds), 60))


def _is_time(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value < math.inf


@dataclass(frozen=True)
class Decision:
    """To keep or leave out from ``start`` to ``stop`` seconds, or an ``electrode`` good or bad."""

    action: Action
    start: float | None = None
    stop: float | None = None
    electrode: str | None = None
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    made: str = field(default_factory=lambda: datetime.now(UTC).isoformat(timespec="seconds"))

    def __post_init__(self) -> None:
        if self.action in ("good", "bad"):
            if not isinstance(self.electrode, str) or (self.start, self.stop) != (None, None):
                raise RtmciError(f"To mark an electrode {self.action}, give its name and no times.")
        elif self.action not in ("keep", "leave_out"):
            raise RtmciError(f"The action {self.action!r} is not keep, leave_out, good or bad.")
        elif self.electrode is not None or not (_is_time(self.start) and _is_time(self.stop)):
            raise RtmciError("A stretch needs its start and stop in seconds, and no electrode.")
        elif (self.stop or 0) <= (self.start or 0):
            raise RtmciError("The stretch must end after it starts.")

    @property
    def text(self) -> str:
        """In words, such as ``Kept 0:45 to 1:10``."""
        if self.electrode is not None:
            return f"Marked {self.electrode} {self.action}"
        verb = "Kept" if self.action == "keep" else "Left out"
        return f"{verb} {clock(self.start or 0)} to {clock(math.ceil(self.stop or 0))}"

    def span(self, recording: Recording) -> Span:
        """Return the first sample and the one after the last, within the recording."""
        ends = (min(seconds or 0, recording.seconds) for seconds in (self.start, self.stop))
        start, stop = (round(seconds * recording.info.sfreq) for seconds in ends)
        return start, stop


def to_record(decisions: Sequence[Decision]) -> dict[str, Any]:
    """Return the content of the file."""
    entries = [{k: v for k, v in asdict(each).items() if v is not None} for each in decisions]
    return {"format": FORMAT, "decisions": entries}


def read_decisions(path: Path) -> list[Decision]:
    """Return a file's decisions, oldest first; none if there is no such file."""
    if not path.is_file():
        return []
    check_size(path, MAX_TABLE_BYTES)
    try:
        record = json.loads(path.read_bytes())
        if record["format"] <= FORMAT:
            entries = enumerate(record["decisions"], 1)
            return [Decision(**{"id": str(n), "made": ""} | entry) for n, entry in entries]
    except (RtmciError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise RtmciError(
            f"{path} holds a reader's decisions, and is damaged. "
            + (f"{error} " if isinstance(error, RtmciError) else "")
            + "Restore it from a copy, or delete it and any result-reviewed.json beside it."
        ) from None
    raise RtmciError(
        f"{path} is of format {record['format']}, and this rtmci reads format {FORMAT}. "
        "To open the session, upgrade."
    )


def _without(spans: Iterable[Span], cut: Span) -> list[Span]:
    parts = (p for a, b in spans for p in ((a, min(b, cut[0])), (max(a, cut[1]), b)))
    return [(start, stop) for start, stop in parts if start < stop]


def stretches(recording: Recording, decisions: Sequence[Decision]) -> dict[str, list[Span]]:
    """Return the samples to ``keep`` and to ``leave_out``. Where two overlap, the later counts."""
    found: dict[str, list[Span]] = {"keep": [], "leave_out": []}
    for decision in decisions:
        start, stop = span = decision.span(recording)
        if start < stop:
            found = {action: _without(spans, span) for action, spans in found.items()}
            found[decision.action].append(span)
    return found


def marked_electrodes(decisions: Sequence[Decision]) -> dict[str, bool]:
    """Return for each electrode that was marked whether it is bad."""
    return {each.electrode: each.action == "bad" for each in decisions if each.electrode}


def _overruled(found: Marker, kept: Sequence[Span]) -> list[Marker]:
    """A reader overrules what the notes left out, but cannot bring back lost samples."""
    if found.label == WARNING and from_marker(found.fields, "").code == "left_out_noted":
        return []  # it is written afresh
    if not is_noted(found):
        return [found]
    spans = [(found.sample or 0, (found.sample or 0) + found.skipped)]
    for span in kept:
        spans = _without(spans, span)
    return [noted_gap(*span, found.fields.get("reason", "")) for span in spans]


def applied(recording: Recording, decisions: Sequence[Decision]) -> Recording:
    """Return the recording with the decisions as its markers and its channels' marks."""
    info, bad = recording.info, marked_electrodes(decisions)
    if unknown := [name for name in bad if name not in info.names("eeg")]:
        raise RtmciError(
            f"A reader marked {listed(unknown)}, but {info.name} has no such electrode. "
            f"It has {listed(info.names('eeg'), 24)}."
        )
    channels = tuple(
        replace(c, bad=bad[c.name], good=not bad[c.name]) if c.name in bad else c
        for c in info.channels
    )
    spans = stretches(recording, decisions)
    markers = [new for old in recording.markers for new in _overruled(old, spans["keep"])]
    markers += [marker(KEEP, sample=start, samples=stop - start) for start, stop in spans["keep"]]
    markers += [noted_gap(*span, READER) for span in spans["leave_out"]]
    info = replace(info, channels=channels)
    return replace(recording, info=info, markers=in_order(markers, info.sfreq))


def _first_verdict(path: Path) -> dict[str, Any] | None:
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        result = json.loads(path.read_bytes())
        if result.get("needs_reading") is None:
            with suppress(OSError, ValueError, LookupError, TypeError):
                examined = json.loads(path.with_name(_EXAMINED).read_bytes())
                result["needs_reading"] = examined["needs_reading"] is True
        kept = (*_VERDICT, "needs_reading") if result.get("needs_reading") else _VERDICT
        return {key: result[key] for key in kept}
    return None


def reviewed(recording: Recording, own: Path) -> Recording:
    """Return a session's recording with the decisions that its ``own`` folder holds, if any.

    Its ``extras`` then have a result's ``review``: those decisions, and the first verdict.
    """
    if not (decisions := read_decisions(own / FILE)):
        return recording
    try:
        recording = applied(recording, decisions)
    except RtmciError as error:
        raise RtmciError(f"{own / FILE}: {error}") from None
    texts = [decision.text for decision in decisions]
    review = {"decisions": texts, "first": _first_verdict(own / _FIRST_RESULT)}
    info = replace(recording.info, extras={**recording.info.extras, "review": review})
    return replace(recording, info=info)
