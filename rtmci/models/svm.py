"""SVMs on a ready kernel matrix, and the search for the best by leave-one-out accuracy."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from rtmci.core.signal import Array, Indices, Labels

#: Solver steps for each sample. The papers' grids go up to C = 2^29, which may never converge.
_STEPS = 100
Solution = tuple[Indices, Array, float]


def solve(kernel: Array, y: Labels, penalty: float) -> Solution:
    """Support, weights and bias, such that ``kernel[:, support] @ weights + bias`` decides.

    libsvm keeps the kernel in single precision, where a wide Gaussian one is 1 throughout. Taking
    a constant off changes no solution, and saves those digits.
    """
    kernel = np.ascontiguousarray(kernel - 1 if 0.99 < kernel.min() <= 1 else kernel)
    return _solver()(kernel, y.astype(float), float(penalty))


def _by_svc(kernel: Array, y: Array, penalty: float) -> Solution:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import SVC

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fitted = SVC(C=penalty, kernel="precomputed", max_iter=_STEPS * len(y)).fit(kernel, y)
    return fitted.support_, fitted.dual_coef_[0], float(fitted.intercept_[0])


def _by_libsvm(kernel: Array, y: Array, penalty: float) -> Solution:
    from sklearn.svm import _libsvm

    _libsvm.set_verbosity_wrap(0)
    settings = {"kernel": "precomputed", "C": penalty, "max_iter": _STEPS * len(y)}
    support, _, _, weights, bias, *_ = _libsvm.fit(kernel, y, **settings)
    return support, -weights[0], -float(bias[0])


@cache
def _solver() -> Callable[[Array, Array, float], Solution]:
    """SVC's private solver, 20 times faster on small fits, for as long as it agrees with SVC."""
    x = np.array([0.0, 1.0, 3.0, 2.0, 4.0, 7.0])
    trial = np.outer(x, x), np.repeat([0.0, 1.0], 3), 2.0
    with suppress(Exception):
        if np.allclose(np.hstack(_by_libsvm(*trial)), np.hstack(_by_svc(*trial))):
            return _by_libsvm
    return _by_svc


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
