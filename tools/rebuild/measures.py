"""Measuring a finished model on whole recordings, their halves and changed copies."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rtmci.core.signal import Array, Eyes
from rtmci.formats.blocks import with_blocks
from rtmci.formats.visit import Visit
from rtmci.models.file import model_id
from rtmci.models.model import Model
from rtmci.pipeline.details import profile
from rtmci.training.cases import Reading
from rtmci.training.cohort import Cohort
from rtmci.validation import jackknife
from rtmci.validation.metrics import summarise
from rtmci.validation.parallel import run_all
from tools.rebuild.changes import TESTS, Eeg
from tools.rebuild.streams import STREAMING, Streamed, kept, streamed

#: Changes are made to the start of a recording. Less signal makes the test harder, and quicker.
CHANGED_SECONDS = 90
_CHANGING = (*STREAMING, "rtmci/pipeline/*", "tools/rebuild/changes", "tools/rebuild/measures")


@dataclass(frozen=True)
class Person:
    """One model on one recording. ``halves`` are the features of ``jackknife.halves``."""

    name: str
    label: str
    score: float | None
    flagged: bool
    reasons: Sequence[str]
    eyes_warning: bool
    features: Array
    halves: Array
    profile: Mapping[str, Array]


def _person(visit: Visit, model: Model, eyes: Eyes | None) -> Person:
    stream = streamed(visit, model.extraction, eyes)
    verdict = stream.verdict(model)
    buffer, score = stream.extractor.buffer, verdict.estimate.score if verdict.estimate else None
    features = halves = np.empty(0)
    if score is not None:
        features, means = buffer.features(), jackknife.halves(buffer.sums.values())
        halves = buffer.summarise(means) if len(means) else halves
    flagged = score is not None and score >= model.threshold
    warned = any(found.code == "weak_alpha" for found in verdict.warned)
    found = (score, flagged, verdict.reasons, warned, features, halves, profile(stream.extractor))
    return Person(visit.name, visit.label, *found)


def score_cohort(cohort: Cohort, model: Model, eyes: Eyes | None = None) -> list[Person]:
    """Score everybody as ``rtmci score`` does; ``eyes`` overrules what the files say."""
    tasks = [(visit, model, eyes) for visit in cohort.visits]
    return run_all(_person, tasks, f"{model.name} on {cohort.name}")


def scored(people: Sequence[Person], labels: str = "ACDF") -> list[Person]:
    """Return those with one of these labels who got a score."""
    return [person for person in people if person.score is not None and person.label in labels]


def _movements(visit: Visit, model: Model) -> list[tuple[str, float]]:
    eyes = model.extraction.eyes

    def score(eeg: Eeg) -> float:
        recording = with_blocks(eeg.recording(), eyes)
        estimate = Streamed.of(recording, model.extraction).verdict(model).estimate
        return estimate.score if estimate else np.nan

    rests = (f"task-eyes{eyes}",) if len(visit.files) > 1 else ()
    eeg = Eeg.of(Reading(rests=rests).open(visit))
    eeg = eeg.part(0, CHANGED_SECONDS * eeg.sfreq / eeg.data.shape[1])
    if not set(model.extraction.electrodes) <= set(eeg.sites) or np.isnan(before := score(eeg)):
        return []
    return [
        (test, abs(score(changed) - before))
        for test, (_, changes) in TESTS.items()
        for changed in filter(None, (change(eeg) for change in changes))
    ]


def movements(visits: Sequence[Visit], model: Model) -> dict[str, list[float]]:
    """Return for each test how far each of its changes moved each score; NaN for no score."""
    made = (_CHANGING, model_id(model), model.norms)
    tasks = [(partial(_movements, visit, model), visit, *made) for visit in visits]
    done = run_all(kept, tasks, f"{model.name} changed")
    return {test: [move for each in done for name, move in each if name == test] for test in TESTS}


def figures(people: Sequence[Person]) -> dict[str, Any]:
    """Of those who got a score; everybody not labelled C is a patient."""
    people = scored(people)
    y = np.array([person.label != "C" for person in people])
    scores, flagged = (np.array([getattr(p, key) for p in people]) for key in ("score", "flagged"))
    return summarise(y, scores, flagged, np.arange(len(y)))


def icc(pairs: Array) -> float:
    """ICC(2,1) of (people, 2): absolute agreement of single scores (Shrout and Fleiss 1979)."""
    people, occasions = pairs.mean(axis=1), pairs.mean(axis=0)
    between, drift = 2 * people.var(ddof=1), len(pairs) * occasions.var(ddof=1)
    error = np.diff(pairs).var(ddof=1) / 2
    return float((between - error) / (between + error + 2 * (drift - error) / len(pairs)))


def repeatability(people: Sequence[Person], model: Model) -> dict[str, Any]:
    """How halves agree, and how many second halves fall in the first half's interval."""
    decisions = [model.decide(person.halves) for person in people if len(person.halves)]
    pairs = np.array([each[:2] for each in decisions])
    margins = np.array([jackknife.margin(each[2:], model.norms["wander"]) for each in decisions])
    return {
        "n": len(pairs),
        "icc": icc(model.score(pairs)),
        "covered": int((np.abs(pairs[:, 0] - pairs[:, 1]) <= margins + 1e-9).sum()),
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
