"""A model: how its features are made, its fitted steps, and its card."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtmci.core.card import Card
from rtmci.core.extraction import Extraction
from rtmci.core.signal import Array
from rtmci.models.steps import Step, decide


def calibrated(decisions: Array, slope: float, intercept: float) -> Array:
    """Return the scores whose logit is this line of the decisions."""
    return np.asarray(0.5 + 0.5 * np.tanh((slope * decisions + intercept) / 2))


@dataclass(frozen=True)
class Model:
    """Features go through ``steps`` to a decision, and through ``calibration`` to a score.

    ``calibration`` is the slope and intercept of the score's logit. ``clean_seconds`` is the least
    signal that it scores, in so many ``rests`` and up to ``bandwidth`` Hz. ``norms`` describes the
    training signal and groups, and ``card`` how well it did. Both hold JSON's types and arrays.
    """

    name: str
    extraction: Extraction
    feature_names: tuple[str, ...]
    steps: tuple[Step, ...]
    calibration: tuple[float, float] = (1.0, 0.0)
    threshold: float = 0.5
    clean_seconds: float = 30.0
    simulated: bool = False
    bandwidth: float = 0.0
    rests: int = 1
    norms: Mapping[str, Any] = field(default_factory=dict, repr=False)
    card: Card = field(default_factory=lambda: Card(), repr=False)

    def decide(self, features: Array) -> Array:
        """One decision for each row of (samples, features)."""
        return decide(self.steps, features)

    def score(self, decisions: Array) -> Array:
        """Scores from 0 to 1."""
        return calibrated(decisions, *self.calibration)
