"""The visits of a BIDS folder: each session of each participant, with its row and its rests."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from rtmci.core.errors import RtmciError, listed
from rtmci.formats import is_recording
from rtmci.formats.naming import named_task, task_label, task_of
from rtmci.formats.notes.vocabulary import vocabulary
from rtmci.formats.tables import find_column, participant_key, read_table
from rtmci.formats.visit import Row, Visit
from rtmci.training.people import USUAL_COLUMNS
from rtmci.training.table_rows import (
    agreed,
    rests_of,
)


def bids_visits(
    rows: Sequence[Row], table: Path, root: Path, task: str | None
) -> Iterator[tuple[Visit, str]]:
    """Yield each visit, with why it cannot be used if that is so."""
    column = find_column(rows[0], *USUAL_COLUMNS)
    if column is None:
        raise RtmciError(
            f"{table.name} has no column participant_id or file; it has {listed(rows[0])}. "
            "Name one of them so."
        )
    people: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        people[participant_key(row[column])].append(row)
    folders = sorted(folder for folder in root.glob("sub-*") if folder.is_dir())
    folders = [folder for folder in folders if folder.name != "sub-emptyroom"]
    labels = {task_label(file) for file in root.glob("sub-*/**/*_task-*_[em]eg.*")}
    names_rests = any(named_task(label, vocabulary()).kind == "rest" for label in labels)
    for folder in folders:
        who = participant_key(folder.name)
        if not (own := people.get(who)):
            yield Visit(folder.name, who), f"It has no row in {table.name}."
            continue
        for place in sorted(p for p in folder.glob("ses-*") if p.is_dir()) or [folder]:
            row = _session_row(own, folder, place.name)
            files = _recordings(place, task, names_rests and not (place / "rtmci").is_dir())
            name = "_".join(place.relative_to(root).parts)
            wanted = f" of the task {task}" if task else " of a rest" * names_rests
            visit = Visit(name, who, "", files, rests_of(row), root, row, asked=bool(task))
            yield visit, "" if files else f"It has no recording{wanted}."
    present = {participant_key(folder.name) for folder in folders}
    for who, own in people.items():
        if who and who not in present:
            yield Visit(own[0][column], who, row=own[0]), "It has no folder of recordings."


def _session_row(own: Sequence[Row], folder: Path, session: str) -> Row:
    """The participant's row, and over it what their sessions table says of this session."""

    def of_session(rows: Sequence[Row]) -> list[Row]:
        cells = (Visit("", "", row=row).cell("session_id", "session") for row in rows)
        return [r for r, cell in zip(rows, cells, strict=True) if session in (cell, f"ses-{cell}")]

    sessions = folder / f"{folder.name}_sessions.tsv"
    row = dict(agreed(of_session(own) or own))
    for extra in of_session(read_table(sessions) if sessions.is_file() else []):
        row |= {find_column(row, k) or k: v for k, v in extra.items() if v not in ("", "n/a")}
    return row


def _recordings(place: Path, task: str | None, named: bool) -> tuple[Path, ...]:
    """Where the data set's rests are ``named`` as such, an unknown task does not stand in for one.

    Of a known task, only the rests that it marks are used, which is settled when it is opened.
    """

    def natural(file: Path) -> list[str]:
        return [part.zfill(9) for part in re.split(r"(\d+)", file.name)]

    homes = [home for home in (place / "eeg", place / "meg", place) if home.is_dir()]
    found = (sorted(filter(is_recording, home.iterdir()), key=natural) for home in homes)
    files = next(filter(None, found), [])
    if task:
        return tuple(file for file in files if task_label(file).casefold() == task.casefold())
    kinds = {f: task_of(f, vocabulary()).kind for f in files if task_label(f) != "noise"}
    ranks = [("rest",), ("",) if named else ("", "unknown"), ("task", "hint")]
    chosen = (tuple(file for file in kinds if kinds[file] in rank) for rank in ranks)
    return next(filter(None, chosen), ())
