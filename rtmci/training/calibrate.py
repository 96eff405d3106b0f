"""A finished model with its threshold and control norms set from a clinic's healthy people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.formats.visit import Visit
from rtmci.models.catalogue import choose
from rtmci.models.model import Model
from rtmci.pipeline.details import profile
from rtmci.pipeline.extractor import extract
from rtmci.session.files import ScoringJob
from rtmci.training.cases import Reading, read_cases
from rtmci.training.cohort import Cohort, LeftOut
from rtmci.training.labels import HEALTHY, same_label
from rtmci.training.norms import clinic_norms
from rtmci.validation.calibration import people_to_place, people_to_trust, threshold_for
from rtmci.validation.dataset import Case
from rtmci.validation.parallel import run_all

LEAST_PEOPLE = 5
#: A threshold that flags less of the training patients than this is warned of.
_LEAST_SENSITIVITY = 0.5


@dataclass(frozen=True)
class Calibration:
    """``model.card["site"]`` has the figures. ``declined`` were read but got no score."""

    model: Model
    declined: list[LeftOut]
    left_out: list[LeftOut]
    warnings: list[str]


def _healthy(cohort: Cohort, negative: Sequence[str]) -> list[Visit]:
    """Those with one of these labels, or else with one such as C; with no labels, everybody."""
    if not (cohort.labels or negative):
        return list(cohort.visits)
    labels = [part for value in negative for part in (value, *value.split(","))]
    if visits := [visit for visit in cohort.visits if same_label(visit.label, labels or HEALTHY)]:
        return visits
    raise RtmciError(
        f"Nobody in {cohort.name} has {f'the label {listed(negative)}' if negative else 'a label'} "
        f"that means healthy; the labels are {listed(cohort.labels)}. Give the healthy people's "
        "label with --negative, and its column with --label."
    )


def _measure(found: Case, reading: Reading, model: Model) -> Case | LeftOut:
    visit = found.visit
    try:
        recording = reading.open(visit)
        result = ScoringJob(recording, [model]).score()
        if result.score is None:
            return LeftOut(visit.name, visit.label, " ".join(result.reasons))
        extractor = extract(recording, model.extraction)
    except (RtmciError, OSError) as error:
        return LeftOut(visit.name, visit.label, str(error))
    features, score = extractor.buffer.features(), np.array(result.score)
    return replace(found, features=features, profile=profile(extractor), extras={"score": score})


def calibrate(
    spec: str | None,
    cohort: Cohort,
    specificity: float,
    name: str,
    negative: Sequence[str] = (),
    reading: Reading | None = None,
) -> Calibration:
    """Each healthy person counts once, by their first visit that gets a score."""
    choose(spec)  # a wrong name is reported before any recording is read
    reading, healthy = reading or Reading(), _healthy(cohort, negative)
    found, unread = read_cases(healthy, reading)
    by_cap = sorted(found, key=lambda each: len(each.info.electrodes))
    model = choose(spec, by_cap[(len(found) - 1) // 2].info if found else None)
    done = run_all(_measure, [(each, reading, model) for each in found], "Scoring")
    declined = [each for each in done if isinstance(each, LeftOut)]
    left_out = [*cohort.left_out, *unread]
    left_out += [
        LeftOut(visit.name, visit.label, "Not labelled as healthy.")
        for visit in cohort.visits
        if visit not in healthy
    ]
    people: dict[str, Case] = {}
    for each in (each for each in done if isinstance(each, Case)):
        visit = each.visit
        if people.setdefault(visit.participant, each) is not each:
            left_out.append(LeftOut(visit.name, visit.label, "A later visit of the same person."))
    if len(people) < LEAST_PEOPLE:
        failed = [*declined, *unread, *cohort.left_out]
        raise RtmciError(
            f"{len(people)} healthy people of {cohort.name} got a score from {model.name}; at "
            f"least {LEAST_PEOPLE} are needed. "
            + (f"For example, {failed[0].name}: {failed[0].reason}" if failed else "Record more.")
        )
    controls = list(people.values())
    new = _calibrated(model, controls, cohort.name, specificity)
    warnings = _warnings(new, controls)
    if not cohort.labels:
        warnings.insert(0, f"{cohort.name} has no labels, so everybody in it was taken as healthy.")
    return Calibration(replace(new, name=name), declined, left_out, warnings)


def _calibrated(model: Model, controls: list[Case], cohort: str, specificity: float) -> Model:
    scores = np.array([each.extras["score"] for each in controls])
    threshold = threshold_for(scores, specificity)
    ages = [age for each in controls if (age := each.visit.age) is not None]
    patients = np.array(model.card.get("held_out_scores", {}).get("patients", ()))
    earlier = model.card.get("site", {})
    clinic: dict[str, Any] = {
        "calibrated_from": earlier.get("calibrated_from", model.name),
        "trained_threshold": earlier.get("trained_threshold", model.threshold),
        "cohort": cohort,
        "n": len(controls),
        "ages": [min(ages), max(ages)] if ages else None,
        "specificity": specificity,
        "specificity_interval": list(threshold.specificity),
        "threshold": threshold.value,
        "threshold_interval": list(threshold.interval),
        "extrapolated": threshold.extrapolated,
        "flagged_before": int((scores >= model.threshold).sum()),
        "flagged_after": int((scores >= threshold.value).sum()),
        "training_sensitivity": float(np.mean(patients >= threshold.value))
        if len(patients)
        else None,
    }
    limit = (
        "Its threshold was set at a site. Outside the entry Site, this card's figures are for the "
        f"threshold of {clinic['trained_threshold']:.3g} that it was trained with."
    )
    limits = list(dict.fromkeys([limit, *model.card.get("limits", ())]))
    card = {**model.card, "site": clinic, "limits": limits}
    features = np.array([each.features for each in controls])
    return replace(
        model,
        threshold=threshold.value,
        simulated=model.simulated or any(each.info.test_signal for each in controls),
        norms=clinic_norms(model.norms, [each.profile for each in controls], features),
        card=card,
    )


def _warnings(model: Model, controls: list[Case]) -> list[str]:
    clinic, said = model.card["site"], []
    specificity = clinic["specificity"]
    if model.simulated:
        said.append("Simulated data: the new model is marked so, and says nothing of people.")
    if clinic["extrapolated"]:
        said.append(
            f"It takes {people_to_place(specificity)} people to see where the threshold for this "
            "specificity lies, so it was extrapolated beyond their scores."
        )
    if clinic["n"] < (enough := people_to_trust(specificity)):
        said.append(
            f"With {clinic['n']} people the threshold is rough. It takes about {enough} to keep "
            "the false alarms between half and one and a half times those intended."
        )
    trained = model.card.get("trained_on", {}).get("signals", ())
    if seen := sum(each.fingerprint in trained for each in controls):
        said.append(
            f"{clinic['calibrated_from']} was trained on {seen} of these recordings. Those "
            "may score lower than new people, so the threshold may be too low."
        )
    ill = model.card.get("cohort", {}).get("patients", {}).get("age", {}).get("range")
    if ill and clinic["ages"] and clinic["ages"][1] < ill[0]:
        said.append(
            f"These people are all younger than the model's patients ({ill[0]:g} to {ill[1]:g}). "
            "Calibrate on people as old as those whom you will screen."
        )
    if (caught := clinic["training_sensitivity"]) is not None and caught < _LEAST_SENSITIVITY:
        said.append(
            "This threshold would miss most of the model's own patients. Check that the rests "
            "were made awake, in the eye state that it needs, and that these people are healthy."
        )
    return said
