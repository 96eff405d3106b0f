"""The one way to change a data set, which several stations may share: whole, or not at all."""

import json
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtmci.core.errors import RtmciError
from rtmci.core.files import erase, json_text, patiently, write_whole
from rtmci.formats.tables import PERSON_COLUMNS
from rtmci.recording.bids_table import BidsTable
from rtmci.recording.journal import Journal, Refused, Rename, digest, naming

if TYPE_CHECKING:
    from filelock import BaseFileLock

#: The data set's folder for the bin, the log and changes under way. BIDS tools pass over it.
HIDDEN = ".rtmci"
_WORK = f"{HIDDEN}/work"
_LOCK_SECONDS = 30


def file_lock(path: Path) -> "BaseFileLock":
    """Return a lock between processes, which a crash releases."""
    from filelock import FileLock

    return FileLock(path, timeout=_LOCK_SECONDS, thread_local=False)


def is_held(path: Path) -> bool:
    """Return whether somebody holds the lock of this name."""
    try:
        if path.exists():
            with file_lock(path).acquire(blocking=False):
                pass
    except OSError as error:
        return isinstance(error, TimeoutError)
    return False


def read_record(path: Path, version: int) -> dict[str, Any]:
    """Return a JSON file of the hidden folder; only its format if it is missing or damaged."""
    with suppress(FileNotFoundError, ValueError, LookupError, TypeError):
        if (record := json.loads(patiently(path.read_bytes)))["format"] > version:
            raise RtmciError(f"A later rtmci wrote {path}. To use this folder, upgrade.")
        return dict(record)
    return {"format": version}


class Transaction:
    """What is to happen to the data set. Nothing does until the block of ``changing`` ends."""

    def __init__(self, journal: Journal, station: str) -> None:
        self.root, self.station, self._journal = journal.root, station, journal
        #: What the operator should know of a change that was made.
        self.warnings: list[str] = []
        self._folders: list[Path] = []
        self._steps: list[Rename] = []
        self._tables: dict[Path, BidsTable] = {}
        self._records: dict[Path, dict[str, Any]] = {}

    def scratch(self) -> Path:
        """Return an unused hidden path. What is there in the end is erased."""
        self._journal.work.mkdir(parents=True, exist_ok=True)
        return self._journal.work / uuid.uuid4().hex[:8]

    def mkdir(self, path: Path) -> None:
        if path not in self._folders and not path.is_dir():
            self.mkdir(path.parent)
            self._folders.append(path)

    def move(self, source: Path, target: Path) -> None:
        """Give a file or a folder a name that is free by then."""
        self.mkdir(target.parent)
        self._steps.append(Rename(source, target))
        self.delete(source.with_name(f"._{source.name}"))  # macOS's twin would keep the old name

    def delete(self, path: Path) -> None:
        """Erase a file or a folder, if it is there."""
        if path.exists() and all(step.source != path for step in self._steps):
            self.move(path, self.scratch())

    def write(self, path: Path, content: str | bytes) -> None:
        content = content.encode() if isinstance(content, str) else content
        write_whole(draft := self.scratch(), content)
        self.mkdir(path.parent)
        self._steps.append(Rename(draft, path, digest(content)))

    def write_json(self, path: Path, record: Any) -> None:
        self.write(path, json_text(record))

    def table(self, path: Path, keys: Sequence[str] = PERSON_COLUMNS) -> BidsTable:
        """Return a table to edit. It is saved with the rest, if it was edited."""
        if path not in self._tables:
            with naming(path, self.root):
                self._tables[path] = BidsTable(path, keys, self._journal.patient)
        return self._tables[path]

    def record(self, path: Path, version: int) -> dict[str, Any]:
        """Return a JSON file of the hidden folder to edit. It is saved with the rest."""
        if path not in self._records:
            self._records[path] = read_record(path, version)
        return self._records[path]

    def commit(self) -> None:
        """Apply the change; tables first, since they are what is usually open elsewhere."""
        later, self._steps = self._steps, []
        for path, table in self._tables.items():
            if table.edited and (content := table.content()):
                self.write(path, content)
            elif table.edited:
                self.delete(path)
        for path, record in self._records.items():
            self.write_json(path, record)
        if self._steps or later or self._folders:
            self._journal.work.mkdir(parents=True, exist_ok=True)
            self._journal.apply(self._folders, [*self._steps, *later])


@contextmanager
def _locked(root: Path) -> Iterator[None]:
    try:
        held = file_lock(root / ".lock").acquire()
    except TimeoutError:
        raise RtmciError(f"Another station keeps {root} locked. Try again in a moment.") from None
    with held:
        yield


def unfinished_work(root: Path) -> list[Path]:
    """Return the hidden folders that a crash or a refusal left, or that a change is using now."""
    places = {path.with_suffix("") for path in (root / _WORK).glob("*") if len(path.stem) == 32}
    return sorted(place for place in places if not is_held(place.with_suffix(".lock")))


def _recover(root: Path, patient: bool) -> None:
    places = unfinished_work(root)
    for work in places:  # before any is erased, since a step may begin in another
        Journal(root, work, patient).undo()
    for work in places:
        with suppress(OSError):  # it is out of sight, and the next change tries again
            erase(work)
            erase(work.with_suffix(".lock"))


@contextmanager
def changing(
    root: Path, station: str = "", *, patient: bool = True, urgent: bool = False
) -> Iterator[Transaction]:
    """Give a change to prepare while other stations wait, and then apply it.

    What an earlier change left half made is undone first; an ``urgent`` change, which a live
    session waits for, goes ahead even if that is refused. Unless ``patient``, a file that is open
    elsewhere is not tried again.
    """
    with _locked(root):
        with suppress(*((RtmciError, OSError) if urgent else ())):
            _recover(root, patient and not urgent)
        journal = Journal(root, root / _WORK / uuid.uuid4().hex, patient)
        change = Transaction(journal, station)
        try:
            yield change
            change.commit()
        except BaseException as error:
            with suppress(RtmciError, OSError):  # else the next opening undoes it
                journal.undo()
                erase(journal.work)
            if isinstance(error, Refused):
                raise Refused(f"{error} Nothing was changed.") from error
            raise
        try:
            patiently(lambda: erase(journal.work))
        except OSError:
            change.warnings.append(
                f"A file that is open in another program could not be erased from {_WORK}. Close "
                "it, and rtmci erases it."
            )


@contextmanager
def drafting(root: Path) -> Iterator[Path]:
    """Give a hidden folder for work that is too slow to keep other stations waiting for."""
    place = root / _WORK / uuid.uuid4().hex
    try:
        with ExitStack() as stack:
            with _locked(root):
                place.mkdir(parents=True)
                stack.enter_context(file_lock(place.with_suffix(".lock")))
            yield place
    finally:
        recover(root)


def recover(root: Path) -> None:
    """Undo a change that was cut short, and erase what is left of others, if that is allowed."""
    with suppress(RtmciError, OSError):
        if unfinished_work(root):
            with _locked(root):
                _recover(root, patient=False)
