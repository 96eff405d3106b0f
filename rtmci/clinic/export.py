"""A row for each session of a folder, with the details that staff noted."""

import re
from collections.abc import Callable
from pathlib import Path

from rtmci.clinic.details import Details, read_people, session_details
from rtmci.clinic.listing import is_review_unscored
from rtmci.clinic.store import Stored, loose_results, stored_sessions
from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.publish.rows import FRONT, Row, result_row
from rtmci.recording.dataset import SessionFolder


def _typed(details: Details) -> Row:
    numbers = ("age", "education", "mmse", "moca")
    return {
        name: float(text)
        if name in numbers and re.fullmatch(r"\d+(\.\d+)?", text)
        else text or None
        for name, text in details.items()
    }


def _review(stored: Stored) -> Row:
    """Whether the row's result is a reviewed one or awaits one, and any first verdict."""
    first = vars(stored.result) if stored.reviewed else {}
    names = ("status", "score", "flagged", "needs_reading") if first else ()
    state = {"reviewed": bool(first), "review_unscored": is_review_unscored(stored)}
    return state | {f"first_{name}": first[name] for name in names}


def session_rows(
    folder: Path, row_of: Callable[[Result], Row] = result_row
) -> tuple[list[Row], list[str]]:
    """Return a row for each session in a folder, with its details; and what could not be read."""
    rows: list[Row] = []
    problems: list[str] = []
    people: dict[Path, dict[str, Details]] = {}

    def details(session: SessionFolder) -> Details:
        root = session.path.parent.parent
        try:
            if root not in people:
                people[root] = {}
                people[root] = read_people(root)
            return session_details(session, people[root])
        except (RtmciError, OSError) as error:
            problems.append(f"{error} Its details are left out.")
            return {}

    for stored in stored_sessions(folder):
        path = stored.folder.path
        row: Row = {"participant": stored.result.participant, "session": path.name}
        row |= row_of(stored.standing)
        if stored.state == "damaged":
            problems.append(f"{path}: {stored.result.reasons[0]}")
        known = _typed(details(stored.folder))
        front = {name: row.get(name) for name in FRONT} | known | _review(stored)
        rows.append(front | row | known | {"participant_id": path.parent.name})
    return [*rows, *map(row_of, loose_results(folder))], list(dict.fromkeys(problems))
