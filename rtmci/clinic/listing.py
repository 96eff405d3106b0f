"""A line for each session of a data set, quick to get however many there are."""

import json
import math
import os
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtmci.clinic.store import Stored, read_session
from rtmci.core.files import write_whole
from rtmci.core.version import __version__
from rtmci.formats import decisions
from rtmci.publish.rows import faulty_electrodes
from rtmci.publish.verdict import ResultView
from rtmci.recording.codes import OWN, code_of
from rtmci.recording.dataset import EXAMINED, REVIEWED, SessionFolder
from rtmci.recording.transaction import Transaction

Line = dict[str, Any]
Known = dict[str, tuple[list[int], Line]]
#: Spares reading every result again at each launch. It can be deleted at any time.
_CACHE = ".rtmci-list.json"
_VERSION = f"7 {__version__}"
_LEAST_READ = 100


def summary(stored: Stored) -> Line:
    """Return what a list shows of a session: a reviewed result with the ``first`` beside it."""
    result, view = stored.standing, ResultView(stored.standing)
    line: Line = {
        "id": stored.result.id,
        "state": result.status if stored.reviewed else stored.state,
        "started": result.started,
        "test_signal": bool(result.test_signal),
        "partial": bool(result.partial),
    }
    if stored.has_result:
        faulty = len(faulty_electrodes(result) or ())
        line |= {"model": result.model, "clean_seconds": result.clean_seconds, "faulty": faulty}
        line |= view.for_list()
    if view.scored:
        line |= result.verdict | {"borderline": view.borderline}
    else:
        line["reason"] = next(iter(view.reasons), "")
    if stored.reviewed:
        line["first"] = summary(replace(stored, reviewed=None))
    return line


def is_review_unscored(stored: Stored) -> bool:
    """Return whether a reader has made decisions that the result does not take account of."""
    return not stored.reviewed and stored.folder.decisions.exists()


def forget_listed(change: Transaction, place: Path) -> None:
    """Take a participant or a session out of the list's cache, which has their codes and scores."""
    cache, gone = change.root / _CACHE, f"{place.relative_to(change.root).as_posix()}/"
    if known := _load(cache):
        change.write(cache, _text({k: v for k, v in known.items() if not f"{k}/".startswith(gone)}))
    else:
        change.delete(cache)


def _load(cache: Path) -> Known:
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        saved = json.loads(cache.read_bytes())
        if saved["version"] == _VERSION:
            return {key: (stamp, dict(line)) for key, (stamp, line) in saved["lines"].items()}
    return {}


def _text(known: Known) -> str:
    return json.dumps({"version": _VERSION, "lines": known})


def _stamp(session: str) -> list[int]:
    """The time and size of a session's results and review. Paths would double the time."""
    try:
        status = os.stat(f"{session}/{OWN}/result.json")  # noqa: PTH116
        stamp = [status.st_mtime_ns, status.st_size]
        for path in (f"{session}/{OWN}/{name}" for name in (decisions.FILE, REVIEWED, EXAMINED)):
            if not os.access(path, os.F_OK):
                continue
            status = os.stat(path)  # noqa: PTH116
            stamp += [status.st_mtime_ns, status.st_size]
    except OSError:
        return []
    return stamp


def _folders(path: str, prefix: str) -> list[os.DirEntry[str]]:
    with os.scandir(path) as entries:
        return [entry for entry in entries if entry.name.startswith(prefix) and entry.is_dir()]


class SessionList:
    """Reads a session's result again only when its file has changed."""

    def __init__(self, root: Path) -> None:
        self._root, self._lock = root, threading.Lock()
        self._known: Known | None = None
        self._unsaved = False

    def lines(self, seconds: float = math.inf) -> tuple[list[Line], int]:
        """Return the lines, and how many sessions are still unread after about ``seconds``.

        The newest are read first. A participant with no session has a line of the state "empty".
        """
        with self._lock:
            deadline = time.monotonic() + seconds
            before = _load(self._root / _CACHE) if self._known is None else self._known
            stamps, lines = self._scan()
            known = {key: before[key] for key in before if before[key][0] == stamps.get(key)}
            lines += [line for _, line in known.values()]
            wanted = sorted(
                stamps.keys() - known.keys(), key=lambda key: (not stamps[key], stamps[key])
            )
            fresh = 0
            while wanted and (fresh < _LEAST_READ or time.monotonic() < deadline):
                folder = SessionFolder(self._root / (key := wanted.pop()))
                stored, (person, session) = read_session(folder), key.split("/")
                place = {"person": person, "code": stored.result.participant, "session": session}
                lines.append(
                    summary(stored) | place | {"review_unscored": is_review_unscored(stored)}
                )
                if stored.has_result and stamps[key]:
                    known[key], fresh = (stamps[key], lines[-1]), fresh + 1
            unread = len(wanted)
            self._unsaved |= bool(fresh) or len(known) != len(before)
            self._known = known
            if self._unsaved and not unread:
                self._unsaved = False
                with suppress(OSError):  # a read-only folder is only slower
                    write_whole(self._root / _CACHE, _text(known))
            return lines, unread

    def _scan(self) -> tuple[dict[str, list[int]], list[Line]]:
        """The time and size of each session's result; and the participants with no session."""
        stamps: dict[str, list[int]] = {}
        others = []
        for person in _folders(str(self._root), "sub-") if self._root.is_dir() else ():
            sessions, line = [], {"state": "empty"}
            try:
                sessions = _folders(person.path, "ses-")
            except OSError as error:
                line = {"state": "damaged", "reason": f"It cannot be read: {error.strerror}."}
            if not sessions:
                code = code_of(Path(person.path))
                others.append({"person": person.name, "code": code, "session": None, **line})
            for session in sessions:
                stamps[f"{person.name}/{session.name}"] = _stamp(session.path)
        return stamps, others
