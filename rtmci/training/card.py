"""A model's card: whom it learned from, how well it did on people it had not seen, its limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from rtmci.core.card import Card, CardCohort, Group
from rtmci.core.errors import listed
from rtmci.core.version import __version__
from rtmci.methods.recipe import Recipe
from rtmci.training.clinics import clinic_figures
from rtmci.training.learned_from import learned_from
from rtmci.training.study import Study
from rtmci.validation.dataset import Dataset
from rtmci.validation.fit import Fit
from rtmci.validation.metrics import summarise
from rtmci.validation.nested import Validation
from rtmci.validation.predictive import predictive_values

SIMULATED = "Simulated data: these figures say nothing of accuracy on people."
PREVALENCES = (0.05, 0.2)
_BANDS = {
    "age": (("age under 65", 0, 65), ("age 65 to 74", 65, 75), ("age 75 and over", 75, 200)),
    "mmse": (("MMSE under 18", 0, 18), ("MMSE 18 to 23", 18, 24), ("MMSE 24 and over", 24, 31)),
}


def _group(data: Dataset, patients: bool, labels: tuple[str, ...]) -> Group:
    visits = [case.visit for case, y in zip(data.cases, data.y, strict=True) if y == patients]
    people = list({visit.participant: visit for visit in visits}.values())
    record: Group = {"labels": list(labels), "n": len(people), "recordings": len(visits)}
    for fact in ("age", "mmse"):
        known = [value for visit in people if (value := getattr(visit, fact)) is not None]
        if known:
            record[fact] = {"mean": float(np.mean(known)), "range": [min(known), max(known)]}
    if sexes := [visit.sex for visit in people if visit.sex]:
        record["sex"] = {sex: sexes.count(sex) for sex in "FM"}
    return record


def describe(study: Study) -> CardCohort:
    """The cohort's name and its two groups."""
    return {
        "name": study.cohort.name,
        "participant_column": study.cohort.people,
        "people_known": study.cohort.people_known,
        "patients": _group(study.data, True, study.cohort.positive),
        "controls": _group(study.data, False, study.cohort.negative),
    }


def held_out_scores(validation: Validation) -> dict[str, list[float]]:
    """Each group's scores, sorted so that none can be traced to a person."""
    scores, y = validation.scores.round(4), validation.data.y
    return {"patients": sorted(scores[y].tolist()), "controls": sorted(scores[~y].tolist())}


def subgroups(validation: Validation) -> dict[str, dict[str, Any]]:
    """Held-out sensitivity and specificity by sex, age and MMSE, where the table has them."""
    visits = [case.visit for case in validation.data.cases]
    members = {f"sex {sex}": [visit.sex == sex for visit in visits] for sex in "FM"}
    for fact, bands in _BANDS.items():
        values = np.array([getattr(visit, fact) for visit in visits], dtype=float)
        members |= {name: list((low <= values) & (values < high)) for name, low, high in bands}
    found = {name: validation.metrics(np.array(m)) for name, m in members.items() if any(m)}
    kept = ("sensitivity", "specificity")
    return {
        name: {key: figures[key] for key in ("n", *kept, "confusion")}
        | {"intervals": {key: figures["intervals"][key] for key in kept}}
        for name, figures in found.items()
    }


def _other_groups(study: Study, fit: Fit) -> dict[str, Any]:
    """The share that the finished model flags of each group that it never saw."""
    record = {}
    for label in sorted({case.visit.label for case in study.others}):
        cases = tuple(case for case in study.others if case.visit.label == label)
        group = replace(study.data, cases=cases, y=np.ones(len(cases), dtype=bool))
        scores = fit.score(fit.decisions(group))
        found = summarise(group.y, scores, scores >= fit.threshold, group.groups)
        interval = found["intervals"]["sensitivity"]
        record[label] = {"n": found["n"], "flagged": found["sensitivity"], "interval": interval}
    return record


def make_card(recipe: Recipe, study: Study, validation: Validation, fit: Fit) -> Card:
    """The card, in JSON's types."""
    figures = validation.metrics()
    task = f"{', '.join(study.cohort.positive)} against {', '.join(study.cohort.negative)}"
    clinics = clinic_figures(validation, np.full(len(validation.data), validation.by_clinic))
    source = (
        listed(each["name"] for each in clinics) if clinics else f"one cohort, {study.cohort.name}"
    )
    limits = [
        "A research aid, not a diagnosis.",
        f"It learned {task} from {len(set(study.data.groups))} people of {source}, and says "
        "nothing of other conditions.",
        "Another amplifier, clinic or age group may shift its scores.",
        "Scores are calibrated for patients and controls being equally common.",
        *study.caveats,
    ]
    if figures["intervals"]["auc"][0] <= 0.5:
        limits.insert(0, "Its validation did not show that it does better than chance.")
    if study.simulated:
        limits.insert(0, "Trained on simulated data: its scores and figures say nothing of people.")
    card: Card = {
        "rtmci": __version__,
        "method": recipe.method.name,
        "classifier": recipe.classifier,
        "task": task,
        "simulated": study.simulated,
        "cohort": describe(study) | {"left_out": len(study.cohort.left_out)},
        "validation": figures
        | {"scheme": validation.scheme, "windows": validation.window_metrics()},
        "clinics": clinics,
        "subgroups": subgroups(validation),
        "other_groups": _other_groups(study, fit),
        "predictive_values": predictive_values(figures, PREVALENCES),
        "held_out_scores": held_out_scores(validation),
        "choices": dict(fit.choices),
        "seed": recipe.seed,
        "limits": limits,
        "trained_on": learned_from(study.cohort, study.data.cases),
    }
    if not clinics:
        del card["clinics"]
    return card
