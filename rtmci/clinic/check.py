"""Finds what an earlier release, a crash or a hand left inconsistent in a clinic's folder.

A problem has a ``mend`` only where that loses nothing and needs no guess about whose a visit is.
"""

import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from rtmci.clinic import log
from rtmci.clinic.bin import BIN, OLD_DRAFTS, Entry, entries, entry_folders
from rtmci.clinic.damage import FileReader
from rtmci.clinic.details import table_problems
from rtmci.clinic.duplicates import same_recordings
from rtmci.clinic.refiling import is_misfiled
from rtmci.clinic.station import models_folder
from rtmci.clinic.store import Stored, read_facts, read_session, visits_of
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
from rtmci.recording.delivery import catch_up, waiting_copies
from rtmci.recording.hidden_files import SET_ASIDE, Damaged, aside, load_record
from rtmci.recording.identity import HIDDEN, Records, RecordsFolder, ids_in
from rtmci.recording.journal import KEPT
from rtmci.recording.transaction import Transaction, changing, unfinished_work, why_unfinished
from rtmci.recording.waiting import flush_pending_rows, waiting_rows

#: A temporary file that lasts this long belongs to no write that is still going on. Its date
#: would not tell, since another station's clock may have set it.
_WATCH_SECONDS = 0.3
_ANY_FORMAT = sys.maxsize
_BACKUP = "Copy it from a backup."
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
        path = self.path.relative_to(root) if root in self.path.parents else self.path
        return {"code": self.code, "path": path.as_posix(), **said}


def check(folder: Records) -> list[Problem]:
    """Return the folder's problems. Like any opening, it first undoes an unfinished change."""
    records, reader = RecordsFolder.of(folder), FileReader()
    root = records.root
    (catch_up if waiting_copies(records) else flush_pending_rows)(
        records
    )  # so that no id is made without need
    problems = [*_undelivered(records), *_leftovers(root), *_own_files(root, reader)]
    problems += [*_table(root / PARTICIPANTS, PERSON_COLUMNS)]
    listed = _rows(root / PARTICIPANTS, PERSON_COLUMNS)
    visits = []
    for person in sorted(filter(Path.is_dir, root.glob("sub-*"))):
        visits += (own := visits_of(person))
        problems += _person(person, own, listed)
    binned = [read_session(each, entry.code) for entry in entries(root) for each in entry.sessions]
    for visit in (*visits, *binned):
        if visit.state != "recording":
            problems += (_damaged(visit, path, fault) for path, fault in reader.faults_of(visit))
    return [*problems, *_twice(visits, binned)]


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


def _setting_aside(path: Path, text: str, remedy: str, outdated: Path | None = None) -> Problem:
    def set_aside(change: Transaction) -> None:
        change.move(path, aside(path))
        if outdated:
            change.delete(outdated)

    return Problem("damaged", path, text, remedy, set_aside)


def _damaged(visit: Stored, path: Path, fault: str) -> Problem:
    if path == visit.folder.reviewed:
        remedy = "Set it aside, so that the review can be scored again."
        return _setting_aside(path, fault, remedy, outdated=visit.folder.report)
    if path == visit.folder.report:
        return _erasing(path, f"{fault} The page draws the report afresh.")
    return Problem("damaged", path, fault, _BACKUP)


def _own_files(root: Path, reader: FileReader) -> Iterator[Problem]:
    """The log and the like, the BIDS sidecars, the codes, and the clinic's models and packs."""
    hidden = root / HIDDEN
    for path in sorted(
        [*hidden.glob("*.json"), *hidden.glob("log/*.json"), *hidden.glob("bin/*/log.json")]
    ):
        try:
            if not is_litter(path.name) and not path.name.startswith("id-"):
                load_record(path, _ANY_FORMAT)
        except Damaged:
            yield _setting_aside(path, "It is damaged.", "Set it aside, and begin it afresh.")
        except OSError as error:
            yield Problem("damaged", path, f"It cannot be read: {error.strerror}.", _BACKUP)
    kept = models_folder(root).parent.glob("*/*")
    for path in sorted([*root.glob("*.json"), *root.glob(f"sub-*/{CODE_FILE}"), *kept]):
        ours = not (is_litter(path.name) or path.name.startswith("."))
        if ours and (fault := reader.fault(path)):
            yield Problem("damaged", path, fault, _BACKUP)


