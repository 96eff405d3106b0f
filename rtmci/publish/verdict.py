"""What is said beside a verdict, the same at the terminal, in reports, on pages and in tables."""

from collections.abc import Mapping
from typing import Any

from rtmci.core.findings import Finding
from rtmci.core.stored_findings import recognise
from rtmci.pipeline.checks import CHECKS

#: A result's fields by name, or an entry of its ``models``.
Fields = Mapping[str, Any]

_TO_BE_READ = ("cleaning_decides", "slowing_varies")
_FLAGGED = (
    "A flag is not a diagnosis: healthy people can be flagged. Only a clinician can say more."
)
_NOT_NO_MCI = 'It does not mean "no MCI": resting {} is often normal in mild cognitive impairment.'
NOT_FLAGGED = f"Not flagged means no slowing like that of dementia. {_NOT_NO_MCI.format('EEG')}"
NOT_FLAGGED_IN_A_LIST = f"With the shipped models: {NOT_FLAGGED}"
_UNDER_THRESHOLD = f"Not flagged means only a score under this model's threshold. {_NOT_NO_MCI}"


def meaning(result: Fields) -> str:
    """Return what the verdict does and does not mean. Only a model of dementia speaks of that."""
    if result["score"] is None:
        return "This says nothing about the person's health, good or bad."
    if result["flagged"]:
        return _FLAGGED
    patients = result.get("details", {}).get("training", {}).get("patient_label")
    of_dementia = "dementia" in patients if patients else str(result["model"]).startswith("slowing")
    modality = result["modality"]
    return NOT_FLAGGED if of_dementia and modality == "EEG" else _UNDER_THRESHOLD.format(modality)


def _warned(verdict: Fields, code: str) -> Finding | None:
    """By the check's phrase, which results from before the codes have too."""
    found = (recognise(text, "") for text in verdict.get("warnings", ()))
    return next((each for each in found if each.code == code), None)


def caveats(result: Fields, index: int = 0) -> list[str]:
    """Return the sentences without which the verdict of one of a result's models would mislead."""
    models = result.get("models") or [result]
    verdict = models[index] if index else result
    if verdict["score"] is None:
        return []
    own = models[index]  # a result's own warnings include those of its other models
    said = [check["text"] for check in own.get("checks", ()) if check["code"] in _TO_BE_READ]
    if verdict["flagged"] and (notes := _warned(result, "notes_not_understood")):
        count = (
            "1 note in the rest was"
            if notes.value == 1
            else f"{notes.value:g} notes in the rest were"
        )
        said.append(f"{count} not understood, and may tell of a cause such as sleep.")
    if _warned(own, "open_eyes_model"):
        said.append(CHECKS["open_eyes_model"].found(model=verdict["model"]).text)
    return said


def beside(result: Fields) -> dict[str, Any]:
    """Return the ``meaning`` and the ``caveats`` of a result's verdict, for a page."""
    return {"meaning": meaning(result), "caveats": caveats(result)}


def other_warnings(result: Fields) -> list[str]:
    """Return the warnings that do not already stand beside the headline verdict."""
    said = caveats(result)
    return [text for text in result["warnings"] if text not in said]
