"""The similarity of two rests, relative to that within each: a number without a unit."""

import math

import numpy as np

from rtmci.core.signal import Array, Mask
from rtmci.methods.brs.features import EPOCH_SECONDS, STEP_SECONDS
from rtmci.methods.measures.folds import FOLDS

#: Epochs nearer than this in their order share samples, and are not compared.
_APART = math.ceil(EPOCH_SECONDS / STEP_SECONDS)
#: A longer rest is thinned evenly to this many epochs.
_MOST_EPOCHS = 120
LEAST_EPOCHS = 10


def _nearness(first: Array, second: Array) -> Array:
    """One over the distance of each pair: (epochs, regions, bands) twice to (n, m, regions)."""
    return np.asarray(1 / np.linalg.norm(first[:, None] - second, axis=-1))


def relative_similarity(before: Array, after: Array) -> Array:
    """Return each region's ratio, then the same without each eighth of the rests in turn.

    The rests are (epochs, regions, bands). The ratio is the paper's similarity between them over
    the geometric mean of the same similarity within each. It is NaN where epochs are identical.
    """
    orders = [np.arange(0, len(r), math.ceil(len(r) / _MOST_EPOCHS)) for r in (before, after)]
    rests = before[orders[0]], after[orders[1]]
    folds = [np.arange(len(rest)) * FOLDS // len(rest) for rest in rests]

    def mean(one: int, other: int) -> Array:
        nearness = _nearness(rests[one], rests[other])
        pairs: Mask = (one != other) | (np.abs(orders[one][:, None] - orders[other]) >= _APART)
        kept = (np.outer(folds[one] != out, folds[other] != out) for out in range(-1, FOLDS))
        return np.array([nearness[pairs & each].mean(axis=0) for each in kept])

    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = mean(0, 1) / np.sqrt(mean(0, 0) * mean(1, 1))
    return np.where(np.isfinite(ratio) & (ratio > 0), ratio, np.nan)
