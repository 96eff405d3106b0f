"""The copy of a live session on the station's own disk, kept until the records hold all of it.

A session is recorded here first. So it outlasts a drive that drops, and the end of the program.
"""

import json
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from rtmci.core.files import erase, retry_if_locked, write_json
from rtmci.core.installation import state_folder
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.transaction import is_held

_FORMAT = 1
_NOTE = "copy.json"
_PERSON, _SESSION = "sub-local", "ses-local"
#: How the names of the copy's files begin, since its place in the records may change.
LOCAL_STEM = f"{_PERSON}_{_SESSION}_"


@dataclass
class LocalCopy:
    """A session for the folder ``root``; ``claimed`` is its place there, once it has one."""

    path: Path
    root: str
    folder_id: str | None
    visit_id: str
    code: str
    age: float | None
    education: float | None
    frame_bytes: int
    sfreq: float
    claimed: str | None = None

    @property
    def session(self) -> SessionFolder:
        return SessionFolder(self.path / _PERSON / _SESSION)

    @property
    def lock_file(self) -> Path:
        """Held by whoever records or delivers the copy."""
        return self.path.with_suffix(".lock")

    def save(self) -> None:
        self.session.path.mkdir(parents=True, exist_ok=True)
        note = {name: value for name, value in asdict(self).items() if name != "path"}
        write_json(self.path / _NOTE, {"format": _FORMAT} | note)

    def erase(self) -> None:
        """The note goes first, so that half a copy is never delivered."""
        retry_if_locked(lambda: (self.path / _NOTE).unlink(missing_ok=True))
        retry_if_locked(lambda: erase(self.path))


def _home() -> Path:
    return state_folder() / "recordings"


def new_place() -> Path:
    """Return an unused private path; a temporary one for a user whose state cannot be written."""
    try:
        (home := _home()).mkdir(mode=0o700, exist_ok=True)
    except OSError:
        home = Path(tempfile.mkdtemp(prefix="rtmci-recording-"))
    return home / uuid.uuid4().hex


def local_copies() -> Iterator[LocalCopy]:
    """Yield this station's copies. One of a later format is left for that release."""
    for path in sorted(_home().glob("[0-9a-f]" * 32)):
        copy = None
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            if not (path / _NOTE).exists() and not is_held(path.with_suffix(".lock")):
                erase(path)
            elif (note := json.loads((path / _NOTE).read_bytes())).pop("format") == _FORMAT:
                copy = LocalCopy(path, **note)
        if copy:
            yield copy
