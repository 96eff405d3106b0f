"""A participant's visit, opened as one recording whose rests are marked."""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rtmci.core.demographics import MOST_AGE, MOST_EDUCATION, Demographics
from rtmci.core.errors import RtmciError, listed
from rtmci.core.markers import (
    BLOCK_END,
    BRIDGED,
    CAUSE,
    GAP,
    KEEP,
    NOTE,
    OBJECTION,
    RATE,
    WARNING,
    Marker,
    marker,
)
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array, Eyes
from rtmci.core.timeline import Block, Span
from rtmci.formats import ReadOptions, Recording, open_recording
from rtmci.formats.annotations import MARKED_BAD, eyes_in
from rtmci.formats.blocks import NO_BEARING, NOT_UNDERSTOOD, OUTSIDE, with_blocks
from rtmci.formats.exclusions import is_called, time_range, with_note_warnings
from rtmci.formats.notes.rests import tick_trains
from rtmci.formats.recording import in_order
from rtmci.formats.sidecars import as_code
from rtmci.formats.tables import find_column, parse_number

#: Markers that speak of the whole file, and so of every part of it.
_LASTING = (RATE, WARNING, OBJECTION, CAUSE)
Row = Mapping[str, str]
#: A column of education, unless its name says that it holds levels and not years.
_EDUCATION = re.compile(r"(?!.*(level|degree)).*(educ|schooling)", re.IGNORECASE)
_SEXES = {"f": "F", "female": "F", "woman": "F", "w": "F", "m": "M", "male": "M", "man": "M"}


@dataclass(frozen=True)
class Visit:
    """One occasion on which a participant was recorded, in one file or several.

    ``rests`` names its rests where the files do not (see ``open_visit``), and ``folder``
    is where files named there are sought. ``row`` is the table's row. ``asked`` says that the user
    chose the files by their task, which is then taken as a rest whatever it is.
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
    asked: bool = False

    def cell(self, *columns: str) -> str:
        """What the row has in the first of these columns that exists."""
        return self.row.get(find_column(self.row, *columns) or "", "")

    @property
    def age(self) -> float | None:
        """In years. A code for a missing value, such as 999 or -99, is None."""
        years = parse_number(self.cell("age", "age_years"))
        return years if years and 0 < years <= MOST_AGE else None

    @property
    def demographics(self) -> Demographics:
        years = parse_number(self.cell("education", *filter(_EDUCATION.match, self.row)))
        return Demographics(self.age, years if 0 <= (years or 0) <= MOST_EDUCATION else None)

    @property
    def sex(self) -> str | None:
        """``F``, ``M`` or None."""
        return _SEXES.get(self.cell("sex", "gender").casefold())

    @property
    def mmse(self) -> float | None:
        points = parse_number(self.cell("mmse"))
        return points if points is not None and 0 <= points <= 30 else None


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
    if named and not visit.rests and len(visit.files) == 1:
        _require_used(visit.files[0], visit.folder, rests)
    if not named:
        opened = (open_recording(file, options) for file in visit.files)
        each = [visit.recording] if visit.recording else opened
        parts = [with_blocks(recording, eyes, visit.asked) for recording in each]
    return parts[0] if len(parts) == 1 else _join(parts)


def _require_used(file: Path, folder: Path, rests: Sequence[str]) -> None:
    """Refuse rests that all lie in other files than the one that was given."""

    def elsewhere(rest: str) -> bool:
        paths = (folder / text.replace("\\", "/") for text in (rest, rest.partition("@")[0]))
        return any(path.is_file() and path.resolve() != file.resolve() for path in paths)

    if all(map(elsewhere, rests)):
        raise RtmciError(
            f"The rest {rests[0]} is in another file, so nothing of {file.name} would be used.",
            remedy("Give each file by itself, or name both with {rest} if they are of one visit."),
        )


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
        return [with_blocks(open_recording(file, options), eyes, True) for file in files]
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
    named = (
        replace(found, fields={**found.fields, "meaning": NO_BEARING})
        if found.fields.get("meaning") == NOT_UNDERSTOOD and is_called(found, what)
        else found
        for found in recording.markers
    )
    recording = replace(recording, markers=tuple(named))
    return [_part(recording, rest, eyes or eyes_in(what)) for rest in named_rests(recording, what)]


def named_rests(recording: Recording, what: str) -> list[Span]:
    """Return the rests that a time range, a note or a block's name gives, with their noted eyes."""
    rests = []
    for start, stop in _spans(recording, what):
        around = recording.timeline.at((start + stop) // 2)
        eyes = (around and around.block.eyes) or recording.eyes
        rests.append(Span(Block("rest", "rest", eyes), start, stop))
    return rests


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
    timeline = recording.timeline
    notes = [m for m in recording.markers if m.label == NOTE]
    notes = [m for m in notes if not MARKED_BAD.search(m.fields.get("text", ""))]
    named = [note for note in notes if is_called(note, what)]
    ends = [*(note.sample or 0 for note in notes), total]
    ends = sorted(ends + [edge for span in timeline.spans for edge in (span.start, span.stop)])
    spans = {(s.start, s.stop) for s in timeline.counted if as_code(what) == as_code(s.block.name)}
    trains = tick_trains([(note.sample or 0) / info.sfreq for note in named])
    spans |= {(round(a * info.sfreq), min(round(b * info.sfreq), total)) for a, b in trains}
    for note in () if trains else named:
        start, length = note.sample or 0, int(note.fields.get("samples", 0))
        following = ends[min(bisect_right(ends, start), len(ends) - 1)]
        spans.add((start, min(start + length if length > info.sfreq else following, total)))
    if not spans:
        raise RtmciError(
            f"The rest {what!r} is no file, no time range and no annotation of {info.name}.",
            remedy("{rtmci:info --notes} lists its annotations."),
        )
    return sorted(spans)


def _part(recording: Recording, rest: Span, eyes: Eyes | None) -> Recording:
    """These samples as one rest, with the gaps, notes, warnings and eye state that they had."""
    kept, start, stop = [], rest.start, rest.stop
    for found in recording.markers:
        first = found.sample or 0
        length = int(found.fields["samples"]) if found.label == KEEP else found.skipped
        last, inside = min(first + length, stop), max(first - start, 0)
        if found.label in (GAP, KEEP) and first < stop and last > start:
            fields = {**found.fields, "samples": str(last - start - inside)}
            kept.append(replace(found, sample=inside, fields=fields))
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
    state = eyes_in(f"eyes {rest.block.eyes or ''}")
    part = replace(recording, n_samples=stop - start, read=read, markers=markers, eyes=state)
    return with_note_warnings(with_blocks(part.unwarned(OUTSIDE), eyes, asked=True))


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
            keys = found.fields.keys() & {"name", "block"}
            named = {key: f"{index + 1}.{found.fields[key]}" for key in keys}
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
