"""Records a live session on this computer, and keeps the records folder up with it."""

import shutil
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtmci.core.errors import RtmciError
from rtmci.core.files import erase, write_json
from rtmci.core.results import Result
from rtmci.core.signal import Chunk, StreamInfo
from rtmci.models.model import Model
from rtmci.protocol.spec import Protocol
from rtmci.recording.delivery import SessionDelivery
from rtmci.recording.identity import RecordsFolder
from rtmci.recording.local_copy import LocalCopy, new_place
from rtmci.recording.recorder import Recorder
from rtmci.recording.transaction import file_lock

_COPY_SECONDS = 0.25
_RETRY_SECONDS = 1.0
#: A drive that has not answered for this long raises the alarm.
_SILENT_SECONDS = 5.0
#: How long the result waits for a slow drive to take the rest of the session.
_LAST_COPY_SECONDS = 20.0
_SILENT = "The records folder does not answer."


def check_local_room(needed_bytes: int) -> None:
    """Refuse a session for which this computer's own disk has no room."""
    place = new_place().parent
    if (free := shutil.disk_usage(place).free) < needed_bytes:
        raise RtmciError(
            f"A session is first recorded on this computer, and needs about {needed_bytes >> 20} "
            f"MB there. {place} has {free >> 20} MB free. Make room."
        )


class LiveRecording:
    """Whatever happens to the records folder, the session goes on, and ``trouble`` says so."""

    def __init__(
        self,
        records: RecordsFolder,
        info: StreamInfo,
        protocol: Protocol,
        models: Sequence[Model],
        facts: Mapping[str, Any],
    ) -> None:
        whose = facts["id"], facts["participant"], facts["age"], facts["education"]
        frames = 4 * len(info.channels), info.sfreq
        self._copy = LocalCopy(new_place(), str(records.root), records.id, *whose, *frames)
        self._lock = file_lock(self._copy.lock_file)
        try:
            self._lock.acquire()
            self._copy.save()
            self._recorder = Recorder(self._copy.session, info, protocol, models, facts)
        except OSError as error:
            self._lock.release()
            raise RtmciError(
                f"Nothing can be recorded in {self._copy.path.parent}: {error.strerror or error}."
            ) from None
        self._delivery = SessionDelivery(records, self._copy)
        self._problem: str | None = None
        self._ended, self._tried = threading.Event(), threading.Event()
        self._is_complete = False
        self._attempt(self._delivery.update)
        self.warnings = list(self._delivery.warnings)
        threading.Thread(target=self._work, name="delivery", daemon=True).start()

    @property
    def folder(self) -> Path | None:
        """The session's place in the records; after its end, only if all of it is there."""
        folder = self._delivery.folder
        return folder.path if folder and (self._is_complete or not self._ended.is_set()) else None

    @property
    def trouble(self) -> str | None:
        silent = not self._is_complete and time.monotonic() > self._answered + _SILENT_SECONDS
        problem = self._problem or (_SILENT if silent else None)
        kept = problem and (
            f"{problem} The session is kept on this computer, and all of it is written to the "
            "records as soon as that is possible."
        )
        return self._recorder.trouble or kept

    def write(self, chunk: Chunk) -> None:
        self._recorder.write(chunk)

    def close(self) -> str | None:
        """End the signal. Gives a warning for the result if the recording is incomplete."""
        return self._recorder.close()

    def finish(self, result: Result | None) -> list[str]:
        """Store the result and deliver the session; return what is not as it should be."""
        warnings = []
        try:
            if result:
                write_json(self._copy.session.result, result.to_dict())
        except OSError as error:
            warnings.append(f"The result could not be saved ({error.strerror}).")
        self._ended.set()
        self._tried.wait(_LAST_COPY_SECONDS)
        if not self._is_complete:
            warnings.append(
                f"The session is not in the records yet. {self._problem or _SILENT} It waits in "
                f"{self._copy.path}, and rtmci on this computer writes it there once it can."
            )
        return warnings

    def _attempt(self, action: Callable[[], None]) -> bool:
        try:
            action()
            self._problem = None
        except RtmciError as error:
            self._problem = str(error)
        except OSError as error:
            why = "another station is using it" if isinstance(error, TimeoutError) else None
            self._problem = f"The records cannot be written ({why or error.strerror or error})."
        self._answered = time.monotonic()
        return not self._problem

    def _work(self) -> None:
        while not self._ended.wait(_RETRY_SECONDS if self._problem else _COPY_SECONDS):
            self._attempt(self._delivery.update)
        self._is_complete = self._attempt(self._delivery.complete)
        with suppress(RtmciError, OSError):
            if self._is_complete:
                self._delivery.confirm()
        while self._copy.path.exists():
            self._tried.set()
            time.sleep(_RETRY_SECONDS)
            with suppress(RtmciError, OSError):
                self._delivery.deliver_late()
                self._problem, self._is_complete = None, True
        self._lock.release()
        with suppress(OSError):
            erase(self._copy.lock_file)
        self._tried.set()
