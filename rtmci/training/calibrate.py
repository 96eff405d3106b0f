"""A finished model with its threshold, norms and ranges set from a clinic's healthy people."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.core.card import Card
from rtmci.core.errors import RtmciError, listed
from rtmci.core.remedies import remedy
from rtmci.core.results import Result
from rtmci.formats.visit import Visit
from rtmci.methods.measures.sites import measured_sites
from rtmci.models.catalogue import choose
from rtmci.models.file import model_id
from rtmci.models.model import Model
from rtmci.pipeline.details import profile
from rtmci.pipeline.extractor import extract
from rtmci.pipeline.ranges import healthy_range
from rtmci.training import ranges
from rtmci.training.cases import Reading, read_cases, score_case
from rtmci.training.cohort import Cohort, LeftOut
from rtmci.training.labels import HEALTHY, same_label
from rtmci.training.learned_from import learned_from, signals_of, without_plain_hashes
from rtmci.training.norms import clinic_norms
from rtmci.training.ranges import LEAST_PEOPLE, ScoredVisit
from rtmci.validation.calibration import people_to_place, people_to_trust, threshold_for
from rtmci.validation.dataset import Case
from rtmci.validation.parallel import run_all

#: Norms that are one clinic's alone, and that a new calibration replaces.
_OF_A_CLINIC = ("measures", "day_to_day", "background")
#: A threshold that flags less of the training patients than this is warned of.
_LEAST_SENSITIVITY = 0.5
_LATER_VISIT = "A later visit of the same person. It does not count towards the threshold."


@dataclass(frozen=True)
class Calibration:
    """``model.card["site"]`` has the figures. ``declined`` were read but got no score."""

    model: Model
    declined: list[LeftOut]
    left_out: list[LeftOut]
    warnings: list[str]

    @property
    def record(self) -> dict[str, Any]:
        """The figures in JSON's types."""
        usual = self.model.norms.get("measures", {}).get("ranges", {})
        return {
            "schema": 1,
            "type": "calibration",
            "model": self.model.name,
            **self.model.card["site"],
            "healthy_ranges": {
                name: healthy_range(name, terms, None) | {"by_age": "by_age" in terms}
                for name, terms in usual.items()
            },
            "day_to_day": self.model.norms.get("day_to_day"),
            "simulated": self.model.simulated,
            "declined": [vars(each) for each in self.declined],
            "left_out": [vars(each) for each in self.left_out],
            "warnings": self.warnings,
        }


def _healthy(cohort: Cohort, negative: Sequence[str]) -> list[Visit]:
    """Those with one of these labels, or else with one such as C; with no labels, everybody."""
    if not (cohort.labels or negative):
        return list(cohort.visits)
    labels = [part for value in negative for part in (value, *value.split(","))]
    if visits := [visit for visit in cohort.visits if same_label(visit.label, labels or HEALTHY)]:
        return visits
    raise RtmciError(
        f"Nobody in {cohort.name} has {f'the label {listed(negative)}' if negative else 'a label'} "
        f"that means healthy; the labels are {listed(cohort.labels)}.",
        remedy("Give the healthy people's label with {negative}, and its column with {label}."),
    )


def _measure(found: Case, reading: Reading, model: Model) -> tuple[Case, Result] | LeftOut:
    visit, result = found.visit, score_case(found, reading, model)
    if isinstance(result, LeftOut):
        return result
    if result.score is None:
        return LeftOut(visit.name, visit.label, " ".join(result.reasons))
    names = model.feature_names
    extractor = extract(reading.open(visit), model.extraction, None, visit.demographics, names)
    features, score = extractor.select(extractor.buffer.features()), np.array(result.score)
    case = replace(found, features=features, profile=profile(extractor), extras={"score": score})
    return case, replace(result, details={})


