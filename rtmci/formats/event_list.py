"""Notes kept in a JSON list of ``[sample, text]``, as the CAUEEG data set has them."""

import json
import re
from dataclasses import replace
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding, source_warning
from rtmci.formats.annotations import eyes_in, noted_gap
from rtmci.formats.contents import Contents, Note, beside
from rtmci.formats.event_clock import placed
from rtmci.formats.limits import MAX_HEADER_BYTES
from rtmci.formats.notes.vocabulary import Vocabulary
from rtmci.formats.text import decode


def _in_data_set(path: Path) -> Path | None:
    """Where ``signal/edf/00001.edf`` has its events, if it lies in such a folder."""
    folder = path.absolute().parent
    if (folder.parent.name.lower(), folder.name.lower()) != ("signal", "edf"):
        return None
    return folder.parent.parent / "event" / f"{path.stem}.json"


def event_file(path: Path) -> Path | None:
    """The JSON file that may list a recording's events: in the data set, or else beside it."""
    own = _in_data_set(path)
    return (own and beside(own, own.name)) or beside(path, f"{path.stem}.json")


def _events(file: Path, listed: bool) -> list[tuple[float, str]]:
    """Other programs keep other JSON beside a recording, so its start must show such a list."""
    text = decode(file, MAX_HEADER_BYTES)
    if not (listed or re.match(r'\s*\[\s*\[\s*[\d.]+\s*,\s*"', text)):
        return []
    try:
        events = [(float(sample), words) for sample, words in json.loads(text)]
        if all(isinstance(words, str) and abs(sample) < 1e12 for sample, words in events):
            return events
    except (ValueError, TypeError, RecursionError):
        pass
    raise RtmciError(
        f'{file.name} is no list of events such as [[0, "Eyes Closed"]], so sleep or flashes '
        "could be taken for rest. Copy it again, or remove it."
    )


def with_event_list(
    found: Contents, path: Path, stored: Contents, words: Vocabulary, start: float = 0.0
) -> Contents:
    """Add the listed events of the file ``stored``, into which ``found`` begins ``start`` seconds.

    The data set notes changes of the eyes, so they were closed until they were first opened.
    """
    file, own = event_file(path), _in_data_set(path)
    listed = bool(file and own and file.parent == own.parent)
    events = sorted(_events(file, listed), key=lambda event: event[0]) if file else []
    written = [Note(round(at), 0, text) for at, text in events]
    notes, unsure, doubts = placed(written, stored, path.name, words)
    warnings, sfreq = [*found.warnings, *doubts], stored.sfreq
    if own and not file and own.parent.is_dir():
        fact = f"event/{own.name} is missing, so flashes and open eyes are unknown."
        warnings.append(source_warning(fact))
    at, state = next(((n.sample, s) for n in notes if (s := eyes_in(n.text))), (0, None))
    if state == "open" and at > sfreq:
        notes.insert(0, Note(0, 0, "eyes closed (assumed)"))
        fact = (
            f"{path.name} does not say whether the eyes were closed in its first "
            f"{at / sfreq:.0f} s, before they were opened; taken as closed."
        )
        warnings.append(Finding("eyes_assumed", fact))

    def sample(at: int) -> int:
        return round((at / sfreq - start) * found.sfreq)

    notes = [note._replace(sample=sample(note.sample)) for note in notes]
    spans = ((max(sample(a), 0), min(sample(b), found.n_samples)) for a, b in unsure)
    gaps = [*found.gaps, *(noted_gap(a, b, "unsure") for a, b in spans if a < b)]
    return replace(found, notes=[*found.notes, *notes], gaps=gaps, warnings=warnings)
