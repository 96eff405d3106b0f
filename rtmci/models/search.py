"""Feature ranking and leave-one-out LDA, for all folds at once. ``y`` is true for patients."""

from collections.abc import Callable

import numpy as np

from rtmci.core.signal import Array, Indices, Labels

#: Added to the diagonal of standardised features' scatter, so that it can always be inverted.
_RIDGE = 1e-9


def accuracy(decisions: Array, y: Labels) -> Array:
    """The share right along the last axis; a decision above 0 says patient."""
    return np.asarray(((decisions > 0) == y).mean(axis=-1))


def fisher_scores(x: Array, y: Labels) -> Array:
    """Between-class over within-class scatter of each feature; 0 where it does not vary."""
    within = sum(((part - part.mean(axis=0)) ** 2).sum(axis=0) for part in (x[y], x[~y]))
    between = (x[y].mean(axis=0) - x[~y].mean(axis=0)) ** 2 * y.sum() * (~y).sum() / len(y)
    return np.asarray(between / (within + 1e-12 * between + 1e-300) * (np.ptp(x, axis=0) > 0))


def fisher_ranking(x: Array, y: Labels) -> Indices:
    """Columns from the highest Fisher score down; ties keep their order."""
    return np.argsort(-fisher_scores(x, y), kind="stable")


def _spread(x: Array) -> Array:
    return np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)


def lda(x: Array, y: Labels) -> tuple[Array, float]:
    """Weights and bias of LDA's log odds."""
    scale = _spread(x)
    patients, controls = x[y].mean(axis=0), x[~y].mean(axis=0)
    residual = (x - np.where(y[:, None], patients, controls)) / scale
    scatter = residual.T @ residual + _RIDGE * np.eye(x.shape[1])
    weights = len(x) * np.linalg.solve(scatter, (patients - controls) / scale) / scale
    return weights, float(np.log(y.sum() / (~y).sum()) - weights @ (patients + controls) / 2)


def lda_held_out_by_count(x: Array, y: Labels) -> Array:
    """Leave-one-out LDA decisions on the first 1, 2, ... columns, (columns, samples).

    The leading part of a Cholesky factor is the factor of the leading columns, so one
    factorisation serves every count; leaving a sample out changes the scatter by rank one.
    """
    z = (x - x.mean(axis=0)) / _spread(x)
    patients, controls = z[y].mean(axis=0), z[~y].mean(axis=0)
    residual = z - np.where(y[:, None], patients, controls)
    ridge = np.sqrt(_RIDGE) * np.eye(x.shape[1])
    whiten = np.linalg.inv(np.linalg.qr(np.vstack([residual, ridge]), mode="r"))
    own = np.where(y, y.sum(), (~y).sum())[:, None]
    shift = residual / np.maximum(own - 1, 1)
    u = residual @ whiten * np.sqrt(own / np.maximum(own - 1, 1))
    apart = (patients - controls - np.where(y[:, None], shift, -shift)) @ whiten
    place = (z - (patients + controls - shift) / 2) @ whiten

    def running(a: Array, b: Array) -> Array:
        return np.cumsum(a * b, axis=1).T

    left = np.maximum(1 - running(u, u), 1e-15)
    product = running(apart, place) + running(apart, u) * running(place, u) / left
    return np.asarray((len(y) - 1) * product + held_out_prior(y))


def held_out_prior(y: Labels) -> Array:
    """The log odds of a patient among the others, for each sample."""
    return np.log(np.maximum(y.sum() - y, 1e-300) / np.maximum((~y).sum() - ~y, 1e-300))


def lda_held_out(x: Array, y: Labels) -> Array:
    """Leave-one-out LDA decisions on all columns."""
    return np.asarray(lda_held_out_by_count(x, y)[-1])


def accuracy_by_count(x: Array, y: Labels) -> Array:
    """Leave-one-out LDA accuracy of the first 1, 2, ... columns, while the samples suffice."""
    return accuracy(lda_held_out_by_count(x[:, : max(1, len(y) - 3)], y), y)


def forward_selection(
    x: Array, y: Labels, merit: Callable[[list[int]], float | Array]
) -> tuple[list[int], Array]:
    """The columns in the order that a greedy search adds them, and the merit after each.

    Accuracies on few people often tie; the higher Fisher score then wins.
    """
    ranked = fisher_ranking(x, y).tolist()
    order: list[int] = []
    merits = []
    while remaining := [column for column in ranked if column not in order]:
        tried = [float(merit([*order, column])) for column in remaining]
        order.append(remaining[int(np.argmax(tried))])
        merits.append(max(tried))
    return order, np.array(merits)


def centred_eigenvectors(kernel: Array) -> tuple[Array, Array]:
    """Eigenvalues, largest first, and eigenvectors of the centred kernel matrix.

    The constant vector, which centring always removes, is not among them.
    """
    size = len(kernel)
    basis = np.linalg.qr(np.ones((size, 1)), mode="complete")[0][:, 1:]
    values, vectors = np.linalg.eigh(basis.T @ kernel @ basis)
    return values[::-1], basis @ vectors[:, ::-1]


def rank_floor(largest: Array) -> Array:
    """A kernel component whose eigenvalue is no more than this is rounding noise."""
    return np.maximum(1e-9 * largest, 1e-12)
