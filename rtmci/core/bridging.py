"""Fills in one or two lost samples, so that a window of analysis can span them."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtmci.core.signal import Array

MOST_BRIDGED = 2
_ORDER = 24
_HISTORY = 10 * _ORDER


class Bridger:
    """Takes a stream piece by piece, and estimates missing samples from those around them.

    A straight line would cut across mains hum and leave a click, so the ``measured`` rows follow
    an autoregressive fit to the signal before. Other rows, such as triggers, keep their value.
    """

    def __init__(self, channels: int, measured: Sequence[int]) -> None:
        self._measured = list(measured)
        self._past = np.empty((channels, 0))

    def fill(self, data: Array, losses: Mapping[int, int]) -> Array:
        """Return (channels, samples) with ``losses[i]`` samples put in before each sample ``i``."""
        places = sorted(losses)
        pieces = []
        for place, piece in zip([None, *places], np.split(data, places, axis=1), strict=True):
            if place is not None:
                piece = np.hstack([self._estimate(losses[place], piece[:, :_ORDER]), piece])
            self._past = np.hstack([self._past, piece[:, -_HISTORY:]])[:, -_HISTORY:]
            pieces.append(piece)
        return np.hstack(pieces) if places else data

    def _estimate(self, count: int, after: Array) -> Array:
        before = self._past if self._past.shape[1] else after[:, :1]
        filled = np.repeat(before[:, -1:], count, axis=1)
        before, after = before[self._measured], after[self._measured]
        known = np.isfinite(before).all() and np.isfinite(after).all()
        if known and before.shape[1] >= 3 * _ORDER and np.ptp(before, axis=1).any():
            filled[self._measured] = _least_surprising(before, count, after)
        else:
            shares = np.arange(1, count + 1) / (count + 1)
            with np.errstate(invalid="ignore"):
                filled[self._measured] += (after[:, :1] - before[:, -1:]) * shares
        return filled


def _least_surprising(before: Array, count: int, after: Array) -> Array:
    """The values between these that one predictor, fitted to all channels, expects most."""
    mean = before.mean(axis=1, keepdims=True)
    size = np.maximum(before.std(axis=1, keepdims=True), 1e-30)
    lagged = sliding_window_view((before - mean) / size, _ORDER + 1, axis=1).reshape(-1, _ORDER + 1)
    gram = lagged.T @ lagged
    steadied = gram[:-1, :-1] + 1e-9 * gram.trace() * np.eye(_ORDER)
    surprise = np.append(-np.linalg.solve(steadied, gram[:-1, -1]), 1.0)
    around = np.hstack([before[:, -_ORDER:] - mean, np.zeros((len(mean), count)), after - mean])
    errors = np.zeros((around.shape[1] - _ORDER, around.shape[1]))
    for row in range(len(errors)):
        errors[row, row : row + _ORDER + 1] = surprise
    unknown = errors[:, _ORDER : _ORDER + count]
    return np.asarray(mean - np.linalg.solve(unknown.T @ unknown, unknown.T @ errors @ around.T).T)
