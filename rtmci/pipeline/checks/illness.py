"""What illness does to the other checks, and when a reader is needed."""

from collections.abc import Iterable

from rtmci.core.background import Background
from rtmci.core.findings import Finding
from rtmci.pipeline.checks.table import CHECKS


def is_abnormal(background: Background) -> bool:
    return any(finding["needs_reading"] for finding in background["findings"])


def asks_reader(found: Iterable[Finding]) -> bool:
    """Whether any of these reasons and warnings can only be settled by reading the EEG."""
    return any(CHECKS[each.code].asks_reader for each in found if each.code in CHECKS)


def without_blame(found: Iterable[Finding]) -> list[Finding]:
    """Return the findings on an abnormal EEG, less those that would blame what illness mimics."""
    return [each for each in found if each.code not in CHECKS or not CHECKS[each.code].mimicked]


def true_reasons(reasons: list[Finding], model: str) -> list[Finding]:
    """Return the reasons for giving an abnormal EEG no score, with one for all that it mimics."""
    kept = without_blame(reasons)
    return [CHECKS["abnormal_signal"].found(model=model)] * (len(kept) < len(reasons)) + kept
