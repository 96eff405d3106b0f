"""Which column holds the diagnoses, and which of them count as patients and as controls."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from rtmci.core.errors import RtmciError, listed
from rtmci.core.remedies import remedy
from rtmci.formats.tables import find_column, parse_number

_COLUMNS = ("group", "diagnosis", "label", "dx", "class", "condition", "status")
HEALTHY = ("c", "hc", "cn", "nc", "ctl", "ctrl", "control", "controls", "healthy", "normal")


@lru_cache(4096)
def _spelling(label: str) -> str | float:
    seen = "".join(letter for letter in label if unicodedata.category(letter) != "Cf")
    text = " ".join(unicodedata.normalize("NFKC", seen).casefold().split()).rstrip(".,;。、 ")
    number = parse_number(text)
    return (text or label) if number is None else number


def same_label(label: str, among: Iterable[str]) -> bool:
    """Whether it is among these, whatever the letters' case and width and a closing full stop.

    As numbers, 1.0 and 1 are the same. Unseen marks, such as a soft hyphen, do not count.
    """
    return _spelling(label) in map(_spelling, among)


def label_column(
    rows: Sequence[Mapping[str, str]], table: str, asked: str | None, values: Sequence[str]
) -> str | None:
    """The column ``asked`` for; else the one with most of ``values``; else one of a usual name."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    if asked:
        if found := find_column(columns, asked):
            return found
        raise RtmciError(f"{table} has no column {asked!r}. Choose among {listed(columns)}.")
    wanted = [part for value in values for part in {value, *value.split(",")}]
    cells = {column: {row.get(column, "") for row in rows} for column in columns}
    hits = {c: sum(same_label(value, cells[c]) for value in wanted) for c in columns}
    usual = [column for column in columns if find_column([column], *_COLUMNS)]
    fitting = [column for column in usual if hits[column]]
    if not fitting:
        fitting = [c for c in columns if hits[c] >= max(2, *hits.values())] or usual
    best = [column for column in fitting if hits[column] == max(hits[c] for c in fitting)]
    if len(best) > 1:
        raise RtmciError(
            f"The labels of {table} could be in {' or '.join(best)}.",
            remedy("Choose with {label}."),
        )
    return best[0] if best else None


def sides(
    labels: Sequence[str], positive: Sequence[str], negative: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The patients' and the controls' labels, with commas split and the obvious filled in."""

    def split(values: Sequence[str]) -> list[str]:
        parts = ([v] if same_label(v, labels) else v.split(",") for v in values)
        return [part.strip() for each in parts for part in each if part.strip()]

    positive, negative = split(positive), split(negative)
    if both := [label for label in positive if same_label(label, negative)]:
        raise RtmciError(remedy("{} is both {positive} and {negative}. Give it to one.", both[0]))
    free = [label for label in labels if not same_label(label, [*positive, *negative])]
    if not negative:
        healthy = [label for label in free if same_label(label, HEALTHY)]
        negative = healthy or (free if positive and len(free) == 1 else [])
        free = [label for label in free if label not in negative]
    if not positive and negative and len(free) <= 1:
        return free, negative
    if not (positive and (negative or not free)):
        raise RtmciError(
            f"The labels are {listed(labels)}.",
            remedy(
                "Say which are patients with {positive}, and which are controls with {negative}."
            ),
        )
    return positive, negative
