"""The papers' scikit-learn estimators, for two classes; the second of ``classes_`` is patients.

LDA, QDA, kernel PCA and the SVM are our own so that each, once fitted, has the ``steps_`` that a
model file stores, and agrees with the fast leave-one-out searches in ``search`` and ``svm``.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.base import (
    BaseEstimator,
    ClassifierMixin,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
)
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import ClassifierTags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from rtmci.core.signal import Array, Indices, Labels, Mask
from rtmci.models import search, svm
from rtmci.models.steps import Step, decide, squared_distances, transform

_Method = TypeVar("_Method", bound=Callable[..., Any])


def _lower_case_x(method: _Method) -> _Method:
    """Also take the samples under the keyword ``x``, as programs for version 0.1 may give them."""

    @wraps(method)
    def either(self: Any, *arguments: Any, **keywords: Any) -> Any:
        if "x" in keywords:
            keywords["X"] = keywords.pop("x")
        return method(self, *arguments, **keywords)

    return cast(_Method, either)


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
    @_lower_case_x
    def transform(self, X: Any) -> Array:
        """Return the new features, (samples, features)."""
        x = self._fitted_input(X)
        return transform(self.steps_, x)


class _Selector(SelectorMixin, _Transformer):
    """Gives ``columns_`` in the order of their merit, where scikit-learn's keep the input's."""

    columns_: Indices
    transform = _Transformer.transform

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.columns_)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[Any]:
        """Return the names of the features kept, the best first."""
        names = super().get_feature_names_out(input_features)
        return np.asarray(names[np.argsort(np.argsort(self.columns_))])

    def inverse_transform(self, X: Any) -> Array:
        """Return the features in their first places, with zeros for those left out."""
        return np.asarray(super().inverse_transform(np.asarray(X)[:, np.argsort(self.columns_)]))


class _Classifier(ClassifierMixin, _Exported):
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    @_lower_case_x
    def decision_function(self, X: Any) -> Array:
        """Return a number for each sample; above 0 says the second class."""
        x = self._fitted_input(X)
        return decide(self.steps_, x)

    @_lower_case_x
    def predict(self, X: Any) -> NDArray[Any]:
        """Return each sample's class."""
        patient = self.decision_function(X) > 0
        return np.asarray(self.classes_[patient.astype(int)])

    def predict_proba(self, X: Any) -> Array:
        """Return the logistic function of the decision, (samples, classes).

        For LDA and QDA that is the posterior. Calibrate the others with ``CalibratedClassifierCV``.
        """
        return np.asarray(expit(np.outer(self.decision_function(X), [-1, 1])))


class FisherSelector(_Selector):
    """Keeps the ``n`` features of highest Fisher score (Hsiao et al. 2021).

    With ``n`` None, as many up to ``most`` as give the best leave-one-out LDA accuracy.
    """

    def __init__(self, n: int | None = None, most: int = 50) -> None:
        self.n, self.most = n, most

    @_lower_case_x
    def fit(self, X: Any, y: Any) -> Self:
        x, patient = self._two_classes(X, y)
        ranked = search.fisher_ranking(x, patient)[: self.n or self.most]
        if self.n is None:
            self.accuracies_ = search.accuracy_by_count(x[:, ranked], patient)
            ranked = ranked[: int(self.accuracies_.argmax()) + 1]
        self.columns_ = ranked
        self.steps_ = [Step("select", {"columns": ranked})]
        return self


class ForwardSelector(_Selector):
    """Sequential forward selection by leave-one-out LDA accuracy (Trinh et al. 2021)."""

    @_lower_case_x
    def fit(self, X: Any, y: Any) -> Self:
        x, patient = self._two_classes(X, y)
        order, self.accuracies_ = search.forward_selection(
            x,
            patient,
            lambda columns: search.accuracy(search.lda_held_out(x[:, columns], patient), patient),
        )
        self.columns_ = np.array(order[: int(self.accuracies_.argmax()) + 1])
        self.steps_ = [Step("select", {"columns": self.columns_})]
        return self


class KernelComponents(ClassNamePrefixFeaturesOutMixin, _Transformer):
    """Centred kernel PCA with ``exp(-d^2 / 2 sigma^2)``, less components lost in rounding."""

    def __init__(self, components: int = 4, sigma: float = 2.9235) -> None:
        self.components, self.sigma = components, sigma

    @_lower_case_x
    def fit(self, X: Any, y: Any = None) -> Self:
        x = validate_data(self, X, dtype=float, copy=True, ensure_min_samples=2)
        gamma = 0.5 / self.sigma**2
        kernel = np.expm1(-gamma * squared_distances(x, x))
        values, vectors = search.centred_eigenvectors(kernel)
        kept = min(self.components, int((values > search.rank_floor(values[0])).sum()))
        weights = vectors[:, :kept] / np.sqrt(values[:kept]) if kept else np.zeros((len(x), 1))
        weights -= weights.mean(axis=0)
        self._n_features_out = weights.shape[1]
        self.steps_ = [
            Step("gaussian", {"points": x, "gamma": gamma}),
            Step("linear", {"weights": weights, "bias": -kernel.mean(axis=0) @ weights}),
        ]
        return self


class LinearDiscriminant(_Classifier):
    """LDA with the classes' shares as priors. It also fits features that do not vary."""

    @_lower_case_x
    def fit(self, X: Any, y: Any) -> Self:
        x, patient = self._two_classes(X, y)
        weights, bias = search.lda(x, patient)
        self.steps_ = [Step("linear", {"weights": weights, "bias": bias})]
        return self


class QuadraticDiscriminant(_Classifier):
    """QDA. ``ridge`` times each feature's variance is added, so that small classes fit."""

    def __init__(self, ridge: float = 1e-3) -> None:
        self.ridge = ridge

    @_lower_case_x
    def fit(self, X: Any, y: Any) -> Self:
        x, patient = self._two_classes(X, y)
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

    @_lower_case_x
    def fit(self, X: Any, y: Any) -> Self:
        x, patient = self._two_classes(X, y)
        support, weights, bias = svm.solve(transform([self._kernel(x)], x), patient, self.C)
        self.steps_ = [self._kernel(x[support]), Step("linear", {"weights": weights, "bias": bias})]
        return self


class ExtremeLearningMachine(_Classifier):
    """Random hard-limit units, and output weights by pseudo-inverse (Siuly et al. 2020).

    Input weights are uniform on (-1, 1) and biases on (0, 1), so standardise the features first.
    """

    def __init__(self, units: int = 50, random_state: int = 0) -> None:
        self.units, self.random_state = units, random_state

    @_lower_case_x
    def fit(self, X: Any, y: Any) -> Self:
        x, patient = self._two_classes(X, y)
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
