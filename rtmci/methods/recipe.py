"""How a method is fitted: the base of every method's recipe."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from rtmci.core.card import Card
from rtmci.core.errors import RtmciError
from rtmci.core.extraction import Extraction, Settings
from rtmci.core.signal import Array, StreamInfo
from rtmci.methods.base import FeatureBuffer, Method
from rtmci.validation.calibration import platt
from rtmci.validation.dataset import Dataset
from rtmci.validation.fit import Fit, PaperRun
from rtmci.validation.nested import Validation

INNER_FOLDS = 5


#: Extracts the recording's features once more, with other settings.
Again = Callable[[Settings], FeatureBuffer]


@dataclass(frozen=True)
class Option:
    """A recipe's setting: one of ``choices``, or what ``parse`` takes without a ValueError."""

    name: str
    help: str
    default: Any = None
    choices: tuple[str, ...] = ()
    parse: Callable[[str], Any] = str
    metavar: str | None = None
    #: Whether it changes the features, so that a pack fixes it.
    signal: bool = False


class Recipe(ABC):
    """Give ``method``, ``classifiers`` (the default first) and ``fit``; the rest is optional.

    ``options`` holds the value of each option in ``accepts``, whose names no other method may use.
    """

    method: ClassVar[Method]
    accepts: ClassVar[tuple[Option, ...]] = ()
    classifiers: ClassVar[tuple[str, ...]]
    #: The least clean signal that the model scores, and that a recording needs to be trained on.
    clean_seconds: float = 30.0
    #: Those of the ``extras`` that have a column for each feature.
    feature_extras: ClassVar[tuple[str, ...]] = ()
    #: The paper's procedure in a sentence, and the figure that it reports on its own patients.
    procedure: ClassVar[str] = ""
    published: ClassVar[Mapping[str, float]] = {}

    def __init__(self, classifier: str | None = None, seed: int = 0, **options: Any) -> None:
        if classifier and classifier not in self.classifiers:
            raise RtmciError(
                f"{self.method.name} has no classifier {classifier!r}. "
                f"Choose one of {', '.join(self.classifiers)}."
            )
        self.classifier, self.seed = classifier or self.classifiers[0], seed
        self.options = {option.name: option.default for option in self.accepts} | options

    def extraction(self, electrodes: Sequence[str], infos: Sequence[StreamInfo]) -> Extraction:
        """How features are made, given the electrodes to hand and the cohort's recordings."""
        return self.method.extraction(electrodes)

    def extras(self, buffer: FeatureBuffer, again: Again) -> dict[str, Array]:
        """Further numbers to cache, whatever the options. UnsuitableError leaves the visit out."""
        return {}

    def choose(self, names: Sequence[str]) -> Sequence[str]:
        """The features to learn from, of those to hand. An older pack lacks the newer ones."""
        return names

    @abstractmethod
    def fit(self, data: Dataset) -> Fit:
        """Select, scale, tune and fit."""

    def refit(self, data: Dataset, whole: Fit) -> Fit:
        """Fit on an inner fold. A recipe whose tuning is slow may reuse that of ``whole``."""
        return self.fit(data)

    def calibrate(self, data: Dataset, fit: Fit) -> Fit:
        """Set calibration and threshold: by default, Platt's on inner held-out decisions."""
        decisions = np.empty(len(data))
        for train, test in data.folds(INNER_FOLDS, self.seed):
            decisions[test] = self.refit(data.take(train), fit).decisions(data.take(test))
        return replace(fit, calibration=platt(*data.by_person(decisions)))

    def fit_all(self, data: Dataset) -> Fit:
        """Learn all that comes from people: selection, scaling, tuning, calibration, threshold."""
        return self.calibrate(data, self.fit(data))

    def norms(self, data: Dataset, fit: Fit) -> dict[str, Any]:
        """What the final model's ``norms`` hold beside those of every method."""
        return {}

    def card(self, card: Card, validation: Validation) -> Card:
        """The card, with whatever the recipe adds or changes."""
        return card

    def paper(self, data: Dataset) -> PaperRun:
        """The paper's own procedure, described in ``procedure``."""
        raise NotImplementedError
