"""A participant's visit, opened as one recording whose rests are marked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.core.findings import Finding, source_warning
from rtmci.core.markers import (
    BLOCK_END,
    BLOCK_START,
    BRIDGED,
    CAUSE,
    GAP,
    KEEP,
    NOTE,
    OBJECTION,
    RATE,
    SESSION_START,
    WARNING,
    Marker,
    marker,
)
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array, Eyes
from rtmci.formats import ReadOptions, Recording, open_recording
from rtmci.formats.annotations import MARKED_BAD, eyes_in
from rtmci.formats.exclusions import time_range, with_note_warnings
from rtmci.formats.recording import in_order
from rtmci.formats.tables import find_column, parse_number

#: Markers that speak of the whole file, and so of every part of it.
_LASTING = (RATE, WARNING, OBJECTION, CAUSE)
Row = Mapping[str, str]
_SEXES = {"f": "F", "female": "F", "woman": "F", "w": "F", "m": "M", "male": "M", "man": "M"}


@dataclass(frozen=True)
class Visit:
    """One occasion on which a participant was recorded, in one file or several.

    ``rests`` names its rests where the files do not (see ``open_visit``), and ``folder``
    is where files named there are sought. ``row`` is the table's row.
    """

    name: str
    participant: str
    label: str = ""
    files: tuple[Path, ...] = ()
    rests: tuple[str, ...] = ()
    folder: Path = Path()
    row: Row = field(default_factory=dict)
    #: A recording that is already open, in place of ``files``.
    recording: Recording | None = field(default=None, compare=False, repr=False)

    def cell(self, *columns: str) -> str:
        """What the row has in the first of these columns that exists."""
        return self.row.get(find_column(self.row, *columns) or "", "")

    @property
    def age(self) -> float | None:
        return parse_number(self.cell("age", "age_years"))

    @property
    def sex(self) -> str | None:
        """``F``, ``M`` or None."""
        return _SEXES.get(self.cell("sex", "gender").casefold())

    @property
    def mmse(self) -> float | None:
        return parse_number(self.cell("mmse"))


def open_visit(
    visit: Visit, options: ReadOptions, eyes: Eyes | None = None, rests: Sequence[str] = ()
) -> Recording:
    """Open it. A rest is named as a file, a part of a file's name, an annotation, or seconds
    such as ``10-100``; ``FILE@`` may precede the last two. The visit's own names come first.
    """
    if said := visit.cell("eyes"):
        eyes = eyes_in(f"eyes {said}") or eyes
    named = visit.rests or rests
    parts = [part for rest in named for part in _named(visit, rest, options, eyes)]
    if not named:
        opened = (open_recording(file, options) for file in visit.files)
        parts = [with_blocks(r, eyes) for r in ([visit.recording] if visit.recording else opened)]
    return parts[0] if len(parts) == 1 else _join(parts)


def _named(visit: Visit, rest: str, options: ReadOptions, eyes: Eyes | None) -> list[Recording]:
    def files_called(text: str) -> list[Path]:
        path = visit.folder / text.replace("\\", "/")
        if text and path.is_file():
            return [path]
        entity = re.compile(rf"(^|_){re.escape(text)}($|[_.])")
        return [f for f in visit.files if entity.search(f.name)] if len(visit.files) > 1 else []

    if visit.recording:
        return _parts(visit.recording, rest, eyes)
    if files := files_called(rest):
        return [with_blocks(open_recording(file, options), eyes) for file in files]
    file, _, what = rest.partition("@")
    if not (files := files_called(file)):
        files, what = list(visit.files), rest
    if len(files) != 1:
        raise RtmciError(
            f"No file fits the rest {rest!r}; the visit has "
            f"{listed(file.name for file in visit.files)}. Name it as FILE, or as FILE@{what}."
        )
    return _parts(open_recording(files[0], options), what, eyes)


def _parts(recording: Recording, what: str, eyes: Eyes | None) -> list[Recording]:
    return [_part(recording, *span, eyes or eyes_in(what)) for span in _spans(recording, what)]


def _spans(recording: Recording, what: str) -> list[tuple[int, int]]:
    info, total = recording.info, recording.n_samples
    if times := time_range(what, recording):
        start, stop = times
        if not start < stop <= total:
            raise RtmciError(
                f"The rest {what} does not lie within the {recording.seconds:g} s of {info.name}. "
                "Give its start and end in seconds."
            )
        return [(start, stop)]
    events = [m for m in recording.markers if m.label in (NOTE, BLOCK_START, BLOCK_END)]
    events = [m for m in events if not MARKED_BAD.search(m.fields.get("text", ""))]
    texts = [m.fields.get("text" if m.label == NOTE else "name", "") for m in events]
    spans = set()
    for event, text in zip(events, texts, strict=True):
        spellings = (text.casefold(), text.casefold().partition("/")[2])
        if event.label != BLOCK_END and what.strip().casefold() in spellings:
            start, length = event.sample or 0, int(event.fields.get("samples", 0))
            ends = (m.sample or 0 for m in events if event.label == NOTE or m.label != NOTE)
            stop = (
                start + length
                if length > info.sfreq
                else min([total, *(e for e in ends if e > start)])
            )
            spans.add((start, min(stop, total)))
    if not spans:
        raise RtmciError(
            f"The rest {what!r} is no file, no time range and no annotation of {info.name}.",
            remedy("{rtmci:info --notes} lists its annotations."),
        )
    return sorted(spans)


def _part(recording: Recording, start: int, stop: int, eyes: Eyes | None) -> Recording:
    """These samples as one rest, with the gaps, notes, warnings and eye state that they had."""
    kept, state = [], recording.eyes
    for found in recording.markers:
        first = found.sample or 0
        length = int(found.fields["samples"]) if found.label == KEEP else found.skipped
        last, inside = min(first + length, stop), max(first - start, 0)
        if found.label in (GAP, KEEP) and first < stop and last > start:
            fields = {**found.fields, "samples": str(last - start - inside)}
            kept.append(replace(found, sample=inside, fields=fields))
        elif found.label in (BLOCK_START, BLOCK_END) and first <= (start + stop) // 2:
            marked = found.fields.get("eyes", "") if found.label == BLOCK_START else ""
            state = eyes_in(f"eyes {marked}") or recording.eyes
        elif found.label in (NOTE, BRIDGED) and start <= first < stop:
            kept.append(replace(found, sample=inside))
        elif found.label == NOTE and first < start < first + int(found.fields.get("samples", 0)):
            left = first + int(found.fields["samples"]) - start
            kept.append(replace(found, sample=0, fields={**found.fields, "samples": str(left)}))
        elif found.label in _LASTING and found.fields.get("unless") != "rest":
            kept.append(replace(found, sample=min(inside, stop - start)))

    def read(first: int, last: int) -> Array:
        return recording.read(start + first, min(start + last, stop))

    markers = in_order(kept, recording.info.sfreq)
    part = replace(recording, n_samples=stop - start, read=read, markers=markers, eyes=state)
    return with_note_warnings(with_blocks(part, eyes))


def _join(parts: Sequence[Recording]) -> Recording:
    """One after another, on the channels that all have."""
    info = parts[0].info
    if odd := next((part.info for part in parts if part.info.sfreq != info.sfreq), None):
        raise RtmciError(
            f"{info.name} is sampled at {info.sfreq:g} Hz and {odd.name} at {odd.sfreq:g} Hz. "
            "The rests of a visit need one rate."
        )
    names = [[channel.name for channel in part.info.channels] for part in parts]
    bad = {channel.name for part in parts for channel in part.info.channels if channel.bad}
    shared = tuple(
        replace(c, bad=c.name in bad) for c in info.channels if all(c.name in n for n in names)
    )
    rows = [[each.index(channel.name) for channel in shared] for each in names]
    starts = np.cumsum([0, *(part.n_samples for part in parts)]).tolist()
    markers: list[Marker] = []
    for index, part in enumerate(parts):
        for found in part.markers:
            named = (
                {"name": f"{index + 1}.{found.fields['name']}"} if "name" in found.fields else {}
            )
            sample = starts[index] + (found.sample or 0)
            markers.append(
                Marker(found.label, sample / info.sfreq, {**found.fields, **named}, sample)
            )
        markers.append(marker(BLOCK_END, sample=starts[index + 1]))

    def read(first: int, last: int) -> Array:
        pieces = (
            part.read(max(first - start, 0), min(last - start, part.n_samples))[order]
            for part, start, order in zip(parts, starts, rows, strict=False)
            if first < start + part.n_samples and last > start
        )
        return np.hstack([np.empty((len(shared), 0)), *pieces])

    joined = replace(
        info,
        name=" + ".join(dict.fromkeys(part.info.name for part in parts)),
        channels=shared,
        test_signal=any(part.info.test_signal for part in parts),
        warnings=tuple(dict.fromkeys(text for part in parts for text in part.info.warnings)),
    )
    whole = Recording(joined, starts[-1], read, tuple(markers), None, parts[0].participant)
    return with_note_warnings(whole)


def with_blocks(recording: Recording, eyes: Eyes | None = None) -> Recording:
    """The recording with block markers: its own, or else one rest over the whole of it.

    That rest's eye state is ``eyes``, else what the file says, else closed with a warning.
    """
    name, stated = recording.info.name, recording.eyes
    if any(m.label in (BLOCK_START, SESSION_START) for m in recording.markers):
        unused = f"{name} marks its own blocks and their eye state, so the one given was not used."
        return recording.warned(source_warning(unused)) if eyes else recording
    if not (eyes or stated):
        fact = f"{name} does not say whether the eyes were closed; taken as closed."
        recording = recording.warned(Finding("eyes_assumed", fact, remedy="give_eyes"))
    elif eyes and stated and eyes != stated:
        fact = f"{name} says eyes {stated}; taken as {eyes}, as asked."
        recording = recording.warned(source_warning(fact))
    rest = marker(BLOCK_START, sample=0, name="rest", kind="rest", eyes=eyes or stated or "closed")
    return replace(recording, markers=(rest, *recording.markers))
