"""Brings a session's local copy into the records folder, now or when that folder is back."""

import json
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.files import erase, retry_if_locked
from rtmci.core.results import Result
from rtmci.recording.channel_status import note_bad_electrodes
from rtmci.recording.codes import was_erased
from rtmci.recording.dataset import SessionFolder, claim_session
from rtmci.recording.identity import HIDDEN, RecordsFolder, ids_in
from rtmci.recording.local_copy import LocalCopy, local_copies
from rtmci.recording.mirror import Mirror
from rtmci.recording.transaction import changing, file_lock, is_held
from rtmci.recording.waiting import flush_pending_rows

#: A folder that is being copied back has its id before it has every session.
_RETURN_SECONDS = 3.0
#: After a crash the copy is ahead of the records by up to so much, which is not worth a new visit.
_CRASH_SECONDS = 2.0
_DAMAGE = (ValueError, LookupError, TypeError, RecursionError)


def _visit_id(folder: SessionFolder) -> str | None:
    with suppress(FileNotFoundError, *_DAMAGE):
        return str(json.loads(folder.facts.read_bytes())["id"])
    return None


def _signal_bytes(folder: SessionFolder) -> int:
    return sum(path.stat().st_size for path in folder.files(".eeg"))


class SessionDelivery:
    """Each method raises RtmciError or OSError where it fails, and can then be called again."""

    def __init__(self, records: RecordsFolder, copy: LocalCopy) -> None:
        self._records, self._copy = records, copy
        self._mirror: Mirror | None = None
        self._held = ExitStack()
        self._missed: float | None = None
        #: What the operator should know about the participant's tables.
        self.warnings: list[str] = []

    @property
    def folder(self) -> SessionFolder | None:
        claimed = self._copy.claimed
        return SessionFolder(self._records.root / claimed) if claimed else None

    def _own_folder(self) -> SessionFolder | None:
        """The place that was claimed, unless the visit has been taken from it or lost."""
        self._records.verify()
        if (folder := self.folder) and folder.path.is_dir():
            return folder if _visit_id(folder) in (None, self._copy.visit_id) else None
        return None

    def _claim(self) -> SessionFolder:
        copy = self._copy
        folder, self.warnings = claim_session(self._records, copy.code, copy.age, copy.education)
        copy.claimed = folder.path.relative_to(self._records.root).as_posix()
        copy.save()
        return folder

    def update(self) -> None:
        """Copy what is new. A visit that has lost its place is copied whole to another."""
        try:
            if not (folder := self._own_folder()):
                self.release()
                self._missed = self._missed or time.monotonic()
                if self.folder and time.monotonic() < self._missed + _RETURN_SECONDS:
                    raise RtmciError("The session's own folder has gone from the records.")
                folder = self._claim()
            self._missed = None
            if not self._mirror:
                folder.own.mkdir(exist_ok=True)
                self._held.enter_context(folder.recording_lock().acquire(blocking=False))
                self._mirror = Mirror(self._copy, folder, self._records.verify)
            self._mirror.update()
        except (RtmciError, OSError):
            self.release()
            self._records.verify()  # which says better what has happened
            raise

    def release(self) -> None:
        """Let others change the visit. The next update compares every file afresh."""
        self._mirror = None
        with suppress(OSError):
            self._held.close()

    def complete(self) -> None:
        """Copy the session, which has ended, and read it back; unless the records have it all."""
        self.release()
        folder = self._own_folder()
        if folder and folder.result.exists() and self._has_it_all(folder):
            return
        if folder and folder.reviewed.exists() and self._copy.session.result.exists():
            retry_if_locked(
                folder.reviewed.unlink
            )  # another station scored and reviewed the first part
        try:
            self.update()
        finally:
            self.release()

    def _has_it_all(self, folder: SessionFolder) -> bool:
        copy = self._copy
        spare = 0 if copy.session.result.exists() else _CRASH_SECONDS * copy.sfreq
        return _signal_bytes(folder) + spare * copy.frame_bytes >= _signal_bytes(copy.session)

    def confirm(self) -> None:
        """Erase the copy once the visit is seen under the folder's lock.

        Until then a station that fell asleep in a change could wake, and take the visit away.
        """
        with changing(self._records, patient=False) as change:
            if not (folder := self._own_folder()):
                raise RtmciError("The session's own folder has gone from the records.")
            if not folder.decisions.exists():
                with suppress(FileNotFoundError, RtmciError, *_DAMAGE):
                    result = Result.from_dict(json.loads(folder.result.read_bytes()))
                    note_bad_electrodes(change, folder, result)
        self._copy.erase()
        flush_pending_rows(self._records)

    def deliver_late(self) -> None:
        """Deliver a copy that has waited, unless staff have since dealt with the visit."""
        if self._copy.claimed and not self._own_folder() and not self._was_dealt_with():
            time.sleep(_RETURN_SECONDS)
        if not self._own_folder():
            if self._was_dealt_with():
                self._copy.erase()
                return
            self._copy.claimed = None
        self.complete()
        self.confirm()

    def _was_dealt_with(self) -> bool:
        """Whether the visit was moved or removed with all of its signal, or erased for good."""
        root, copy = self._records.root, self._copy
        if not copy.claimed:
            return not _signal_bytes(copy.session)
        places = map(SessionFolder, [*root.glob("sub-*/ses-*"), *root.glob(f"{HIDDEN}/bin/*/*/*")])
        if found := [at for at in places if at.path.is_dir() and _visit_id(at) == copy.visit_id]:
            return any(map(self._has_it_all, found))
        return was_erased(root, copy.visit_id)


def waiting_copies(records: RecordsFolder) -> list[LocalCopy]:
    """Return this station's copies for a folder, or for its address, that nobody is working on."""
    ids = {records.id, *ids_in(records.root / HIDDEN)}
    ours = (c for c in local_copies() if c.folder_id in ids or Path(c.root) == records.root)
    return [copy for copy in ours if not is_held(copy.lock_file)]


def catch_up(records: RecordsFolder) -> None:
    """Finish what waits: changes and rows, and the sessions recorded while the folder was away."""
    records.verify()
    flush_pending_rows(records)
    for copy in waiting_copies(records):
        if copy.folder_id in ids_in(records.root / HIDDEN):
            with suppress(RtmciError, OSError):  # the check of the folder names what still waits
                with file_lock(copy.lock_file).acquire(blocking=False):
                    if copy.path.exists():
                        SessionDelivery(records, copy).deliver_late()
                erase(copy.lock_file)
