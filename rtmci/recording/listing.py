"""A line for each session of a data set, quick to get however many there are."""

import json
import math
import os
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtmci.core.version import __version__
from rtmci.recording.codes import OWN, code_of
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.files import write_whole
from rtmci.recording.store import Stored, faulty_electrodes, read_session

Line = dict[str, Any]
#: Spares reading every result again at each launch. It can be deleted at any time.
_CACHE = ".rtmci-list.json"
_VERSION = f"1 {__version__}"


def summary(stored: Stored) -> Line:
    """Return what a list shows of a session."""
    result = stored.result
    line: Line = {
        "state": stored.state,
        "started": result.started,
        "test_signal": bool(result.test_signal),
        "partial": bool(result.partial),
    }
    if stored.has_result:
        faulty = len(faulty_electrodes(result) or ())
        line |= {"model": result.model, "clean_seconds": result.clean_seconds, "faulty": faulty}
    if stored.state == "scored" and result.interval and result.threshold is not None:
        low, high = result.interval
        line |= {"score": result.score, "interval": [low, high], "threshold": result.threshold}
        line |= {"flagged": bool(result.flagged), "borderline": low <= result.threshold <= high}
    else:
        line["reason"] = str(next(iter(result.reasons), ""))
    return line


def _folders(path: str, prefix: str) -> list[os.DirEntry[str]]:
    with os.scandir(path) as entries:
        return [entry for entry in entries if entry.name.startswith(prefix) and entry.is_dir()]


class SessionList:
    """Reads a session's result again only when its file has changed."""

    def __init__(self, root: Path) -> None:
        self._root, self._lock = root, threading.Lock()
        self._known: dict[str, tuple[list[int], Line]] | None = None
        self._unsaved = False

    def lines(self, seconds: float = math.inf) -> tuple[list[Line], int]:
        """Return the lines, and how many sessions are still unread after about ``seconds``.

        The newest are read first. A participant with no session has a line of the state "empty".
        """
        with self._lock:
            deadline = time.monotonic() + seconds
            before = self._load() if self._known is None else self._known
            places, lines = self._scan()
            known, unread, fresh = {}, 0, 0
            for stamp, place in sorted(places, key=lambda found: found[0] or [math.inf])[::-1]:
                key = "{person}/{session}".format_map(place)
                if stamp and key in before and before[key][0] == stamp:
                    line = before[key][1]
                elif stamp and fresh >= 100 and time.monotonic() > deadline:
                    unread += 1
                    continue
                else:
                    stored = read_session(SessionFolder(self._root / key), place["code"])
                    line, stamp = summary(stored), stamp if stored.has_result else []
                    fresh += bool(stamp)
                if stamp:
                    known[key] = (stamp, line)
                lines.append(line | place)
            self._unsaved |= bool(fresh) or len(known) != len(before)
            self._known = known
            if self._unsaved and not unread:
                self._save()
            return lines, unread

    def _scan(self) -> tuple[list[tuple[list[int], Line]], list[Line]]:
        """Each session with its result's time and size; and the participants without one."""
        places, others = [], []
        for person in _folders(str(self._root), "sub-") if self._root.is_dir() else ():
            who: Line = {"person": person.name, "code": code_of(person.path), "session": None}
            try:
                sessions = _folders(person.path, "ses-")
            except OSError as error:
                reason = f"The folder cannot be read: {error.strerror}."
                others.append(who | {"state": "damaged", "reason": reason})
                continue
            if not sessions:
                others.append(who | {"state": "empty"})
            for session in sessions:
                stamp = []
                with suppress(OSError):  # a Path for each session would double the time
                    status = os.stat(f"{session.path}/{OWN}/result.json")  # noqa: PTH116
                    stamp = [status.st_mtime_ns, status.st_size]
                places.append((stamp, who | {"session": session.name}))
        return places, others

    def _load(self) -> dict[str, tuple[list[int], Line]]:
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            saved = json.loads((self._root / _CACHE).read_bytes())
            if saved["version"] == _VERSION:
                return {key: (stamp, dict(line)) for key, (stamp, line) in saved["lines"].items()}
        return {}

    def _save(self) -> None:
        self._unsaved = False
        with suppress(OSError):  # a read-only folder is only slower
            write_whole(
                self._root / _CACHE, json.dumps({"version": _VERSION, "lines": self._known})
            )
