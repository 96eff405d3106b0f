"""A threshold from people without dementia at several clinics, and a fair count of its flags."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rtmci.methods.slowing.recipe import FALSE_ALARMS, SlowingRecipe
from rtmci.models.steps import decide
from rtmci.validation.calibration import threshold_for
from rtmci.validation.dataset import Dataset
from rtmci.validation.fit import Fit
from tools.rebuild.measures import Person, scored


class PooledRecipe(SlowingRecipe):
    """``slowing`` whose threshold also holds for other cohorts, in which nobody has dementia."""

    def __init__(self, cohorts: Iterable[Sequence[Person]]) -> None:
        super().__init__()
        self._elsewhere = np.array([p.features for people in cohorts for p in scored(people)])

    def calibrate(self, data: Dataset, fit: Fit) -> Fit:
        fit = super().calibrate(data, fit)
        decisions = [*fit.decisions(data)[~data.y], *decide(fit.steps, self._elsewhere)]
        pooled = threshold_for(fit.score(np.array(decisions)), 1 - FALSE_ALARMS).value
        return replace(fit, threshold=max(fit.threshold, round(pooled, 3)))


def judged_apart(cohorts: Mapping[str, Sequence[Person]], data: Dataset) -> dict[str, list[Person]]:
    """Return each cohort as flagged by the pooled threshold of ``data`` and the other cohorts."""
    judged = {}
    for name, people in cohorts.items():
        others = (members for other, members in cohorts.items() if other != name)
        threshold = PooledRecipe(others).fit_all(data).threshold
        judged[name] = [replace(p, flagged=(p.score or 0.0) >= threshold) for p in people]
    return judged
