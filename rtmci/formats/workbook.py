"""The sheets of an xlsx workbook, as rows of text."""

import re
import warnings
import zipfile
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.formats.contents import guarded
from rtmci.formats.limits import MAX_TABLE_BYTES, check_size

SUFFIXES = (".xlsx", ".xlsm")
_MAX_COLUMNS = 4096
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def read_sheets(path: Path) -> dict[str, list[list[str]]]:
    """Return by name the visible sheets that hold a table, or else the last visible one.

    A cell that is merged downwards stands in each of its rows. One that is merged across, such as
    a title, stays in its first column.
    """
    import openpyxl
    from openpyxl.utils import range_boundaries

    check_size(path, MAX_TABLE_BYTES)
    sheets = {}
    with guarded(path.name, "xlsx"), warnings.catch_warnings(action="ignore"), path.open("rb") as f:
        archive = zipfile.ZipFile(f)
        if sum(part.file_size for part in archive.infolist()) > 8 * MAX_TABLE_BYTES:
            raise RtmciError(f"{path.name} is too large once unpacked. Save the labels as CSV.")
        for sheet in openpyxl.load_workbook(f, read_only=True, data_only=True).worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()
            rows = [[*map(_cell, r[:_MAX_COLUMNS])] for r in sheet.iter_rows(values_only=True)]
            width = max(map(len, rows), default=0)
            sheets[sheet.title] = rows = [r + [""] * (width - len(r)) if r else r for r in rows]
            # openpyxl gives merged ranges only by building every cell, which a large sheet forbids.
            for cells in _MERGED.findall(archive.read(sheet._worksheet_path)):
                column, top, _, bottom = range_boundaries(cells.decode())
                first, *below = rows[top - 1 : bottom] or [[]]
                for row in below if column <= len(first) else ():
                    if any(row):
                        row[column - 1] = first[column - 1]
    tables = {name: rows for name, rows in sheets.items() if _is_table(rows)}
    return tables or dict(list(sheets.items())[-1:])


def _is_table(rows: list[list[str]]) -> bool:
    return sum(sum(map(bool, row)) > 1 for row in rows) > 1


def _cell(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)
