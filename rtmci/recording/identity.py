"""The ids by which a records folder and its participants are known, whatever their names.

An id is the name of a file, ``id-<32 digits>.json``. So it is given without a lock, no damage to a
file's content loses it, and if two stations give one at the same moment, both hold.
"""

import uuid
from contextlib import suppress
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.files import write_json

#: The data set's folder for the bin, the log and changes under way. BIDS tools pass over it.
HIDDEN = ".rtmci"
ID_FORMAT = 1
_PATTERN = f"id-{'[0-9a-f]' * 32}.json"


class FolderGone(RtmciError):
    """The records folder is missing, or another folder has its address."""


def id_file(place: Path, known: str | None = None) -> Path:
    """Return the file in this folder that stands for an id, by default a new one."""
    return place / f"id-{known or uuid.uuid4().hex}.json"


def id_of(file: Path) -> str:
    return file.stem.removeprefix("id-")


def ids_in(place: Path) -> list[str]:
    """Return the ids that a folder holds. Each of them is valid, and the first is the one shown."""
    with suppress(OSError):
        return sorted(map(id_of, place.glob(_PATTERN)))
    return []


def ensure_id(place: Path) -> str | None:
    """Return a folder's id, made now if it has none; None where nothing can be written."""
    if not ids_in(place):
        with suppress(OSError):
            place.mkdir(exist_ok=True)
            write_json(id_file(place), {"format": ID_FORMAT})
    return min(ids_in(place), default=None)


class RecordsFolder:
    """The folder that was first seen at ``root``, or that has this ``id``, and no other."""

    def __init__(self, root: Path, known_id: str | None = None, *, seen: bool = False) -> None:
        self.root, self.id = root.absolute(), known_id
        #: Once it has been seen, it is never made anew.
        self.seen = seen or bool(known_id)

    @classmethod
    def of(cls, folder: "RecordsFolder | Path") -> "RecordsFolder":
        return cls(folder) if isinstance(folder, Path) else folder

    def state(self) -> str:
        """Return "ready", "missing" or "other"; or "unmade" for one that has never been there."""
        with suppress(OSError):  # which a drive that has dropped may raise
            if self.id and id_file(self.root / HIDDEN, self.id).is_file():
                return "ready"
            if self.root.is_dir():
                if self.id:  # an empty folder is where a drive was mounted
                    return "other" if any(self.root.iterdir()) else "missing"
                self.id, self.seen = ensure_id(self.root / HIDDEN), True
                return "ready"
        return "missing" if self.seen else "unmade"

    def verify(self) -> None:
        """Refuse to go on if the folder has gone, or another is in its place."""
        if (state := self.state()) == "missing":
            raise FolderGone(
                f"The records folder {self.root} cannot be found. Plug in its drive, or connect "
                "to the network."
            )
        if state == "other":
            raise FolderGone(
                f"The folder at {self.root} is not the one that holds this station's records. "
                "Plug in the right drive, or put the right folder back."
            )

    def make(self) -> None:
        """Make the folder if it has never been there, and verify it."""
        if self.state() == "unmade":
            self.root.mkdir(parents=True, exist_ok=True)
        self.verify()


#: A bare path stands for whichever folder is there.
Records = RecordsFolder | Path
