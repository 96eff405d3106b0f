"""The table of checks, read from the TOML files beside this one."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Literal

from rtmci.core import link
from rtmci.core.findings import Finding

SECTIONS = ("eeg", "cleaning", "score", "stream", "attempts", "reading")


@dataclass(frozen=True, kw_only=True)
class Check:
    """One entry. Results and models store its ``code``, which therefore never changes.

    ``test`` says what is measured and when the check fails, and ``why`` why that matters.
    ``limit`` is in ``unit``; further ``limits`` have their units in their names. ``message`` is
    the template of the result's sentence, and ``advice`` names the entry of core/remedies.toml
    that follows it. Readers, sources and methods word their findings themselves.
    A check that ``asks_reader`` makes a result need reading. One that is ``mimicked`` by illness is
    not stated of an abnormal EEG, since it would blame the equipment or the person.
    """

    code: str
    section: str
    effect: Literal["no score", "left out", "warning"]
    test: str
    why: str
    remedy: str
    message: str = "{text}"
    advice: str | None = None
    asks_reader: bool = False
    mimicked: bool = False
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
        return Finding(self.code, text, value, limit, self.unit, remedy=self.advice)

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


def completed(said: str, otherwise: str) -> Finding:
    """Return a finding from further down with its entry's limit and unit.

    A plug-in may give plain text, which gets the code ``otherwise``.
    """
    found = said if isinstance(said, Finding) else Finding(otherwise, said)
    check = CHECKS.get(found.code)
    return found.changed(limit=check.limit, unit=check.unit) if check else found
