"""Platt's calibration: from decisions to the probability of being a patient."""

import numpy as np

from rtmci.core.signal import Array
from rtmci.training.dataset import Labels

#: In logits for one SD of the decisions. Held-out decisions that carry nothing would otherwise
#: turn the classifier upside down.
_LEAST_SLOPE = 0.05


def platt(decisions: Array, y: Labels) -> tuple[float, float]:
    """Slope and intercept of the logit, for patients and controls equally common."""
    from scipy.optimize import minimize

    centre, spread = float(np.median(decisions)), float(decisions.std()) or 1.0
    z = (decisions - centre) / spread
    weight = np.where(y, 0.5 / y.sum(), 0.5 / (~y).sum())
    doubt = 1 / (len(y) / 2 + 2)  # Platt's targets, which keep a perfect split finite
    target = np.where(y, 1 - doubt, doubt)

    def loss(line: Array) -> tuple[float, Array]:
        logit = line[0] * z + line[1]
        miss = weight * (0.5 + 0.5 * np.tanh(logit / 2) - target)
        return weight @ (np.logaddexp(0, logit) - target * logit), np.array([miss @ z, miss.sum()])

    bounds = [(_LEAST_SLOPE, None), (None, None)]
    slope, intercept = minimize(loss, [1.0, 0.0], jac=True, bounds=bounds, tol=1e-12).x
    return float(slope / spread), float(intercept - slope * centre / spread)
