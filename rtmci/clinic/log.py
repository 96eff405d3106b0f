"""When, at which station and what was done to a participant's records.

An entry names what was changed and never its value. A log is named by a hash of the code, which
could be counted through, so it goes into the bin with its participant and is erased with them.
"""

from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from rtmci.recording.codes import code_of, hashed
from rtmci.recording.hidden_files import Damaged, aside, load_record, read_record
from rtmci.recording.transaction import HIDDEN, Transaction

Entry = dict[str, Any]
_FORMAT = 1
_FOLDER, _IN_BIN = f"{HIDDEN}/log", "log.json"
_UNKNOWN = "another code"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def _path(root: Path, code: str) -> Path:
    return root / _FOLDER / f"{hashed(code)}.json"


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


def take(change: Transaction, code: str, sessions: Collection[str]) -> list[Entry]:
    """Take the entries about these visits out of a code's log, and return them."""
    entries = _entries(change, code)
    taken = [entry for entry in entries if entry["session"] in sessions]
    entries[:] = [entry for entry in entries if entry["session"] not in sessions]
    return taken


def carry(change: Transaction, old: tuple[Path, str], new: tuple[Path, str]) -> None:
    """Log a visit's move from one folder and code to another, where its history goes too."""
    (source, earlier), (target, code) = old, new
    history = take(change, earlier, [source.name])
    _entries(change, code).extend(entry | {"session": target.name} for entry in history)
    add(change, earlier, "Moved to {other}", source, (target.parent, code))
    add(change, code, "Moved here from {other}", target, (source.parent, earlier))


def clear(change: Transaction, code: str) -> None:
    change.delete(_path(change.root, code))


def put_in_bin(change: Transaction, code: str, place: Path) -> None:
    """Keep a log in its participant's entry of the bin. The code's next holder starts afresh."""
    change.record(place / _IN_BIN, _FORMAT)["log"] = _entries(change, code)
    clear(change, code)


def restore(change: Transaction, code: str, place: Path) -> None:
    try:
        _entries(change, code)[:0] = load_record(place / _IN_BIN, _FORMAT).get("log", [])
    except Damaged:
        change.move(place / _IN_BIN, aside(_path(change.root, code)))


def forget_in_bin(change: Transaction, place: Path, sessions: Collection[str]) -> None:
    """Drop what the log of a participant in the bin has about these visits."""
    if (place / _IN_BIN).exists():
        record = change.record(place / _IN_BIN, _FORMAT)
        record["log"] = [each for each in record.get("log", []) if each["session"] not in sessions]


def forget_absent(
    change: Transaction, present: Collection[str], bin_entries: Iterable[Path]
) -> None:
    """Erase the logs of all codes but the ``present`` ones, and every mention of such codes."""
    known, kept = set(map(hashed, present)), [place / _IN_BIN for place in bin_entries]
    for path in sorted((change.root / _FOLDER).glob("*")):
        if path.name.partition(".")[0] in known:
            kept.append(path)
        else:
            change.delete(path)
    for path in kept:
        mentioned = (entry.get("other", ()) for entry in read_record(path, _FORMAT).get("log", []))
        if not all(map(known.issuperset, mentioned)):
            for entry in change.record(path, _FORMAT)["log"]:
                if not known.issuperset(entry.get("other", ())):
                    del entry["other"]
                    entry["text"] = entry["text"].replace("{other}", _UNKNOWN)


def entries_of(person: Path) -> list[Entry]:
    """Return a participant's log, the oldest entry first."""
    try:
        entries = load_record(_path(person.parent, code_of(person)), _FORMAT).get("log", [])
    except Damaged:
        raise Damaged("The log of changes is damaged. The next change sets it aside.") from None
    moved = any("other" in entry for entry in entries)
    folders = {hashed(path.name): path for path in person.parent.glob("sub-*")} if moved else {}
    for entry in entries:
        if other := entry.pop("other", None):
            code = code_of(folders[other[0]]) if other[0] in folders else ""
            known = code if hashed(code) == other[1] else _UNKNOWN
            entry["text"] = entry["text"].replace("{other}", known)
    return list(entries)
