"""The wavelet method's tests between groups. A row is a person: epochs are not independent."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmci.core.signal import Array
from rtmci.meg.regions import REGIONS

ALPHA = 0.05

Labels = NDArray[np.bool_]

#: Stephens' 5% point of the Anderson-Darling statistic, with mean and variance estimated.
_NORMAL_UP_TO = 0.752
#: A rise under this share of the largest is slight: a source's leak into other regions makes such.
_SLIGHT = 1 / 3


def t_test(x: Array, y: Labels) -> tuple[Array, Array]:
    """Student's t (above 0: patients higher) and two-sided p of each column of ``x``."""
    from scipy.special import stdtr

    patients, controls, freedom = x[y], x[~y], len(y) - 2
    squares = sum(((side - side.mean(axis=0)) ** 2).sum(axis=0) for side in (patients, controls))
    error = np.sqrt(squares / max(freedom, 1) * (1 / len(patients) + 1 / len(controls)))
    t = (patients.mean(axis=0) - controls.mean(axis=0)) / np.where(error > 0, error, np.inf)
    return t, 2 * stdtr(max(freedom, 1), -abs(t))


def kruskal_wallis(x: Array, y: Labels) -> Array:
    """The p of each column; 1 for one that does not vary."""
    from scipy.stats import kruskal

    p, varies = np.ones(x.shape[1]), np.ptp(x, axis=0) > 0
    p[varies] = [kruskal(column[y], column[~y]).pvalue for column in x.T[varies]]
    return p


def holm(p: Array) -> Array:
    """Holm's step-down correction."""
    order = np.argsort(p)
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)


def anderson_darling(x: Array) -> Array:
    """Each column's distance from a normal distribution, adjusted for the number of rows."""
    from scipy.special import log_ndtr

    n, spread = len(x), x.std(axis=0, ddof=1)
    z = np.sort(x - x.mean(axis=0), axis=0) / np.where(spread > 0, spread, 1)
    plain = -n - (2 * np.arange(n) + 1) @ (log_ndtr(z) + log_ndtr(-z[::-1])) / n
    return np.asarray(plain * (1 + 0.75 / n + 2.25 / n**2))


def hyper_connected(strengths: Array, y: Labels) -> list[str]:
    """The regions whose strength, (people, 10), is higher in patients; the largest rise first.

    Like the paper, it passes over slight rises where there are clear ones. Neither group is left
    empty: there is always one region in, and one out.
    """
    t, p = t_test(strengths, y)
    rise = strengths[y].mean(axis=0) - strengths[~y].mean(axis=0)
    clear = (t > 0) & (p / 2 < ALPHA)
    chosen = clear & (rise >= _SLIGHT * rise[clear].max()) if clear.any() else rise > 0
    order = np.argsort(-rise, kind="stable")
    ranked = order[chosen[order]] if chosen.any() else order[:1]
    return [REGIONS[index] for index in ranked[: len(REGIONS) - 1]]


def compare(names: Sequence[str], x: Array, y: Labels) -> list[dict[str, Any]]:
    """Every test for each column, Holm-corrected over the columns."""
    (t, p), rank_p = t_test(x, y), kruskal_wallis(x, y)
    distance = np.maximum(anderson_darling(x[y]), anderson_darling(x[~y]))
    columns = {
        "patients": x[y].mean(axis=0),
        "controls": x[~y].mean(axis=0),
        "t": t,
        "t_p": p,
        "t_p_holm": holm(p),
        "kruskal_p": rank_p,
        "kruskal_p_holm": holm(rank_p),
        "anderson_darling": distance,
        "normal": distance <= _NORMAL_UP_TO,
    }
    return [
        {"name": name} | {key: values[index].item() for key, values in columns.items()}
        for index, name in enumerate(names)
    ]
