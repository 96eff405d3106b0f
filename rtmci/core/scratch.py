"""Private temporary folders for what may name a person. None outlasts its process for long."""

import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Literal, get_args

from filelock import FileLock

from rtmci.core.files import erase, retry_if_locked

Purpose = Literal["uploads", "accuracy", "ant"]


class Scratch:
    """A folder that is made when first needed. A lock beside it tells that its process lives."""

    def __init__(self, purpose: Purpose) -> None:
        self.path = Path(tempfile.gettempdir(), f"rtmci-{purpose}-{uuid.uuid4().hex}")
        self._lock = FileLock(self.path.with_suffix(".lock"), thread_local=False)

    def make(self) -> Path:
        if not self._lock.is_locked:
            self._lock.acquire()
        self.path.mkdir(0o700, exist_ok=True)
        return self.path

    def close(self) -> None:
        """Erase the folder. What is open elsewhere is left to ``erase_abandoned``."""
        with suppress(OSError):
            retry_if_locked(lambda: erase(self.path))
        self._lock.release(force=True)
        with suppress(OSError):
            self.path.with_suffix(".lock").unlink()


def erase_abandoned() -> None:
    """Erase this user's scratch folders whose process has ended, as in a crash."""
    for purpose in get_args(Purpose):
        for folder in Path(tempfile.gettempdir()).glob(f"rtmci-{purpose}-*"):
            with suppress(OSError):  # it is in use, or another user's
                if folder.is_dir():
                    with FileLock(folder.with_suffix(".lock"), timeout=0):
                        erase(folder)
                    folder.with_suffix(".lock").unlink(missing_ok=True)
