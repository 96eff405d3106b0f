"""Rows that wait to be added to a data set's tables, so that no session waits for a table."""

import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.recording.bids_table import PARTICIPANTS, SESSION_COLUMNS, Unwritable, sessions_table
from rtmci.recording.codes import OWN
from rtmci.recording.hidden_files import Damaged, aside, load_record
from rtmci.recording.identity import Records, RecordsFolder
from rtmci.recording.transaction import HIDDEN, Locked, Transaction, changing, recover

_FORMAT = 1
_WAITING = f"{HIDDEN}/waiting"
_OF_A_SESSION = ".session.json"


def waiting_rows(root: Path, person: str = "sub-*") -> list[Path]:
    """Return the files of the waiting rows, the oldest first for each participant."""
    return sorted((root / _WAITING).glob(f"{person}.*.json"))


def add_row_later(change: Transaction, place: Path, cells: Mapping[str, str]) -> None:
    """Keep the row of a participant's or a session's folder until its table can be written."""
    person, *session = place.relative_to(change.root).parts
    places = (
        path.name.split(".")[1].partition("-")[0] for path in waiting_rows(change.root, person)
    )
    last = max(map(int, filter(str.isdecimal, places)), default=0)
    name = f"{person}.{last + 1:019d}-{uuid.uuid4().hex[:8]}"  # as wide as earlier releases' times
    path = change.root / _WAITING / (name + (_OF_A_SESSION if session else ".json"))
    change.write_json(path, {"format": _FORMAT, "session": "".join(session), "cells": cells})


def _add(change: Transaction, path: Path) -> None:
    """Add a row to its table, unless its folder has gone."""
    person = change.root / path.name.partition(".")[0]
    try:
        row = load_record(path, _FORMAT)
    except Damaged:
        row = {}
        if person.is_dir():
            change.move(path, aside(person / OWN / "row.json"))
    place, cells = person / row.get("session", ""), row.get("cells", {})
    if place.is_dir():
        if place == person:
            table = change.table(change.root / PARTICIPANTS)
        else:
            table = change.table(sessions_table(person), SESSION_COLUMNS)
            cells = {k: v for k, v in cells.items() if k not in table.cells(place.name)}
        table.add(place.name)
        for column, text in cells.items():
            table.set(place.name, [column], text)
    change.delete(path)


def add_waiting_rows(change: Transaction, person: Path) -> None:
    """Add a participant's waiting rows, as a change to their rows must do first."""
    for path in waiting_rows(change.root, person.name):
        with suppress(Unwritable):
            _add(change, path)


def flush_pending_rows(folder: Records, person: str = "") -> list[str]:
    """Undo what a crash left half made, and add the rows that wait. Whoever opens a folder does.

    Returns a warning for each table that this ``person`` needs, and that cannot be written even
    when no other program has it open.
    """
    recover(records := RecordsFolder.of(folder))
    warnings, blocked = [], set()
    for path in waiting_rows(records.root):
        whose = path.name.partition(".")[0]
        table = whose, path.name.endswith(_OF_A_SESSION)
        try:
            if table not in blocked:  # so that its rows keep their order
                with changing(records, patient=False) as change:
                    if path.exists():
                        _add(change, path)
        except Locked:
            break
        except (RtmciError, OSError) as error:
            blocked.add(table)
            if whose == person and isinstance(error, Unwritable):
                warnings.append(f"{error} The row for {person} is added then.")
    return warnings
