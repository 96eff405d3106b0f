"""Removed visits and participants, which wait out of sight until they are restored or purged.

An entry is a folder with what was in the participant's folder, and their rows in ``entry.json``.
It holds their ids too, since their code may be given to somebody else meanwhile.
"""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtmci.clinic import erasure, log
from rtmci.clinic.duplicates import check_not_filed, sessions_in, twins
from rtmci.clinic.listing import forget_listed, summary
from rtmci.clinic.refiling import (
    check_idle,
    drop_if_empty,
    put_renamed,
    put_row,
    take_out,
    visits_table,
)
from rtmci.clinic.store import read_session
from rtmci.core.errors import RtmciError
from rtmci.core.files import is_litter
from rtmci.recording.bids_table import PARTICIPANTS, sessions_table
from rtmci.recording.codes import (
    CODE_COLUMN,
    OWN,
    blur_retired,
    check_distinct,
    code_of,
    namesakes,
    retire_number,
    session_number,
)
from rtmci.recording.dataset import (
    SessionFolder,
    code_cell,
    enlist,
    new_sessions,
    person_id,
    person_ids,
)
from rtmci.recording.hidden_files import SET_ASIDE
from rtmci.recording.identity import ids_in
from rtmci.recording.transaction import HIDDEN, Transaction, read_record
from rtmci.recording.waiting import add_waiting_rows, waiting_rows

BIN = f"{HIDDEN}/bin"
#: The hidden folders in which earlier releases could leave removed signal.
OLD_DRAFTS = ".rtmci-draft-*"
_ENTRY = "entry.json"
_FORMAT = 1


class CodeReused(RtmciError):
    """Somebody else now has the code of what is to be restored. ``current`` has their id."""

    def __init__(self, message: str, current: dict[str, str | None]) -> None:
        super().__init__(message)
        self.current = current


@dataclass(frozen=True)
class Entry:
    """One removal. ``row`` is the participant's own, and None where only a visit was removed."""

    path: Path
    code: str
    person: str
    removed: str
    station: str
    row: dict[str, str] | None
    visit_rows: dict[str, dict[str, str]]

    @classmethod
    def read(cls, path: Path) -> "Entry":
        record = read_record(path / _ENTRY, _FORMAT)
        del record["format"]
        try:
            return cls(path, **record)
        except TypeError:
            raise RtmciError(f"Its {_ENTRY} is missing or damaged.") from None

    @property
    def sessions(self) -> list[SessionFolder]:
        return sessions_in(self.path)

    @property
    def person_ids(self) -> list[str]:
        """Whose it is. Earlier releases did not say."""
        return ids_in(self.path)

    def takes(self, other: "Entry") -> bool:
        """Return whether this is a whole participant, and the other entry is theirs too."""
        if self.row is None or other.path == self.path or other.code != self.code:
            return False
        if self.person_ids or other.person_ids:
            return not set(self.person_ids).isdisjoint(other.person_ids)
        return other.row is None and other._was_removed_before(self)

    def _was_removed_before(self, other: "Entry") -> bool:
        """For entries without ids. One station's clock can order them, and two stations' cannot."""
        if self.station == other.station:
            return self.removed < other.removed
        numbers = [
            max((session_number(f.path.name) for f in e.sessions), default=0) for e in (self, other)
        ]
        return numbers[0] < numbers[1]

    def view(self, others: Sequence["Entry"] = ()) -> dict[str, Any]:
        """``takes`` names those of the ``others`` that a purge of this entry would erase too."""
        visits = [summary(read_session(folder, self.code)) for folder in self.sessions]
        shown = {"id": self.path.name, "code": self.code, "whole": self.row is not None}
        shown["takes"] = [other.path.name for other in others if self.takes(other)]
        return shown | {"removed": self.removed, "station": self.station, "visits": visits}


def entry_folders(root: Path) -> list[Path]:
    return sorted(path for path in (root / BIN).glob("*") if path.is_dir())


def entries(root: Path) -> Iterator[Entry]:
    """Yield what is in the bin. The check of the folder reports an entry that is damaged."""
    for path in entry_folders(root):
        with suppress(RtmciError):
            yield Entry.read(path)


def twin_warnings(root: Path, visit: SessionFolder) -> list[str]:
    """Say where the bin holds this visit's recording too, perhaps with details that were typed."""
    owners = {folder: entry.code for entry in entries(root) for folder in entry.sessions}
    return [
        f"The bin has this recording too, as a visit of {owners[twin]}, with any details that were "
        "typed for it. Purge that one; or to have it back, remove this visit and restore it."
        for twin in twins(visit, owners)
    ]