def _model_for(spec: str | Path | Model | None, found: Sequence[Case]) -> Model:
    """The model for the cohort's usual cap, less what an earlier calibration measured."""
    by_cap = sorted(found, key=lambda each: len(each.info.electrodes))
    info = by_cap[(len(found) - 1) // 2].info if found else None
    model = spec if isinstance(spec, Model) else choose(spec, info)
    return replace(model, norms={k: v for k, v in model.norms.items() if k not in _OF_A_CLINIC})


def calibrate(
    spec: str | Path | Model | None,
    cohort: Cohort,
    specificity: float,
    name: str,
    negative: Sequence[str] = (),
    reading: Reading | None = None,
) -> Calibration:
    """Set the threshold, the controls' norms, the healthy ranges and the day-to-day variation.

    Each healthy person counts once, by their first visit that gets a score. Later visits show how
    much a score varies.
    """
    _model_for(spec, ())  # a wrong name is reported before any recording is read
    reading, healthy = reading or Reading(), _healthy(cohort, negative)
    found, unread = read_cases(healthy, reading)
    model = without_plain_hashes(_model_for(spec, found))
    done = run_all(_measure, [(each, reading, model) for each in found], "Scoring")
    declined = [each for each in done if isinstance(each, LeftOut)]
    left_out = [*cohort.left_out, *unread]
    left_out += [
        LeftOut(visit.name, visit.label, "Not labelled as healthy.")
        for visit in cohort.visits
        if visit not in healthy
    ]
    people: dict[str, Case] = {}
    by_person: dict[str, list[ScoredVisit]] = {}
    scored = [each for each in done if not isinstance(each, LeftOut)]
    for each, result in scored:
        visit, sites = each.visit, tuple(measured_sites(each.info.electrodes))
        by_person.setdefault(visit.participant, []).append(ScoredVisit(result, sites))
        if people.setdefault(visit.participant, each) is not each:
            left_out.append(LeftOut(visit.name, visit.label, _LATER_VISIT))
    if len(people) < LEAST_PEOPLE:
        failed = [*declined, *unread, *cohort.left_out]
        raise RtmciError(
            f"{len(people)} healthy people of {cohort.name} got a score from {model.name}; at "
            f"least {LEAST_PEOPLE} are needed. "
            + (f"For example, {failed[0].name}: {failed[0].reason}" if failed else "Record more.")
        )
    controls, visits = list(people.values()), list(by_person.values())
    new = _calibrated(model, controls, cohort.name, specificity)
    seen = learned_from(cohort, [case for case, _ in scored])
    own = _clinic_measures(model, new, visits)
    new = replace(new, norms={**new.norms, **own}, card={**new.card, "calibrated_on": seen})
    warnings = [*cohort.warnings, *_warnings(new, controls), *_measure_warnings(new, visits)]
    if not cohort.labels:
        warnings.insert(0, f"{cohort.name} has no labels, so everybody in it was taken as healthy.")
    return Calibration(replace(new, name=name), declined, left_out, warnings)


def _clinic_measures(old: Model, new: Model, people: list[list[ScoredVisit]]) -> dict[str, Any]:
    """The norms ``_OF_A_CLINIC``. ``models`` give the same scores, and differ in threshold."""
    found = {"measures": ranges.healthy_ranges(people), "day_to_day": ranges.day_to_day(people)}
    firsts = [person[0].result for person in people]
    found["background"] = ranges.background_ranges(firsts, "healthy people of this clinic")
    if found["day_to_day"]:
        thresholds = (new.card["site"]["trained_threshold"], old.threshold, new.threshold)
        alike = {model_id(replace(new, threshold=threshold)) for threshold in thresholds}
        found["day_to_day"]["models"] = sorted(alike)
    return {key: value for key, value in found.items() if value}


def _measure_warnings(model: Model, people: list[list[ScoredVisit]]) -> list[str]:
    said = []
    tasks = [visit.result.dmts for person in people for visit in person if visit.result.dmts]
    if invalid := sum(not task["valid"] for task in tasks):
        said.append(f"{invalid} of {len(tasks)} memory tasks were not valid, and give no ranges.")
    if "day_to_day" not in model.norms and any(person[1:] for person in people):
        said.append(
            f"{len(ranges.repeat_scores(people))} people came on more than one day; it takes "
            f"{LEAST_PEOPLE} to learn how much the score varies from day to day."
        )
    return said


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
        "Its threshold was set at a clinic. Outside the entry Calibration, this card's figures are "
        f"for the threshold of {clinic['trained_threshold']:.3g} that it was trained with."
    )
    limits = [limit, *model.card.get("limits", ())[bool(earlier) :]]  # in place of the last such
    card: Card = {**model.card, "site": clinic, "limits": limits}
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
    trained = signals_of(model.card.get("trained_on", {}))
    if seen := sum(bool(each.signal_hashes & trained) for each in controls):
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
