"""Spherical spline interpolation of bad electrodes.

The spline is that of Perrin et al. 1989 (doi:10.1016/0013-4694(89)90180-6), of order 3 and with 20
Legendre terms.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legval

from rtmci.core.electrodes import POSITIONS, positions
from rtmci.core.signal import Array

_ORDER, _TERMS = 3, 20
#: The ridge on the kernel's diagonal: how far the spline may miss a good or a bridged electrode.
_SLACK, _BRIDGED_SLACK = 1e-4, 3e-3


@lru_cache(maxsize=8)
def _spline_kernel(sites: tuple[str, ...]) -> Array:
    degree = np.arange(1, _TERMS + 1)
    series = (2 * degree + 1) / (degree * (degree + 1.0)) ** _ORDER / (4 * np.pi)
    points = positions(sites)
    return np.asarray(legval(points @ points.T, [0, *series]))


@lru_cache(maxsize=256)
def weights(names: tuple[str, ...], bad: tuple[int, ...], bridged: tuple[int, ...] = ()) -> Array:
    """(bad, channels): each bad channel as a mix of the others.

    The spline serves where every name is a site, else the mean of the two
    nearest channels in the list. Those of ``bad`` that are ``bridged`` still measure their
    neighbourhood, and so count loosely. Rows sum to one: the reference makes no difference.
    """
    known = np.union1d(np.setdiff1d(np.arange(len(names)), bad), bridged).astype(int)
    mix = np.zeros((len(bad), len(names)))
    if all(name in POSITIONS for name in names):
        kernel = _spline_kernel(names)
        slack = np.where(np.isin(known, bridged), _BRIDGED_SLACK, _SLACK)
        system = np.ones((len(known) + 1, len(known) + 1))
        system[:-1, :-1] = kernel[np.ix_(known, known)] + np.diag(slack)
        system[-1, -1] = 0
        targets = np.vstack([kernel[np.ix_(known, np.array(bad, dtype=int))], np.ones(len(bad))])
        mix[:, known] = np.linalg.solve(system, targets)[:-1].T
    else:
        for row, channel in zip(mix, bad, strict=True):
            nearest = known[np.argsort(np.abs(known - channel), kind="stable")[:2]]
            row[nearest] = 1 / len(nearest)
    return mix
