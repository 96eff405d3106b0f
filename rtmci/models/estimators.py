"""The papers' scikit-learn estimators, for two classes; the second of ``classes_`` is patients.

LDA, QDA, kernel PCA and the SVM are our own so that each, once fitted, has the ``steps_`` that a
model file stores, and agrees with the fast leave-one-out searches in ``search`` and ``svm``.
"""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.utils import ClassifierTags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from rtmci.core.signal import Array, Labels
from rtmci.models import search, svm
from rtmci.models.steps import Step, decide, squared_distances, transform


class _Exported(BaseEstimator):
    """Predicts by running the very steps that a model file stores."""

    steps_: list[Step]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags = ClassifierTags(multi_class=False)
        return tags

    def _fitted_input(self, x: Any) -> Array:
        check_is_fitted(self)
        return np.asarray(validate_data(self, x, reset=False, dtype=float))

    def _two_classes(self, x: Any, y: Any) -> tuple[Array, Labels]:
        x, y = validate_data(self, x, y, dtype=float)
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) != 2:
            raise ValueError(
                f"Only binary classification is supported; y has {len(self.classes_)} class(es)."
            )
        return x, y == self.classes_[1]


class _Transformer(TransformerMixin, _Exported):
    def transform(self, x: Any) -> Array:
        x = self._fitted_input(x)
        return transform(self.steps_, x)


class _Classifier(ClassifierMixin, _Exported):
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def decision_function(self, x: Any) -> Array:
        x = self._fitted_input(x)
        return decide(self.steps_, x)

    def predict(self, x: Any) -> NDArray[Any]:
        patient = self.decision_function(x) > 0
        return np.asarray(self.classes_[patient.astype(int)])


class FisherSelector(_Transformer):
    """Keeps the ``n`` features of highest Fisher score (Hsiao et al. 2021).

    With ``n`` None, as many up to ``most`` as give the best leave-one-out LDA accuracy.
    """

    def __init__(self, n: int | None = None, most: int = 50) -> None:
        self.n, self.most = n, most

    def fit(self, x: Any, y: Any) -> Self:
        x, patient = self._two_classes(x, y)
        ranked = search.fisher_ranking(x, patient)[: self.n or self.most]
        if self.n is None:
            self.accuracies_ = search.accuracy_by_count(x[:, ranked], patient)
            ranked = ranked[: int(self.accuracies_.argmax()) + 1]
        self.columns_ = ranked
        self.steps_ = [Step("select", {"columns": ranked})]
        return self


class ForwardSelector(_Transformer):
    """Sequential forward selection by leave-one-out LDA accuracy (Trinh et al. 2021)."""

    def fit(self, x: Any, y: Any) -> Self:
        x, patient = self._two_classes(x, y)
        order, self.accuracies_ = search.forward_selection(
            x,
            patient,
            lambda columns: search.accuracy(search.lda_held_out(x[:, columns], patient), patient),
        )
        self.columns_ = np.array(order[: int(self.accuracies_.argmax()) + 1])
        self.steps_ = [Step("select", {"columns": self.columns_})]
        return self


class KernelComponents(_Transformer):
    """Centred kernel PCA with ``exp(-d^2 / 2 sigma^2)``, less components lost in rounding."""

    def __init__(self, components: int = 4, sigma: float = 2.9235) -> None:
        self.components, self.sigma = components, sigma

    def fit(self, x: Any, y: Any = None) -> Self:
        x = validate_data(self, x, dtype=float, copy=True, ensure_min_samples=2)
        gamma = 0.5 / self.sigma**2
        kernel = np.expm1(-gamma * squared_distances(x, x))
        values, vectors = search.centred_eigenvectors(kernel)
        kept = min(self.components, int((values > search.rank_floor(values[0])).sum()))
        weights = vectors[:, :kept] / np.sqrt(values[:kept]) if kept else np.zeros((len(x), 1))
        weights -= weights.mean(axis=0)
        self.steps_ = [
            Step("gaussian", {"points": x, "gamma": gamma}),
            Step("linear", {"weights": weights, "bias": -kernel.mean(axis=0) @ weights}),
        ]
        return self


