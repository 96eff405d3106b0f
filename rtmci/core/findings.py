"""Findings: the reasons for no score and the warnings, each with the code of its check."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal


@dataclass(frozen=True)
class Finding:
    """A failed check: its code and sentence, and the ``value`` and ``limit`` in ``unit``."""

    code: str
    text: str
    value: float | None = None
    limit: float | None = None
    unit: str | None = None

    def after(self, opening: str) -> "Finding":
        """Return the same finding with words before its own."""
        return replace(self, text=f"{opening} {self.text}")

    def to_dict(self, kind: Literal["reason", "warning"]) -> dict[str, Any]:
        """The JSON form, with its numbers to four digits."""
        numbers = {"value": _rounded(self.value), "limit": _rounded(self.limit)}
        return {"code": self.code, "kind": kind, "text": self.text, **numbers, "unit": self.unit}


def _rounded(number: float | None) -> float | None:
    return float(f"{number:.4g}") if number is not None and math.isfinite(number) else None


def distinct(found: Iterable[Finding | None], but: Iterable[Finding] = ()) -> list[Finding]:
    """Return the first finding of each sentence, less the sentences of ``but``."""
    first: dict[str, Finding | None] = {each.text: None for each in but}
    for each in filter(None, found):
        first.setdefault(each.text, each)
    return list(filter(None, first.values()))


def stated(reasons: Sequence[Finding], warnings: Sequence[Finding] = ()) -> dict[str, Any]:
    """Return a result's ``reasons``, ``warnings`` and ``checks``."""
    checks = [each.to_dict("reason") for each in reasons]
    return {
        "reasons": [each.text for each in reasons],
        "warnings": [each.text for each in warnings],
        "checks": checks + [each.to_dict("warning") for each in warnings],
    }
