"""What a file's name and its BIDS sidecar say about a recording."""

import json
import re
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.signal import Eyes
from rtmci.formats.annotations import eyes_in
from rtmci.formats.limits import MAX_HEADER_BYTES
from rtmci.formats.text import decode


def participant_of(path: Path) -> str | None:
    """The label of the BIDS ``sub-`` entity."""
    found = re.search(r"(?:^|_)sub-([^\W_]+)", path.name)
    return found[1] if found else None


def eyes_of(path: Path) -> Eyes | None:
    """The eye state in the name, or else in the task's name or description in a sidecar."""
    name = re.sub(r"(^|_)sub-[^_]*", "", path.stem)
    # Two letters may be someone's initials, so they count only as a task or beside "rest".
    name = re.sub(r"(?i)(?<!task-)(?<!rest[-_ ])(?<![a-z])e[co](?![a-z])", "", name)
    if state := eyes_in(name):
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
