"""An evaluation's record: what ``--json`` prints, and what the text and the report are made of."""

from collections.abc import Sequence
from typing import Any

from rtmci.training.card import SIMULATED, describe, predictive_values, subgroups
from rtmci.training.external import Trial
from rtmci.training.recipe import Recipe, Section
from rtmci.training.study import Study
from rtmci.training.validation import Validation

SCHEMA = 1


def _record(study: Study, validation: Validation, simulated: bool) -> dict[str, Any]:
    figures, data = validation.metrics(), study.data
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
        "predictive_values": predictive_values(figures),
        "scores": [
            {"recording": case.visit.name, "label": case.visit.label, "patient": bool(y)}
            | {"score": float(score), "flagged": bool(flagged)}
            for case, y, score, flagged in held_out
        ],
        "left_out": [vars(each) for each in study.left_out],
        "warnings": [*[SIMULATED] * simulated, *study.warnings],
    }


def method_record(
    recipe: Recipe, study: Study, validation: Validation, sections: Sequence[Section] = ()
) -> dict[str, Any]:
    """Of a nested validation. The top-level figures are always the nested ones."""
    record = _record(study, validation, study.simulated)
    record |= {"method": recipe.method, "classifier": recipe.classifier, "validation": "nested"}
    own = {each.key: each.record for each in sections if each.record is not None}
    return record | {"findings": recipe.findings(validation), "folds": validation.choices} | own


def model_record(trial: Trial) -> dict[str, Any]:
    """Of a finished model on new people. The figures are of those who got a score."""
    model = trial.model
    return _record(trial.study, trial.validation, trial.study.simulated or model.simulated) | {
        "method": model.extraction.method,
        "model": model.name,
        "threshold": model.threshold,
        "validation": "model",
        "declined": [vars(each) for each in trial.declined],
        "trained_on": trial.seen,
    }
