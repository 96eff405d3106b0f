"""Files a recording from elsewhere as a participant's visit."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rtmci.clinic import log
from rtmci.clinic.details import education_of
from rtmci.clinic.duplicates import check_not_filed, sessions_in
from rtmci.clinic.refiling import (
    drop_if_empty,
    log_move,
    put_row,
    take_out,
)
from rtmci.clinic.store import read_facts
from rtmci.core.errors import RtmciError
from rtmci.formats import Recording
from rtmci.models.model import Model
from rtmci.recording.codes import check_distinct, code_of
from rtmci.recording.dataset import SessionFolder, add_rows_later, enlist, new_sessions
from rtmci.recording.imported import finish_session
from rtmci.recording.transaction import Transaction


@dataclass(frozen=True)
class Filing:
    """Whose visit it is, and its date as YYYY-MM-DD. ``file_names`` are kept out of warnings."""

    code: str
    date: str
    age: float | None = None
    file_names: Sequence[str] = ()


@dataclass(frozen=True)
class Draft:
    """A recording with block markers, whose signal has been written to a hidden ``folder``."""

    folder: SessionFolder
    recording: Recording
    models: Sequence[Model]
    filing: Filing


def file_draft(
    change: Transaction, draft: Draft, earlier: SessionFolder | None = None
) -> tuple[SessionFolder, str]:
    """Make a draft a visit, and return it with its id.

    In place of an ``earlier`` try it is the same visit, and so keeps the id and the typed details.
    """
    filing, code = draft.filing, draft.filing.code
    check_distinct(change.root, code)
    person = enlist(change, code)
    own = (folder for folder in sessions_in(change.root, person.name) if folder != earlier)
    check_not_filed(draft.folder, code, own)
    if earlier:
        target = _replace(change, earlier, person, filing)
        visit_id = read_facts(earlier, sure=True).get("id") or str(uuid.uuid4())
    else:
        target, visit_id = next(new_sessions(person, code)), str(uuid.uuid4())
        add_rows_later(change, target, code, filing.age)
    facts = {"id": visit_id, "participant": code, "age": filing.age, "started": filing.date}
    facts["education"] = education_of(person)
    named = SessionFolder(draft.folder.path.parent / person.name / target.path.name)
    finish_session(draft.folder, named, draft.recording, draft.models, facts, filing.file_names)
    change.move(named.path, target.path)
    log.add(change, code, "Uploaded again" if earlier else "Uploaded", target.path)
    return target, visit_id


def _replace(
    change: Transaction, earlier: SessionFolder, person: Path, filing: Filing
) -> SessionFolder:
    """Clear away an earlier try, and return where its details now are."""
    if earlier.decisions.exists():
        raise RtmciError(
            "The visit of the first try has been reviewed, and the reader's decisions would be "
            "lost. To try other settings, undo them or remove that visit."
        )
    cells = dict(take_out(change, earlier))
    if filing.age is not None and filing.age != read_facts(earlier, sure=True).get("age"):
        cells["age"] = f"{filing.age:g}"
    same = person == earlier.path.parent
    target = earlier if same else next(new_sessions(person, filing.code))
    put_row(change, target, filing.code, cells)
    change.delete(earlier.path)
    if not same:
        log_move(change, (earlier, code_of(earlier.path.parent)), (target, filing.code))
        drop_if_empty(change, earlier)
    return target
