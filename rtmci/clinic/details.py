"""What staff note about a participant and a visit. It lives in the BIDS tables alone."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rtmci.clinic import log
from rtmci.clinic.store import read_facts
from rtmci.core.errors import RtmciError
from rtmci.core.files import retry_if_locked
from rtmci.formats.tables import PERSON_COLUMNS, find_column, parse_number, read_table, trimmed
from rtmci.formats.text import has_control_characters
from rtmci.recording.bids_table import (
    PARTICIPANTS,
    SESSION_COLUMNS,
    BidsTable,
    cell_text,
    row_key,
    sessions_table,
)
from rtmci.recording.codes import code_of
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.transaction import Transaction
from rtmci.recording.waiting import add_waiting_rows

Details = dict[str, str]


@dataclass(frozen=True)
class Field:
    """One detail. The first of ``columns`` is ours; a table's own such column is used instead."""

    columns: tuple[str, ...]
    title: str
    description: str
    limits: tuple[float, float] | None = None
    levels: Mapping[str, str] | None = None
    longest: int = 80

    def checked(self, text: str) -> str:
        """Return the text as the table holds it, or refuse it."""
        text = " ".join(trimmed(text).split())
        if text and self.limits:
            (low, high), number = self.limits, parse_number(text)
            if number is None or not low <= number <= high:
                raise RtmciError(f"{self.title}: {text!r} is not a number from {low} to {high}.")
            return f"{number:g}"
        if text and self.levels and text not in self.levels:
            raise RtmciError(f"{self.title}: {text!r} is not one of {', '.join(self.levels)}.")
        if len(text) > self.longest or has_control_characters(text):
            raise RtmciError(f"{self.title}: give up to {self.longest} printable characters.")
        return text


_SEXES = {"F": "Female", "M": "Male", "O": "Other"}
_YES_NO = {"yes": "Yes", "no": "No"}
PERSON_FIELDS = {
    "sex": Field(("sex", "gender"), "Sex", "Sex of the participant", levels=_SEXES),
    "education": Field(("education",), "Education", "Years of formal education", (0, 40)),
    "diagnosis": Field(("diagnosis", "group", "dx", "label"), "Diagnosis", "Clinical diagnosis"),
}
VISIT_FIELDS = {
    "age": Field(("age", "age_years"), "Age", "Age at the visit, in years", (1, 125)),
    "mmse": Field(("mmse",), "MMSE", "Mini-Mental State Examination, 0 to 30", (0, 30)),
    "moca": Field(("moca",), "MoCA", "Montreal Cognitive Assessment, 0 to 30", (0, 30)),
    "sedating_medicine": Field(
        ("sedating_medicine",), "Sedating medicine", "Took a sedating medicine", levels=_YES_NO
    ),
    "note": Field(("note",), "Note", "A note on the visit", longest=1000),
}


class EditConflict(RtmciError):
    """Somebody else changed a detail meanwhile. ``current`` has what the table now holds."""

    def __init__(self, message: str, current: Details) -> None:
        super().__init__(message)
        self.current = current


def _read(path: Path, keys: Sequence[str], fields: Mapping[str, Field]) -> dict[str, Details]:
    """The filled details of each row, by its key, as training reads the table."""
    rows = read_table(path) if path.is_file() and path.stat().st_size else []
    if not rows:
        return {}
    if not (key := find_column(rows[0], *keys)):
        raise RtmciError(f"{path.name} has no column {keys[0]}. Give it back its header.")
    columns = {name: find_column(rows[0], *field.columns) for name, field in fields.items()}
    found: dict[str, Details] = {}
    for row in rows:
        cells = {name: cell_text(row[column]) for name, column in columns.items() if column}
        found.setdefault(row_key(row[key]), {}).update({k: v for k, v in cells.items() if v})
    return found


def read_people(root: Path) -> dict[str, Details]:
    """Return what ``participants.tsv`` has of each participant, by ``row_key``."""
    return _read(root / PARTICIPANTS, PERSON_COLUMNS, PERSON_FIELDS | VISIT_FIELDS)


def person_details(person: Path, people: Mapping[str, Details]) -> Details:
    """Return each of a participant's own details, empty where it is not known."""
    known = people.get(row_key(person.name), {})
    return {name: known.get(name, "") for name in PERSON_FIELDS}


