"""The arithmetic of a fitted model, as data. Predicting needs NumPy alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtmci.core.signal import Array


@dataclass(frozen=True)
class Step:
    """One operation on (samples, features): a name from ``OPERATIONS`` and its parameters."""

    operation: str
    parameters: Mapping[str, Any]


def _select(x: Array, columns: Array) -> Array:
    return x[:, np.asarray(columns, dtype=int)]


def _scale(x: Array, mean: Array, scale: Array) -> Array:
    return (x - mean) / scale


def _linear(x: Array, weights: Array, bias: Array) -> Array:
    return x @ weights + bias


def squared_distances(x: Array, points: Array) -> Array:
    """(samples, points). Both are centred first, which keeps small distances exact."""
    centre = points.mean(axis=0)
    x, points = x - centre, points - centre
    return np.maximum((x**2).sum(axis=1)[:, None] + (points**2).sum(axis=1) - 2 * x @ points.T, 0)


def _gaussian(x: Array, points: Array, gamma: float) -> Array:
    return np.exp(-gamma * squared_distances(x, points))


def _polynomial(x: Array, points: Array, gamma: float, offset: float, degree: int) -> Array:
    return (gamma * x @ points.T + offset) ** degree


def _distance(x: Array, points: Array) -> Array:
    return -np.sqrt(squared_distances(x, points))


def _hard_limit(x: Array) -> Array:
    return (x >= 0).astype(float)


def _bounded(x: Array, limit: float) -> Array:
    """What is missing becomes 0, and the rest is kept within the limit."""
    return np.clip(np.nan_to_num(x), -limit, limit)


def _quadratic(x: Array, matrix: Array, weights: Array, bias: float) -> Array:
    return ((x @ matrix + weights) * x).sum(axis=1) + bias


def _neighbours(x: Array, points: Array, votes: Array, k: int) -> Array:
    distances = squared_distances(x, points)
    return votes[np.argpartition(distances, k - 1, axis=1)[:, :k]].mean(axis=1)


OPERATIONS: dict[str, Callable[..., Array]] = {
    "select": _select,
    "scale": _scale,
    "linear": _linear,
    "gaussian": _gaussian,
    "polynomial": _polynomial,
    "distance": _distance,
    "hard_limit": _hard_limit,
    "bounded": _bounded,
    "quadratic": _quadratic,
    "neighbours": _neighbours,
}


def transform(steps: Sequence[Step], features: Array) -> Array:
    """Run the steps in order."""
    for step in steps:
        features = OPERATIONS[step.operation](features, **step.parameters)
    return features


def decide(steps: Sequence[Step], features: Array) -> Array:
    """(samples, features) to one decision a sample, higher for patients."""
    return transform(steps, features).reshape(-1)
