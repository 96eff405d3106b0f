"""When, at which station and what was done to a participant's records.

An entry names what was changed and never its value. No code is in the log either, so what is left
of it after a purge says nothing about the person.
"""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from rtmci.recording.codes import code_of, hashed
from rtmci.recording.transaction import HIDDEN, Transaction, read_record

Entry = dict[str, Any]
_FORMAT = 1


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def _path(root: Path, code: str) -> Path:
    return root / HIDDEN / "log" / f"{hashed(code)}.json"


def _entries(change: Transaction, code: str) -> list[Entry]:
    entries: list[Entry] = change.record(_path(change.root, code), _FORMAT).setdefault("log", [])
    return entries


def add(
    change: Transaction,
    code: str,
    text: str,
    session: Path | None = None,
    other: tuple[Path, str] | None = None,
) -> None:
    """Log a change. ``other`` is the folder and code of whom ``{other}`` in the text means."""
    entry: Entry = {"time": now(), "station": change.station, "text": text}
    entry["session"] = session and session.name
    if other:
        entry["other"] = [hashed(other[0].name), hashed(other[1])]
    _entries(change, code).append(entry)


def forget(change: Transaction, code: str, erased: Callable[[Entry], bool]) -> None:
    """Drop the entries about what is being erased."""
    entries = _entries(change, code)
    entries[:] = [entry for entry in entries if not erased(entry)]


def entries_of(person: Path) -> list[Entry]:
    """Return a participant's log, the oldest entry first."""
    entries = read_record(_path(person.parent, code_of(person)), _FORMAT).get("log", [])
    moved = any("other" in entry for entry in entries)
    folders = {hashed(path.name): path for path in person.parent.glob("sub-*")} if moved else {}
    for entry in entries:
        if other := entry.pop("other", None):
            code = code_of(folders[other[0]]) if other[0] in folders else ""
            known = code if hashed(code) == other[1] else "another code"
            entry["text"] = entry["text"].replace("{other}", known)
    return list(entries)
