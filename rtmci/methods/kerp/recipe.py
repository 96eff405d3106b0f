"""Training ``kerp``: Fisher ranking, kernel PCA, and one of four classifiers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.extraction import Extraction
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array, Labels, StreamInfo
from rtmci.methods.base import FeatureBuffer
from rtmci.methods.kerp import features as kerp
from rtmci.methods.kerp.features import METHOD
from rtmci.methods.kerp.grid import SIGMAS, kerp_grid, tuning_sample
from rtmci.methods.recipe import Again, Option, Recipe
from rtmci.models import search, svm
from rtmci.models.steps import Step, decide, squared_distances
from rtmci.validation import jackknife
from rtmci.validation.dataset import Dataset
from rtmci.validation.fit import Fit, PaperRun

PENALTIES = (1, 10, 100, 1000)
_MOST_FEATURES = 50
PUBLISHED_FEATURES = (
    ("Fp2", "T6", "28-30"),
    ("Fp2", "T3", "34-36"),
    ("F7", "T6", "10-12"),
    ("Fp2", "T3", "28-30"),
    ("Fp2", "T5", "28-30"),
    ("Fp2", "T6", "30-32"),
    ("Fp2", "T3", "30-32"),
)
PUBLISHED = {"components": 4, "sigma": 2.9235, "C": 10, "svm_sigma": 3.7975}


def _published_columns(names: Sequence[str]) -> list[int]:
    """A pair in the other order has the opposite sign, which changes no distance."""
    columns = []
    for first, second, band in PUBLISHED_FEATURES:
        found = {f"rp/{first}-{second}/{band}", f"rp/{second}-{first}/{band}"} & set(names)
        if not found:
            raise RtmciError(
                f"The published setting needs the feature rp/{first}-{second}/{band}, from the "
                "electrodes Fp2, F7, T3, T5 and T6.",
                remedy("Leave out {preset}, {set} or {electrodes}."),
            )
        columns.append(names.index(found.pop()))
    return columns


class KerpRecipe(Recipe):
    method = METHOD
    classifiers = ("svm", "lda", "qda", "knn", "plain-lda")
    accepts = (
        Option("preset", "the paper's features, parameters and reference", choices=("published",)),
        Option("set", "rp, or a comparator's features", "rp", tuple(kerp.SETS)),
    )
    procedure = (
        "features are ranked, and their number and every parameter chosen, on the very people who "
        "are then left out in turn."
    )
    published: ClassVar[Mapping[str, float]] = {
        "svm": 0.9020,
        "lda": 0.8824,
        "qda": 0.8235,
        "knn": 0.7647,
        "plain-lda": 0.8627,
    }

    def extraction(self, electrodes: Sequence[str], infos: Sequence[StreamInfo]) -> Extraction:
        usual = super().extraction(electrodes, infos)
        reference = {"reference": "mastoids"} if self.options["preset"] else {}
        settings = {"features": self.options["set"]}
        return replace(usual, settings=settings, cleaning={**METHOD.cleaning, **reference})

    def extras(self, buffer: FeatureBuffer, again: Again) -> dict[str, Array]:
        power, halves = jackknife.mean(buffer.sums.values()), jackknife.halves(buffer.sums.values())
        return {"power": power, "halves": halves, "electrodes": np.array(buffer.channels)}

    def norms(self, data: Dataset, fit: Fit) -> dict[str, Any]:
        halves = (case.extras["halves"] for case in data.cases)
        features = (kerp.compute(self.options["set"], each) for each in halves if len(each))
        return {"wander": jackknife.drift_sd(decide(fit.steps, each) for each in features)}

    def _tune(self, data: Dataset) -> tuple[list[int], dict[str, Any]]:
        """The paper's three searches in turn, each by leave-one-out accuracy within ``data``."""
        if self.options["preset"]:
            return _published_columns(data.names), dict(PUBLISHED)
        x, y = data.by_person(data.x)
        ranked = search.fisher_ranking(x, y)[:_MOST_FEATURES]
        columns = ranked[: search.accuracy_by_count(x[:, ranked], y).argmax() + 1].tolist()
        if self.classifier == "plain-lda":
            return columns, {}
        tuned_on = tuning_sample(y, self.seed)
        x, y = x[tuned_on][:, columns], y[tuned_on]
        accuracies = search.accuracy(kerp_grid(x, y), y).T
        count, width = np.unravel_index(accuracies.argmax(), accuracies.shape)
        choices = {"components": int(count) + 1, "sigma": SIGMAS[width]}
        if self.classifier == "svm":
            from rtmci.models.estimators import KernelComponents

            scores = KernelComponents(int(count) + 1, SIGMAS[width]).fit_transform(x)
            gammas = 0.5 / np.array(SIGMAS) ** 2
            _, gamma, penalty = svm.tune(squared_distances(scores, scores), y, gammas, PENALTIES)
            choices |= {"C": penalty, "svm_sigma": (0.5 / gamma) ** 0.5}
        return columns, choices

    def _fit(self, x: Array, y: Labels, columns: list[int], choices: Mapping[str, Any]) -> Fit:
        selection, x = Step("select", {"columns": np.array(columns)}), x[:, columns]
        if self.classifier == "plain-lda":
            weights, bias = search.lda(x, y)
            return Fit((selection, Step("linear", {"weights": weights, "bias": bias})), choices)
        return Fit((selection, *self._kernel_steps(x, y, choices)), choices)

    def _kernel_steps(self, x: Array, y: Labels, choices: Mapping[str, Any]) -> tuple[Step, ...]:
        from sklearn.neighbors import KNeighborsClassifier
        from sklearn.pipeline import make_pipeline

        from rtmci.models import estimators
        from rtmci.models.export import export

        gamma = 0.5 / choices.get("svm_sigma", 1) ** 2
        classifier = {
            "svm": estimators.SupportVectorMachine("gaussian", choices.get("C", 1), gamma),
            "lda": estimators.LinearDiscriminant(),
            "qda": estimators.QuadraticDiscriminant(),
            "knn": KNeighborsClassifier(3),
        }[self.classifier]
        components = estimators.KernelComponents(choices["components"], choices["sigma"])
        return export(make_pipeline(components, classifier).fit(x, y))

    def fit(self, data: Dataset) -> Fit:
        columns, choices = self._tune(data)
        named = {"features": [data.names[column] for column in columns]} | choices
        return self._fit(*data.by_person(data.x), columns, named)

    def refit(self, data: Dataset, whole: Fit) -> Fit:
        """Ranking, where most of the optimism arises, is done anew; the parameters are kept."""
        x, y = data.by_person(data.x)
        columns = whole.steps[0].parameters["columns"]
        if not self.options["preset"]:
            columns = search.fisher_ranking(x, y)[: len(columns)]
        return self._fit(x, y, list(columns), whole.choices)

    def paper(self, data: Dataset) -> PaperRun:
        fit = self.fit(data)
        x, y = data.by_person(data.x[:, fit.steps[0].parameters["columns"]])
        people, columns = np.arange(len(y)), list(range(x.shape[1]))
        fits = (self._fit(x[people != i], y[people != i], columns, fit.choices) for i in people)
        decisions = [decide(each.steps, x[i : i + 1])[0] for i, each in enumerate(fits)]
        return PaperRun(np.array(decisions), y, people, choices=fit.choices)


RECIPE = KerpRecipe
