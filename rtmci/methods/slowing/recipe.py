"""Training ``slowing``: an index of its features, its calibration, threshold and interval."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtmci.core.caps import CAPS
from rtmci.core.extraction import Extraction
from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp.spectral_shape import GROUPS
from rtmci.methods.base import FeatureBuffer
from rtmci.methods.recipe import Again, Recipe
from rtmci.methods.slowing.features import DELTA, METHOD, TEXTS, groups_on
from rtmci.models.steps import Step, decide
from rtmci.validation import jackknife
from rtmci.validation.calibration import platt
from rtmci.validation.dataset import Dataset
from rtmci.validation.fit import Fit

#: The threshold is 0.5, or higher if that would flag more of the training controls than this.
FALSE_ALARMS = 0.1
#: The dB of theta that a dB of delta counts for. It hides 0.53 of them, and so adds a little.
DELTA_AS_THETA = 0.7
_CAPS = ("cap19", "cap16", "cap8")
#: In a group of fewer electrodes, interpolating one moves the score too far.
_LEAST_SPARED = 3


class SlowingRecipe(Recipe):
    method = METHOD
    classifiers = ("index", "logistic")
    feature_extras = ("halves",)
    #: The weights of the standardised features, fixed so as not to follow one clinic's people.
    index: Array = np.array([2.0, -1.0, -1.0])

    def extraction(self, electrodes: Sequence[str], infos: Sequence[StreamInfo]) -> Extraction:
        """On the largest usual cap that the electrodes include, else on them all."""
        caps = (CAPS[name].electrodes for name in _CAPS)
        return METHOD.extraction(next((c for c in caps if set(c) <= set(electrodes)), electrodes))

    def extras(self, buffer: FeatureBuffer, again: Again) -> dict[str, Array]:
        """The features of each half of the clean signal, then the first half's replicates."""
        means = jackknife.halves(buffer.sums.values())
        return {"halves": buffer.summarise(means)} if len(means) else {}

    def choose(self, names: Sequence[str]) -> Sequence[str]:
        return [name for name in TEXTS if name in names]

    def fit(self, data: Dataset) -> Fit:
        """Few people have any delta, so its weight is not learned: it is set by that of theta."""
        every, y = data.by_person(data.x)
        x = every[:, :-1] if DELTA in data.names else every
        mean, scale = x.mean(axis=0), np.maximum(x.std(axis=0), 1e-9)
        z = (x - mean) / scale
        if self.classifier == "index":
            index = self.index[: x.shape[1]]
            weights = index if (z[y] @ index).sum() >= 0 else -index
        else:
            from sklearn.linear_model import LogisticRegression

            weights = LogisticRegression(class_weight="balanced").fit(z, y).coef_[0]
        if DELTA in data.names:
            mean, scale = np.append(mean, 0), np.append(scale, scale[0])
            weights = np.append(weights, DELTA_AS_THETA * weights[0])
        steps = (
            Step("scale", {"mean": mean, "scale": scale}),
            Step("linear", {"weights": weights, "bias": np.zeros(1)}),
        )
        return Fit(
            steps, {"weights": dict(zip(data.names, weights.round(3).tolist(), strict=True))}
        )

    def calibrate(self, data: Dataset, fit: Fit) -> Fit:
        """The index takes only its sign from the labels, so it needs no inner folds."""
        decisions, y = data.by_person(fit.decisions(data))
        if self.classifier == "index":
            slope, intercept = platt(decisions, y)
        else:
            slope, intercept = super().calibrate(data, fit).calibration
        logit = max(0.0, slope * np.quantile(decisions[~y], 1 - FALSE_ALARMS) + intercept)
        threshold = round(float(1 / (1 + np.exp(-logit))), 3)
        return replace(fit, calibration=(slope, intercept), threshold=threshold)

    def norms(self, data: Dataset, fit: Fit) -> dict[str, Any]:
        """Return the features' texts, the interval's drift and the sites that cannot be spared.

        Delta is not ``checked`` for being unlike the training people's: much of it is a finding.
        """
        sites = data.extraction.electrodes
        groups = groups_on(sites) if sites else []
        essential = sorted({s for group in groups if len(group) < _LEAST_SPARED for s in group})
        texts = {name: TEXTS[name] for name in data.names}
        if not set(sites) & set(GROUPS["temporal"]):
            texts = {name: text.replace("the temples", "the head") for name, text in texts.items()}
        halves = (case.extras["halves"] for case in data.cases if "halves" in case.extras)
        drift = jackknife.drift_sd(decide(fit.steps, each) for each in halves)
        checked = [column for column, name in enumerate(data.names) if name != DELTA]
        montage = {"essential": essential, "takes_stand_ins": True}
        return {"texts": texts, "wander": drift, "checked": checked, **montage}


RECIPE = SlowingRecipe
