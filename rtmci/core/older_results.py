"""What the results of earlier releases lack, and what stands in its place."""

from collections.abc import Mapping
from typing import Any

from rtmci.core.card import DEMENTIA_SLOWING, SHIPPED_PATIENTS
from rtmci.core.records import ModelVerdict, Similarity, Task, Trials

_FIGURES = ["reaction_spread", "d_prime", "bias", "capacity"]
_TRIALS: dict[str, Any] = dict.fromkeys(_FIGURES) | {"intervals": {}}
_TASK = dict.fromkeys(["load_cost_accuracy", "load_cost_time", "reason"])
#: The keys that each record has gained since the first release.
LATER_KEYS: dict[type, dict[str, Any]] = {
    ModelVerdict: dict.fromkeys(["model_id", "borderline", "score_if_kept"])
    | {"electrodes": [], "stand_ins": {}, "checks": []},
    Trials: _TRIALS,
    Task: _TRIALS | _TASK | {"valid": True, "loads": {}},
    Similarity: {"relative": {}, "intervals": {"relative": {}}},
}


def _filled(kind: type, record: Any) -> Any:
    return record and record | {k: v for k, v in LATER_KEYS[kind].items() if k not in record}


def _with_borderline(verdict: dict[str, Any]) -> dict[str, Any]:
    if verdict.get("borderline") is None and (ends := verdict.get("interval")):
        return verdict | {"borderline": ends[0] <= verdict["threshold"] <= ends[1]}
    return verdict


def completed(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return a result's JSON form with today's keys in each of its parts."""
    found = _with_borderline(dict(stored))
    found["models"] = [_with_borderline(_filled(ModelVerdict, m)) for m in found.get("models", ())]
    found["similarity"] = _filled(Similarity, found.get("similarity"))
    if task := _filled(Task, found.get("dmts")):
        found["dmts"] = task | {"kinds": {k: _filled(Trials, v) for k, v in task["kinds"].items()}}
    if found.get("details", {}).get("training", {}).get("patient_label") == SHIPPED_PATIENTS:
        found["details"] = {"finds": DEMENTIA_SLOWING} | found["details"]
    return found
