"""Standing in for bad electrodes."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legval

from rtmci.core.electrodes import POSITIONS, positions
from rtmci.core.signal import Array

_ORDER, _TERMS, _SMOOTHING = 3, 20, 1e-4


@lru_cache(maxsize=8)
def _spline_kernel(sites: tuple[str, ...]) -> Array:
    degree = np.arange(1, _TERMS + 1)
    series = (2 * degree + 1) / (degree * (degree + 1.0)) ** _ORDER / (4 * np.pi)
    points = positions(sites)
    return np.asarray(legval(points @ points.T, [0, *series]))


@lru_cache(maxsize=256)
def weights(names: tuple[str, ...], bad: tuple[int, ...]) -> Array:
    """(bad, channels): each bad channel as a mix of the good ones.

    A spherical spline (Perrin et al. 1989) where every name is a site, else the mean of the two
    nearest good channels in the list. Rows sum to one, so the reference makes no difference.
    """
    good = np.setdiff1d(np.arange(len(names)), bad)
    mix = np.zeros((len(bad), len(names)))
    if all(name in POSITIONS for name in names):
        kernel = _spline_kernel(names)
        system = np.ones((len(good) + 1, len(good) + 1))
        system[:-1, :-1] = kernel[np.ix_(good, good)] + _SMOOTHING * np.eye(len(good))
        system[-1, -1] = 0
        targets = np.vstack([kernel[np.ix_(good, bad)], np.ones(len(bad))])
        mix[:, good] = np.linalg.solve(system, targets)[:-1].T
    else:
        for row, channel in zip(mix, bad, strict=True):
            nearest = good[np.argsort(np.abs(good - channel), kind="stable")[:2]]
            row[nearest] = 1 / len(nearest)
    return mix
