"""What the set-up form says of a code that is already in use, or nearly so."""

from datetime import datetime
from pathlib import Path

from rtmci.clinic.details import session_details
from rtmci.clinic.store import start_of, visits_of
from rtmci.formats.tables import parse_number
from rtmci.recording.codes import code_of, namesakes

#: Ages are given in whole years, so two of them may differ by this much more than their dates do.
_ROUNDING_YEARS = 1.0


def near_miss(root: Path, code: str) -> str | None:
    """Return a query if the code is new, and differs from a known one only in its marks."""
    known = namesakes(root, code).values()
    if not known or code in known:
        return None
    return (
        f"{code} would be a new participant, but {min(known)} is already here. If they are one "
        f"person, use {min(known)}."
    )


def returning(person: Path, age: float | None, today: datetime) -> dict[str, str | None]:
    """Return a ``note`` on a participant's last visit, and a ``query`` if ``age`` is not theirs."""
    code, visits = code_of(person), visits_of(person)
    if not visits:
        return {"note": f"{code} is already in use, with no visit yet.", "query": None}
    dated = [(start_of(visit.result), visit) for visit in visits]
    dated.sort(key=lambda pair: pair[0] is not None)  # the latest known date comes last
    ages = [(day, parse_number(session_details(visit.folder)["age"])) for day, visit in dated]
    count = f"{len(visits)} visits, the last" if len(visits) > 1 else "one visit,"
    note = f"{code} is already in use: {count} {_when(*ages[-1])}."
    known = [(day, years) for day, years in ages if years is not None]
    if age is None or not known or _could_be(age, *known[-1], today):
        return {"note": note, "query": None}
    query = f"{code} came {_when(*known[-1])}, and so cannot be {age:g} now."
    return {"note": note, "query": f"{query} Check the code and the age."}


def _when(day: datetime | None, age: float | None) -> str:
    date = f"on {day.day} {day:%B %Y}" if day else "on an unknown date"
    return date if age is None else f"{date}, aged {age:g}"


def _could_be(age: float, day: datetime | None, then: float, today: datetime) -> bool:
    if not day:
        return age >= then - _ROUNDING_YEARS
    return abs(age - then - (today - day).days / 365.25) <= _ROUNDING_YEARS
