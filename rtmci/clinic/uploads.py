"""The files that were dropped on the page, from their arrival until each is a scored session.

They wait in a private temporary folder, never in the data set, since a header may name someone.
"""

import asyncio
import itertools
import queue
import re
import shutil
import threading
import uuid
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from rtmci.clinic.erasure import Erased
from rtmci.clinic.filing import Filing
from rtmci.clinic.listing import summary
from rtmci.clinic.records import Address, Clinic
from rtmci.clinic.scoring import Progress, tracked
from rtmci.clinic.store import read_facts, read_session
from rtmci.clinic.upload_settings import Settings, described, open_upload
from rtmci.core.errors import RtmciError
from rtmci.core.files import is_litter, retry_if_locked
from rtmci.core.remedies import worded
from rtmci.core.scratch import Scratch, erase_abandoned
from rtmci.core.stored_findings import reworded
from rtmci.formats import is_recording
from rtmci.formats.text import has_control_characters
from rtmci.publish.verdict import ResultView
from rtmci.recording.codes import check_distinct
from rtmci.recording.dataset import SessionFolder

MAX_FILE_BYTES = 2 << 30
MAX_FILES = 300
_SPARE_BYTES = 200 << 20
_NOT_A_NAME = re.compile(
    r'[\\/:*?"<>|]|^[. ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.IGNORECASE
)
_ENDING = re.compile(r"(_split-\d+|-\d+(?=\.fif))?(_(eeg|meg|events|channels))?(\.\w{1,4}){1,2}$")


class TooLarge(RtmciError):
    """An upload is over the limit."""


@dataclass
class Upload:
    """One recording among the files. ``outcome`` is its session once it has one.

    One that was "declined" a score keeps its files, since other settings may give it one.
    """

    id: int
    name: str
    state: Literal["new", "unreadable", "ready", "waiting", "scoring", "declined", "done"] = "new"
    settings: Settings = field(default_factory=Settings)
    facts: dict[str, Any] | None = None
    error: str | None = None
    step: str = ""
    progress: float = 0.0
    outcome: dict[str, Any] | None = None

    @property
    def busy(self) -> bool:
        return self.state in ("waiting", "scoring")


def _family(name: str) -> str:
    """What the name of a recording shares with those of its companions."""
    return _ENDING.sub("", name.lower())


