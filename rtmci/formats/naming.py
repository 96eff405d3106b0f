"""What a file's name and its BIDS sidecars say about a recording."""

import json
import re
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.signal import Eyes
from rtmci.formats.annotations import eyes_in
from rtmci.formats.contents import Contents, Note
from rtmci.formats.limits import MAX_HEADER_BYTES
from rtmci.formats.tables import parse_number, read_table
from rtmci.formats.text import decode


def participant_of(path: Path) -> str | None:
    """The label of the BIDS ``sub-`` entity."""
    found = re.search(r"(?:^|_)sub-([^\W_]+)", path.name)
    return found[1] if found else None


def eyes_of(path: Path) -> Eyes | None:
    """The eye state in the name, or else in the task's name or description in a sidecar."""
    if state := eyes_in(re.sub(r"(^|_)sub-[^_]*", "", path.stem)):
        return state
    for sidecar in _sidecars(path):
        try:
            fields = json.loads(decode(sidecar, MAX_HEADER_BYTES))
        except (RtmciError, ValueError, OSError, RecursionError):
            continue
        if isinstance(fields, dict):
            said = (fields.get(key, "") for key in ("TaskName", "TaskDescription", "Instructions"))
            if state := eyes_in(" and ".join(map(str, said))):
                return state
    return None


def _sidecars(path: Path) -> list[Path]:
    """The recording's own, then the one that the whole data set has for its task."""
    found = [path.with_suffix(".json")]
    if task := re.search(r"_(task-[^_]+).*_(eeg|meg)$", path.stem):
        found += [up / f"{task[1]}_{task[2]}.json" for up in path.absolute().parents[:4]]
    return [sidecar for sidecar in found if sidecar.is_file()]


def sidecar_notes(path: Path, found: Contents) -> list[Note]:
    """The rows of a BIDS events file, less those that the recording has itself."""
    events = path.with_name(re.sub(r"_[em]eg$", "", path.stem) + "_events.tsv")
    if not events.is_file() or not events.stat().st_size:
        return []
    known = {note.text for note in found.notes}
    notes = []
    for row in read_table(events):
        onset, duration = (parse_number(row.get(key, "")) for key in ("onset", "duration"))
        text = row.get("trial_type", "")
        if onset is not None and text and text not in known:
            start, length = round(onset * found.sfreq), round((duration or 0) * found.sfreq)
            notes.append(Note(start, length, text))
    return notes
