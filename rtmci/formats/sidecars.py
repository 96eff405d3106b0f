"""BIDS sidecars, and what their tables add to a recording: notes, names and bad channels."""

import itertools
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtmci.core.errors import RtmciError
from rtmci.core.findings import source_warning
from rtmci.core.labels import identify
from rtmci.core.spelling import parse_label
from rtmci.formats.contents import Contents, Note, beside
from rtmci.formats.limits import MAX_HEADER_BYTES
from rtmci.formats.notes.meaning import signs_in
from rtmci.formats.notes.vocabulary import Vocabulary
from rtmci.formats.stated_filters import FILTERS, of_channel_table
from rtmci.formats.tables import find_column, parse_number, read_table
from rtmci.formats.text import decode

_FILTER_COLUMNS = ("low_cutoff", "high_cutoff", "notch")
_EVENT_COLUMNS = (
    *("trial_type", "value", "event_type", "type", "event", "condition", "label"),
    *("description", "annotation", "note", "comment"),
)


def json_fields(sidecar: Path) -> dict[str, Any]:
    try:
        fields = json.loads(decode(sidecar, MAX_HEADER_BYTES))
    except (RtmciError, ValueError, OSError, RecursionError):
        return {}
    return fields if isinstance(fields, dict) else {}


def sidecars(path: Path, ending: str) -> Iterator[Path]:
    """The recording's own, then those that BIDS lets it inherit; ``{}`` is its eeg or meg."""
    named = re.fullmatch(r"(.*)_([em]eg)(\.fif)?", path.stem, re.IGNORECASE)
    stem, ending = (
        (named[1], ending.format(named[2])) if named else (path.stem, ending.format("eeg"))
    )
    if own := beside(path, f"{stem}_{ending}"):
        yield own
    entities = stem.split("_") if named and stem.startswith("sub-") else []
    for folder in path.absolute().parents[:4] if 0 < len(entities) <= 6 else ():
        for count in range(len(entities), 0, -1):
            for some in itertools.combinations(entities, count):
                shared = os.path.join(folder, "_".join([*some, ending]))  # noqa: PTH118
                if os.path.isfile(shared):  # noqa: PTH113 (many calls, and Path is slow)
                    yield Path(shared)
        if (folder / "dataset_description.json").is_file():
            break


def _rows(path: Path, ending: str, expected: Sequence[str] = ()) -> list[dict[str, str]]:
    table = next(sidecars(path, ending), None)
    return read_table(table, expected) if table and table.stat().st_size > 2 else []


def _cell(row: dict[str, str], name: str) -> str:
    text = row.get(find_column(row, name) or "", "")
    return "" if text.casefold() == "n/a" else text


def with_channel_table(found: Contents, path: Path) -> Contents:
    """Add a BIDS channels file's bad channels, and its names and filters if they are lacking."""
    rows = _rows(path, "channels.tsv")
    bad = [_cell(row, "name") for row in rows if _cell(row, "status").casefold() == "bad"]
    extras = dict(found.extras)
    if rows and not extras.get(FILTERS):
        cells = (tuple(_cell(row, name) for name in _FILTER_COLUMNS) for row in rows)
        extras[FILTERS] = of_channel_table(cells, found.sfreq)
    if bad and "mne_info" in extras:
        info = extras["mne_info"] = extras["mne_info"].copy()
        info["bads"] = [name for name in info.ch_names if name in (*bad, *info["bads"])]
    found = replace(found, bad=[*found.bad, *bad], extras=extras)
    return _named(found, rows, path.name) if rows else found


def _named(found: Contents, rows: Sequence[dict[str, str]], name: str) -> Contents:
    """BIDS lists the channels in the file's order, so its names can stand in for mere numbers."""

    def sites(labels: Sequence[str]) -> int:
        return sum(bool(channel.site) for channel in identify(labels)[0])

    names = [_cell(row, "name") for row in rows]
    bipolar = any(c.site and c.reference for c in map(parse_label, found.labels))
    if bipolar or 2 * sites(found.labels) >= sites(names):
        return found
    if len(names) != len(found.labels):  # it may list the EEG alone, or signals at another rate
        rows = [row for row in rows if _cell(row, "type").upper() == "EEG"]
    eeg = [at for at, c in enumerate(identify(found.labels, found.types)[0]) if c.kind == "eeg"]
    places = next((p for p in (range(len(found.labels)), eeg) if len(p) == len(rows)), None)
    if places is None:
        warning = f"The channels.tsv of {name} lists other channels, so its names were not used."
        return replace(found, warnings=[*found.warnings, source_warning(warning)])
    labels, types = list(found.labels), list(found.types or [""] * len(found.labels))
    for at, row in zip(places, rows, strict=True):
        labels[at], types[at] = _cell(row, "name"), _cell(row, "type") or types[at]
    renamed = dict(zip(found.labels, labels, strict=True))
    notes = [
        note._replace(text=f"{words}@@{renamed.get(label, label)}") if label else note
        for note, (words, label) in ((note, note.parts) for note in found.notes)
    ]
    warning = f"The channels of {name} are named as in its channels.tsv."
    return replace(
        found,
        labels=labels,
        types=types,
        bad=[renamed.get(label, label) for label in found.bad],
        notes=notes,
        warnings=[*found.warnings, source_warning(warning)],
    )


