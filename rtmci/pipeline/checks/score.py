"""Whether a model can score the signal, and what it warns of. The entries are in score.toml."""

from collections.abc import Collection, Iterator

import numpy as np

from rtmci.core.errors import listed
from rtmci.core.findings import Finding
from rtmci.core.signal import Array, StreamInfo
from rtmci.core.timeline import Block
from rtmci.dsp.cleaning import cleaner_of
from rtmci.dsp.frontend import Frontend
from rtmci.models.model import Model
from rtmci.pipeline.checks import cleaning, eeg
from rtmci.pipeline.checks.inspection import Inspection
from rtmci.pipeline.checks.table import CHECKS, Check
from rtmci.pipeline.extractor import Extractor

#: A model from before these checks keeps its scores, and only warns of them.
_LATER_KINDS = ("interference", "delta_peak", "tension")


def inspect(extractor: Extractor, watcher: Frontend | None = None) -> Inspection | None:
    """Return what the extractor's cleaning saw, or ``watcher`` in its place; None without one."""
    cleaner = cleaner_of(watcher or extractor.frontend)
    method = extractor.method
    return Inspection(cleaner, method.bandwidth, method.lowest) if cleaner else None


def signal_faults(seen: Inspection, extractor: Extractor) -> list[Finding]:
    """Return the failed checks of the EEG that bear on an extractor's features."""
    speed = any(name.endswith("posterior_speed") for name in extractor.names[:32])
    return [found for found in eeg.failed(seen) if speed or found.code != "tension"]


def _only_warns(seen: Inspection, found: Finding) -> bool:
    return found.code in _LATER_KINDS and not seen.cleaner.settings["lines"]


def unfit(seen: Inspection, extractor: Extractor, waived: Collection[str] = ()) -> list[Finding]:
    """Return the first reason, if any, neither to score this signal nor to learn from it."""
    faults = signal_faults(seen, extractor)
    found = [each for each in faults if each.code not in waived and not _only_warns(seen, each)]
    if extractor.extraction.eyes == "closed":
        found += filter(None, [cleaning.restless_eyes(seen)])
    return found[:1]


def tolerated(seen: Inspection, extractor: Extractor, waived: Collection[str]) -> Iterator[Finding]:
    """Yield as warnings the failed checks that ``unfit`` let pass."""
    for found in signal_faults(seen, extractor):
        if found.code in waived:
            yield found.after("Scored only as the training signal was like it.")
        elif _only_warns(seen, found):
            yield found.after("A newer model would give no score.")


def signal_problems(info: StreamInfo, extractor: Extractor) -> list[str]:
    """Return why a real recording that went through this extractor is not fit to learn from."""
    if info.test_signal or not (seen := inspect(extractor)):
        return []
    electrodes = None if extractor.buffer.ready else cleaning.bad_electrodes(seen)
    return [found.text for found in ([electrodes] if electrodes else unfit(seen, extractor))]


def missing_rest(
    blocks: Collection[Block], extractor: Extractor, model: str, source: str
) -> Finding | None:
    needed, eyes = extractor.method.rests, extractor.extraction.eyes
    rests = [block for block in blocks if block.kind == "rest"]
    count, check = sum(map(extractor.takes, rests)), CHECKS["missing_rest"]
    wanted = ("a rest" if needed == 1 else f"{needed} rests") + f" with eyes {eyes}" * bool(eyes)
    other = ", ".join(sorted({f"eyes {b.eyes or 'unknown'}" for b in rests if b.eyes != eyes}))
    has = f"only rest with {other}" if other and not count else str(count or "none")
    found = check.below(count, needed, model=model, wanted=wanted, source=source, has=has)
    if found and eyes == "closed" and other == "eyes open" and not count:
        return found.changed(remedy="default_model")
    return found and found.changed(fact=f"{found} {check.remedy}")


def too_short(
    seconds: float, model: Model, rests: int, seen: Inspection | None, parts: str
) -> Finding:
    check = CHECKS["too_short"]
    advice = f"Check the {parts}, ask the person to keep still, and record for longer."
    if seen and seen.summary.spoiled <= check.limits["spoiled_share"] * seen.summary.frames:
        advice = "There is too little waking rest: record for longer."
    each = ", with some in each rest" * (rests > 1)
    return check.found(
        int(seconds), model.clean_seconds, model=model.name, each=each, advice=advice
    )


def unlike_training(features: Array, model: Model, parts: str) -> Finding | None:
    """Amplitudes cannot lie many SDs below their mean, so a model may give them a floor."""
    check, norms, usual = CHECKS["unlike_training"], model.norms, model.norms.get("features")
    z = (features - usual["mean"]) / usual["sd"] if usual else 0 * features
    distance = float(np.sqrt(np.mean(z[norms.get("checked", slice(None))] ** 2)))
    low = (
        "floor" in norms and np.mean(features < norms["floor"]) > check.limits["under_floor_share"]
    )
    distance = np.inf if low or np.isnan(distance) else distance
    return check.above(distance, model=model.name, parts=parts)


def alpha_fade(extractor: Extractor, model: Model) -> float:
    """Return by how many dB posterior alpha is weaker in the rest's highest-scoring quarter.

    It is against the lowest-scoring quarter, and infinite where it cannot be told: not every
    method keeps its stretches, and only closed eyes bring out alpha.
    """
    if model.extraction.eyes != "closed" or not (stretches := extractor.buffer.stretches()):
        return np.inf
    features, rhythm = stretches
    alpha = rhythm[np.argsort(model.score(model.decide(extractor.select(features))))]
    quarter = len(alpha) // 4
    return float(alpha[:quarter].mean() - alpha[-quarter:].mean()) if quarter else np.inf


def parts_disagree(interval: tuple[float, float], fade: float) -> Finding | None:
    check, (low, high) = CHECKS["parts_disagree"], interval
    return check.above(high - low, low=low, high=high) if fade > check.limits["fade_db"] else None


def slowing_varies(interval: tuple[float, float], fade: float) -> Finding | None:
    check, (low, high) = CHECKS["slowing_varies"], interval
    return None if parts_disagree(interval, fade) else check.above(high - low, low=low, high=high)


def chance_level(model: Model, check: Check = CHECKS["chance_level"]) -> Finding | None:
    auc = model.card.get("validation", {}).get("intervals", {}).get("auc")
    return check.found(auc[0], model=model.name) if auc and auc[0] <= check.limit else None


def open_eyes_model(model: Model, check: Check = CHECKS["open_eyes_model"]) -> Finding | None:
    """Known by its card, which stored and calibrated copies keep under any name."""
    return check.found(model=model.name) if "carried_over_from" in model.card else None


def age_outside(model: Model, age: float, check: Check = CHECKS["age"]) -> Iterator[Finding]:
    cohort = model.card.get("cohort")
    groups = (cohort["patients"], cohort["controls"]) if cohort else ()
    trained = [end for group in groups for end in group.get("age", {}).get("range", ())]
    for verb, ages, what in (
        ("learned from", trained, "score"),
        ("was calibrated on", model.card.get("site", {}).get("ages"), "threshold"),
    ):
        low, high = min(ages or [age]), max(ages or [age])
        if not low <= age <= high:
            words = {"model": model.name, "verb": verb, "low": low, "high": high, "what": what}
            yield check.found(age, low if age < low else high, **words)


def missing_parts(features: Array, model: Model) -> Finding | None:
    known, parts = np.isfinite(features), model.norms.get("parts") or {}
    missing = [title for title, columns in parts.items() if not known[columns].any()]
    return CHECKS["missing_parts"].above(len(missing), model=model.name, parts=listed(missing))
