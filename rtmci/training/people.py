"""Which recordings are of one person. A person who sits in two folds flatters every figure."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array
from rtmci.formats.tables import PERSON_COLUMNS, find_column, participant_key
from rtmci.formats.visit import Row
from rtmci.training.table_rows import is_redcap, occasion_of
from rtmci.validation.dataset import Case

#: Taken without a question, in this order. A bare ``id`` often numbers the rows.
USUAL_COLUMNS = (*PERSON_COLUMNS, "patient_id", "patient", "person", "record_id")
_WHO = r"participant|subj(ect)?|sub|pat(ient)?|pt|person|individual|case|proband|volunteer|study"
_CODE = r"id|code|no|nr|num(ber)?|name|key|identifier|pseudonym|initials"
_OF_PEOPLE = re.compile(rf"({_WHO})?({_CODE})|({_CODE})?({_WHO})|mrn|[ps]t?id|rid|who")
#: What many people have in common, however well it goes with the label.
_OF_MANY = re.compile(r"age|sex|gender|mmse|moca|education|eyes|visit|session|run|rest|site|date")
_SITE_COLUMNS = ("site", "centre", "center", "clinic", "hospital")
_BLANK = ("", "n/a", "na", "-")
_LEAST_PEOPLE = 6
#: The share of a column's recurring values that must keep one label, for it to hold people:
#: if nothing else says so, and if its name does. Some people's diagnoses change.
_STEADY, _STEADY_BY_NAME = 0.9, 0.7
#: Two groups count their people alike if they share this much of their first numbers.
_SAME_NUMBERS, _LEAST_NUMBERS = 0.8, 3
#: Recordings this much nearer to each other than to most others seem to be of one person.
_NEAR = 0.6
#: Up to this share of the recordings look alike among strangers too, and hardly move a figure.
_COINCIDENCE = 0.05


def participant_column(
    rows: Sequence[Row],
    table: str,
    asked: str | None,
    label: str | None,
    guess: Callable[[Row], str],
    bids: bool = False,
) -> str | None:
    """Return the column that says who each row is; None if ``guess`` must.

    Without one ``asked`` for, raises RtmciError if another column joins rows that this one parts.
    In ``bids``, only a column that is named for people, such as a hospital's number, is heeded.
    """
    columns = [column for column in rows[0] if column != label]
    if asked:
        if found := find_column(rows[0], asked):
            return found
        raise RtmciError(f"{table} has no column {asked!r}. Choose among {listed(rows[0])}.")
    if not bids and is_redcap(rows[0]):
        first = columns[:1] if _OF_PEOPLE.fullmatch(_letters(columns[0])) else []
        return find_column(columns, "record_id", "study_id", *first, *USUAL_COLUMNS) or columns[0]
    chosen = find_column(columns, *USUAL_COLUMNS)
    people = told_apart([row[chosen] if chosen else guess(row) for row in rows], rows, label)
    unsure = not is_certain(chosen)
    for column in (column for column in columns if column != chosen):
        name = _letters(column)
        named = _OF_PEOPLE.fullmatch(name) and not (bids and re.fullmatch(_CODE, name))
        cells = [participant_key(row.get(column, "")) for row in rows]
        cells = told_apart(cells, rows, label) if named and unsure else cells
        recurring, steady = _recurring(cells, rows, label)
        by_name = named and steady >= _STEADY_BY_NAME * recurring
        by_values = unsure and not _OF_MANY.match(name) and recurring >= _LEAST_PEOPLE
        if (by_name or (by_values and steady >= _STEADY * recurring)) and _joins(cells, people):
            against = f"{chosen} has {len(set(people))}" if chosen else f"it has {len(rows)} rows"
            raise RtmciError(
                f"The column {column} of {table} looks like {len(set(cells))} people, but "
                f"{against}. A person's recordings must stay together.",
                remedy(
                    "Say which column holds the people, as in {participant_column:{}}.",
                    f'"{column}"',
                ),
            )
    return chosen


def _letters(column: str) -> str:
    return re.sub(r"[\W_]", "", column.casefold())


def is_certain(column: str | None) -> bool:
    """Whether a column of this name, when nobody asked for it, surely holds people."""
    return column is not None and not find_column([column], "id", "record_id")


def _groups(cells: Sequence[str], values: Sequence[str]) -> list[list[str]]:
    groups = defaultdict(list)
    for cell, value in zip(cells, values, strict=True):
        if cell not in _BLANK:
            groups[cell].append(value)
    return list(groups.values())


def _joins(cells: Sequence[str], people: Sequence[str]) -> bool:
    groups = _groups(cells, people)
    return len(groups) >= _LEAST_PEOPLE and any(len(set(group)) > 1 for group in groups)


def _recurring(cells: Sequence[str], rows: Sequence[Row], label: str | None) -> tuple[int, int]:
    """Return how many values recur, and how many of those do so with one label."""
    groups = _groups(cells, [row.get(label or "", "") for row in rows])
    steady = [len(set(group) - {""}) <= 1 for group in groups if len(group) > 1]
    return len(steady), sum(steady)


def told_apart(codes: Sequence[str], rows: Sequence[Row], label: str | None) -> list[str]:
    """Return a key for each row's person, with the site or group if each of those counts from one.

    People whose label changes from one visit to the next stay one person.
    """
    keys = [participant_key(code) for code in codes]
    for column in filter(None, [find_column(rows[0], *_SITE_COLUMNS), label]):
        keys = _within(keys, rows, column)
    return keys


def _within(keys: list[str], rows: Sequence[Row], column: str) -> list[str]:
    cells = [row.get(column, "").casefold() for row in rows]
    groups: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for key, group, row in zip(keys, cells, rows, strict=True):
        if group and key not in _BLANK:
            groups[group][key].add(occasion_of(row))
    # Everybody has as many rows, even those who stay in one group: these are repeated visits.
    followed = len(set(Counter(keys).values())) == 1 and any(
        sum(key in group for group in groups.values()) == 1 for key in set(keys)
    )
    if followed or not any(_count_alike(*pair) for pair in combinations(groups.values(), 2)):
        return keys
    return [k if k in _BLANK else f"{g} {k}" for k, g in zip(keys, cells, strict=True)]


def _count_alike(one: dict[str, set[str]], other: dict[str, set[str]]) -> bool:
    """Whether two groups begin with the same codes, on the same occasions."""
    size = min(len(one), len(other))
    first, second = (set(sorted(g, key=lambda k: (len(k), k))[:size]) for g in (one, other))
    shared = sum(bool(one[key] & other[key]) for key in first & second)
    return shared >= max(_LEAST_NUMBERS, _SAME_NUMBERS * size)


def _standardised(cases: Sequence[Case]) -> Array:
    """Spectrum and scalp maps where every case has them, else the features; standardised.

    The strongest components are scaled down: they follow the illness more than the person.
    """
    keys = [k for k in cases[0].profile if k != "failed" and all(k in c.profile for c in cases)]
    rows = [np.hstack([case.profile[key] for key in keys] or [case.features]) for case in cases]
    x = np.nan_to_num(np.array(rows))
    z = (x - x.mean(axis=0)) / np.maximum(x.std(axis=0), 1e-12)
    components, sizes, _ = np.linalg.svd(z, full_matrices=False)
    return np.asarray(components * np.minimum(sizes, sizes[min(len(sizes) // 6, 10)]))


def join_lookalikes(cases: Sequence[Case]) -> tuple[list[Case], list[list[str]]]:
    """Give recordings that seem to be of one person one participant; and name each such set."""
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial.distance import pdist, squareform

    points = _standardised(cases)
    if points.shape[1] < _LEAST_PEOPLE:  # in so few dimensions, strangers meet by chance
        return list(cases), []
    distances = squareform(pdist(points))
    # Against the nearer quarter: a whole group can be alike, and far from the other.
    usual = np.sort(distances, axis=1)[:, min(len(cases) - 1, max(4, len(cases) // 4))]
    people = np.array([case.visit.participant for case in cases])
    near = (distances < _NEAR * np.minimum.outer(usual, usual)) | (people[:, None] == people)
    joined, sets = list(cases), []
    count, person = connected_components(near)
    for members in (np.flatnonzero(person == each).tolist() for each in range(count)):
        if len(set(people[members])) > 1:
            sets.append([cases[member].visit.name for member in members])
            for member in members:
                visit = replace(cases[member].visit, participant=str(people[members[0]]))
                joined[member] = replace(cases[member], visit=visit)
    return (joined, sets) if sum(map(len, sets)) > _COINCIDENCE * len(cases) else (list(cases), [])
