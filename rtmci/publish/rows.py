"""Results as the rows of a table, with every measure, and such a table as CSV or xlsx."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from rtmci.core.background import Background
from rtmci.core.errors import RtmciError
from rtmci.core.files import write_whole
from rtmci.core.measures import BURST_MEASURES, MEASURES, measure_interval, measure_values
from rtmci.core.results import Result
from rtmci.formats.tables import safe_cell
from rtmci.publish.verdict import ResultView

Row = dict[str, object]
ENDINGS = (".csv", ".tsv", ".xlsx")
_FIRST: tuple[str, ...] = ("participant", "started", "verdict", "needs_reading", "status")
_FIRST += ("score", "interval", "threshold", "flagged")
_LAST = ("reasons", "warnings", "source", "id")
#: The columns that come before a session's details, and that a table with no rows has too.
FRONT: tuple[str, ...] = ("participant", "session", "started", "verdict", "needs_reading")
FRONT += ("status", "score")
FRONT += ("interval_low", "interval_high", "threshold", "flagged", "model", "test_signal")
_NOT_FLAT = ("schema", "type", "details", "models", "task_eeg", "healthy_ranges", "checks")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def faulty_electrodes(result: Result) -> list[str] | None:
    """Return the electrodes that were faulty for most of the time; None if that is not known."""
    if not (quality := result.details.get("quality")):
        return None
    return [name for name, found in quality.items() if found["state"] != "good"]


def _flat(name: str, value: Any) -> Iterator[tuple[str, object]]:
    """Nested measures under joined names, such as ``dmts_accuracy``. Curves are left out."""
    if isinstance(value, Mapping):
        for key, item in value.items():
            if key != "intervals":
                yield from _flat(f"{name}_{key}".replace(" ", "_"), item)
    elif name.endswith("_interval") or name == "interval":
        yield from zip((f"{name}_low", f"{name}_high"), value or (None, None), strict=False)
    elif not isinstance(value, list):
        yield name, value
    elif all(isinstance(item, str) for item in value):
        yield name, " | ".join(value)


def _background(found: Background) -> Row:
    """The findings by code and in words, and each measure; a rhythm that is absent is empty."""
    findings, ranges = found["findings"], found["ranges"].items()
    return {
        "codes": [" ".join(filter(None, [each["code"], each["side"]])) for each in findings],
        "findings": [each["text"] for each in findings],
        "unseen": found["unseen"],
        "outside_healthy_range": [f"{k} {v['outside']}" for k, v in ranges if v["outside"]],
        "eyes": found["eyes"],
        "seconds": found["seconds"],
        **{re.sub(r"\W", "_", name): value for name, value in found["measures"].items()},
    }


def result_row(result: Result) -> Row:
    """Return a result as one flat row."""
    whole, view = result.to_dict(), ResultView(result, "terminal")
    record = {name: value for name, value in whole.items() if name not in _NOT_FLAT}
    record |= {"verdict": view.outcome, "background": None}
    record["needs_reading"] = view.to_read or result.needs_reading
    ends = {"caveats": view.caveats, "reason_codes": result.reason_codes}
    ends["warning_codes"] = result.warning_codes
    ends |= {name: record.pop(name) for name in _LAST}
    record = {name: record[name] for name in _FIRST} | record
    if review := record.pop("review"):
        first = {name: (review["first"] or {}).get(name) for name in ("status", "score", "flagged")}
        record |= {"reviewed": True, "first": first, "decisions": review["decisions"]}
    record["faulty_electrodes"] = faulty_electrodes(result)
    if result.healthy_ranges:
        ranges = result.healthy_ranges["ranges"].items()
        record["outside_healthy_range"] = [f"{k} {v['outside']}" for k, v in ranges if v["outside"]]
    record["feature"] = {d["name"]: d["value"] for d in result.details.get("drivers", ())}
    record["check"] = {c["code"]: c["value"] for c in result.checks[::-1] if c["value"] is not None}
    for number, entry in enumerate(result.models[1:], 2):
        codes = [c["code"] for c in entry["checks"] if c["kind"] == "reason"]
        record[f"model{number}"] = {k: v for k, v in entry.items() if k != "checks"}
        record[f"model{number}_reason_codes"] = codes
    record = {name: value for name, value in record.items() if value is not None or name in _FIRST}
    for name, value in measure_values(whole, MEASURES | BURST_MEASURES).items():
        record[column := name.replace(".", "_")] = value
        if interval := measure_interval(whole, name):
            record[f"{column}_interval"] = interval
    if result.background:
        record["background"] = _background(result.background)
    return {k: v for name, value in (record | ends).items() for k, v in _flat(name, value)}


def columns_of(rows: Sequence[Mapping[str, object]]) -> list[str]:
    """Return every column of any row, each after the one that it follows there."""
    columns: list[str] = []
    layouts = [tuple(row) for row in rows] or [FRONT]
    for names in dict.fromkeys(layouts):
        at = 0
        for name in names:
            if name not in columns:
                columns.insert(at, name)
            at = columns.index(name) + 1
    return columns


def check_table_name(path: Path) -> None:
    """Refuse a name that says neither CSV nor xlsx, before any work is done."""
    if path.suffix.lower() not in ENDINGS or path.is_dir():
        raise RtmciError(f"{path} is not the name of a table. End it in {', '.join(ENDINGS)}.")
    if re.fullmatch(r"participants\.tsv|sub-.*_sessions\.tsv", path.name, re.IGNORECASE):
        raise RtmciError(f"{path.name} is the name of a data set's own table. Choose another.")


def table_bytes(rows: Sequence[Mapping[str, object]], ending: str) -> bytes:
    """Return the rows as a file with one of ``ENDINGS``. No text in it can act as a formula."""
    columns = columns_of(rows)
    lines: list[Sequence[object]]
    lines = [columns, *([row.get(name) for name in columns] for row in rows)]
    cells = [
        [safe_cell(_UNPRINTABLE.sub("", cell)) if isinstance(cell, str) else cell for cell in line]
        for line in lines
    ]
    if ending == ".xlsx":
        return _workbook(cells)
    text = io.StringIO()
    csv.writer(text, delimiter="\t" if ending == ".tsv" else ",").writerows(cells)
    # Excel takes a file without a byte-order mark for the local code page.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _workbook(cells: list[list[object]]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet("results")
    sheet.freeze_panes = "B2"

    def typed(value: object) -> object:
        """openpyxl would store a text such as #N/A as an error."""
        if isinstance(value, str) and value.startswith("#"):
            (cell := WriteOnlyCell(sheet, value)).data_type = "s"
            return cell
        return value

    for line in cells:
        sheet.append([*map(typed, line)])
    book.save(content)
    return content.getvalue()


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write the rows as CSV, TSV or xlsx, by the name's ending."""
    check_table_name(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, table_bytes(rows, path.suffix.lower()))
    except OSError as error:
        raise RtmciError(
            f"{path} cannot be written: {error.strerror}. Close it if it is open, or name another."
        ) from None
