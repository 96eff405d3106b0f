"""Nested validation of a method on a cohort, and the record that every evaluation gives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.remedies import remedy
from rtmci.methods.analysis import Analysis, Section
from rtmci.methods.recipe import Recipe
from rtmci.methods.registry import get_analysis
from rtmci.training.card import PREVALENCES, SIMULATED, describe, subgroups
from rtmci.training.clinics import clinic_figures, indispensable, members
from rtmci.training.study import LEAST_PEOPLE, Study
from rtmci.validation.dataset import Dataset
from rtmci.validation.metrics import measure, summarise
from rtmci.validation.nested import Validation, nested, permutation_test
from rtmci.validation.parallel import run_all
from rtmci.validation.predictive import predictive_values

SCHEMA = 1


@dataclass(frozen=True)
class Evaluation:
    """``record`` is what ``--json`` prints; ``sections`` are the method's part of the report.

    ``caveats`` are those of the record's warnings that bear on all its figures.
    """

    record: dict[str, Any]
    validation: Validation
    sections: Sequence[Section] = ()
    caveats: Sequence[str] = ()


def common_record(study: Study, validation: Validation, simulated: bool) -> dict[str, Any]:
    figures, data = validation.metrics(), validation.data
    held_out = zip(data.cases, data.y, validation.scores, validation.flagged, strict=True)
    return {
        "schema": SCHEMA,
        "type": "evaluation",
        **figures,
        "scheme": validation.scheme,
        "simulated": simulated,
        "cohort": describe(study),
        "electrodes": list(data.extraction.electrodes),
        "eyes": data.extraction.eyes,
        "windows": validation.window_metrics(),
        "subgroups": subgroups(validation),
        "predictive_values": predictive_values(figures, PREVALENCES),
        "scores": [
            {"recording": case.visit.name, "label": case.visit.label, "patient": bool(y)}
            | {"score": float(score), "flagged": bool(flagged)}
            for case, y, score, flagged in held_out
        ],
        "left_out": [vars(each) for each in study.cohort.left_out],
        "warnings": [*[SIMULATED] * simulated, *study.warnings],
    }


def analysis_of(recipe: Recipe, validation: Validation) -> Analysis:
    """The method's own analyses, which refit on folds; none for a validation that has no folds."""
    return get_analysis(recipe.method.name) if validation.splits else Analysis()


def paper_validation(recipe: Recipe, data: Dataset, shuffles: int) -> dict[str, Any]:
    """The paper's procedure on the true labels, and on ``shuffles`` draws of shuffled ones."""
    versions = [data, *(data.shuffled([recipe.seed, draw]) for draw in range(shuffles))]
    true, *runs = run_all(recipe.paper, [(each,) for each in versions], "The paper's procedure")
    draws = [measure(run.y, run.decisions, run.decisions > 0, run.groups) for run in runs]
    shuffled = {name: float(np.mean([draw[name] for draw in draws])) for name in draws[0]}
    return summarise(true.y, true.decisions, true.decisions > 0, true.groups) | {
        "procedure": recipe.procedure,
        "unit": true.unit,
        "choices": dict(true.choices),
        "published": recipe.published.get(recipe.classifier),
        "shuffled": shuffled | {"accuracies": [draw["accuracy"] for draw in draws]},
    }


def _published_split(recipe: Recipe, study: Study) -> Validation:
    """One model, fitted on the split's training part and judged on its test part."""
    data = study.data
    tested = np.array([case.visit.name in study.cohort.test_split for case in data.cases])
    known, new = (data.take(np.flatnonzero(part)) for part in (~tested, tested))
    if not len(new) or min(known.y.sum(), (~known.y).sum()) < LEAST_PEOPLE:
        raise RtmciError(
            f"The split of {study.cohort.name} has {known.y.sum()} usable patients and "
            f"{(~known.y).sum()} controls to learn from, and {len(new)} recordings to test on. "
            "Give the whole folder, or other labels."
        )
    fit = recipe.fit_all(known)
    scores = fit.score(fit.decisions(new))
    scheme = f"the published split, which learns from {len(known)} and tests on {len(new)}"
    return Validation(new, scores, scores >= fit.threshold, scheme, [dict(fit.choices)])


def evaluate_method(
    recipe: Recipe,
    study: Study,
    folds: int | None = None,
    *,
    analyse: bool = False,
    shuffles: int = 0,
    permutations: int = 0,
) -> Evaluation:
    """Validate a method, nested; with ``shuffles``, beside the paper's own procedure."""
    data, split = study.data, bool(study.cohort.test_split)
    if split and (folds or shuffles or permutations):
        raise RtmciError(
            "A published split is one fold, so",
            remedy("{folds}, {permutations} and {validation:paper} do not go with it."),
            "Leave them out, or give the whole folder.",
        )
    by_clinic = bool(members(data)) and not indispensable(data)
    validation = (
        _published_split(recipe, study) if split else nested(recipe, data, folds, by_clinic)
    )
    if not (study.cohort.people_known or by_clinic):
        scheme = validation.scheme.replace("participant", "recording")
        validation = replace(validation, scheme=f"{scheme}, with any that look like it")
    analysis = analysis_of(recipe, validation)
    sections = analysis.sections(recipe, validation) if analyse else []
    record = common_record(study, validation, study.simulated)
    record |= {"method": recipe.method.name, "classifier": recipe.classifier}
    record |= {"validation": "nested", "findings": analysis.findings(validation)}
    record |= {"folds": validation.choices}
    if members(data):
        record["clinics"] = clinic_figures(validation, np.full(len(data), by_clinic))
    if by_clinic and folds:
        record["warnings"].append("Each clinic is a fold, so the number given was not used.")
    record |= {each.key: each.record for each in sections if each.record is not None}
    if shuffles:
        record["paper"] = paper_validation(recipe, study.data, shuffles)
    if permutations:
        record["permutation"] = permutation_test(recipe, validation, folds, permutations)
    return Evaluation(record, validation, sections, study.caveats)
