"""Training ``combined``. Nothing is tuned: the features and the shrinkage are fixed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rtmci.core.extraction import Extraction
from rtmci.core.measures import MEASURES
from rtmci.core.signal import Array, StreamInfo
from rtmci.methods.base import FeatureBuffer
from rtmci.methods.combined.discriminant import discriminant
from rtmci.methods.combined.features import METHOD, PARTS, TITLES, columns_of
from rtmci.methods.recipe import Again, Option, Recipe
from rtmci.methods.slowing.features import DELTA
from rtmci.methods.slowing.recipe import SlowingRecipe
from rtmci.validation.dataset import Dataset
from rtmci.validation.fit import Fit

_TEXTS = {"age": "Age, in years", "education": "Education, in years"} | {
    name: measure.text + f", in {measure.unit}" * bool(measure.unit)
    for name, measure in MEASURES.items()
}


def _parts(text: str) -> str:
    named = text.casefold().replace(",", " ").split()
    if not named or set(named) - set(PARTS):
        raise ValueError(f"{text!r} is not a list of {', '.join(PARTS)}")
    return ",".join(named)


class CombinedRecipe(Recipe):
    method = METHOD
    classifiers = ("lda",)
    feature_extras = SlowingRecipe.feature_extras
    accepts = (
        Option("parts", "the parts to learn from", ",".join(PARTS), parse=_parts, metavar="A,B"),
    )

    def extraction(self, electrodes: Sequence[str], infos: Sequence[StreamInfo]) -> Extraction:
        return replace(SlowingRecipe().extraction(electrodes, infos), method=METHOD.name)

    def extras(self, buffer: FeatureBuffer, again: Again) -> dict[str, Array]:
        """Those of ``slowing``, beside the other features, which are the same in both halves."""
        features = buffer.features()
        return {
            name: np.hstack([rows, np.tile(features[rows.shape[1] :], (len(rows), 1))])
            for name, rows in SlowingRecipe().extras(buffer, again).items()
        }

    def choose(self, names: Sequence[str]) -> Sequence[str]:
        """A weight for delta cannot be learned from the few who have any."""
        resting = [name for name in SlowingRecipe().choose(names) if name != DELTA]
        return [*resting, *(name for name in names if name not in PARTS["slowing"])]

    def fit(self, data: Dataset) -> Fit:
        x, y = data.by_person(data.x)
        steps = discriminant(x, y, columns_of(_parts(self.options["parts"]).split(","), data.names))
        names = [data.names[column] for column in steps[0].parameters["columns"]]
        weights = steps[-1].parameters["weights"].round(3).tolist()
        return Fit(steps, {"weights": dict(zip(names, weights, strict=True))})

    def norms(self, data: Dataset, fit: Fit) -> dict[str, Any]:
        """``parts`` has the columns of each part that counts, by its title.

        Only the ``checked`` columns, those of slowing, can be so far out that the signal is at
        fault: a very slow answer is a finding.
        """
        resting = columns_of(["slowing"], data.names)
        names = tuple(data.names[column] for column in resting)
        found = SlowingRecipe().norms(replace(data, names=names), fit)
        used = set(fit.steps[0].parameters["columns"].tolist())
        parts = {TITLES[part]: sorted(used & {*columns_of([part], data.names)}) for part in PARTS}
        found["texts"] |= {name: _TEXTS[name] for name in data.names if name in _TEXTS}
        found |= {"checked": resting, "takes_stand_ins": False}
        return found | {"parts": {title: columns for title, columns in parts.items() if columns}}


RECIPE = CombinedRecipe
