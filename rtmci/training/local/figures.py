"""What the home page shows of an evaluation."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.stored_findings import reworded
from rtmci.training.card import PREVALENCES, SIMULATED
from rtmci.training.evaluate import Evaluation
from rtmci.validation.nested import Validation
from rtmci.validation.predictive import people_needed, predictive_values

Record = dict[str, Any]
#: A useful interval reaches this far on either side of a sensitivity or a specificity.
USEFUL_REACH = 0.1


def reasons(entries: Sequence[Mapping[str, str]]) -> list[Record]:
    """Return each reason for which visits were left out, with their names."""
    names: dict[str, list[str]] = {}
    for entry in entries:
        names.setdefault(reworded(entry["reason"]), []).append(entry["name"])
    return [{"reason": reason, "names": sorted(each)} for reason, each in names.items()]


def roc_points(validation: Validation) -> list[list[float]] | None:
    """Return the shares of controls and of patients flagged, as the threshold falls.

    Every person weighs the same, as in the AUC.
    """
    y, groups = validation.data.y, validation.data.groups
    if y.all() or not y.any():
        return None
    level = np.unique(-validation.scores, return_inverse=True)[1]
    weights = 1 / np.bincount(groups)[groups]
    flagged = np.array([np.bincount(level, weights * side).cumsum() for side in (~y, y)]).T
    return [[0.0, 0.0], *(flagged / flagged[-1]).round(4).tolist()]


def is_at_chance(figures: Mapping[str, Any]) -> bool:
    """Return whether the AUC's interval reaches down to guessing."""
    return bool((ends := figures["intervals"]["auc"]) and ends[0] <= 0.5)


def accuracy_figures(found: Evaluation) -> Record:
    """Return the figures, the ``cautions`` to be seen beside them, and other ``warnings``."""
    record, groups = found.record, found.record["cohort"]
    if not record["n"]:
        first = [*record["declined"], *record["left_out"]][0]
        raise RtmciError(f"No visit got a score. For example, {first['name']}: {first['reason']}")
    sizes = {side: groups[side]["n"] for side in ("patients", "controls")}
    here = sizes["patients"] / sum(sizes.values())
    cautions = [SIMULATED] * record["simulated"] + list(found.caveats)
    inflation = found.validation.inflation or 1
    needed = {
        side: people_needed(record[rate], sizes[side], USEFUL_REACH, inflation)
        for side, rate in zip(sizes, ("sensitivity", "specificity"), strict=True)
    }
    counted = [size / inflation for size in sizes.values()]
    kept = ("n", "auc", "sensitivity", "specificity", "intervals", "not_new", "new_people")
    return {
        **{key: record.get(key) for key in kept},
        **{side: {"n": n, "labels": groups[side]["labels"]} for side, n in sizes.items()},
        "roc": roc_points(found.validation),
        "predictive": predictive_values(record, (here, *PREVALENCES), counted),
        "needed": needed | {"reach": USEFUL_REACH},
        "clinics": record.get("clinics", []),
        "left_out": reasons([*record.get("declined", ()), *record["left_out"]]),
        "at_chance": is_at_chance(record),
        "cautions": cautions,
        "warnings": [reworded(text) for text in record["warnings"] if text not in cautions],
    }
