"""The sections that a screening's report is made of, as data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

#: A caption, and the function that draws its figure.
Drawing = tuple[str, Callable[[], Any]]


@dataclass(frozen=True)
class Part:
    """A section. The first of ``rows`` is the table's head; with ``words`` its cells are text."""

    title: str
    text: str = ""
    points: Sequence[str] = ()
    figures: Sequence[Drawing] = ()
    rows: Sequence[Sequence[Any]] = ()
    words: bool = False
    small: bool = False


def shown(value: float | None, form: str) -> str:
    return "n/a" if value is None else format(value, form)


def named(key: str) -> str:
    return key.replace("_", " ").capitalize()
