"""Writing files so that a crash or a full disk leaves them valid."""

import json
import os
import stat
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from rtmci.core.results import plain

T = TypeVar("T")
#: How long a refusal is tried again. A virus scanner or an indexer lets go of a file within this.
RETRY_SECONDS = 2.0
_LITTER = (".ds_store", "thumbs.db", "desktop.ini")


def is_litter(name: str) -> bool:
    """Whether this names a file that macOS, Explorer or Office leaves beside a user's own."""
    return name.startswith(("._", "~$")) or name.lower() in _LITTER


def retry_if_locked(action: Callable[[], T]) -> T:
    """Do something to a file, and again for a moment if the system refuses."""
    deadline, pause = time.monotonic() + RETRY_SECONDS, 0.01
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
        pause = min(2 * pause, 0.2)
    return action()


def erase(path: Path) -> None:
    """Delete a file or a folder if it is there, also one that OneDrive has marked read-only."""
    if path.is_dir() and not path.is_symlink():
        with suppress(OSError):
            path.chmod(stat.S_IRWXU)
        for child in [*path.iterdir()]:
            erase(child)
        path.rmdir()
        return
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        path.chmod(path.stat().st_mode | stat.S_IWRITE)
        path.unlink()


def write_whole(path: Path, content: str | bytes) -> None:
    """The file appears complete and synced, or not at all."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        retry_if_locked(lambda: draft.replace(path))
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def json_text(record: Any) -> str:
    return json.dumps(plain(record), indent=1, allow_nan=False) + "\n"


def write_json(path: Path, record: Any) -> None:
    write_whole(path, json_text(record))


class AppendFile:
    """A new file that only grows, and only by whole pieces."""

    def __init__(self, path: Path, start: bytes = b"") -> None:
        self._file = path.open("xb", buffering=0)
        self._size = self._synced = 0
        self.append(start)

    def append(self, piece: bytes) -> None:
        """Write all of the piece, or raise OSError with none of it written."""
        left = memoryview(piece)
        try:
            while left:
                left = left[self._file.write(left) :]
        except OSError:
            self._file.truncate(self._size)
            self._file.seek(self._size)
            raise
        self._size += len(piece)

    def sync(self) -> None:
        if self._synced < self._size:
            os.fsync(self._file.fileno())
            self._synced = self._size

    def close(self) -> None:
        self._file.close()
