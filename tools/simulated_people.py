"""Simulated people as features alone, whose true AUC under any model can be measured."""

from statistics import NormalDist

import numpy as np

from rtmci.core.extraction import Extraction
from rtmci.formats.visit import Visit
from rtmci.methods.combined.features import PARTS
from rtmci.methods.slowing.features import DELTA
from rtmci.validation.dataset import Case, Dataset

#: Each method's features. Patients differ in the first three, and the others are noise.
FEATURES = {
    "slowing": PARTS["slowing"][:3],
    "combined": tuple(name for names in PARTS.values() for name in names if name != DELTA),
    "kerp": tuple(f"feature {number}" for number in range(300)),
}
_DIRECTION = np.array([2.0, -1.0, -1.0]) / 6**0.5


def simulated_people(method: str, count: int, auc: float, random: np.random.Generator) -> Dataset:
    """Draw independent normal features, half of them of patients; the best model has ``auc``."""
    names, y = FEATURES[method], np.arange(count) % 2 == 0
    x = random.normal(size=(count, len(names)))
    x[y, :3] += 2**0.5 * NormalDist().inv_cdf(auc) * _DIRECTION
    cases = (Case(Visit(f"{at}", f"{at}"), row, row[None]) for at, row in enumerate(x))
    return Dataset(tuple(cases), y, tuple(names), Extraction(method))
