"""Columns of numbers in a text file: finding how they are laid out, and parsing them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.signal import Array
from rtmci.core.units import microvolts_in
from rtmci.formats.limits import MAX_CHANNELS
from rtmci.formats.text import encoding_of

#: In order of trial. A comma and a space part the columns of some files with decimal commas.
_DELIMITERS = ("\t", ";", "|", ", ", ",", " ")
_HEAD_BYTES = 1 << 18
_BLOCK_CHARACTERS = 1 << 19
_NUMBER = re.compile(r"[+\-\u2212]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?|[+-]?(nan|inf)", re.I)
_GROUPED = re.compile(r"[+\-\u2212]?\d{1,3}([.,'\xa0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
#: A comment, but not a spreadsheet's #N/A or #DIV/0!.
_REMARK = re.compile(r"%|#(?![A-Z/0]+[A!?]$)")
_DATE = re.compile(r"\d{1,4}[-./](\d\d?|[A-Za-z]{3})[-./]\d{2,4}")
_MISSING = ("", "na", "n/a", "#n/a", "null", "none")


@dataclass(frozen=True)
class TextLayout:
    """``above`` are the lines over the header; ``first`` is the line that the numbers start on."""

    encoding: str
    delimiter: str
    decimal: str
    above: list[str]
    header: list[str] | None
    first: int
    examples: list[list[str]]

    @property
    def width(self) -> int:
        return max(map(len, self.examples))

    def column(self, index: int) -> list[str]:
        """The cells that this column has among the first rows."""
        return [row[index] for row in self.examples if index < len(row) and row[index]]

    def is_numeric(self, index: int) -> bool:
        cells = self.column(index)
        return 2 * sum(map(is_number, cells)) > len(cells)

    def number(self, cell: str) -> float:
        """NaN for a missing value; raises ValueError for text."""
        if cell.lower() in _MISSING:
            return np.nan
        grouped = _GROUPED.fullmatch(cell)
        if grouped and grouped[1] != self.decimal:
            cell = cell.replace(grouped[1], "")
        return float(cell.replace(self.decimal, ".").replace("\u2212", "-"))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, less any empty ones at its end."""
    line = line.rstrip("\x1a\0\n")
    if '"' in line and delimiter != ", ":
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(cells: Sequence[str]) -> bool:
    """At least half are numbers, and none is several numbers that another separator would part."""
    words = [cell for cell in cells if cell and not is_number(cell)]
    joined = any(re.fullmatch(r"[-+.\deE]+([,;|\s]+[-+.\deE]+)+", word) for word in words)
    numbers = sum(map(bool, cells)) - len(words)
    return numbers >= max(1, len(words)) and not joined and not _REMARK.match(cells[0])