def _undelivered(records: RecordsFolder) -> Iterator[Problem]:
    for copy in waiting_copies(records):
        text = f"A session of {copy.code} waits on this computer, and is not known to be filed."
        remedy = "Check again once no other station keeps the folder locked."
        if copy.folder_id not in ids_in(records.root / HIDDEN):
            text = f"A session of {copy.code} waits for another folder that had this address."
            remedy = (
                "Open that folder; or upload the session's .vhdr, .vmrk and .eeg, and delete it."
            )
        yield Problem("undelivered", copy.path, text, remedy)


def _leftovers(root: Path) -> Iterator[Problem]:
    close = "Close the folder's files in other programs, and check again."
    for work in unfinished_work(root):
        text = "A change could not be tidied up or taken back."
        yield Problem("unfinished", work, text, why_unfinished(root, work) or close)
    for path in waiting_rows(root):
        text = f"A row for {path.name.partition('.')[0]} waits for a table that cannot be written."
        yield Problem("waiting_row", path, text, close)
    for path in root.glob(OLD_DRAFTS):
        yield _erasing(path, "An earlier release left this hidden folder, with any signal in it.")
    temporary = []
    for path in root.rglob("*"):
        if SET_ASIDE in path.name and not is_litter(path.name):
            yield _set_aside(path)
        elif is_litter(path.name) or path.relative_to(root).parts[0].startswith(".rtmci"):
            continue
        elif _TEMPORARY.fullmatch(path.name):
            temporary.append(path)
        elif path.stem.endswith(KEPT) or _is_second_table(path, root):
            text = "This is a second version, from a crash, a renaming or a syncing program."
            yield Problem(
                "second_version", path, text, "Take what you need from it, and delete it."
            )
    if temporary:
        time.sleep(_WATCH_SECONDS)
    for path in filter(Path.exists, temporary):
        yield _erasing(path, "A crash left this temporary file.")
    for path in entry_folders(root):
        try:
            Entry.read(path)
        except (RtmciError, OSError) as error:
            remedy = f"Take what you need from it, and delete it from {BIN}."
            yield Problem("damaged", path, f"This cannot be restored. {error}", remedy)


def _set_aside(path: Path) -> Problem:
    text = "This file was damaged, and has been set aside."
    if path.is_dir():
        text = (
            "A change was cut short and its journal is damaged, so it may be half made. What it "
            "had taken out of the records, or had not yet put in, has been set aside here."
        )
    return Problem("set_aside", path, text, "Take what you need from it, and delete it.")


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


def _twice(visits: list[Stored], binned: list[Stored]) -> Iterator[Problem]:
    by_id: dict[str, list[SessionFolder]] = defaultdict(list)
    for visit in (*visits, *binned):
        by_id[visit.result.id].append(visit.folder)
    groups = [group for known, group in by_id.items() if known and len(group) > 1]
    groups += same_recordings(visit.folder for visit in (*visits, *binned))
    in_bin = {visit.folder.path: visit.result.participant for visit in binned}
    for group in dict.fromkeys(tuple(sorted(each.path for each in g)) for g in groups):
        if not (filed := [path for path in group if path not in in_bin]):
            continue
        whose = f"This recording of {code_of(filed[0].parent)}"
        if places := " and ".join(f"{code_of(p.parent)} ({p.name})" for p in filed[1:]):
            remedy = "Find out whose it is, and remove and purge the other visit."
            yield Problem("twice", filed[0], f"{whose} is also filed under {places}.", remedy)
        if codes := " and ".join(str(in_bin[path]) for path in group if path in in_bin):
            remedy = "Purge the one in the bin; or to keep that, remove this visit and restore it."
            yield Problem("twice", filed[0], f"{whose} is also in the bin, under {codes}.", remedy)
