"""What a screening gives: provisional updates and one final result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import msgspec
import numpy as np

from rtmci.core import records
from rtmci.core.background import Background
from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding
from rtmci.core.older_results import completed
from rtmci.core.records import Fraction, Seconds

SCHEMA = 1
_DAMAGE = (msgspec.ValidationError, ValueError, TypeError, LookupError, AttributeError)


def plain(value: Any) -> Any:
    """The same value in JSON's types; a number that is not finite becomes None."""
    if (kind := type(value)) is float:  # the commonest by far, and the checks below are slow
        return value if math.isfinite(value) else None
    if kind in (str, int, bool) or value is None:
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def settled(value: float) -> float:
    """Without the last digits, which depend on the order in which the chunks were summed."""
    return float(f"{value:.10g}")


def decimals(score: float, threshold: float) -> int:
    """Return the fewest decimals, from two, at which a score under the threshold looks under it."""
    under = (n for n in range(2, 11) if round(score, n) < round(threshold, n))
    return next(under, 2)


@dataclass(frozen=True, kw_only=True)
class Update:
    """A provisional score, ``seconds`` into the stream. It is never flagged."""

    id: str
    participant: str | None
    seconds: Seconds
    score: Fraction
    interval: tuple[Fraction, Fraction]
    threshold: Fraction
    model: str
    clean_seconds: Seconds
    test_signal: bool

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        head = {"schema": SCHEMA, "type": "update", "status": "provisional"}
        return head | dict(plain(vars(self)))


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a screening. With ``status`` "no_score", ``reasons`` says why.

    ``score`` runs from 0 to 1, higher for more like the model's patients. It comes from the
    headline model; ``models`` has the verdict of every model that ran, the headline first.
    ``borderline`` says that the interval holds the threshold. ``model_id`` tells apart models of
    one name. ``started`` is when a session of ours began (ISO 8601, UTC). ``details`` holds what
    the report draws. ``electrodes`` are those that the model used, and ``stand_ins`` names the
    electrode that stood in for each of its sites that the recording lacks.

    ``dmts``, ``task_eeg``, ``reactivity`` and ``similarity`` are None where the recording lacks
    their blocks. ``healthy_ranges`` and ``day_to_day`` come with a model that a clinic calibrated.

    ``checks`` has each reason and warning with its code and measured value; older results lack it.
    ``score_if_kept`` is the score with what seemed drowsy or open-eyed kept, where that would
    change the verdict.

    ``background`` describes the resting EEG, whatever the model. ``needs_reading`` says that a
    doctor should read the EEG, whether or not there is a score or a flag. Both are None in results
    from before 0.4.0, whose background was not examined.

    ``bursts`` describes intermittent slowing, and is no part of the score. ``review`` is None
    unless a reader's decisions were used; it then has the ``decisions`` and the ``first`` verdict.
    """

    id: str
    participant: str | None
    status: records.Status
    score: Fraction | None = None
    interval: tuple[Fraction, Fraction] | None = None
    threshold: Fraction | None = None
    flagged: bool | None = None
    model: str | None = None
    clean_seconds: Seconds = 0.0
    test_signal: bool = False
    reasons: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    partial: bool = False
    source: str = ""
    started: str | None = None
    seconds: Seconds = 0.0
    models: list[records.ModelVerdict] = field(default_factory=list)
    dmts: records.Task | None = None
    similarity: records.Similarity | None = None
    gaps: dict[str, int] = field(default_factory=dict)
    details: records.Details = field(default_factory=lambda: records.Details(), repr=False)
    borderline: bool | None = None
    model_id: str | None = None
    age: float | None = None
    modality: Literal["EEG", "MEG"] = "EEG"
    electrodes: list[str] = field(default_factory=list)
    stand_ins: dict[str, str] = field(default_factory=dict)
    education: float | None = None
    task_eeg: records.EegInTask | None = field(default=None, repr=False)
    reactivity: records.AlphaFall | None = None
    healthy_ranges: records.HealthyRanges | None = field(default=None, repr=False)
    day_to_day: records.DayToDay | None = None
    checks: list[records.FailedCheck] = field(default_factory=list, repr=False)
    score_if_kept: Fraction | None = None
    bursts: records.Slowing | None = None
    review: records.Review | None = None
    needs_reading: bool | None = None
    background: Background | None = field(default=None, repr=False)

    @property
    def verdict(self) -> records.BriefVerdict:
        """The headline model's verdict."""
        return {
            "status": self.status,
            "score": self.score,
            "interval": list(self.interval) if self.interval else None,
            "threshold": self.threshold,
            "flagged": self.flagged,
            "model": self.model,
        }

    @property
    def reason_codes(self) -> list[str]:
        """The code of each of the ``reasons``."""
        return [each["code"] for each in self.checks if each["kind"] == "reason"]

    @property
    def warning_codes(self) -> list[str]:
        """The code of each of the ``warnings``."""
        return [each["code"] for each in self.checks if each["kind"] == "warning"]

    def warn(self, found: Finding) -> None:
        """Add a warning that arose after the analysis."""
        self.warnings.append(found.text)
        self.checks.append(found.to_dict("warning"))

    def to_dict(self) -> dict[str, Any]:
        """The JSON form: the same on standard output, on disk and over MQTT."""
        return {"schema": SCHEMA, "type": "result"} | dict(plain(vars(self)))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Read the JSON form of any release; raise ``RtmciError`` if any part is damaged."""
        if data.get("schema") != SCHEMA or not {"id", "participant", "status"} <= set(data):
            raise RtmciError(
                f"This is not a result of schema {SCHEMA} (its schema is {data.get('schema')!r}). "
                "If a later rtmci wrote it, upgrade."
            )
        try:
            result = msgspec.convert(completed(data), Result)
            first = result.review["first"] if result.review else None
            for verdict in filter(None, [result.verdict, *result.models, first]):
                given = [verdict.get(key) is not None for key in ("score", "interval", "flagged")]
                scored = verdict["status"] == "scored"
                if given != [scored] * 3 or (scored and verdict["threshold"] is None):
                    raise ValueError("A verdict's numbers do not fit its status")
        except _DAMAGE as error:
            raise RtmciError(f"The result is damaged ({error}).") from None
        return cls(**vars(result))