def find_layout(path: Path) -> TextLayout:
    """Work out the encoding, separator, decimal sign and header from the start of the file."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    whole = len(head) < _HEAD_BYTES
    encoding = encoding_of(head)
    lines = re.split(r"\r\n|\r|\n", head.decode(encoding, "replace"))[: None if whole else -1]
    for delimiter in _DELIMITERS:
        rows = [_split(line, delimiter) for line in lines[:400]]
        data = [at for at, row in enumerate(rows) if len(row) > 1 and _is_data(row)]
        if data and 2 * len(data) > sum(map(bool, rows[data[0] :])):
            break
    else:
        if lines:
            raise RtmciError(
                f"{path.name} has no two columns of numbers. A signal needs a row for each sample "
                "and a column for each channel."
            )
        data = []
    usual = Counter(len(rows[at]) for at in data).most_common(1)
    if not usual or usual[0][0] > MAX_CHANNELS:
        raise RtmciError(
            f"{path.name} has more than {MAX_CHANNELS} columns. If its rows are the channels, "
            "transpose it: a signal needs a column for each channel."
        )
    data = data[next(n for n, at in enumerate(data) if 2 * len(rows[at]) > usual[0][0]) :]
    if len(data) > 1 and _counts_columns(rows[data[0]]):
        data = data[1:]
    header, top = _header(rows[: data[0]], usual[0][0], delimiter)
    examples = [rows[at] for at in data if len(rows[at]) <= max(usual[0][0], len(header or ()))]
    marks = Counter(
        found[1]
        for row in examples
        for cell in row
        if is_number(cell) and (found := re.search(r"([.,])[^.,]*$", cell))
    )
    decimal = "," if marks[","] > marks["."] else "."
    return TextLayout(encoding, delimiter, decimal, lines[:top], header, data[0], examples)


def _counts_columns(row: Sequence[str]) -> bool:
    """A header of 0, 1, 2 or of 1, 2, 3, perhaps after a name for the time column."""
    cells = list(row if row[0].isdecimal() else row[1:])
    return len(cells) > 2 and any(cells == [str(n + k) for n in range(len(cells))] for k in (0, 1))


def _header(rows: list[list[str]], width: int, delimiter: str) -> tuple[list[str] | None, int]:
    """The nearest line above the numbers with about a name for each, and which line that is.

    A rule of dashes is no header, and nor is a line with a date, which may be about a person.
    """
    units: list[str] = []
    for at in reversed(range(len(rows))):
        row = rows[at]
        if len(row) == 1 and delimiter == ", ":
            row = _split(row[0], ",")
        if row and re.fullmatch("[#%]+", row[0]):
            row = row[1:]
        names = [cell.lstrip("#% ") for cell in row]
        if 2 * sum(map(bool, names)) <= width or len(names) < 2 or "=" in names[0]:
            continue
        if not any(map(str.isalnum, "".join(names))) or any(map(_DATE.search, names)):
            continue
        bare = [name.strip("()[]") for name in names]
        if 2 * sum(microvolts_in(n) is not None and not is_number(n) for n in bare) > len(names):
            units = bare
            continue
        units += [""] * len(names)
        return [f"{n} ({u})" if u else n for n, u in zip(names, units, strict=False)], at
    return None, len(rows)


class Rows:
    """The rows of a file in blocks: (rows, ``numeric``) numbers and (rows, ``textual``) words.

    Rows with nothing in the ``needed`` columns are passed over. Afterwards, ``cut`` says that the
    last row was incomplete, and ``restarts`` before which rows the header came again.
    """

    def __init__(
        self,
        path: Path,
        layout: TextLayout,
        numeric: list[int],
        textual: list[int],
        needed: list[int],
    ) -> None:
        self.path, self.layout = path, layout
        self.numeric, self.textual, self.needed = numeric, textual, needed
        self.cut = False
        self.restarts: list[int] = []
        self._count = 0
        self._problem: str | None = None

    def __iter__(self) -> Iterator[tuple[Array, np.ndarray]]:
        with self.path.open(encoding=self.layout.encoding, errors="replace") as file:
            for _ in range(line := self.layout.first):
                file.readline()
            while lines := file.readlines(_BLOCK_CHARACTERS):
                numbers, words = self._parse_block(lines) or self._parse_rows(lines, line)
                line += len(lines)
                self._count += len(numbers)
                yield numbers, words

    def _parse_block(self, lines: list[str]) -> tuple[Array, np.ndarray] | None:
        """NumPy's parser, if the block is regular."""
        layout = self.layout
        text, delimiter = "".join(lines), layout.delimiter
        if self._problem or '"' in text or not lines[0].strip():
            return None
        if layout.decimal == ",":
            if "." in text or delimiter == ",":
                return None
            text = text.replace(delimiter, "\t").replace(",", ".")
            lines, delimiter = text.rstrip("\n").split("\n"), delimiter.strip(" ") and "\t"
        mark = delimiter.strip(" ") or None
        if {len(line.rstrip(f"\n {mark or ''}").split(mark)) for line in lines} != {layout.width}:
            return None
        try:
            numbers = np.loadtxt(lines, float, None, mark, usecols=self.numeric, ndmin=2)
        except ValueError:
            return None
        words = [[line.split(mark)[at].strip() for line in lines] for at in self.textual]
        return numbers, np.array(words, object).reshape(len(self.textual), len(lines)).T

    def _parse_rows(self, lines: list[str], before: int) -> tuple[Array, np.ndarray]:
        """Row by row. A faulty row is an error once a good one follows; at the end it is a cut."""
        numbers: list[list[float]] = []
        words: list[list[str]] = []
        layout = self.layout
        most = max(layout.width, len(layout.header or ()))
        for number, line in enumerate(lines, before + 1):
            row = _split(line, layout.delimiter)
            cells = row + [""] * (most - len(row))
            if not any(row) or _REMARK.match(row[0]) or not any(map(is_number, row)):
                if row and row == layout.header:
                    self.restarts.append(self._count + len(numbers))
                continue
            parts = len(row) if layout.delimiter == " " else line.count(layout.delimiter) + 1
            if not any(cells[at] for at in self.needed) and line.endswith("\n"):
                continue
            if self._problem:
                raise RtmciError(self._problem)
            place = f"Line {number} of {self.path.name}"
            if len(row) > most or parts <= max(self.numeric + self.needed):
                self._problem = f"{place} has {parts} cells, not {most}. Mend or remove it."
            else:
                try:
                    numbers.append([layout.number(cells[at]) for at in self.numeric])
                    words.append([cells[at] for at in self.textual])
                except ValueError:
                    self._problem = f"{place} has text where a number belongs. Mend or remove it."
            self.cut = self._problem is not None
        return (
            np.array(numbers, float).reshape(len(numbers), len(self.numeric)),
            np.array(words, object).reshape(len(words), len(self.textual)),
        )
