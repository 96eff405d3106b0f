"""What an erasure must reach beyond the participant's own folder.

The records folder notes which visits were erased, by hashes of their random ids. Each station
then erases its own copies, at once or when it next opens the folder.
"""

import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtmci.clinic import log, station
from rtmci.clinic.store import read_facts, read_session
from rtmci.core.errors import RtmciError, listed
from rtmci.core.files import erase
from rtmci.core.installation import feature_cache, state_folder
from rtmci.core.scratch import erase_abandoned
from rtmci.publish.outbox import withdraw_results
from rtmci.recording.codes import ERASED, hashed
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.hidden_files import SET_ASIDE
from rtmci.recording.identity import HIDDEN
from rtmci.recording.transaction import Transaction, read_record

_FORMAT = 1


@dataclass(frozen=True)
class Erased:
    """The hashes of the erased visits' ids. Only the station that erased them knows the code."""

    visits: frozenset[str]
    code: str | None = None

    def has(self, visit_id: str) -> bool:
        return hashed(visit_id) in self.visits


#: Forgets what it holds of the erased, and names what it cannot reach.
Holder = Callable[[Erased], Sequence[str]]


def note(change: Transaction, sessions: Iterable[SessionFolder]) -> None:
    """Note for every station when and where these visits were erased, and nothing of whose."""
    ids = {
        i for each in sessions for i in (read_facts(each).get("id"), read_session(each).result.id)
    }
    entry = {"time": log.now(), "station": change.station}
    erasures = change.record(change.root / ERASED, _FORMAT).setdefault("erasures", [])
    erasures.append(entry | {"visits": sorted(hashed(str(each)) for each in ids if each)})


class StationCopies:
    """The outbox, training's cache, the start's log, what a crash left and ``holders`` keep."""

    def __init__(self, root: Path) -> None:
        self._root, self._lock = root, threading.Lock()
        self.holders: list[Holder] = []
        self._followed, self._size = 0, 0

    def follow(self) -> None:
        """Erase the copies of whatever has been erased since this station last looked."""
        with suppress(
            OSError, RtmciError, LookupError, TypeError
        ):  # there is no note, or no sound one
            if (size := (self._root / ERASED).stat().st_size) != self._size:
                self.erase()
                self._size = size

    def erase(self, code: str | None = None) -> list[str]:
        """Erase the copies after an erasure, of a whole ``code`` or not; name what is left."""
        with self._lock:
            erasures: list[Any] = read_record(self._root / ERASED, _FORMAT).get("erasures", [])
            news, self._followed = erasures[self._followed :] or erasures[-1:], len(erasures)
            self._size = (self._root / ERASED).stat().st_size
        erased = Erased(frozenset(visit for each in news for visit in each["visits"]), code)
        left = [text for holder in self.holders for text in holder(erased)]
        if damaged := sorted(path.name for path in (self._root / HIDDEN).glob(f"*{SET_ASIDE}*")):
            left.append(
                f"What was set aside as damaged may hold more of this person: {listed(damaged)} in "
                f"{self._root / HIDDEN}. Delete it once nothing else in it is needed."
            )
        erase_abandoned()
        try:
            withdraw_results(erased.has)
            if station.recall(self._root).get("erasures") != len(erasures):
                erase(feature_cache())  # its files do not say whose they are
                for path in state_folder().glob("start*.log"):  # emptied, since one is open
                    path.write_bytes(b"")
                station.remember(self._root, erasures=len(erasures))
        except OSError as error:
            left.append(
                f"{error.filename} may hold a copy, and could not be erased ({error.strerror}). "
                "rtmci tries again when it next starts."
            )
        return left
