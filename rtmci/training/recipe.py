"""How a method is trained. Each has a module in ``recipes`` that defines ``RECIPE``."""

from __future__ import annotations

import argparse
import importlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.signal import Array, StreamInfo
from rtmci.features.base import Extraction
from rtmci.features.registry import get_method
from rtmci.formats.recording import Recording
from rtmci.models.steps import Step, decide
from rtmci.screening.extractor import Extractor
from rtmci.training.dataset import Dataset, Indices, Labels
from rtmci.training.platt import platt

if TYPE_CHECKING:
    from rtmci.training.validation import Validation

INNER_FOLDS = 5


@dataclass(frozen=True)
class Fit:
    """Fitted steps, and what was chosen on the way (in JSON's types, for the card)."""

    steps: tuple[Step, ...]
    choices: Mapping[str, Any] = field(default_factory=dict)
    calibration: tuple[float, float] = (1.0, 0.0)
    threshold: float = 0.5

    def decisions(self, data: Dataset) -> Array:
        """One for each case: the mean over its rows, as when a recording is scored."""
        return np.array([decide(self.steps, case.rows).mean() for case in data.cases])


@dataclass(frozen=True)
class PaperRun:
    """What a paper's own procedure gives: a decision (above 0: patient) for each thing tested.

    ``groups`` is the participant of each, and ``unit`` what they are: "people" or "windows".
    """

    decisions: Array
    y: Labels
    groups: Indices
    unit: str = "people"
    choices: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """A part of the evaluation report. ``record`` goes into the JSON, under ``key``.

    Each of ``figures`` is a caption, which also serves as its text alternative, and a function
    that makes a matplotlib Figure. Each of ``tables`` is a caption and rows, the first the head.
    """

    key: str
    title: str
    text: str = ""
    record: Any = None
    tables: Sequence[tuple[str, Sequence[Sequence[Any]]]] = ()
    figures: Sequence[tuple[str, Callable[[], Any]]] = ()


class Recipe(ABC):
    """Give ``method``, ``classifiers`` (the default first) and ``fit``; the rest is optional.

    ``options`` are the recipe's own command-line options, as attributes. A recipe is sent to other
    processes, and every method that fits is given the training fold alone.
    """

    method: ClassVar[str]
    classifiers: ClassVar[tuple[str, ...]]
    #: The least clean signal that the model scores, and that a recording needs to be trained on.
    clean_seconds: float = 30.0
    #: The paper's procedure in a sentence, and the figure that it reports on its own patients.
    procedure: ClassVar[str] = ""
    published: ClassVar[Mapping[str, float]] = {}

    def __init__(self, classifier: str | None = None, seed: int = 0, **options: Any) -> None:
        if classifier and classifier not in self.classifiers:
            raise RtmciError(
                f"{self.method} has no classifier {classifier!r}. "
                f"Choose one of {', '.join(self.classifiers)}."
            )
        self.classifier, self.seed = classifier or self.classifiers[0], seed
        self.options = argparse.Namespace(**self.defaults() | options)

    @staticmethod
    def add_arguments(parser: argparse._ActionsContainer) -> None:
        """Add options to train and evaluate. No other method may use their names."""
        return

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """The recipe's own options, with their defaults."""
        parser = argparse.ArgumentParser()
        cls.add_arguments(parser)
        return vars(parser.parse_args([]))

    def extraction(self, electrodes: Sequence[str], infos: Sequence[StreamInfo]) -> Extraction:
        """How features are made, given the electrodes to hand and the cohort's recordings."""
        return get_method(self.method).extraction(electrodes)

    def extras(self, extractor: Extractor, recording: Recording) -> dict[str, Array]:
        """Further numbers to cache, whatever the options. UnsuitableError leaves the visit out."""
        return {}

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

    def norms(self, data: Dataset, fit: Fit) -> dict[str, Any]:
        """What the final model's ``norms`` hold beside those of every method."""
        return {}

    def card(self, card: dict[str, Any], validation: Validation) -> dict[str, Any]:
        """The card, with whatever the recipe adds or changes."""
        return card

    def paper(self, data: Dataset) -> PaperRun:
        """The paper's own procedure, described in ``procedure``."""
        raise NotImplementedError

    def findings(self, validation: Validation) -> list[str]:
        """A sentence or two on what the method found. By default, the features that folds chose."""
        folds = validation.choices
        counts = Counter(name for fold in folds for name in fold.get("features", ()))
        usual = ", ".join(f"{name} ({count})" for name, count in counts.most_common(6))
        return (
            [f"Features most often chosen, and in how many of {len(folds)} folds: {usual}."]
            if usual
            else []
        )

    def sections(self, validation: Validation) -> list[Section]:
        """The method's own statistics, for the report and the JSON."""
        from rtmci.report.evaluation_groups import rank_sum_section

        return [rank_sum_section(validation.data)]


def get_recipe(method: str) -> type[Recipe]:
    """The recipe of the method of this name."""
    name = get_method(method).name
    recipe: type[Recipe] = importlib.import_module(f"rtmci.training.recipes.{name}").RECIPE
    return recipe
