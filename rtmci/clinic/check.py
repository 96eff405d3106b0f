"""Finds what an earlier release, a crash or a hand left inconsistent in a clinic's folder.

A problem has a ``mend`` only where that loses nothing and needs no guess about whose a visit is.
"""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rtmci.clinic import log
from rtmci.clinic.bin import BIN, OLD_DRAFTS, Entry, entry_folders
from rtmci.clinic.details import table_problems
from rtmci.clinic.duplicates import same_recordings
from rtmci.clinic.refiling import is_misfiled
from rtmci.clinic.store import Stored, read_facts, visits_of
from rtmci.core.errors import RtmciError
from rtmci.core.files import is_litter
from rtmci.formats.tables import PERSON_COLUMNS
from rtmci.recording.bids_table import (
    PARTICIPANTS,
    SESSION_COLUMNS,
    BidsTable,
    row_key,
    sessions_table,
)
from rtmci.recording.channel_status import lacks_status, note_bad_electrodes
from rtmci.recording.codes import CODE_FILE, code_of, fits_label, keep_code
from rtmci.recording.dataset import SessionFolder, code_cell
from rtmci.recording.identity import Records, RecordsFolder
from rtmci.recording.journal import KEPT
from rtmci.recording.transaction import Transaction, changing, unfinished_work
from rtmci.recording.waiting import settle, waiting_rows

#: A temporary file that is older than this belongs to no write that is still going on.
_STALE_SECONDS = 3600
_TEMPORARY = re.compile(r"\.([0-9a-f]{32}\.tmp|probe-.*)")
_MOVE = 'On its participant\'s page, press "Move to another code" and give the right code.'


@dataclass(frozen=True)
class Problem:
    """``remedy`` says what ``mend`` does, or else what a person must do."""

    code: str
    path: Path
    text: str
    remedy: str
    mend: Callable[[Transaction], None] | None = None

    def to_dict(self, root: Path) -> dict[str, object]:
        said = {"text": self.text, "remedy": self.remedy, "can_mend": bool(self.mend)}
        return {"code": self.code, "path": self.path.relative_to(root).as_posix(), **said}


def check(folder: Records) -> list[Problem]:
    """Return the folder's problems. Like any opening, it first undoes an unfinished change."""
    settle(folder)
    root = RecordsFolder.of(folder).root
    problems = [*_leftovers(root), *_table(root / PARTICIPANTS, PERSON_COLUMNS)]
    listed = _rows(root / PARTICIPANTS, PERSON_COLUMNS)
    visits = []
    for person in sorted(filter(Path.is_dir, root.glob("sub-*"))):
        visits += (own := visits_of(person))
        problems += _person(person, own, listed)
    return [*problems, *_twice(visits)]


def mend(folder: Records, station: str) -> tuple[list[Problem], list[Problem]]:
    """Mend what is safe to mend; return those problems, and the ones that are left."""
    mended, refused = [], {}
    for problem in check(folder):
        try:
            if problem.mend and problem.path.exists():
                with changing(folder, station) as change:
                    problem.mend(change)
                mended.append(problem)
        except (RtmciError, OSError) as error:
            refused[problem.code, problem.path] = str(error)
    left = check(folder)
    return mended, [replace(p, remedy=refused.get((p.code, p.path), p.remedy)) for p in left]


def _erasing(path: Path, text: str) -> Problem:
    return Problem("leftover", path, text, "Erase it.", lambda change: change.delete(path))


def _leftovers(root: Path) -> Iterator[Problem]:
    close = "Close the folder's files in other programs, and check again."
    for work in unfinished_work(root):
        yield Problem("unfinished", work, "A change could not be tidied up or taken back.", close)
    for path in waiting_rows(root):
        text = f"A row for {path.name.partition('.')[0]} waits for a table that cannot be written."
        yield Problem("waiting_row", path, text, close)
    for path in root.glob(OLD_DRAFTS):
        yield _erasing(path, "An earlier release left this hidden folder, with any signal in it.")
    for path in root.rglob("*"):
        if is_litter(path.name) or path.relative_to(root).parts[0].startswith(".rtmci"):
            continue
        if _TEMPORARY.fullmatch(path.name) and time.time() - path.stat().st_mtime > _STALE_SECONDS:
            yield _erasing(path, "A crash left this temporary file.")
        elif path.stem.endswith(KEPT) or _is_second_table(path, root):
            text = "This is a second version, from a crash, a renaming or a syncing program."
            yield Problem(
                "second_version", path, text, "Take what you need from it, and delete it."
            )
    for path in entry_folders(root):
        try:
            Entry.read(path)
        except (RtmciError, OSError) as error:
            remedy = f"Take what you need from it, and delete it from {BIN}."
            yield Problem("damaged", path, f"This cannot be restored. {error}", remedy)


