"""Examines the background of a visit that an earlier release scored, beside its first result."""

from rtmci.clinic import cleaning_store
from rtmci.clinic.records import Address, Clinic, Record
from rtmci.clinic.scoring import stored_job
from rtmci.clinic.store import EXAMINED_FORMAT, read_session, start_of
from rtmci.core.errors import RtmciError
from rtmci.core.results import plain


def examine(clinic: Clinic, visit: Address) -> Record:
    """Describe the background of the whole recording, and return any warnings."""
    if not (stored := read_session(folder := clinic.folder(visit))).has_result:
        raise RtmciError(f"Only a visit with a result can be examined. {stored.result.reasons[0]}")
    if stored.result.needs_reading is None:
        again = cleaning_store.score(folder, stored_job(folder, reviewed=False))
        found = {"needs_reading": bool(again.needs_reading), "background": again.background}
        same_visit = Address.of(folder, stored.result.id)
        with clinic.changing(same_visit, "Background examined") as (change, folder):
            change.write_json(folder.examined, plain({"format": EXAMINED_FORMAT} | found))
    return {"warnings": clinic.renew_reports(folder.path.parent, start_of(stored.result))}
