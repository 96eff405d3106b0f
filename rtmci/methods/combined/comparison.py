"""What each part adds to age alone, and to slowing alone, on people whom no fit saw.

Each model is judged on the same pairs of a patient and a control, left out together. Pooling the
scores of different folds would put a useless model below chance, and credit any part added to it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rtmci.core.signal import Array
from rtmci.methods.combined.discriminant import discriminant, people
from rtmci.methods.combined.features import PARTS, columns_of
from rtmci.models.steps import decide
from rtmci.validation.dataset import Dataset

BASELINES = ("age", "slowing")
FOLDS, REPEATS = 5, 20
_DRAWS = 1000
#: Resampling people misses that the fits would differ too. Widened so, intervals hold their rate
#: on features that are noise.
_WIDENING = 1.5


class _Contest:
    def __init__(self, data: Dataset) -> None:
        self._names, (self._x, self._y, row) = data.names, people(data)
        folds = (fold for seed in range(REPEATS) for fold in data.folds(FOLDS, seed))
        self._splits = [(np.unique(row[train]), np.unique(row[test])) for train, test in folds]
        drawn = np.random.default_rng(0).exponential(size=(_DRAWS, len(self._y)))
        self._weights = np.vstack([np.ones(len(self._y)), drawn])

    def having(self, part: str) -> tuple[int, int]:
        """Return how many patients and how many controls have any of a part's features."""
        has = np.isfinite(self._x[:, columns_of([part], self._names)]).any(axis=1)
        return int(has[self._y].sum()), int(has[~self._y].sum())

    def auc(self, parts: Sequence[str]) -> Array:
        """Return the AUC of a model of these parts, then that under each resampling of people."""
        x, y, columns = self._x, self._y, columns_of(parts, self._names)
        wins, meetings = np.zeros((2, len(y), len(y)))
        for train, test in self._splits:
            decisions = decide(discriminant(x[train], y[train], columns), x[test])
            pairs = np.outer(y[test], ~y[test])
            meetings[np.ix_(test, test)] += pairs
            wins[np.ix_(test, test)] += pairs * (1 + np.sign(decisions[:, None] - decisions)) / 2
        tables = (wins / np.maximum(meetings, 1), meetings > 0)
        won, met = (((self._weights @ table) * self._weights).sum(axis=1) for table in tables)
        return np.asarray(won / met)


def _figure(values: Array, least: float) -> dict[str, Any]:
    value = float(values[0])
    ends = value + _WIDENING * (np.quantile(values[1:], [0.025, 0.975]) - value)
    low, high = np.clip(ends, least, 1).tolist()
    return {"auc": value, "interval": [min(low, value), max(high, value)]}


def compare_parts(data: Dataset) -> dict[str, dict[str, Any]]:
    """Return for each part who has it, its AUC ``alone``, and its gain ``over_`` each baseline.

    A figure is None where too few people have the part or the baseline.
    """
    contest = _Contest(data)
    counts = {part: contest.having(part) for part in PARTS}
    alone = {part: contest.auc([part]) for part in PARTS if min(counts[part]) >= 3}
    record = {}
    for part, (patients, controls) in counts.items():
        entry: dict[str, Any] = {"patients": patients, "controls": controls}
        entry["alone"] = _figure(alone[part], 0) if part in alone else None
        for base in BASELINES:
            entry[f"over_{base}"] = None
            if part != base and part in alone and base in alone:
                entry[f"over_{base}"] = _figure(contest.auc([base, part]) - alone[base], -1)
        record[part] = entry
    return record
