"""The table of checks, read from the TOML files beside this one."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Literal

from rtmci.core import link
from rtmci.core.findings import Finding

SECTIONS = ("eeg", "cleaning", "score", "stream", "reading")


@dataclass(frozen=True, kw_only=True)
class Check:
    """One entry. Results and models store its ``code``, which therefore never changes.

    ``test`` says what is measured and when the check fails, and ``why`` why that matters.
    ``limit`` is in ``unit``; further ``limits`` have their units in their names. ``message`` is
    the template of the result's sentence. A sentence that is worded further down, as by a reader,
    is known by the regular expression ``phrase``.
    """

    code: str
    section: str
    effect: Literal["no score", "left out", "warning"]
    test: str
    why: str
    remedy: str
    message: str = "{text}"
    phrase: str | None = None
    unit: str | None = None
    limit: float = float("nan")
    limits: Mapping[str, float] = field(default_factory=dict)

    @property
    def condition(self) -> str:
        """``test`` with its limits filled in."""
        return self.test.format(limit=self.limit, link=link, **self.limits)

    def found(
        self, value: float | None = None, limit: float | None = None, **words: object
    ) -> Finding:
        """Return the finding for a failed check. ``words`` fill the message."""
        limit = self.limit if limit is None else limit
        text = self.message.format(value=value, limit=limit, remedy=self.remedy, **words)
        return Finding(self.code, text, value, limit, self.unit)

    def above(self, value: float, limit: float | None = None, **words: object) -> Finding | None:
        """Return a finding if the value is above the limit: the entry's, unless one is given."""
        limit = self.limit if limit is None else limit
        return self.found(value, limit, **words) if value > limit else None

    def below(self, value: float, limit: float | None = None, **words: object) -> Finding | None:
        """Return a finding if the value is below the limit: the entry's, unless one is given."""
        limit = self.limit if limit is None else limit
        return self.found(value, limit, **words) if value < limit else None


def _read(section: str) -> dict[str, Check]:
    text = files("rtmci.pipeline.checks").joinpath(f"{section}.toml").read_text("utf-8")
    entries = tomllib.loads(text).items()
    return {code: Check(code=code, section=section, **entry) for code, entry in entries}


CHECKS = {code: check for section in SECTIONS for code, check in _read(section).items()}


def recognise(text: str, otherwise: str) -> Finding:
    """Return a reader's, a source's or a method's sentence with its code, or else ``otherwise``.

    These travel as plain text, and stored sessions hold nothing more. A phrase's group, if it has
    one, is the measured value.
    """
    for check in CHECKS.values():
        if check.phrase and (match := re.search(check.phrase, text)):
            value = float(match[1]) if match.lastindex else None
            return Finding(check.code, text, value, check.limit, check.unit)
    return Finding(otherwise, text)