def _entries_of(change: Transaction, person: Path) -> list[Entry]:
    """What the bin has of a participant who is in the records.

    One whose last visit was removed has left the list, but nobody gave up their code. So a visit
    under that code is theirs, unless it is that of a participant who was removed as a whole.
    """
    code, ids = code_of(person, sure=True), set(person_ids(person))
    alike = [entry for entry in entries(change.root) if entry.code == code]
    return [
        entry
        for entry in alike
        if ids.intersection(entry.person_ids)
        or (entry.row is None and not any(other.takes(entry) for other in alike))
    ]


def _keep(change: Transaction, person: Path, children: list[Path], **rows: Any) -> str:
    place = change.root / BIN / uuid.uuid4().hex[:12]
    record = {"format": _FORMAT, "code": code_of(person, sure=True), "person": person.name}
    record |= {"removed": log.now(), "station": change.station}
    change.write_json(place / _ENTRY, record | rows)
    ids = change.ids(place, person_ids(person))
    if rows["row"] is not None:
        for entry in _entries_of(change, person):
            change.ids(place, change.ids(entry.path, entry.person_ids or ids))
    for child in children:
        change.move(child, place / person.name / child.name)
    return place.name


def remove_visit(change: Transaction, folder: SessionFolder, to_bin: bool) -> str | None:
    """Erase a visit, or put it in the bin and return its entry's name."""
    person, name, entry = folder.path.parent, folder.path.name, None
    code, cells = code_of(person, sure=True), take_out(change, folder)
    if to_bin:
        log.add(change, code, "Removed to the bin", folder.path)
        entry = _keep(change, person, [folder.path], row=None, visit_rows={name: cells})
    else:
        change.delete(folder.path)
    drop_if_empty(change, folder)
    if not to_bin:
        _forget(change, code, [folder], whole=False)
    return entry


def remove_person(change: Transaction, person: Path, to_bin: bool) -> str | None:
    """Erase a participant, with all that the bin has of them; or put them in the bin."""
    code, entry = code_of(person, sure=True), None
    for folder in sessions_in(change.root, person.name):
        check_idle(folder)
        retire_number(change, folder.path, code)
        change.delete(folder.report)
    forget_listed(change, person)
    ours = (person / OWN, sessions_table(person))
    children = [p for p in sorted(person.iterdir()) if p not in ours and not is_litter(p.name)]
    if to_bin:
        add_waiting_rows(change, person)
        row, visits = (
            change.table(change.root / PARTICIPANTS).pop(person.name),
            visits_table(change, person),
        )
        rows = {name: visits.cells(name) for name in visits.column()}
        log.add(change, code, "Participant removed to the bin")
        entry = _keep(change, person, children, row=row, visit_rows=rows)
        log.put_in_bin(change, code, change.root / BIN / entry)
        change.delete(person)
    else:
        change.table(change.root / PARTICIPANTS).pop(person.name)
        for path in [*children, *waiting_rows(change.root, person.name)]:
            change.delete(path)
        theirs = _entries_of(change, person)
        for path in (person, *(each.path for each in theirs)):
            change.delete(path)
        binned = [folder for each in theirs for folder in each.sessions]
        log.clear(change, code)
        _forget(change, code, [*sessions_in(change.root, person.name), *binned], whole=True)
    return entry


def _check_same_person(change: Transaction, entry: Entry, person: Path, onto: str) -> None:
    given_up = entry.row is not None or any(other.takes(entry) for other in entries(change.root))
    if given_up and person.is_dir() and not {*entry.person_ids, onto} & {*person_ids(person)}:
        raise CodeReused(
            f"{entry.code} was removed, and the code has been used again since, perhaps for "
            f"somebody else. Restoring adds this to the {entry.code} who is in the records now.",
            {"id": person_id(person)},
        )