def with_events(found: Contents, path: Path, words: Vocabulary, start: float = 0.0) -> Contents:
    """Add the notes of a BIDS events file. The signal begins ``start`` seconds into the file."""
    events = _rows(path, "events.tsv", words.non_ascii)
    listed = list(_notes(events, path, found, words, start))
    explained = {(as_code(n.code), round(n.sample / found.sfreq)) for n in listed if n.code}

    def is_listed(note: Note) -> bool:
        """Whether the table has this trigger too, and may say what it means."""
        second = round(note.sample / found.sfreq)
        near = itertools.product(spellings(note.text), (second - 1, second, second + 1))
        return not explained.isdisjoint(near) and not _is_meaningful(note.text, words)

    notes = [*(note for note in found.notes if not is_listed(note)), *listed]
    untimed = sum(parse_number(_cell(row, "onset")) is None for row in events)
    warning = f"{untimed} of the rows in the events of {path.name} have no onset, and are not used."
    said = [source_warning(warning)] * bool(untimed)
    return replace(found, notes=notes, warnings=[*found.warnings, *said])


def _notes(
    rows: Sequence[dict[str, str]], path: Path, found: Contents, words: Vocabulary, start: float
) -> Iterator[Note]:
    """Each row by its first text that is understood, less the notes that the recording has."""
    if not rows:
        return
    rate = found.sfreq
    known = {(n.parts[0], round(n.sample / rate), n.samples > rate) for n in found.notes}
    described = [json_fields(sidecar) for sidecar in sidecars(path, "events.json")]
    columns = [column for name in _EVENT_COLUMNS if (column := find_column(rows[0], name))]
    levels = {column: _levels(described, column) for column in columns}
    timing = [find_column(rows[0], name) or "" for name in ("onset", "duration")]
    for row in rows:
        onset, duration = (parse_number(row.get(column, "")) for column in timing)
        cells = {c: row[c] for c in columns if row[c].casefold() not in ("", "n/a")}
        if onset is None or not cells:
            continue
        codes = {column: cell for column, cell in cells.items() if _is_code(cell)}
        told = (levels[c].get(each, "") for c, cell in codes.items() for each in spellings(cell))
        texts = [*cells.values(), *filter(None, told)]
        text = next((text for text in texts if _is_meaningful(text, words)), texts[0])
        seconds = (round(onset - start) + step for step in (-1, 0, 1))
        if not any((text, second, (duration or 0) > 1) in known for second in seconds):
            at, length = round((onset - start) * found.sfreq), round((duration or 0) * found.sfreq)
            labels = re.findall(r"[^,;\[\]'\"]+", _cell(row, "channel") or _cell(row, "channels"))
            code = next((cell for cell in codes.values() if cell != text), "")
            ties = [f"@@{label.strip()}" for label in labels if label.strip()]
            yield from (Note(at, length, text + tie, code) for tie in ties or [""])


def _is_meaningful(text: str, words: Vocabulary) -> bool:
    return bool(signs_in(text, words)) or text.casefold().startswith(("bad", "boundary"))


def as_code(text: str) -> str:
    """Return a trigger code as codes are compared: ``S  4`` is ``s4``, and ``4.0`` is ``4``."""
    return re.sub(r"^(\d+)\.0+$", r"\1", "".join(text.split()).casefold())


def spellings(text: str) -> list[str]:
    """Return a note's text as a code, with and without a kind before it, as in ``Stimulus/S 4``."""
    return [as_code(each) for each in (text, text.partition("/")[2]) if each.strip()]


def _is_code(cell: str) -> bool:
    """A cell with words speaks for itself, and its description may speak of much else."""
    return not any(len(word) > 2 for word in re.findall(r"[^\W\d_]+", cell.rpartition("/")[2]))


def _levels(described: Sequence[Mapping[str, Any]], column: str) -> dict[str, str]:
    """Return what the events' JSON sidecars say that each code of a column stands for."""
    entry = next((each[key] for each in described if (key := find_column(each, column))), None)
    levels = entry.get("Levels") if isinstance(entry, dict) else None
    return {
        spelling: str(level.get("Description", "") if isinstance(level, dict) else level)
        for code, level in (levels.items() if isinstance(levels, dict) else ())
        for spelling in spellings(code)
    }
