"""The line that a series of times would lie on if none of them were late."""

from collections import deque
from itertools import pairwise
from statistics import median

import numpy as np

from rtmci.core.signal import Array

#: Of the points in each such interval, only the least late is kept.
_BIN_SECONDS = 0.1
_REFIT_SECONDS = 0.5
#: The slope comes from the first span, and the height from the second.
_SLOPE_SECONDS, _HEIGHT_SECONDS = 30.0, 8.0
_PROOF_SECONDS = 3.0
_REMEMBERED_FITS = 400


class Envelope:
    """The lower envelope of times ``y`` against ``x``, which should advance alike.

    Delivery can make a time late but never early, so the earliest points give the line. Its slope
    starts at 1, and moves only as far as both halves of the window agree: one step cannot tilt it.
    """

    def __init__(self, x: Array, y: Array) -> None:
        self.slope = 1.0
        #: How late nine points in ten are at most, and the usual wait between deliveries.
        self.spread = self.wait = 0.0
        self._x: list[float] = []
        self._y: list[float] = []
        self._origin = float(x[0]), float(y[0])
        self._fits: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_FITS)
        self._keep(x, y)
        self.fit()

    def at(self, x: Array | float) -> Array:
        return np.asarray(self._origin[1] + self.slope * (x - self._origin[0]))

    @property
    def span(self) -> float:
        return self._y[-1] - self._y[0]

    @property
    def usual_slope(self) -> float | None:
        """The median slope so far; None in the first seconds."""
        return median(slope for slope, _ in self._fits) if self._fits else None

    @property
    def scatter(self) -> float:
        """How late the earliest point of a second usually is: the line is no surer than this."""
        return median(scatter for _, scatter in self._fits) if self._fits else 0.0

    def add(self, x: Array, y: Array) -> None:
        """Take new points; those that it has had already are passed over."""
        new = x > self._x[-1]
        if not new.any():
            return
        x, y = x[new], y[new]
        self._keep(x, y)
        self._follow(float((y - self.at(x)).min()))

    def add_point(self, x: float, y: float) -> None:
        """Like ``add``, but quicker for one."""
        if x > self._x[-1] and y > self._y[-1] + _BIN_SECONDS:
            self._x.append(float(x))
            self._y.append(float(y))
            self._follow(y - float(self.at(x)))
        else:
            self.add(np.array([x]), np.array([y]))

    def _follow(self, lowest: float) -> None:
        if self._y[-1] - self._fitted >= max(_REFIT_SECONDS, self.span / 8):
            self.fit()
        elif lowest < 0:
            self._origin = self._origin[0], self._origin[1] + lowest

    def shift(self, step: float, since: float) -> None:
        """Move the line for good, as the times stepped at the x ``since``."""
        before = max(1, int(np.searchsorted(self._x, since)))
        self._x, self._y = self._x[:before], [y + step for y in self._y[:before]]
        self._origin, self._fitted = (self._origin[0], self._origin[1] + step), self._y[-1]

    def _keep(self, x: Array, y: Array) -> None:
        x, y = np.append(self._x[-1:], x), np.append(self._y[-1:], y)
        bins = np.maximum.accumulate(y) // _BIN_SECONDS
        order = np.lexsort((y - self.at(x), bins))
        best = order[np.diff(bins[order], prepend=-np.inf) > 0]
        self._x[-1:], self._y[-1:] = x[best].tolist(), y[best].tolist()

    def fit(self) -> None:
        """Fit the line anew, which ``add`` does every few seconds."""
        self._fitted = self._y[-1]
        old = int(np.searchsorted(self._y, self._fitted - _SLOPE_SECONDS))
        old = max(0, min(old, len(self._y) - 8))
        self._x, self._y = self._x[old:], self._y[old:]
        half = len(self._x) // 2
        halves = (slice(half + 1), slice(half, None))
        slopes = [_hull_slope(self._x[part], self._y[part]) or self.slope for part in halves]
        slope = sorted([self.slope, *slopes])[1]
        x, y = np.array(self._x), np.array(self._y)
        recent = y >= y[-1] - _HEIGHT_SECONDS
        noise = float(np.median(np.abs(np.diff(y - slope * x)))) if len(x) > 1 else 0.0
        self.slope = slope if slope > 0 and abs(slope - 1) * np.ptp(x) > noise else 1.0
        heights = (y - y[-1] - self.slope * (x - x[-1]))[recent]
        self._origin = float(x[-1]), float(y[-1] + heights.min())
        heights -= heights.min()
        self.spread = float(np.quantile(heights, 0.9))
        self.wait = float(np.quantile(np.diff(y), 0.8)) if len(y) > 1 else 0.0
        if self.span >= _PROOF_SECONDS:
            seconds = np.flatnonzero(np.diff(np.floor(y[recent]), prepend=-np.inf))
            self._fits.append((self.slope, float(np.median(np.minimum.reduceat(heights, seconds)))))


def _hull_slope(xs: list[float], ys: list[float]) -> float | None:
    """The slope of the line that is under all points, and nearest to them."""
    hull: list[tuple[float, float]] = []
    for x, y in zip(xs, ys, strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    middle = (xs[0] + xs[-1]) / 2
    for (x0, y0), (x1, y1) in pairwise(hull):
        if x1 >= middle and x1 > x0:
            return (y1 - y0) / (x1 - x0)
    return None
