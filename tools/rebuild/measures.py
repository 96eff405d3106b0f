"""Measuring a finished model on whole recordings, their halves and changed copies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtmci.core.signal import Array
from rtmci.formats.visit import Visit, with_blocks
from rtmci.models.model import Model
from rtmci.pipeline.blocks import Router
from rtmci.pipeline.scorer import Estimate, Scorer, Verdict
from rtmci.training.cases import Reading
from rtmci.validation.metrics import summarise
from tools.rebuild.changes import TESTS, Eeg

#: Changes are made to the start of a recording. Less signal makes the test harder, and quicker.
CHANGED_SECONDS = 90


def _verdict(eeg: Eeg, model: Model) -> Verdict:
    recording = with_blocks(eeg.recording())
    scorer = Scorer(recording.info, model)
    router = Router(recording.info, [scorer])
    for chunk in recording.chunks():
        router.push(chunk)
    router.end()
    return scorer.verdict(router.blocks.values())


def _suits(eeg: Eeg, model: Model) -> bool:
    return set(model.extraction.electrodes) <= set(eeg.sites)


@dataclass(frozen=True)
class Person:
    """One model on one recording, taken as eyes closed."""

    cohort: str
    label: str
    model: str
    score: float | None
    flagged: bool
    eyes_warning: bool
    halves: tuple[Estimate, Estimate] | None


def score_person(cohort: str, visit: Visit, models: Sequence[Model]) -> list[Person]:
    """By each of the models whose electrodes the recording has."""
    eeg, found = Eeg.of(Reading().open(visit)), []
    for model in (model for model in models if _suits(eeg, model)):
        whole = _verdict(eeg, model)
        first, second = (_verdict(eeg.part(at, at + 0.5), model).estimate for at in (0, 0.5))
        score = whole.estimate.score if whole.estimate else None
        flagged = score is not None and score >= model.threshold
        warned = any("eyes may have been open" in warning for warning in whole.warnings)
        halves = (first, second) if first and second else None
        found.append(Person(cohort, visit.label, model.name, score, flagged, warned, halves))
    return found


def movements(visit: Visit, models: Sequence[Model]) -> list[tuple[str, str, float]]:
    """A model's name, a test, and how far one of its changes moved the score; NaN for no score."""
    eeg = Eeg.of(Reading().open(visit))
    eeg = eeg.part(0, CHANGED_SECONDS * eeg.sfreq / eeg.data.shape[1])
    before = [(m, e.score) for m in models if _suits(eeg, m) and (e := _verdict(eeg, m).estimate)]
    found = []
    for test, (_, changes) in TESTS.items():
        for changed in filter(None, (change(eeg) for change in changes)):
            for model, score in before:
                after = _verdict(changed, model).estimate
                found.append((model.name, test, abs(after.score - score) if after else np.nan))
    return found


def figures(people: Sequence[Person]) -> dict[str, Any]:
    """Of those who got a score; everybody not labelled C is a patient."""
    scored = [person for person in people if person.score is not None]
    y = np.array([person.label != "C" for person in scored])
    scores, flagged = (np.array([getattr(p, key) for p in scored]) for key in ("score", "flagged"))
    return summarise(y, scores, flagged, np.arange(len(y)))


def icc(pairs: Array) -> float:
    """ICC(2,1) of (people, 2): absolute agreement of single scores (Shrout and Fleiss 1979)."""
    people, occasions = pairs.mean(axis=1), pairs.mean(axis=0)
    between, drift = 2 * people.var(ddof=1), len(pairs) * occasions.var(ddof=1)
    error = np.diff(pairs).var(ddof=1) / 2
    return float((between - error) / (between + error + 2 * (drift - error) / len(pairs)))


def repeatability(people: Sequence[Person]) -> dict[str, Any]:
    """How halves agree, and how many second halves fall in the first half's interval."""
    halves = [person.halves for person in people if person.halves]
    return {
        "n": len(halves),
        "icc": icc(np.array([[first.score, second.score] for first, second in halves])),
        "covered": sum(a.interval[0] <= b.score <= a.interval[1] for a, b in halves),
        "width": float(np.median([np.diff(first.interval) for first, _ in halves])),
    }


def reliability(patients: Array, controls: Array) -> list[dict[str, Any]]:
    """In bands of held-out scores, the mean score and the patients' share, groups weighed alike."""
    scores = np.concatenate([patients, controls])
    y = np.arange(len(scores)) < len(patients)
    weight, bands = np.where(y, 1 / len(patients), 1 / len(controls)), []
    for low in (0, 0.25, 0.5, 0.75):
        if (inside := (low <= scores) & (scores < low + 0.25)).any():
            mean, share = (
                float(np.average(v[inside], weights=weight[inside])) for v in (scores, y)
            )
            bands.append({"from": low, "n": int(inside.sum()), "score": mean, "patients": share})
    return bands
