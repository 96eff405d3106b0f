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


OPERATIONS: dict[str, Callable[..., Array]] = {
    "select": _select,
    "scale": _scale,
    "linear": _linear,
}


def decide(steps: Sequence[Step], features: Array) -> Array:
    """Run the steps: (samples, features) to one decision a sample, higher for patients."""
    for step in steps:
        features = OPERATIONS[step.operation](features, **step.parameters)
    return features.reshape(-1)
