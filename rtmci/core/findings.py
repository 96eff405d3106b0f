"""Findings: the reasons for no score and the warnings, each with the code of its check."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal, Self

from rtmci.core import markers
from rtmci.core.records import FailedCheck, Stated
from rtmci.core.remedies import REMEDIES, Door, Message


class Finding(Message):
    """A failed check, which reads as its ``fact`` and then its ``remedy``.

    ``code`` names its entry in pipeline/checks, and ``remedy`` one in remedies.toml: a fact names
    no option. ``value`` and ``limit`` are in ``unit``.
    """

    def __new__(cls, code: str, fact: str, *_: Any, remedy: str | None = None, **__: Any) -> Self:
        return super().__new__(cls, fact, remedy and REMEDIES[remedy])

    def __init__(
        self,
        code: str,
        fact: str,
        value: float | None = None,
        limit: float | None = None,
        unit: str | None = None,
        *,
        remedy: str | None = None,
    ) -> None:
        self.code, self.fact, self.remedy = code, fact, remedy
        self.value, self.limit, self.unit = value, limit, unit

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, self.text

    @property
    def text(self) -> str:
        return str(self)

    def changed(self, **changes: Any) -> "Finding":
        """Return the same finding with another fact, limit or the like."""
        return Finding(**{k: v for k, v in vars(self).items() if k != "wordings"} | changes)

    def after(self, opening: str) -> "Finding":
        """Return the same finding with words before its own."""
        return self.changed(fact=Message(opening, self.fact))

    def marker(
        self, label: str, time: float = 0.0, sample: int | None = None, **fields: object
    ) -> markers.Marker:
        """Return it as a warning, an objection or a cause, so that a recording keeps its code."""
        own = {"text": self.fact, "code": self.code, "value": self.value, "remedy": self.remedy}
        return markers.marker(label, time, sample, **own, **fields)

    def to_dict(self, kind: Literal["reason", "warning"], door: Door = "terminal") -> FailedCheck:
        """The JSON form, with its numbers to four digits."""
        return {
            "code": self.code,
            "kind": kind,
            "text": self.wordings[door],
            "value": _rounded(self.value),
            "limit": _rounded(self.limit),
            "unit": self.unit,
        }


def source_warning(fact: str, remedy: str | None = None) -> Finding:
    """Return a warning about a file or a headset, for which there is no check of its own."""
    return Finding("source_warning", fact, remedy=remedy)


def _rounded(number: float | None) -> float | None:
    return float(f"{number:.4g}") if number is not None and math.isfinite(number) else None


def distinct(found: Iterable[Finding | None], but: Iterable[Finding] = ()) -> list[Finding]:
    """Return the first finding of each sentence, less the sentences of ``but``."""
    first: dict[str, Finding | None] = {each.text: None for each in but}
    for each in filter(None, found):
        first.setdefault(each.text, each)
    return list(filter(None, first.values()))


def stated(
    reasons: Sequence[Finding], warnings: Sequence[Finding] = (), door: Door = "terminal"
) -> Stated:
    """Return a result's ``reasons``, ``warnings`` and ``checks``, worded for a door."""
    checks = [each.to_dict("reason", door) for each in reasons]
    return {
        "reasons": [each.wordings[door] for each in reasons],
        "warnings": [each.wordings[door] for each in warnings],
        "checks": checks + [each.to_dict("warning", door) for each in warnings],
    }