class Uploads:
    """One recording is scored at a time, on a thread of its own."""

    def __init__(self, clinic: Clinic) -> None:
        self._clinic = clinic
        self._scratch = Scratch("uploads")
        erase_abandoned()
        # Deep enough that the search for a data set's sidecars stays inside.
        self._folder = self._scratch.path / "a" / "b" / "c"
        self._items: dict[int, Upload] = {}
        self._numbers, self._lock = itertools.count(1), threading.RLock()
        self._queue: queue.SimpleQueue[tuple[Upload, Filing] | None] = queue.SimpleQueue()
        self._closing = False
        self._worker = threading.Thread(target=self._work, name="uploads", daemon=True)
        self._worker.start()
        clinic.copies.holders.append(self._forget)

    def close(self) -> None:
        """Stop scoring and delete the files. A session that is filed can be scored later."""
        self._closing = True
        self._queue.put(None)
        self._worker.join(10)
        self._scratch.close()

    def _forget(self, erased: Erased) -> list[str]:
        """Drop the cards of erased visits, and those that name an erased participant."""
        with self._lock:
            for item in list(self._items.values()):
                words = re.findall(r"\w(?:[\w.-]*\w)?", f"{item.settings.code} {item.error or ''}")
                if erased.code in words or (item.outcome and erased.has(item.outcome["id"])):
                    self._drop(item)
        return []

    def _drop_outdated(self) -> None:
        """Drop the cards of removed, moved or corrected visits, which could bring them back."""
        if self._clinic.records.state() != "ready":
            return
        for item in [item for item in self._items.values() if not item.busy]:
            if visit := item.outcome:
                folder = SessionFolder(self._clinic.root / visit["person"] / visit["session"])
                with suppress(OSError):  # it is open elsewhere, and so still there
                    facts = read_facts(folder, sure=True)
                    if facts.get("id") != visit["id"] or "corrections" in facts:
                        self._drop(item)

    def _names(self) -> list[str]:
        return sorted(path.name for path in self._folder.glob("*"))

    def _check_new(self, name: str) -> None:
        if (
            has_control_characters(name)
            or _NOT_A_NAME.search(name)
            or not 0 < len(name.encode()) <= 200
        ):
            raise RtmciError(f"{name!r} is not a plain file name. Rename the file.")
        if name.lower() in map(str.lower, names := self._names()):
            raise RtmciError(f"A file called {name} is already here. Score or discard that first.")
        if len(names) >= MAX_FILES:
            raise TooLarge(f"{MAX_FILES} files are waiting, which is the limit. Score those first.")

    async def receive(self, name: str, claimed: int, pieces: AsyncIterator[bytes]) -> None:
        """Keep a file under its bare name; it appears only once it is whole."""
        if is_litter(name):
            return
        self._check_new(name)
        self._scratch.make()
        self._folder.mkdir(parents=True, exist_ok=True)
        room = shutil.disk_usage(self._folder).free - _SPARE_BYTES

        def check(size: int) -> None:
            if size > MAX_FILE_BYTES:
                limit = f"{MAX_FILE_BYTES / 2**30:g} GB"
                raise TooLarge(f"{name} is over the limit of {limit}. Export the rest alone.")
            if size > room:
                raise TooLarge(f"This computer has no room for {name}. Score the others first.")

        check(claimed)
        draft = self._scratch.path / uuid.uuid4().hex
        try:
            with draft.open("wb") as file:
                async for piece in pieces:
                    check(file.tell() + len(piece))
                    await asyncio.to_thread(file.write, piece)
            self._check_new(name)
            await asyncio.to_thread(retry_if_locked, lambda: draft.rename(self._folder / name))
        finally:
            draft.unlink(missing_ok=True)

    def sort(self) -> None:
        """Find the recordings among the files. A companion whose main file is missing is listed."""
        with self._lock:
            names = self._names()
            main = [name for name in names if is_recording(self._folder / name)]
            families = set(map(_family, main))
            strays = {_family(n): n for n in names if _family(n) not in families}
            wanted = [*main, *strays.values()]
            for item in [item for item in self._items.values() if item.state != "done"]:
                if item.name not in wanted:
                    del self._items[item.id]
                    continue
                wanted.remove(item.name)
                if item.state in ("unreadable", "ready") and (item.error or self._companions(item)):
                    item.state = "new"  # what it lacked may have come
            for number, name in zip(self._numbers, wanted, strict=False):
                self._items[number] = Upload(number, name)

    def _companions(self, item: Upload) -> list[str]:
        others = {other.name for other in self._items.values() if other.state != "done"}
        family = _family(item.name)
        return [n for n in self._names() if _family(n) == family and n not in others]

    def view(self) -> list[dict[str, Any]]:
        with self._lock:
            self._drop_outdated()
            return [
                vars(item)
                | {"settings": item.settings.model_dump()}
                | {"companions": [] if item.state == "done" else self._companions(item)}
                for item in self._items.values()
            ]

    def _idle(self, number: int) -> Upload:
        if not (item := self._items.get(number)):
            raise RtmciError("This recording is no longer here. Drop it again.")
        if item.busy:
            raise RtmciError(f"{item.name} is being scored. Wait for it to end.")
        return item

    def read(self, number: int, settings: Settings) -> None:
        """Open a recording with these settings, to show what comes of them."""
        item, facts, error = self._idle(number), None, None
        try:
            facts = described(open_upload(self._folder / item.name, settings, self._clinic.models))
        except RtmciError as problem:
            error = self._worded(problem)
        with self._lock:
            if not item.busy and item.state != "done":
                item.settings, item.facts, item.error = settings, facts, error
                item.state = "ready" if facts else "unreadable"

    def keep(self, number: int, settings: Settings) -> None:
        """Remember what has been typed so far, so that it survives a change of page."""
        with self._lock:
            if (item := self._idle(number)).state != "done":
                item.settings = settings

    def score(self, number: int, settings: Settings) -> None:
        with self._lock:
            self._drop_outdated()
            if (item := self._idle(number)).state == "done":
                return
            filing = settings.filing([item.name, *self._companions(item)])
            check_distinct(self._clinic.root, filing.code)
            item.settings, item.error, item.state = settings, None, "waiting"
            item.step, item.progress = "Waiting for its turn", 0.0
            self._queue.put((item, filing))

    def discard(self, number: int) -> None:
        with self._lock:
            self._drop(self._idle(number))

    def _drop(self, item: Upload) -> None:
        if item.state != "done":
            self._delete_files(item)
        del self._items[item.id]

    def _delete_files(self, item: Upload) -> None:
        """Companions stay while another recording of that name may need them."""
        waiting = (other for other in self._items.values() if other.state != "done")
        shared = sum(_family(other.name) == _family(item.name) for other in waiting) > 1
        for name in [item.name, *([] if shared else self._companions(item))]:
            with suppress(OSError):  # on Windows while it is open; it goes when rtmci closes
                (self._folder / name).unlink()

    def _worded(self, problem: Exception) -> str:
        return re.sub(re.escape(str(self._folder)) + r"[\\/]", "", worded(problem, "page"))

    def _work(self) -> None:
        while (job := self._queue.get()) and not self._closing:
            item, filing = job
            if item.id not in self._items:  # its participant was erased while it waited
                continue
            try:
                self._file_and_score(item, filing)
            except Exception as error:  # noqa: BLE001 - shown beside the file; the others go on
                known = isinstance(error, RtmciError | OSError)
                item.error = self._worded(error) if known else f"Scoring failed ({error!r})."
            with self._lock:
                if not item.outcome or item.outcome["state"] == "no_score":
                    item.state = "declined" if item.outcome else "ready"
                else:
                    self._delete_files(item)
                    item.state = "done"

    def _file_and_score(self, item: Upload, filing: Filing) -> None:
        def during(step: str, start: float, end: float) -> Progress:
            def progress(share: float) -> None:
                if self._closing:
                    raise RtmciError("rtmci was closed.")
                item.progress = max(item.progress, start + share * (end - start))

            item.step, item.progress = step, start
            return progress

        item.state, copying = "scoring", during("Filing the signal", 0.02, 0.25)
        job = open_upload(self._folder / item.name, item.settings, self._clinic.models)
        tried = item.outcome
        earlier = Address(tried["person"], tried["session"], tried["id"]) if tried else None
        recording = tracked(job.recording, copying)
        visit, notes = self._clinic.file(recording, job.models, filing, earlier)
        item.outcome = vars(visit) | {"code": filing.code, "state": "unscored", "notes": notes}
        notes += self._clinic.score(visit, during("Scoring", 0.25, 0.9))["warnings"]
        stored = read_session(self._clinic.folder(visit))
        said = ResultView(stored.result).for_page()
        item.outcome |= (
            summary(stored) | said | {"notes": [*said["remarks"], *map(reworded, notes)]}
        )
