"""The ``status`` of each electrode in ``channels.tsv``, where other BIDS tools look for it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from rtmci.core.results import Result
from rtmci.recording.bids_table import BidsTable, Unwritable
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.transaction import Transaction

_NAME = ("name",)
_OURS = "rtmci: "


def _changes(
    table: BidsTable, result: Result, marked: Mapping[str, bool]
) -> Iterator[tuple[str, str, str]]:
    """Yield the name, status and description of each electrode whose row is out of date.

    What the file marked bad, or what somebody wrote with another program, is left as it is.
    """
    quality = result.details.get("quality", {})
    descriptions = table.column("status_description")
    for name, status in table.column("status").items():
        ours = descriptions[name].startswith(_OURS)
        state = quality[name]["state"] if name in quality else "good"
        if name in marked:
            wanted = "bad" if marked[name] else "good"
            why = f"{_OURS}marked {wanted} by a reader"
        elif not ours and (status == "bad" or descriptions[name]):
            continue
        elif state != "good":
            wanted, why = "bad", f"{_OURS}{state} for most of the time"
        elif ours:
            wanted, why = "good", ""
        else:
            continue
        if (wanted, why) != (status, descriptions[name]):
            yield name, wanted, why


def note_bad_electrodes(
    change: Transaction,
    folder: SessionFolder,
    result: Result,
    marked: Mapping[str, bool] | None = None,
) -> None:
    """Give the result's faulty electrodes their status. A reader's ``marked`` counts over it."""
    for path in folder.files("_channels.tsv"):
        with suppress(Unwritable):
            table = change.table(path, _NAME)
            for name, status, why in [*_changes(table, result, marked or {})]:
                table.set(name, ["status"], status)
                table.set(name, ["status_description"], why)


def lacks_status(folder: SessionFolder, result: Result) -> bool:
    """Return whether ``note_bad_electrodes`` would change anything."""
    with suppress(Unwritable, OSError):
        tables = (BidsTable(path, _NAME) for path in folder.files("_channels.tsv"))
        return any(any(_changes(table, result, {})) for table in tables)
    return False
