"""What the cleaning repaired or left out, and the eyes. The entries are in cleaning.toml."""

import math
from collections.abc import Collection, Iterator

from rtmci.core.errors import listed
from rtmci.core.findings import Finding
from rtmci.core.results import decimals
from rtmci.dsp.cleaning import LEFT_OUT
from rtmci.dsp.interference import described, fundamentals
from rtmci.dsp.limits import BRAIN_LINE_HZ
from rtmci.dsp.spectrum import above_background, within
from rtmci.dsp.summary import HZ
from rtmci.pipeline.checks.inspection import Inspection
from rtmci.pipeline.checks.table import CHECKS, Check

_OCCIPITAL, _NEARLY_OCCIPITAL = ("O1", "Oz", "O2"), ("PO7", "PO3", "POz", "PO4", "PO8")


def _faulty(seen: Inspection) -> list[str]:
    return [f"{name} ({fault})" for name, fault in seen.faults.items()]


def bad_electrodes(seen: Inspection, check: Check = CHECKS["bad_electrodes"]) -> Finding | None:
    faulty, count = _faulty(seen), len(seen.cleaner.names)
    advice = CHECKS["white"].remedy if len(faulty) == count else check.remedy
    words = {"count": count, "names": listed(faulty), "advice": advice}
    return check.above(len(faulty), seen.cleaner.allowed, **words)


def essential_electrodes(seen: Inspection, essential: Collection[str], model: str) -> list[Finding]:
    return [
        CHECKS["essential_electrode"].found(name=name, fault=fault, model=model)
        for name, fault in seen.faults.items()
        if name in essential
    ]


def restless_eyes(seen: Inspection, check: Check = CHECKS["restless_eyes"]) -> Finding | None:
    return check.above(seen.summary.regressed / max(1, seen.summary.used))


def weak_alpha(
    seen: Inspection, said_closed: bool = False, check: Check = CHECKS["weak_alpha"]
) -> Finding | None:
    """Where the eyes are ``said_closed``, only blinks cast doubt on that: illness weakens alpha."""
    occipital = set(_OCCIPITAL) & set(seen.cleaner.sites)
    back = seen.spectrum(_OCCIPITAL if occipital else _NEARLY_OCCIPITAL)
    if back is None or not seen.has_spectrum:
        return None
    alpha, front = within(HZ, (7, 13)), seen.spectrum(("F3", "F4", "C3", "C4"))
    diffuse = front is not None and (back - front)[alpha].max() < check.limits["over_front_db"]
    blinking = seen.summary.corrected > check.limits["blinking_share"] * seen.summary.frames
    height = above_background(HZ, back, (2, 3.5), (14, 24))[alpha].max()
    return check.below(height) if blinking or (diffuse and not said_closed) else None


def interpolated(seen: Inspection, check: Check = CHECKS["interpolated"]) -> Finding | None:
    faulty = _faulty(seen)
    return None if bad_electrodes(seen) else check.above(len(faulty), names=", ".join(faulty))


def spoiled(seen: Inspection, check: Check = CHECKS["spoiled"]) -> Finding | None:
    return check.above(seen.summary.spoiled / max(1, seen.summary.frames))


def lines_removed(seen: Inspection) -> Iterator[Finding]:
    lines = fundamentals(hz for hz in seen.summary.frequent_lines if hz <= seen.bandwidth)
    for code, slow in (("lines_removed", False), ("steady_delta", True)):
        if own := [hz for hz in lines if (hz < BRAIN_LINE_HZ) == slow]:
            yield CHECKS[code].found(own[0], lines=described(own))


def mild_high_pass(seen: Inspection, check: Check = CHECKS["mild_high_pass"]) -> Finding | None:
    return check.below(seen.slow_level(1)) if seen.has_spectrum else None


def repairs(seen: Inspection) -> Iterator[Finding]:
    """Yield what was repaired, taken out or filtered away, where it is much."""
    criteria = (interpolated(seen), spoiled(seen), *lines_removed(seen), mild_high_pass(seen))
    return filter(None, criteria)


def left_out(seen: Inspection) -> list[Finding]:
    """Return the seconds that were left out because the state of the rest changed, by reason."""
    return [
        CHECKS[f"left_out_{reason}"].found(frames, what=LEFT_OUT[reason])
        for reason, frames in seen.summary.left_out.items()
        if reason != "artefact"
    ]


def cleaning_decides(score: float, kept: float, threshold: float, seconds: float) -> Finding | None:
    """``kept`` is the score with the ``seconds`` that were left out for the state of the rest."""
    if (kept >= threshold) == (score >= threshold) or math.isnan(kept):
        return None
    places = decimals(min(score, kept), threshold)
    words = {
        "score": f"{score:.{places}f}",
        "kept": f"{kept:.{places}f}",
        "seconds": round(seconds),
    }
    verdict = "flagged" if kept >= threshold else "not flagged"
    return CHECKS["cleaning_decides"].found(kept, threshold, verdict=verdict, **words)
