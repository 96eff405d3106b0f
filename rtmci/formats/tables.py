"""Label tables in, from TSV, CSV or xlsx; and CSV out, safe to open in a spreadsheet."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.formats.contents import guarded
from rtmci.formats.limits import MAX_TABLE_BYTES
from rtmci.formats.text import decode
from rtmci.formats.unfetched import require_fetched
from rtmci.formats.workbook import SUFFIXES, read_sheets

PERSON_COLUMNS = ("participant_id", "participant", "subject_id", "subject", "id")
_DELIMITERS = "\t;,|"
_TITLE_ROWS = 30
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def read_table(path: str | Path, expected: Sequence[str] = ()) -> list[dict[str, str]]:
    """The rows under a table's header, trimmed, each with every column as a key.

    Of a workbook it reads the first table. Titles above the header, blank rows and unnamed columns
    are passed over. Values that are ``expected`` in it, singly or with commas between them, settle
    a text's code page.
    """
    require_fetched(path := Path(path))
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise RtmciError(f"{path.name} is a kind of sheet that rtmci cannot read. Save as xlsx.")
    sheet = path.is_file() and path.suffix.lower() in SUFFIXES
    values = [trimmed(part) for value in expected for part in value.split(",")]
    rows = next(iter(read_sheets(path).values()), []) if sheet else _text_rows(path, values)
    numbered = [(n, cells) for n, row in enumerate(rows, 1) if any(cells := [*map(trimmed, row)])]
    if not numbered:
        raise RtmciError(f"{path.name} is empty. It needs a header, and a row for each person.")
    at = _header_index([row for _, row in numbered])
    header = numbered[at][1]
    for _, row in numbered[at + 1 : at + 2] if sheet else ():
        if sum(bool(up) and up == low for up, low in zip(header, row, strict=False)) > 1:
            # A header of two rows: most cells are merged downwards, and the others head several.
            header, at = [low or up for up, low in zip(header, row, strict=False)], at + 1
    counts = Counter(_fold(name) for name in header if name)
    if twice := [name for name in header if name and counts[_fold(name)] > 1]:
        raise RtmciError(f"{path.name} has more than one column called {twice[0]!r}. Rename one.")
    table = []
    for line, row in numbered[at + 1 :]:
        if any(row[len(header) :]):
            raise RtmciError(
                f"Row {line} of {path.name} has {len(row)} cells, but the header has "
                f"{len(header)}. Put quotes around any cell that holds the separator."
            )
        if row != header:
            pairs = zip(header, row + [""] * len(header), strict=False)
            table.append({name: cell for name, cell in pairs if name})
    return table


def trimmed(cell: str) -> str:
    """Return a cell's text as every table is read."""
    return unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", cell)).strip()


def _fold(name: str) -> str:
    return re.sub(r"[\s_-]+", "", trimmed(name).casefold())


def _header_index(rows: Sequence[Sequence[str]]) -> int:
    """The row that names a column of people, or else the first that is as full as a usual row."""
    filled = [0 if row[0].startswith("# ") else sum(map(bool, row)) for row in rows]
    worded = [
        count > 1 and all(parse_number(cell) is None for cell in row)
        for count, row in zip(filled[:_TITLE_ROWS], rows, strict=False)
    ]
    usual = max(Counter(filled).items(), key=lambda item: (item[1] * (item[0] > 1), item[0]))[0]
    for at, row in enumerate(rows[:_TITLE_ROWS]):
        if worded[at] and 2 * filled[at] > usual and find_column(row, *PERSON_COLUMNS):
            return at
    at = next(at for at, count in enumerate(filled) if count >= usual)
    return at - 1 if 0 < at < len(worded) and worded[at - 1] and not worded[at] else at


def _text_rows(path: Path, expected: Sequence[str]) -> list[list[str]]:
    """Split by the separator that gives the most rows of one width."""
    text = decode(path, MAX_TABLE_BYTES, expected=expected)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = "\n" + text[declared.end() :] if declared else text

    def split(part: str, delimiter: str) -> list[list[str]]:
        return list(csv.reader(io.StringIO(part), delimiter=delimiter, skipinitialspace=True))

    def evenness(delimiter: str) -> int:
        widths = Counter(len(row) for row in split(text[:50_000], delimiter) if len(row) > 1)
        return max(widths.values(), default=0)

    with guarded(path.name, "a table"):
        delimiter = declared[1] if declared else max(_DELIMITERS, key=evenness)
        spaced = not evenness(delimiter) and evenness(" ") > text[:50_000].count("\n") / 2
        rows = split(text, " " if spaced else delimiter)
    for line, row in enumerate(rows, 1):
        if line == len(rows) and row and "\n" in row[-1] and text.count('"') % 2:
            raise RtmciError(f"A quote in row {line} of {path.name} is never closed. Remove it.")
    return rows


def unread_sheets(path: Path) -> list[str]:
    """Return the names of a workbook's further tables, which ``read_table`` leaves unread."""
    return list(read_sheets(path))[1:] if path.suffix.lower() in SUFFIXES else []


def find_column(header: Iterable[str], *names: str) -> str | None:
    """The header's own spelling of the first of ``names`` it has, whatever the case or spacing."""
    spellings = {_fold(name): name for name in header}
    return next((spellings[_fold(name)] for name in names if _fold(name) in spellings), None)


def participant_key(name: str) -> str:
    """What ``sub-01``, ``SUB-01``, ``01`` and a spreadsheet's ``1`` have in common."""
    key = re.sub(r"^sub[-_]", "", trimmed(name).casefold().lstrip("'"))
    whole = re.fullmatch(r"0*(\d+)([.,]0+)?", key)
    return whole[1] if whole else key


def parse_number(text: str) -> float | None:
    """A finite number with a decimal point or comma, or None for anything else, such as n/a."""
    text = unicodedata.normalize("NFKC", trimmed(text)).replace(",", ".").replace("\u2212", "-")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def safe_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return value
    risky = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(tuple("=+-@"))
    return f"'{value}" if risky else value


def write_csv(path: str | Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8, with tabs if the name ends in .tsv. None is an empty cell."""
    path = Path(path)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t" if path.suffix.lower() == ".tsv" else ",")
        writer.writerow(map(safe_cell, header))
        writer.writerows(map(safe_cell, row) for row in rows)
