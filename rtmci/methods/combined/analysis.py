"""What an evaluation of ``combined`` shows: what each part adds."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rtmci.methods.analysis import Analysis, Section
from rtmci.methods.combined.comparison import BASELINES, FOLDS, REPEATS, compare_parts
from rtmci.methods.combined.features import TITLES
from rtmci.validation.nested import Validation

_METHOD = (
    f"Each part is fitted alone, then beside age, then beside slowing, in {FOLDS} folds by "
    f"participant, {REPEATS} times over. An AUC is the share of pairs of a patient and a control, "
    "left out together, that are put in the right order; 95% intervals are in brackets. Somebody "
    "who lacks a part counts as undecided by it. In a gain, an AUC under 0.5 counts as 0.5. "
    "With this many intervals, one may miss by chance."
)


def _shown(figure: Mapping[str, Any] | None, sign: str = "+") -> str:
    if not figure:
        return "n/a"
    value, low, high = (round(each, 2) + 0.0 for each in (figure["auc"], *figure["interval"]))
    return f"{value:{sign}.2f} ({low:{sign}.2f} to {high:{sign}.2f})"


def _title(part: str) -> str:
    return TITLES[part][0].upper() + TITLES[part][1:]


def _sections(_: object, validation: Validation) -> list[Section]:
    parts = compare_parts(validation.data)
    rows = [["Part", "Patients, controls", "AUC alone", "Added to age", "Added to slowing"]]
    for part, found in parts.items():
        gains = (_shown(found[f"over_{base}"]) for base in BASELINES)
        people = f"{found['patients']}, {found['controls']}"
        rows.append([_title(part), people, _shown(found["alone"], ""), *gains])
    weights = [["Feature", "Median weight", "Lowest", "Highest"]]
    for name in validation.data.names:
        if any(values := [fold["weights"].get(name, 0.0) for fold in validation.choices]):
            weights.append([name, *(f"{v:+.2f}" for v in np.quantile(values, [0.5, 0, 1]))])
    caption = "For one SD of each feature, over the folds; above 0 speaks for a patient"
    return [
        Section("parts", "What each part adds", _METHOD, parts, [("AUC, and gains in it", rows)]),
        Section("weights", "Weights", tables=[(caption, weights)]),
    ]


def _findings(validation: Validation) -> list[str]:
    parts, said = compare_parts(validation.data), []
    everybody = parts["slowing"]["patients"] + parts["slowing"]["controls"]
    for part, found in parts.items():
        if found["alone"]:
            gains = [(base, found[f"over_{base}"]) for base in BASELINES]
            added = "".join(f"; over {base} alone {_shown(gain)}" for base, gain in gains if gain)
            lacking = everybody - found["patients"] - found["controls"]
            said.append(
                f"{_title(part)}: AUC {_shown(found['alone'], '')}{added}."
                + f" It is missing for {lacking} of {everybody} people." * bool(lacking)
            )
    if unused := [TITLES[part] for part, found in parts.items() if not found["alone"]]:
        said.append(f"Too few people have these parts to judge them: {', '.join(unused)}.")
    return said


ANALYSIS = Analysis(_sections, _findings)
