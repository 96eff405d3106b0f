"""A table with a row for each scored recording, which a later run takes up where it ended.

The whole results lie beside it in a journal of JSON lines, from which the table is drawn.
"""

import csv
import hashlib
import io
import itertools
import json
import os
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.core.version import __version__
from rtmci.recording.files import write_whole

FORMAT = 1
DELIMITERS = {".csv": ",", ".tsv": "\t"}
COLUMNS = (
    *("file", "participant", "status", "score", "low", "high", "threshold", "flagged"),
    *("borderline", "model", "model_id", "clean_seconds", "seconds", "age", "test_signal"),
    *("partial", "reasons", "warnings", "id"),
)
_BOM = "\ufeff".encode()  # without it Excel takes UTF-8 for a local code page


@lru_cache(maxsize=8)
def _listing(folder: Path, changed: int) -> list[str]:
    return sorted(entry.name for entry in os.scandir(folder))


def companions(path: Path) -> list[tuple[str, int, int]]:
    """Return the name, size and time of a recording's files, its BIDS sidecars among them."""
    stem, found = path.stem.removesuffix("_eeg").removesuffix("_meg"), []
    with suppress(OSError):
        folder = path.absolute().parent
        names = _listing(folder, folder.stat().st_mtime_ns)
        own = names[bisect_left(names, f"{stem}.") : bisect_left(names, f"{stem}/")]
        if stem != path.stem:
            own += names[bisect_left(names, f"{stem}_") : bisect_left(names, f"{stem}`")]
        for file in (folder / name for name in own or [path.name]):
            for part in sorted(file.iterdir()) if file.is_dir() else [file]:
                found.append((part.name, part.stat().st_size, part.stat().st_mtime_ns))
    return found


@dataclass(frozen=True)
class _Entry:
    key: str | None  # None where the recording could not be read, so that it is tried again
    offset: int


class ResultTable:
    """Use it in a ``with`` block. ``settings`` is everything that decides a result, as text.

    A result is taken up only while the recording's files, the settings and rtmci are the same.
    Rows of recordings that this run does not name stay. ``set_aside`` is where the table was
    moved, if somebody had edited it.
    """

    def __init__(self, path: Path, settings: str = "") -> None:
        if path.suffix.lower() not in DELIMITERS:
            raise RtmciError(f"The table must be CSV or TSV, not {path.name}. End it in .csv.")
        self.path, self.journal = path, path.with_name(f"{path.name}.jsonl")
        self.set_aside: Path | None = None
        self.resumed = 0
        self._settings = settings
        self._entries: dict[str, _Entry] = {}

    def __enter__(self) -> "ResultTable":
        from filelock import FileLock, Timeout

        if self.path.exists() and not self.journal.exists():
            raise RtmciError(
                f"{self.path} exists, and without {self.journal.name} it cannot be continued. "
                "Name another table, or remove this one."
            )
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(self.path.with_name(f".{self.path.name}.lock"), timeout=0)
        try:
            self._lock.acquire()
        except Timeout:
            raise RtmciError(f"Another run is writing {self.path}. Wait for it to end.") from None
        try:
            if self.path.exists():
                self._take_up()
            else:
                self.journal.write_bytes(b"")
            self._redraw()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        try:
            self._redraw()
        finally:
            self._lock.release()

    def holds(self, path: Path) -> bool:
        entry = self._entries.get(os.path.realpath(path))
        return bool(entry and entry.key == self._key(path))

    def result(self, path: Path) -> Result:
        """Return a result that the table ``holds``, whose row then follows the last one's."""
        place = os.path.realpath(path)
        self._entries[place] = entry = self._entries.pop(place)
        self.resumed += 1
        return Result.from_dict(next(self._records([entry]))["result"])

    def add(self, path: Path, outcome: Result | RtmciError) -> None:
        place, key = os.path.realpath(path), None
        record: dict[str, Any] = {"format": FORMAT, "place": place, "file": str(path)}
        if isinstance(outcome, Result):
            key, record["result"] = self._key(path), outcome.to_dict()
        else:
            record["result"] = {"status": "unreadable", "reasons": [str(outcome)]}
        with self.journal.open("ab") as file:
            offset = file.tell()
            file.write(json.dumps(record | {"key": key}).encode() + b"\n")
        self._entries.pop(place, None)
        self._entries[place] = _Entry(key, offset)
        with suppress(PermissionError), self.path.open("ab") as file:  # open in a spreadsheet
            file.write(self._row(record))

    def _key(self, path: Path) -> str:
        own = (self.path.name, self.journal.name)
        files = [file for file in companions(path) if file[0] not in own]
        return hashlib.sha256(json.dumps([__version__, self._settings, files]).encode()).hexdigest()

    def _take_up(self) -> None:
        """Index the journal, less any damaged line, and keep a table that it does not explain."""
        written, offset, line = {self._line(COLUMNS).rstrip()}, 0, b"\n"
        with self.journal.open("r+b") as file:
            for line in file:
                with suppress(ValueError, LookupError, TypeError, AttributeError):
                    record = json.loads(line)
                    if record["format"] > FORMAT:
                        raise RtmciError(f"A later rtmci wrote {self.journal}. Upgrade to go on.")
                    written.add(self._row(record).rstrip())
                    self._entries.pop(record["place"], None)
                    self._entries[record["place"]] = _Entry(record["key"], offset)
                offset += len(line)
            if not line.endswith(b"\n"):
                file.write(b"\n")
        *whole, cut = self.path.read_bytes().removeprefix(_BOM).split(b"\n")
        ours = {row.rstrip() for row in whole} <= written
        if not ours or not any(row.startswith(cut.rstrip()) for row in written):
            names = (self.path.with_stem(f"{self.path.stem}_edited{n}") for n in itertools.count(1))
            self.set_aside = next(name for name in names if not name.exists())
            write_whole(self.set_aside, self.path.read_bytes())

    def _records(self, entries: Iterable[_Entry]) -> Iterator[dict[str, Any]]:
        with self.journal.open("rb") as file:
            for entry in entries:
                file.seek(entry.offset)
                yield json.loads(file.readline())

    def _redraw(self) -> None:
        rows = map(self._row, self._records(self._entries.values()))
        try:
            write_whole(self.path, b"".join([_BOM, self._line(COLUMNS), *rows]))
        except PermissionError:
            raise RtmciError(
                f"{self.path} cannot be written. Close it in other programs and run this again; "
                "the results so far are kept."
            ) from None

    def _row(self, record: dict[str, Any]) -> bytes:
        cells = record["result"] | {"file": record["file"]}
        cells["low"], cells["high"] = cells.get("interval") or (None, None)
        return self._line(_cell(cells.get(column)) for column in COLUMNS)

    def _line(self, cells: Iterable[object]) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=DELIMITERS[self.path.suffix.lower()]).writerow(cells)
        return text.getvalue().encode(errors="backslashreplace")


def _cell(value: object) -> object:
    """Text stays on one line, and a spreadsheet does not take it for a formula."""
    if isinstance(value, list):
        value = " ".join(value)
    if not isinstance(value, str):
        return value
    text = " ".join(value.splitlines())
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t")) else text
