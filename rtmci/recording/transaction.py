"""The one way to change a data set, which several stations may share: whole, or not at all."""

import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtmci.core.errors import RtmciError
from rtmci.core.files import erase, json_text, retry_if_locked, write_whole
from rtmci.formats.tables import PERSON_COLUMNS
from rtmci.recording.bids_table import BidsTable
from rtmci.recording.hidden_files import Damaged, aside, load_record
from rtmci.recording.hidden_files import read_record as read_record
from rtmci.recording.identity import HIDDEN as HIDDEN
from rtmci.recording.identity import ID_FORMAT, Records, RecordsFolder, id_file, id_of, ids_in
from rtmci.recording.journal import Journal, Refused, Rename, digest, naming

if TYPE_CHECKING:
    from filelock import BaseFileLock

_WORK = f"{HIDDEN}/work"
_LOCK_SECONDS = 30
#: What can be left for later waits only as long as an ordinary change takes.
_BRIEF_LOCK_SECONDS = 0.25


class Locked(RtmciError):
    """Another station holds the folder's lock, perhaps because it fell asleep in a change."""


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
        _make_work(self._journal.work)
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
        self._records.pop(path, None)
        if path.exists() and not self.removes(path):
            self.move(path, self.scratch())

    def removes(self, path: Path) -> bool:
        """Return whether this change erases or moves what has this name."""
        return any(step.source == path for step in self._steps)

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
        """Return a JSON file of the hidden folder to edit. It is saved with the rest.

        One that is damaged is kept under another name, and begun afresh.
        """
        if path not in self._records:
            try:
                self._records[path] = load_record(path, version)
            except Damaged:
                self.write(aside(path), retry_if_locked(path.read_bytes))
                self._records[path] = {"format": version}
        return self._records[path]

    def ids(self, place: Path, wanted: Sequence[str] = ()) -> list[str]:
        """Return a folder's ids, with any ``wanted`` added; a new one if it would have none."""
        given = {id_of(path) for path in self._records if path == id_file(place, id_of(path))}
        known = given.union(ids_in(place))
        for new in set(wanted or known or [uuid.uuid4().hex]) - known:
            self._records[id_file(place, new)] = {"format": ID_FORMAT}
            known.add(new)
        return sorted(known)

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
            _make_work(self._journal.work)
            self._journal.apply(self._folders, [*self._steps, *later])


def _make_work(work: Path) -> None:
    """One level at a time, so that a folder that has just gone is not made anew."""
    for place in (work.parent, work):
        place.mkdir(exist_ok=True)


@contextmanager
def _locked(records: RecordsFolder, seconds: float) -> Iterator[None]:
    """The folder is verified before each try, since taking a lock would make it anew."""
    lock, deadline = file_lock(records.root / ".lock"), time.monotonic() + seconds
    while True:
        records.make()
        with suppress(TimeoutError):
            held = lock.acquire(blocking=False)
            break
        if time.monotonic() > deadline:
            raise Locked(
                f"Another station keeps {records.root} locked. Try again in a moment; if that "
                "station is asleep, wake it."
            )
        time.sleep(0.02)
    with held:
        yield


@contextmanager
def _in_use(work: Path) -> Iterator[None]:
    """Keep other stations from taking this hidden folder for one that a crash left."""
    work.parent.mkdir(exist_ok=True)
    with file_lock(work.with_suffix(".lock")):
        yield


def unfinished_work(root: Path) -> list[Path]:
    """Return the hidden folders that a crash or a refusal left, or that a change is using now."""
    places = {path.with_suffix("") for path in (root / _WORK).glob("*") if len(path.stem) == 32}
    return sorted(place for place in places if not is_held(place.with_suffix(".lock")))


def why_unfinished(root: Path, work: Path) -> str | None:
    """Return what keeps a change from being undone, unless it is a file that is open elsewhere."""
    try:
        Journal(root, work, patient=False).check()
    except RtmciError as error:
        return str(error)
    except OSError:
        pass
    return None


def _recover(root: Path, patient: bool) -> None:
    places = unfinished_work(root)
    for work in places:  # before any is erased, since a step may begin in another
        try:
            Journal(root, work, patient).undo()
        except Damaged:  # what the change had taken out of the records is kept with it
            with naming(work, root):
                work.rename(aside(root / HIDDEN / "change"))
    for work in places:
        with suppress(OSError):  # it is out of sight, and the next change tries again
            erase(work)
            erase(work.with_suffix(".lock"))


@contextmanager
def changing(
    folder: Records, station: str = "", *, patient: bool = True, urgent: bool = False
) -> Iterator[Transaction]:
    """Give a change to prepare while other stations wait, and then apply it.

    What an earlier change left half made is undone first. Unless ``patient``, neither another
    station nor a file that is open elsewhere is waited for. An ``urgent`` change, which a live
    session waits for, goes ahead even without the lock, and so may only add files.
    """
    records = RecordsFolder.of(folder)
    root, unhurried = records.root, patient and not urgent
    journal = Journal(root, root / _WORK / uuid.uuid4().hex, patient)
    with ExitStack() as held:
        try:
            held.enter_context(
                _locked(records, _LOCK_SECONDS if unhurried else _BRIEF_LOCK_SECONDS)
            )
        except Locked:
            if not urgent:
                raise
            held.enter_context(_in_use(journal.work))
        else:
            with suppress(*((RtmciError, OSError) if urgent else ())):
                _recover(root, unhurried)
        change = Transaction(journal, station)
        try:
            yield change
            records.verify()
            change.commit()
        except BaseException as error:
            with suppress(RtmciError, OSError):  # else the next opening undoes it
                records.verify()
                journal.undo()
                erase(journal.work)
            if isinstance(error, Refused):
                raise Refused(f"{error} Nothing was changed.") from error
            raise
        try:
            retry_if_locked(lambda: erase(journal.work))
        except OSError:
            change.warnings.append(
                f"A file that is open in another program could not be erased from {_WORK}. Close "
                "it, and rtmci erases it."
            )


@contextmanager
def drafting(folder: Records) -> Iterator[Path]:
    """Give a hidden folder for work that is too slow to keep other stations waiting for."""
    records = RecordsFolder.of(folder)
    place = records.root / _WORK / uuid.uuid4().hex
    try:
        with ExitStack() as stack:
            with _locked(records, _LOCK_SECONDS):
                stack.enter_context(_in_use(place))
                place.mkdir()
            yield place
    except OSError:
        records.verify()  # which says better what has happened
        raise
    finally:
        recover(records)


def recover(folder: Records) -> None:
    """Undo a change that was cut short, and erase what is left of others, if that is allowed."""
    records = RecordsFolder.of(folder)
    with suppress(RtmciError, OSError):
        if unfinished_work(records.root):
            with _locked(records, _BRIEF_LOCK_SECONDS):
                _recover(records.root, patient=False)
