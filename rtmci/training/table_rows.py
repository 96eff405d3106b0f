"""What the rows of a cohort's table say, also where a person has several, as in REDCap."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from rtmci.formats.tables import find_column, participant_key
from rtmci.formats.visit import Row

#: In an export of raw data, and in one with labels.
_EVENT = ("redcap_event_name", "Event Name")
_FORM = ("redcap_repeat_instrument", "Repeat Instrument")
_TIME = ("timepoint", "time_point", "wave", "occasion", "visit_id", "viscode")
VISIT_COLUMNS = ("visit", "session", "session_id")
REST_COLUMN = re.compile(r"rest[ _-]?\d*", re.IGNORECASE)


def is_redcap(row: Row) -> bool:
    """Whether REDCap wrote this table. Its first column names the person, as a rule."""
    return find_column(row, *_EVENT, *_FORM) is not None


def occasion_of(row: Row) -> str:
    """Return the visit, session or event that a row is of, if it says."""
    return row.get(find_column(row, *VISIT_COLUMNS, *_EVENT, *_TIME) or "", "")


def rests_of(row: Row) -> tuple[str, ...]:
    """Return the rests that a row names, in the order of their columns' numbers."""
    columns = filter(REST_COLUMN.fullmatch, row)
    ordered = sorted(columns, key=lambda column: int("0" + re.sub(r"\D", "", column)))
    return tuple(row[column] for column in ordered if row[column] not in ("", "n/a"))


def agreed(rows: Sequence[Row]) -> Row:
    """Several rows as one. Cells that differ are joined, so that no label is picked by chance."""
    return {
        key: " or ".join(dict.fromkeys(row[key] for row in rows if row[key])) for key in rows[0]
    }


def gathered(rows: Sequence[Row], people: str, has_file: Callable[[Row], bool]) -> list[Row]:
    """Return the rows, each file's empty cells filled from its person's rows that have no file.

    Rows of its own occasion come first. Only in REDCap, where one event holds the diagnosis, do
    those of other occasions follow. A row that has given what it holds is dropped.
    """
    forms: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if not has_file(row) and (who := participant_key(row[people])):
            forms[who].append(row)
    done, used, redcap = [], set(), is_redcap(rows[0])
    for row in rows:
        own = forms.get(participant_key(row[people]), []) if has_file(row) else []
        near = [form for form in own if occasion_of(form) in ("", occasion_of(row))]
        whole = dict(row)
        for givers in filter(None, [near, own * redcap]):
            given = {key: cell for key, cell in agreed(givers).items() if cell and not whole[key]}
            whole |= given
            used |= {id(form) for form in givers if redcap or given}
        done.append(whole)
    return [whole for whole, row in zip(done, rows, strict=True) if id(row) not in used]
