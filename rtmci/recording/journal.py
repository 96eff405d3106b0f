"""Applies a list of renames to a folder so that they can be undone, also after a crash.

As with a database's rollback journal, the intent is on disk before anything changes, and deleting
it commits the change. Whoever finds an intent undoes it, and undoing twice does no harm.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.files import retry_if_locked, write_json, write_whole
from rtmci.recording.hidden_files import Damaged

_FORMAT = 1
_INTENT = "intent.json"
#: Added to the name of a file's earlier version, where somebody edited the file before the undo.
KEPT = "_before_crash"


class Refused(RtmciError):
    """The system refuses to change a file, as Windows does while another program has it open."""


@dataclass(frozen=True)
class Rename:
    """A rename. One that has the ``digest`` of a newly written file may replace its target."""

    source: Path
    target: Path
    digest: str = ""


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@contextmanager
def naming(path: Path, root: Path) -> Iterator[None]:
    """Turn the system's refusal into an error that says which file to close."""
    try:
        yield
    except PermissionError as error:
        name = path.relative_to(root).as_posix() if root in path.parents else path.name
        what = f"{name}, or a file in it," if not path.suffix else name
        raise Refused(
            f"{what} is open in another program, or read-only. Close it there, and try again."
        ) from error


@dataclass(frozen=True)
class Journal:
    """The steps of one change to ``root``, kept in the hidden folder ``work``."""

    root: Path
    work: Path
    patient: bool = True

    @property
    def is_unfinished(self) -> bool:
        return (self.work / _INTENT).exists()

    def apply(self, folders: Sequence[Path], steps: Sequence[Rename]) -> None:
        """Make the folders and take the steps. After an error, ``undo`` is due."""
        intent = {
            "format": _FORMAT,
            "folders": [*map(self._name, folders)],
            "steps": [[self._name(s.source), self._name(s.target), s.digest] for s in steps],
        }
        write_json(self.work / _INTENT, intent)
        _sync_folders(self.work)
        for folder in folders:
            with naming(folder, self.root):
                folder.mkdir(exist_ok=True)
        for number, step in enumerate(steps):
            with naming(self._in_use(step), self.root):
                if step.digest and step.target.exists():
                    write_whole(self._backup(number), self._read(step.target))
                    _sync_folders(self.work)
                elif step.target.exists():
                    raise RtmciError(f"{self._name(step.target)} is in the way. Move it elsewhere.")
                self._rename(step.source, step.target)
        _sync_folders(*{path.parent for step in steps for path in (step.source, step.target)})
        retry_if_locked((self.work / _INTENT).unlink)
        _sync_folders(self.work)

    def undo(self) -> None:
        """Take back the steps that were taken, if the change was not committed."""
        if not self.is_unfinished:
            return
        folders, steps = self._intent()
        for number, step in reversed([*enumerate(steps)]):
            if step.target.exists() and not step.source.exists():
                with naming(self._in_use(step), self.root):
                    self._take_back(step, self._backup(number))
            elif step.target.exists() and step.target.parent == self.work:
                self._rename(step.target, _kept(step.source))  # its name has been taken since
        for folder in reversed(folders):
            if folder.is_dir() and not any(folder.iterdir()):
                retry_if_locked(folder.rmdir)
        retry_if_locked((self.work / _INTENT).unlink)

    def check(self) -> None:
        """Raise an error if the intent cannot be read."""
        self._intent()

    def _take_back(self, step: Rename, backup: Path) -> None:
        now = self._read(step.target) if step.digest else b""
        edited = bool(step.digest) and digest(now) != step.digest
        if not backup.exists():
            if not edited:
                self._rename(step.target, step.source)
        elif (before := self._read(backup)) != now:
            target = _kept(step.target) if edited else step.target
            write_whole(self.work / "restored", before)
            self._rename(self.work / "restored", target)

    def _intent(self) -> tuple[list[Path], list[Rename]]:
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            intent = json.loads(self._read(self.work / _INTENT))
            if intent["format"] == _FORMAT:
                steps = [Rename(self._path(a), self._path(b), c) for a, b, c in intent["steps"]]
                return [*map(self._path, intent["folders"])], steps
            if intent["format"] > _FORMAT:
                raise RtmciError(
                    f"A later rtmci left a change to {self.root} unfinished, in "
                    f"{self._name(self.work)}. Open the folder with that release, or upgrade."
                )
        raise Damaged(f"The journal in {self._name(self.work)} is damaged.")

    def _name(self, path: Path) -> str:
        return path.relative_to(self.root).as_posix()

    def _path(self, name: str) -> Path:
        if Path(name).anchor or ".." in Path(name).parts:
            raise ValueError(f"{name} is outside the folder")
        return self.root / name

    def _in_use(self, step: Rename) -> Path:
        """The end of a step that another program may have open."""
        return step.target if self.work.parent in step.source.parents else step.source

    def _backup(self, number: int) -> Path:
        return self.work / f"before-{number}"

    def _read(self, path: Path) -> bytes:
        return retry_if_locked(path.read_bytes) if self.patient else path.read_bytes()

    def _rename(self, source: Path, target: Path) -> None:
        if self.patient:
            retry_if_locked(lambda: source.replace(target))
        else:
            source.replace(target)


def _kept(path: Path) -> Path:
    return path.with_stem(path.stem + KEPT)


def _sync_folders(*folders: Path) -> None:
    """Make new names outlast a power cut. Windows has no call for it."""
    for folder in folders:
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)