def _is_second_table(path: Path, root: Path) -> bool:
    if path.parent == root:
        return path.name != PARTICIPANTS and path.match("participants*.tsv")
    ours = path == sessions_table(path.parent)
    return path.parent.parent == root and path.match("sub-*_sessions*.tsv") and not ours


def _rows(path: Path, keys: Sequence[str]) -> dict[str, str] | None:
    """The name of each row by its key; None if the table cannot be read, as ``_table`` says."""
    with suppress(RtmciError, OSError):
        return {row_key(name): name for name in BidsTable(path, keys).column()}
    return None


def _table(path: Path, keys: Sequence[str]) -> Iterator[Problem]:
    for text in table_problems(path, keys):
        yield Problem("table", path, text, "Correct the table in a spreadsheet, and close it.")


def _person(person: Path, visits: list[Stored], listed: dict[str, str] | None) -> Iterator[Problem]:
    code, table = code_of(person), sessions_table(person)
    stated = {read_facts(visit.folder).get("participant") for visit in visits} - {None}
    known = str(*stated) if len(stated) == 1 else code
    if known != code and fits_label(known, person.name[4:]) and not (person / CODE_FILE).exists():
        code, text = known, f"The participant's code, {known}, is missing from their folder."
        again = _logged(person, code, "code", partial(keep_code, person=person, code=code))
        yield Problem("no_code", person, text, "Write it there again.", again)
    waiting = waiting_rows(person.parent, person.name)
    if listed is not None and row_key(person.name) not in listed and not waiting:
        text = f"{code} has no row in {PARTICIPANTS}, so training leaves them out."
        add = _logged(person, code, "row", partial(_add_row, person=person, code=code))
        yield Problem("no_row", person, text, "Add the row.", add)
    yield from _table(table, SESSION_COLUMNS)
    present = {row_key(visit.folder.path.name) for visit in visits}
    for key, name in (_rows(table, SESSION_COLUMNS) or {}).items():
        if key not in present:
            remedy = "Type its details into the visit that they belong to, and delete the row."
            yield Problem("no_visit", table, f"It has a row for {name}, which is not here.", remedy)
    for visit in visits:
        yield from _visit(visit, code)


def _add_row(change: Transaction, person: Path, code: str) -> None:
    people = change.table(change.root / PARTICIPANTS)
    people.add(person.name)
    for column, text in code_cell(person, code).items():
        people.set(person.name, [column], text)


def _logged(
    place: Path, code: str, what: str, repair: Callable[[Transaction], None]
) -> Callable[[Transaction], None]:
    def mend(change: Transaction) -> None:
        if place.is_dir():
            repair(change)
            session = None if place.parent == change.root else place
            log.add(change, code, f"The check added the missing {what}", session)

    return mend


def _visit(visit: Stored, code: str) -> Iterator[Problem]:
    folder = visit.folder
    headers, stated = folder.files(".vhdr"), read_facts(folder).get("participant", code)
    if visit.state == "damaged":
        remedy = "Copy it from a backup; or on its participant's page, score it again or remove it."
        yield Problem("damaged", folder.path, visit.result.reasons[0], remedy)
    elif folder.facts.is_file() and visit.state != "recording" and not _is_whole(headers):
        text = "A file of its recording is missing."
        yield Problem("no_signal", folder.path, text, "Copy the folder from a backup.")
    if is_misfiled(folder):
        text = f"It is filed under {code}, but was stored as {headers[0].name.split('_task')[0]}"
        yield Problem("misfiled", folder.path, f"{text}, for {stated}.", _MOVE)
    if visit.has_result and not folder.decisions.exists() and lacks_status(folder, visit.result):
        text = "Its bad electrodes have no status in channels.tsv."
        note = partial(note_bad_electrodes, folder=folder, result=visit.result)
        add = _logged(folder.path, code, "status of electrodes", note)
        yield Problem("no_status", folder.path, text, "Add their status.", add)


def _is_whole(headers: list[Path]) -> bool:
    parts = (header.with_suffix(ending) for header in headers for ending in (".eeg", ".vmrk"))
    return bool(headers) and all(map(Path.is_file, parts))


def _twice(visits: list[Stored]) -> Iterator[Problem]:
    by_id: dict[str, list[SessionFolder]] = defaultdict(list)
    for visit in visits:
        by_id[visit.result.id].append(visit.folder)
    groups = [group for known, group in by_id.items() if known and len(group) > 1]
    groups += same_recordings(visit.folder for visit in visits)
    for first, *others in dict.fromkeys(tuple(sorted(each.path for each in g)) for g in groups):
        places = " and ".join(f"{code_of(path.parent)} ({path.name})" for path in others)
        text = f"This recording of {code_of(first.parent)} is also filed under {places}."
        yield Problem("twice", first, text, "Find out whose it is, and remove the other visit.")
