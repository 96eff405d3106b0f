"""Changes cells of a BIDS table, and leaves what users put in the others as it is."""

import re
from collections.abc import Sequence
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.files import retry_if_locked
from rtmci.formats.tables import PERSON_COLUMNS, find_column, participant_key, safe_cell

EMPTY = "n/a"
PARTICIPANTS = "participants.tsv"
SESSION_COLUMNS = ("session_id", "session")
_BOM = "\ufeff"
#: Both give back the very bytes that they read. Excel's "Unicode text" is UTF-16.
_UTF8 = ("utf-8", "surrogateescape")
_UTF16 = {b"\xff\xfe": ("utf-16-le", "surrogatepass"), b"\xfe\xff": ("utf-16-be", "surrogatepass")}
_CELL = re.compile(r'("(?:[^"]|"")*"|[^\t\r\n]*)(\t|\r\n|\r|\n|\Z)')


class Unwritable(RtmciError):
    """A table has been saved in a form that writing to it would spoil."""


def sessions_table(person: Path) -> Path:
    """Return the path of the table that has a row for each of a participant's visits."""
    return person / f"{person.name}_sessions.tsv"


def cell_text(cell: str) -> str:
    """Return what a cell says: nothing for n/a, and no apostrophe that guards a formula."""
    if cell.casefold() in (EMPTY, "na", "nan"):
        return ""
    return cell[1:] if cell[:1] == "'" and safe_cell(cell[1:]) == cell else cell


def row_key(name: str) -> str:
    """Return what the spellings of one participant, or of one session, have in common."""
    return participant_key(name.strip().removeprefix("ses-"))


def _unquoted(cell: str) -> str:
    quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return (cell[1:-1].replace('""', '"') if quoted else cell).strip()


def _written(text: str) -> str:
    cell = str(safe_cell(" ".join(text.split()))) or EMPTY
    return '"{}"'.format(cell.replace('"', '""')) if cell.startswith('"') else cell


class BidsTable:
    """A table whose rows are named in one of the columns ``keys``; it need not exist yet."""

    def __init__(
        self, path: Path, keys: Sequence[str] = PERSON_COLUMNS, patient: bool = False
    ) -> None:
        self._path, content = path, b""
        if path.exists():
            content = retry_if_locked(path.read_bytes) if patient else path.read_bytes()
        self._codec = _UTF16.get(content[:2], _UTF8) if len(content) % 2 == 0 else _UTF8
        self._before = content.decode(*self._codec)
        self._legacy = self._before != content.decode(self._codec[0], "replace")
        self._rows: list[list[str]] = [[]]
        for cell, end in _CELL.findall(self._before.removeprefix(_BOM)):
            self._rows[-1].append(cell)
            if end != "\t":
                self._rows.append([])
        self._rows = [row for row in self._rows if any(map(str.strip, row))] or [[keys[0]]]
        if not (column := find_column(self._header, *keys)):
            raise Unwritable(self._unwritable(f"with tabs and {keys[0]} in its first line"))
        self._key = self._header.index(column)
        for row in self._rows:
            row += [EMPTY] * (len(self._rows[0]) - len(row))
        self._as_read = self._text()

    def _unwritable(self, how: str) -> str:
        return f"{self._path.name} is no longer UTF-8 {how}, so it was left alone. Save it so."

    @property
    def _header(self) -> list[str]:
        return [*map(_unquoted, self._rows[0])]

    def _named(self, name: str) -> list[list[str]]:
        key = row_key(name)
        return [row for row in self._rows[1:] if row_key(_unquoted(row[self._key])) == key]

    def column(self, *names: str) -> dict[str, str]:
        """Return what each row has in the first of these columns that exists."""
        found = find_column(self._header, *names)
        at = self._header.index(found) if found else None
        return {
            _unquoted(row[self._key]): "" if at is None else cell_text(_unquoted(row[at]))
            for row in self._rows[1:]
        }

    def add(self, name: str) -> None:
        """Add an empty row of this name, unless there is one."""
        if not self._named(name):
            self._rows.append([EMPTY] * len(self._rows[0]))
            self._rows[-1][self._key] = name

    def set(self, name: str, columns: Sequence[str], text: str) -> None:
        """Put text in the first of these columns that exists, or in a new one."""
        if self._legacy and not text.isascii():
            raise Unwritable(self._unwritable(f"and cannot hold {text!r}"))
        self.add(name)
        if not (column := find_column(self._header, *columns)):
            column, width = columns[0], len(self._rows[0])
            for row in self._rows:
                row.insert(width, column if row is self._rows[0] else EMPTY)
        for row in self._named(name):
            row[self._header.index(column)] = _written(text)

    def cells(self, name: str) -> dict[str, str]:
        """Return the other cells that the rows of this name have filled."""
        return {
            column: text
            for row in self._named(name)
            for at, (column, cell) in enumerate(zip(self._header, row, strict=False))
            if at != self._key and column and (text := cell_text(_unquoted(cell)))
        }

    def contradicted(self) -> list[str]:
        """Return the names of the rows that repeat an earlier row's name with other values."""
        seen: dict[tuple[str, int], str] = {}
        found = []
        for row in self._rows[1:]:
            name = _unquoted(row[self._key])
            cells = ((at, cell_text(_unquoted(cell))) for at, cell in enumerate(row))
            filled = [(at, text) for at, text in cells if text and at != self._key]
            if [at for at, text in filled if seen.setdefault((row_key(name), at), text) != text]:
                found.append(name)
        return found

    def pop(self, name: str) -> dict[str, str]:
        """Remove the rows of this name, and return their ``cells``."""
        cells, gone = self.cells(name), self._named(name)
        self._rows = [row for row in self._rows if not any(row is other for other in gone)]
        return cells

    def _text(self) -> str:
        newline = "\r\n" if "\r\n" in self._before else "\n"
        return "".join("\t".join(row) + newline for row in self._rows)

    @property
    def edited(self) -> bool:
        return self._text() != self._as_read

    def content(self) -> bytes:
        """Return the file's bytes. With no row left, only ``participants.tsv`` has any."""
        if len(self._rows) == 1 and self._path.name != PARTICIPANTS:
            return b""
        return (_BOM * self._before.startswith(_BOM) + self._text()).encode(*self._codec)