class LinearDiscriminant(_Classifier):
    """LDA with the classes' shares as priors. It also fits features that do not vary."""

    def fit(self, x: Any, y: Any) -> Self:
        x, patient = self._two_classes(x, y)
        weights, bias = search.lda(x, patient)
        self.steps_ = [Step("linear", {"weights": weights, "bias": bias})]
        return self


class QuadraticDiscriminant(_Classifier):
    """QDA. ``ridge`` times each feature's variance is added, so that small classes fit."""

    def __init__(self, ridge: float = 1e-3) -> None:
        self.ridge = ridge

    def fit(self, x: Any, y: Any) -> Self:
        x, patient = self._two_classes(x, y)
        mean, scale = x.mean(axis=0), np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0)
        z, size = (x - mean) / scale, x.shape[1]
        matrix, weights, bias = np.zeros((size, size)), np.zeros(size), 0.0
        for sign, members in ((1, z[patient]), (-1, z[~patient])):
            centre = members.mean(axis=0)
            spread = (members - centre).T @ (members - centre) / len(members)
            precision = np.linalg.inv(spread + self.ridge * np.eye(size))
            matrix -= sign * precision / 2
            weights += sign * precision @ centre
            height = np.linalg.slogdet(precision)[1] - centre @ precision @ centre
            bias += sign * (height / 2 + np.log(len(members)))
        self.steps_ = [
            Step("scale", {"mean": mean, "scale": scale}),
            Step("quadratic", {"matrix": matrix, "weights": weights, "bias": bias}),
        ]
        return self


class SupportVectorMachine(_Classifier):
    """An SVM with one of the papers' kernels. ``gamma`` None is one over the number of features.

    "gaussian" is ``exp(-gamma d^2)``, "quadratic" ``(1 + gamma x.y)^2`` and "distance" ``-d``.
    """

    def __init__(
        self, kernel: str = "gaussian", C: float = 1.0, gamma: float | None = None
    ) -> None:
        self.kernel, self.C, self.gamma = kernel, C, gamma

    def _kernel(self, points: Array) -> Step:
        scaled = {"points": points, "gamma": self.gamma or 1 / points.shape[1]}
        return {
            "gaussian": Step("gaussian", scaled),
            "quadratic": Step("polynomial", scaled | {"offset": 1.0, "degree": 2}),
            "distance": Step("distance", {"points": points}),
        }[self.kernel]

    def fit(self, x: Any, y: Any) -> Self:
        x, patient = self._two_classes(x, y)
        support, weights, bias = svm.solve(transform([self._kernel(x)], x), patient, self.C)
        self.steps_ = [self._kernel(x[support]), Step("linear", {"weights": weights, "bias": bias})]
        return self


class ExtremeLearningMachine(_Classifier):
    """Random hard-limit units, and output weights by pseudo-inverse (Siuly et al. 2020).

    Input weights are uniform on (-1, 1) and biases on (0, 1), so standardise the features first.
    """

    def __init__(self, units: int = 50, random_state: int = 0) -> None:
        self.units, self.random_state = units, random_state

    def fit(self, x: Any, y: Any) -> Self:
        x, patient = self._two_classes(x, y)
        random = np.random.default_rng(self.random_state)
        weights = random.uniform(-1, 1, (x.shape[1], self.units))
        layer = [
            Step("linear", {"weights": weights, "bias": random.uniform(0, 1, self.units)}),
            Step("hard_limit", {}),
        ]
        hidden = transform(layer, x)
        inverse = np.linalg.pinv(hidden.T @ hidden, rcond=1e-12, hermitian=True)
        output = inverse @ (hidden.T @ np.where(patient, 1.0, -1.0))
        self.steps_ = [*layer, Step("linear", {"weights": output, "bias": 0.0})]
        return self