def session_details(folder: SessionFolder, people: Mapping[str, Details] | None = None) -> Details:
    """Return every detail that holds for a session, empty where it is not known.

    As in training, the visit's row counts over the participant's. ``people`` is what
    ``read_people`` gave, to save reading it again.
    """
    person, fields = folder.path.absolute().parent, PERSON_FIELDS | VISIT_FIELDS
    people = read_people(person.parent) if people is None else people
    visit = _read(sessions_table(person), SESSION_COLUMNS, fields).get(row_key(folder.path.name))
    known = dict.fromkeys(fields, "") | people.get(row_key(person.name), {})
    if visit is None and isinstance(age := read_facts(folder).get("age"), int | float):
        known["age"] = f"{age:g}"
    return known | (visit or {})


def education_of(person: Path) -> float | None:
    with suppress(RtmciError):
        return parse_number(person_details(person, read_people(person.parent))["education"])
    return None


def table_problems(path: Path, keys: Sequence[str]) -> Iterator[str]:
    """Yield what keeps a table from being read or written, and the numbers that cannot be right."""
    fields = {name: field for name, field in (PERSON_FIELDS | VISIT_FIELDS).items() if field.limits}
    try:
        rows, table = _read(path, keys, fields), BidsTable(path, keys)
    except (RtmciError, OSError) as error:
        yield str(error)
        return
    for name in table.contradicted():
        yield f"It has two rows for {name}, which disagree."
    for name in table.column():
        for detail, text in rows.pop(row_key(name), {}).items():
            try:
                fields[detail].checked(text)
            except RtmciError as error:
                yield f"{name}: {error}"


def edit_person(change: Transaction, person: Path, before: Details, after: Details) -> None:
    """Change a participant's details from what the editor saw, and withdraw their reports."""
    current = person_details(person, read_people(change.root))
    if changes := _changes(PERSON_FIELDS, current, before, after):
        add_waiting_rows(change, person)
        _write(change.table(change.root / PARTICIPANTS), person, PERSON_FIELDS, changes)
        _explain(change, "participants.json", [PERSON_FIELDS[name] for name in changes])
        _log(change, person, None, [PERSON_FIELDS[name] for name in changes])
        for session in person.glob("ses-*"):
            change.delete(SessionFolder(session).report)


def edit_visit(change: Transaction, folder: SessionFolder, before: Details, after: Details) -> None:
    """Change a visit's details from what the editor saw, and withdraw its report."""
    person, current = folder.path.parent, session_details(folder)
    if changes := _changes(VISIT_FIELDS, current, before, after):
        age = {"age": current["age"]} if current["age"] else {}  # perhaps from session.json
        table = change.table(sessions_table(person), SESSION_COLUMNS)
        _write(table, folder.path, VISIT_FIELDS, age | changes)
        _explain(change, "sessions.json", [VISIT_FIELDS[name] for name in age | changes])
        _log(change, person, folder.path, [VISIT_FIELDS[name] for name in changes])
        change.delete(folder.report)


def _changes(
    fields: Mapping[str, Field], current: Details, before: Details, after: Details
) -> Details:
    """Only the cells that the editor changed, so that two stations can change different ones."""
    if unknown := set(after) - set(fields):
        raise RtmciError(f"There is no detail {min(unknown)!r}; there are {', '.join(fields)}.")
    changed = {name: text for name, text in after.items() if text != before.get(name, "")}
    changes = {name: fields[name].checked(text) for name, text in changed.items()}
    clashes = [
        f"{fields[name].title} to {current[name] or 'nothing'!r}"
        for name, text in changes.items()
        if current[name] not in (before.get(name, ""), text)
    ]
    if clashes:
        raise EditConflict(
            f"Meanwhile somebody else changed {' and '.join(clashes)}. Nothing of yours was saved. "
            "Save again to replace theirs.",
            current,
        )
    return changes


def _write(table: BidsTable, place: Path, fields: Mapping[str, Field], changes: Details) -> None:
    for name, text in changes.items():
        table.set(place.name, fields[name].columns, text)


def _log(change: Transaction, person: Path, session: Path | None, fields: Sequence[Field]) -> None:
    titles = ", ".join(field.title for field in fields)
    log.add(change, code_of(person, sure=True), f"Edited: {titles}", session)


def _explain(change: Transaction, name: str, fields: Sequence[Field]) -> None:
    """Describe our columns to other BIDS programs. A sidecar that is not JSON is left alone."""
    sidecar = change.root / name
    with suppress(ValueError, TypeError):
        known = json.loads(retry_if_locked(sidecar.read_bytes)) if sidecar.exists() else {}
        ours = {field.columns[0]: {"Description": field.description} for field in fields}
        if (merged := ours | known) != known:
            change.write_json(sidecar, merged)
