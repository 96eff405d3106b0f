"""The .EVT file in which Brain Quick keeps a recording's events, as XML with times of day."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

from rtmci.core.findings import Finding
from rtmci.formats.contents import Note, beside
from rtmci.formats.limits import MAX_HEADER_BYTES
from rtmci.formats.notes.meaning import signs_in
from rtmci.formats.notes.vocabulary import Vocabulary


def _events(file: Path, words: Vocabulary) -> list[tuple[datetime, datetime, str]]:
    """Return each event's begin and end, with its text or the name of its kind."""

    def field(element: ElementTree.Element, name: str) -> str:
        return (element.findtext(f"{{*}}{name}") or "").strip()

    def time(text: str) -> datetime:
        """The times are the header's local ones, though they may end in Z."""
        return datetime.fromisoformat(text).replace(tzinfo=None)

    with file.open("rb") as opened:
        root = ElementTree.fromstring(opened.read(MAX_HEADER_BYTES))
    if not root.tag.endswith("EventFile"):
        raise ValueError(root.tag)
    definitions = root.iterfind(".//{*}Definition")
    kinds = {field(each, "Guid").lower(): each.get("Name", "") for each in definitions}
    events = []
    for event in root.iterfind("{*}Events/{*}Event"):
        kind = kinds.get(field(event, "EventDefinitionGuid").lower(), "")
        texts = [*filter(None, (field(event, "Text"), kind)), "Event"]
        text = next((text for text in texts if signs_in(text, words)), texts[0])
        begin = field(event, "Begin")
        events.append((time(begin), time(field(event, "End") or begin), text))
    return events


def read_events(
    path: Path,
    started: datetime | None,
    segments: Sequence[tuple[int, int]],
    sfreq: float,
    n_samples: int,
    words: Vocabulary,
) -> tuple[list[Note], list[Finding]]:
    """Return the notes of the .EVT beside a recording, and a warning of those that cannot be used.

    Each of the ``segments`` has its time in samples since ``started``, and its first sample.
    """
    if not (file := beside(path, f"{path.stem}.evt")):
        return [], []

    def unplaced(problem: str) -> list[Finding]:
        fact = f"{problem}, so sleep, flashes or open eyes could be taken for rest."
        return [Finding("notes_unplaced", fact)]

    try:
        events = _events(file, words)
    except (ElementTree.ParseError, ValueError, LookupError):
        return [], unplaced(f"{file.name} cannot be read as Micromed's events")
    if not started:
        return [], unplaced(f"{path.name} has no date by which to place {file.name}") * bool(events)
    starts = sorted(segments) or [(0, 0)]
    if starts[0][1]:
        starts.insert(0, (0, 0))
    stops = [*(first for _, first in starts[1:]), None]

    def sample(time: datetime) -> int:
        clock = round((time - started).total_seconds() * sfreq)
        at = max(0, sum(begun <= clock for begun, _ in starts) - 1)
        found = clock - starts[at][0] + starts[at][1]
        return min(found, stops[at] or found)

    notes = [Note(sample(a), max(0, sample(b) - sample(a)), text) for a, b, text in events]
    inside = [n for n in notes if n.sample <= n_samples + sfreq and n.sample + n.samples >= -sfreq]
    outside = f"{len(notes) - len(inside)} of the events in {file.name} lie outside the signal"
    return inside, unplaced(outside) * (len(inside) < len(notes))
