"""The wavelet method's tests between groups. A row is a person: epochs are not independent."""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from rtmci.core.signal import Array, Labels
from rtmci.meg.regions import REGIONS
from rtmci.validation.statistics import ALPHA

#: Stephens' 5% point of the Anderson-Darling statistic, with mean and variance estimated.
_NORMAL_UP_TO = 0.752
#: A rise under this share of the largest is slight: a source's leak into other regions makes such.
_SLIGHT = 1 / 3


def t_test(x: Array, y: Labels) -> tuple[Array, Array]:
    """Student's t (above 0: patients higher) and two-sided p of each column of ``x``."""
    from scipy.stats import ttest_ind_from_stats

    sides = [(side.mean(axis=0), side.std(axis=0, ddof=1), len(side)) for side in (x[y], x[~y])]
    with np.errstate(invalid="ignore", divide="ignore"):
        t, p = ttest_ind_from_stats(*sides[0], *sides[1])
    return np.where(np.isfinite(t), t, 0.0), np.where(np.isfinite(t), p, 1.0)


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
    from scipy.stats import anderson

    asked = {"method": "interpolate"} if "method" in inspect.signature(anderson).parameters else {}
    plain = [anderson(column, **asked).statistic if np.ptp(column) else np.inf for column in x.T]
    return np.array(plain) * (1 + 0.75 / len(x) + 2.25 / len(x) ** 2)


def hyper_connected(strengths: Array, y: Labels) -> list[str]:
    """The regions whose strength, (people, 10), is higher in patients; the largest rise first.

    Only a rise that the one-sided t test shows counts, so there may be none. Like the paper, it
    passes over slight rises beside large ones.
    """
    t, p = t_test(strengths, y)
    rise = strengths[y].mean(axis=0) - strengths[~y].mean(axis=0)
    clear = (t > 0) & (p / 2 < ALPHA)
    chosen = clear & (rise >= _SLIGHT * rise[clear].max(initial=0))
    return [REGIONS[index] for index in np.argsort(-rise, kind="stable") if chosen[index]]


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
