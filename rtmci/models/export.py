"""From a fitted scikit-learn estimator to the steps of a model file."""

from typing import Any

import numpy as np
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from rtmci.models.steps import Step


def export(estimator: Any) -> tuple[Step, ...]:
    """Steps that give the estimator's ``decision_function`` (for k-NN, the vote from -1 to 1).

    It takes our own estimators, StandardScaler, PCA, Euclidean k-NN, any linear classifier,
    and pipelines of these.
    """
    if isinstance(estimator, Pipeline):
        return tuple(step for _, part in estimator.steps for step in export(part))
    if hasattr(estimator, "steps_"):
        return tuple(estimator.steps_)
    if isinstance(estimator, StandardScaler):
        mean = estimator.mean_ if estimator.with_mean else 0.0
        scale = estimator.scale_ if estimator.with_std else 1.0
        return (Step("scale", {"mean": mean, "scale": scale}),)
    if isinstance(estimator, PCA):
        weights = estimator.components_.T
        if estimator.whiten:
            weights = weights / np.sqrt(estimator.explained_variance_)
        return (_linear(weights, -estimator.mean_ @ weights),)
    if isinstance(estimator, KNeighborsClassifier):
        votes = np.where(estimator._y == 1, 1.0, -1.0)
        held = {"points": np.array(estimator._fit_X, dtype=float), "votes": votes}
        return (Step("neighbours", held | {"k": min(estimator.n_neighbors, len(votes))}),)
    return (_linear(estimator.coef_[0], np.ravel(estimator.intercept_)[0]),)


def _linear(weights: Any, bias: Any) -> Step:
    return Step("linear", {"weights": np.array(weights), "bias": bias})