def restore(change: Transaction, entry: Entry, onto: str | None = None) -> Path:
    """Put an entry back under its code, beside any newer visits; return the person's folder.

    If ``onto`` is given, a later participant with that code gets it only if this is their id.
    """
    check_distinct(change.root, entry.code)
    person = enlist(change, entry.code, entry.person_ids)
    if onto is not None:
        _check_same_person(change, entry, person, onto)
    add_waiting_rows(change, person)
    if entry.row is not None:
        log.restore(change, entry.code, entry.path)
        _restore_row(change, person, entry)
    rows, filed = dict(entry.visit_rows), sessions_in(change.root)
    fresh = new_sessions(person, entry.code)
    for folder in entry.sessions:
        check_not_filed(folder, entry.code, filed)
        target = SessionFolder(person / folder.path.name)
        if person.name == entry.person and not target.path.exists():
            change.move(folder.path, target.path)
        else:  # another code has taken the label meanwhile, or an earlier release the number
            put_renamed(change, folder, target := next(fresh), {"participant": entry.code})
        put_row(change, target, entry.code, rows.pop(folder.path.name, {}))
        log.add(change, entry.code, "Restored from the bin", target.path)
    for name, cells in rows.items():
        put_row(change, SessionFolder(person / name), entry.code, cells)
    for path in sorted((entry.path / entry.person).glob("*")):
        if SessionFolder(path) not in entry.sessions and not is_litter(path.name):
            change.move(path, person / path.name)
    change.delete(entry.path)
    return person


def _restore_row(change: Transaction, person: Path, entry: Entry) -> None:
    people = change.table(change.root / PARTICIPANTS)
    people.add(person.name)
    present = people.cells(person.name)
    cells = {column: text for column, text in (entry.row or {}).items() if column != CODE_COLUMN}
    for column, text in (cells | code_cell(person, entry.code)).items():
        if column in cells and present.get(column, text) != text:
            raise RtmciError(
                f"{entry.code} is here again, with the {column} {present[column]!r}, and the bin "
                f"has {text!r}. If they are one person, make the two agree, and restore again."
            )
        people.set(person.name, [column], text)
    log.add(change, entry.code, "Participant restored from the bin")


def purge(change: Transaction, entry: Entry, shown: Sequence[str] | None = None) -> None:
    """Erase an entry. A participant takes along their other entries, if those were ``shown``."""
    alike = [other for other in entries(change.root) if other.code == entry.code]
    theirs = [other for other in alike if entry.takes(other)]
    if shown is not None and {other.path.name for other in theirs} != set(shown):
        raise RtmciError(
            f"What the bin has of {entry.code} has changed since this page was shown, so nothing "
            "was erased. Reload the page."
        )
    for each in (entry, *theirs):
        change.delete(each.path)
    sessions = [folder for each in (entry, *theirs) for folder in each.sessions]
    _forget(change, entry.code, sessions, whole=entry.row is not None)
    filed = (change.root / f"sub-{label}" for label in namesakes(change.root, entry.code))
    if entry.row is not None and any({*entry.person_ids} & {*person_ids(each)} for each in filed):
        change.warnings.append(
            f"A visit of {entry.code} was restored earlier, and is still in the records. To erase "
            "the person wholly, remove and purge them again."
        )
    if entry.row is not None and len(alike) > len(theirs) + 1:
        change.warnings.append(
            f"The bin still has other entries under the code {entry.code}, which may be "
            "somebody else's. If they are this person's, purge them too."
        )


def _forget(change: Transaction, code: str, sessions: Sequence[SessionFolder], whole: bool) -> None:
    """Erase what the hidden folder has of these visits, and of every code that is now gone."""
    erasure.note(change, sessions)
    kept = [entry for entry in entry_folders(change.root) if not change.removes(entry)]
    people = [person for person in change.root.glob("sub-*") if not change.removes(person)]
    people += [person for entry in kept for person in entry.glob("sub-*")]
    binned = [entry for entry in entries(change.root) if entry.path in kept]
    present = {name for each in people for name in (code_of(each), each.name, each.name[4:])}
    present |= {entry.code for entry in binned}
    names = [folder.path.name for folder in sessions]
    if code in present and log.take(change, code, names) and not whole:
        log.add(change, code, "A visit was erased for good")
    for entry in (entry for entry in binned if entry.code == code):
        log.forget_in_bin(change, entry.path, names)
    if code not in present:
        log.clear(change, code)
    log.forget_absent(change, present, kept)
    blur_retired(change, present)
    for draft in change.root.glob(OLD_DRAFTS):
        change.delete(draft)
    change.warnings += [
        f"{HIDDEN}/{path.name} was set aside as damaged, and may hold a copy. Delete it by hand."
        for path in (change.root / HIDDEN).glob(f"*{SET_ASIDE}*")
    ]
