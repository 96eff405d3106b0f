"""SVMs on a ready kernel matrix, and the search for the best by leave-one-out accuracy."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from rtmci.core.signal import Array
from rtmci.models.search import Labels

#: Solver steps for each sample. The papers' grids go up to C = 2^29, which may never converge.
_STEPS = 100


def solve(kernel: Array, y: Labels, penalty: float) -> tuple[NDArray[np.intp], Array, float]:
    """Support, weights and bias, such that ``kernel[:, support] @ weights + bias`` decides.

    This is the solver behind scikit-learn's SVC, whose checks take 20 times as long as a small fit.
    It keeps the kernel in single precision, where a wide Gaussian one is 1 throughout. Taking a
    constant off changes no solution, and saves those digits.
    """
    from sklearn.svm import _libsvm

    _libsvm.set_verbosity_wrap(0)
    support, _, _, weights, bias, *_ = _libsvm.fit(
        np.ascontiguousarray(kernel - 1 if 0.99 < kernel.min() <= 1 else kernel),
        y.astype(float),
        kernel="precomputed",
        C=float(penalty),
        max_iter=_STEPS * len(y),
    )
    return support, -weights[0], -float(bias[0])


def _without(sample: int, kernel: Array, y: Labels, penalty: float) -> float:
    others = np.arange(len(y)) != sample
    support, weights, bias = solve(kernel[others][:, others], y[others], penalty)
    return float(kernel[sample, others][support] @ weights + bias)


def held_out(kernel: Array, y: Labels, penalty: float) -> Array:
    """Leave-one-out decisions."""
    return np.array([_without(sample, kernel, y, penalty) for sample in range(len(y))])


def _errors(kernel: Array, y: Labels, penalty: float, enough: int) -> int:
    """Leave-one-out errors, counted only until there are ``enough``.

    A sample that is wrong when trained on is wrong when left out, and one that supports nothing
    stays right. Only the others are refitted, the least safe first.
    """
    support, weights, bias = solve(kernel, y, penalty)
    margins = np.where(y, 1, -1) * (kernel[:, support] @ weights + bias)
    errors = int((margins < 0).sum())
    safety = margins[support] - np.abs(weights) * (1 - kernel.mean())
    for sample in support[np.argsort(safety, kind="stable")]:
        if errors >= enough:
            break
        if margins[sample] >= 0:
            errors += (_without(sample, kernel, y, penalty) > 0) != y[sample]
    return errors


def tune(
    distances: Array,
    y: Labels,
    gammas: Iterable[float],
    penalties: Sequence[float],
    beat: float = -1,
) -> tuple[float, float, float]:
    """The first (accuracy, gamma, C) of the best leave-one-out accuracy.

    ``distances`` are squared, and the kernel is ``exp(-gamma * distances)``. If nothing is
    better than ``beat``, that comes back with NaNs, and sooner.
    """
    best, fewest = (beat, np.nan, np.nan), round((1 - beat) * len(y))
    for gamma in gammas:
        kernel = np.exp(-gamma * distances)
        for penalty in penalties:
            if fewest and (errors := _errors(kernel, y, penalty, fewest)) < fewest:
                best, fewest = (1 - errors / len(y), float(gamma), float(penalty)), errors
    return best
