"""Takes a visit from a participant, and gives it to one, as parts of a change."""

import json
import os
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from rtmci.clinic import log
from rtmci.clinic.details import education_of
from rtmci.clinic.listing import forget_listed
from rtmci.clinic.store import read_facts, read_session, start_of, visits_since
from rtmci.core.errors import RtmciError
from rtmci.core.files import is_litter, retry_if_locked, write_whole
from rtmci.models.file import load_model
from rtmci.recording.bids_table import (
    PARTICIPANTS,
    SESSION_COLUMNS,
    BidsTable,
    Unwritable,
    sessions_table,
)
from rtmci.recording.codes import (
    CODE_COLUMN,
    OWN,
    check_distinct,
    code_of,
    pseudonym,
    retire_number,
)
from rtmci.recording.dataset import (
    FORMAT,
    SessionFolder,
    add_rows_later,
    code_cell,
    enlist,
    new_sessions,
)
from rtmci.recording.journal import naming
from rtmci.recording.transaction import Transaction
from rtmci.recording.waiting import add_waiting_rows

Cells = Mapping[str, str]
_TEXT = (".vhdr", ".vmrk", ".tsv", ".json")
_NAMES = re.compile(r"sub-[^_]+_ses-[^_]+_")
_WHOSE = re.compile(rb"(session_start\b[^\r\n]*?\bparticipant=)[^\s,]*")
_EDUCATION = re.compile(rb"(session_start\b[^\r\n]*?) education=[^\s,]*")


def visits_table(change: Transaction, person: Path) -> BidsTable:
    return change.table(sessions_table(person), SESSION_COLUMNS)


def check_idle(folder: SessionFolder) -> None:
    if folder.is_being_recorded:
        raise RtmciError(f"{folder.path.name} is being recorded or scored. Wait for it to end.")


def is_misfiled(folder: SessionFolder) -> bool:
    """Return whether the session's files are named for another folder than the one they are in."""
    own = f"{folder.path.parent.name}_{folder.path.name}_"
    return any(not path.name.startswith(own) for path in folder.files(".vhdr"))


def withdraw_reports(change: Transaction, person: Path, since: datetime | None) -> None:
    """Delete the reports that show a visit of this date. They are drawn again afterwards."""
    for visit in visits_since(person, since):
        change.delete(visit.folder.report)


def take_out(change: Transaction, folder: SessionFolder) -> Cells:
    """Remove all that a participant has of a visit but its folder; return the visit's row."""
    check_idle(folder)
    person = folder.path.parent
    add_waiting_rows(change, person)
    retire_number(change, folder.path, code_of(person, sure=True))
    withdraw_reports(change, person, start_of(read_session(folder).result))
    forget_listed(change, folder.path)
    return visits_table(change, person).pop(folder.path.name)


def drop_if_empty(change: Transaction, leaving: SessionFolder) -> None:
    """Remove a participant of whom nothing is left once this visit has been taken out."""
    person = leaving.path.parent
    ours = (leaving.path, person / OWN, sessions_table(person))
    if any(path not in ours and not is_litter(path.name) for path in person.iterdir()):
        return
    try:
        if not visits_table(change, person).column():
            people = change.table(change.root / PARTICIPANTS)
            if not set(people.cells(person.name)) - {CODE_COLUMN}:
                people.pop(person.name)
                change.delete(person)
    except Unwritable as error:
        change.warnings.append(f"{error} Then check its rows for {person.name}.")


def put_row(change: Transaction, target: SessionFolder, code: str, cells: Cells) -> None:
    """Give a visit its details, and its participant a row."""
    person = target.path.parent
    for column, text in cells.items():
        visits_table(change, person).set(target.path.name, [column], text)
    try:
        people = change.table(change.root / PARTICIPANTS)
    except Unwritable:
        add_rows_later(change, target, code)
        return
    people.add(person.name)
    for column, text in code_cell(person, code).items():
        people.set(person.name, [column], text)


def move_visit(change: Transaction, folder: SessionFolder, code: str) -> SessionFolder:
    """File a session under another code, with its visit's details and any review."""
    code, person = pseudonym(code), folder.path.parent
    earlier = code_of(person, sure=True)
    if code == earlier and not is_misfiled(folder):
        raise RtmciError(f"The session is already filed under {code}. Give the right code.")
    check_distinct(change.root, code)
    cells = take_out(change, folder)
    target = next(new_sessions(enlist(change, code), code))
    put_row(change, target, code, cells)
    education = education_of(target.path.parent)
    put_renamed(change, folder, target, {"participant": code, "education": education})
    change.delete(folder.path)
    if code != earlier:
        drop_if_empty(change, folder)
    if education != read_facts(folder, sure=True).get("education") and _uses_education(folder):
        change.warnings.append(
            f"The visit's score took account of the education of {earlier}. To score it with that "
            f"of {code}, use rtmci score on its folder."
        )
    log_move(change, (folder, earlier), (target, code))
    return target


def log_move(
    change: Transaction, old: tuple[SessionFolder, str], new: tuple[SessionFolder, str]
) -> None:
    log.carry(change, (old[0].path, old[1]), (new[0].path, new[1]))


def _uses_education(folder: SessionFolder) -> bool:
    with suppress(RtmciError, OSError):
        return any("education" in load_model(path).feature_names for path in folder.models())
    return False


def put_renamed(
    change: Transaction, folder: SessionFolder, target: SessionFolder, whose: Mapping[str, Any]
) -> None:
    """Copy a session to a new name, with the ``participant`` and any ``education`` of ``whose``."""
    if isinstance(version := read_facts(folder, sure=True).get("format"), int) and version > FORMAT:
        raise RtmciError("A later rtmci wrote this session. To move it, upgrade.")
    files = [path for path in sorted(folder.path.rglob("*")) if not is_litter(path.name)]
    olds = {found[0] for path in files if (found := _NAMES.match(path.name))}
    new, draft = f"{target.path.parent.name}_{target.path.name}_", change.scratch()
    draft.mkdir()
    for file in files:
        copy = draft / _NAMES.sub(new, file.relative_to(folder.path).as_posix())
        with naming(file, change.root):
            if file.is_dir():
                copy.mkdir()
            elif file.suffix in _TEXT:
                content = retry_if_locked(file.read_bytes)
                for old in olds:
                    content = content.replace(old.encode(), new.encode())
                write_whole(copy, _reassigned(content, whose, file.parent == folder.own))
            elif file != folder.report and not file.name.startswith("."):
                _link_or_copy(file, copy)
    change.move(draft, target.path)


def _reassigned(content: bytes, whose: Mapping[str, Any], is_record: bool) -> bytes:
    """One of our records, or a file of markers, as that of another participant."""
    if is_record:
        with suppress(ValueError, TypeError, AttributeError):  # a damaged file moves as it is
            if "participant" in (record := json.loads(content)):
                return json.dumps(record | dict(whose), indent=1).encode() + b"\n"
        return content
    fields = whose["participant"]
    if "education" in whose:
        content = _EDUCATION.sub(rb"\g<1>", content)
        fields += "" if whose["education"] is None else f" education={whose['education']}"
    return _WHOSE.sub(rb"\g<1>" + fields.encode(), content)


def _link_or_copy(file: Path, copy: Path) -> None:
    try:
        os.link(file, copy)
    except OSError:  # FAT and many network drives have no links
        retry_if_locked(lambda: shutil.copyfile(file, copy))
        with copy.open("ab") as written:
            os.fsync(written.fileno())
