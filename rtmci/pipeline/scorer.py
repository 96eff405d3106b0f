"""One model's view of a stream: a running estimate, and a verdict at the end."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

import numpy as np

from rtmci.core.errors import UnsuitableError, listed
from rtmci.core.findings import Finding, distinct
from rtmci.core.records import Details
from rtmci.core.signal import Array, StreamInfo
from rtmci.core.timeline import Block
from rtmci.dsp.cleaning import cleaner_of
from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.settings import LATER_STEPS
from rtmci.methods.probe import redefined
from rtmci.methods.registry import get_method
from rtmci.models.model import Model
from rtmci.pipeline.checks import CHECKS, Inspection, cleaning, completed
from rtmci.pipeline.checks import score as checks
from rtmci.pipeline.details import details
from rtmci.pipeline.extractor import Extractor
from rtmci.validation import jackknife
from rtmci.validation.jackknife import margin

#: The signal in one jackknife bin of a method that classifies each window.
_BIN_SECONDS = 6

Closed = Literal["assumed", "said", "shown"]


@dataclass(frozen=True)
class Estimate:
    """``interval`` is where 95% of scores from as much signal again, that sitting, should fall."""

    score: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Verdict:
    """An estimate, or the reasons why there is none."""

    model: Model
    estimate: Estimate | None = None
    clean_seconds: float = 0.0
    declined: list[Finding] = field(default_factory=list)
    warned: list[Finding] = field(default_factory=list)
    details: Details = field(default_factory=lambda: Details())

    @property
    def reasons(self) -> list[str]:
        return [found.text for found in self.declined]

    @property
    def warnings(self) -> list[str]:
        return [found.text for found in self.warned]


class Scorer:
    """A consumer of blocks. Raises UnsuitableError if the model cannot work on the stream."""

    def __init__(self, info: StreamInfo, model: Model, age: float | None = None) -> None:
        self.info, self.model, self.age = info, model, age
        self._per_window = get_method(model.extraction.method).per_window
        #: Whether NaN in a feature stands for a part that the session lacks.
        self._partial = get_method(model.extraction.method).partial
        #: By block, for such a method: the decisions on the windows used, and on those left out.
        self._decisions: dict[str, jackknife.BinnedSums] = {}
        self._withheld: dict[str, jackknife.BinnedSums] = {}
        sinks = [partial(self._decide_windows, sums) for sums in (self._decisions, self._withheld)]
        sink, withheld = sinks if self._per_window else (None, None)
        self.extractor = Extractor(info, model.extraction, sink, withheld, model.feature_names)
        if changed := redefined(model.extraction, model.norms.get("probe", {})):
            raise UnsuitableError(
                f"{model.extraction.method} has redefined the features {listed(changed, 6)} since "
                f"{model.name} was trained. Install its earlier version, or train the model again."
            )
        #: A model trained without cleaning is still not given a bad signal: this one only watches.
        self._watcher = None
        if model.extraction.cleaning is None and model.extraction.electrodes:
            as_recorded = dict.fromkeys(LATER_STEPS, False)
            self._watcher = eeg_frontend(info, model.extraction.electrodes, as_recorded)
        self._watching = False

    def begin(self, block: Block) -> None:
        self.extractor.begin(block)
        self._watching = self.extractor.takes(block)
        if self._watching:
            buffer = self.extractor.buffer
            per_bin = round(_BIN_SECONDS * buffer.sfreq / buffer.windower.size)
            self._decisions[block.name] = jackknife.BinnedSums(max(1, per_bin))
            self._withheld[block.name] = jackknife.BinnedSums()
        if self._watcher and self._watching:
            self._watcher.begin(block.name)

    def push(self, data: Array) -> None:
        self.extractor.push(data)
        if self._watcher and self._watching:
            self._watcher.push(data)

    def cut(self) -> None:
        self.extractor.cut()
        if self._watcher:
            self._watcher.cut()

    def end(self) -> None:
        self.extractor.end()
        self._watching = False
        if self._watcher:
            self._watcher.end()

    def _decide_windows(
        self, sums: dict[str, jackknife.BinnedSums], block: str, values: Array
    ) -> None:
        sums[block].add(self._decide(self.extractor.buffer.summarise(values)))

    def _decide(self, features: Array) -> Array:
        """Decide on all the method's features. Those of a test signal need not be numbers."""
        if self.info.test_signal and not self._partial:
            features = np.nan_to_num(features, nan=0.0, posinf=0.0, neginf=0.0)
        return self.model.decide(self.extractor.select(features))

    @property
    def clean_seconds(self) -> float:
        return self.extractor.buffer.seconds

    @property
    def alarms(self) -> dict[str, str]:
        """What is wrong with the rest just now, by code, each with what the operator should do."""
        cleaner = cleaner_of(self._watcher or self.extractor.frontend)
        return cleaner.alarms if cleaner and self._watching else {}

    def _features(self) -> Array | None:
        return self.extractor.buffer.features() if self.extractor.buffer.ready else None

    def _objections(self, seen: Inspection | None, features: Array | None) -> list[Finding]:
        """Why real signal gets no score. A check that the training signal failed too is no bar."""
        model, norms = self.model, self.model.norms
        found = checks.unfit(seen, self.extractor, norms.get("waived", ())) if seen else []
        clean, parts = self.clean_seconds, "electrodes" if self.info.rows("eeg") else "sensors"
        if seen and (self._watcher or self.info.test_signal):
            clean = min(clean, seen.summary.frames - seen.summary.spoiled)
        if features is None or clean < model.clean_seconds:
            if seen and (electrodes := cleaning.bad_electrodes(seen)):
                return [electrodes]
            return [
                *found,
                checks.too_short(clean, model, self.extractor.method.rests, seen, parts),
            ]
        if seen and not found:
            found = cleaning.essential_electrodes(seen, norms.get("essential", ()), model.name)
        own = self.extractor.select(features)
        return found or distinct([checks.unlike_training(own, model, parts)])

    def _estimate(self, features: Array) -> Estimate | None:
        if self._per_window:
            decision = float(jackknife.mean(self._decisions.values()))
            others = jackknife.replicates(self._decisions.values())
        else:
            decisions = self._decide(np.vstack([features, self.extractor.buffer.replicates()]))
            decision, others = float(decisions[0]), decisions[1:]
        if not np.isfinite(decision):
            return None
        score = float(self.model.score(np.array(decision)))
        if len(others) < 3 or not np.isfinite(others).all():
            return Estimate(score, (0.0, 1.0))
        half = margin(others, self.model.norms.get("wander", 0.0))
        low, high = np.sort(self.model.score(decision + np.array([-half, half])))
        return Estimate(score, (float(low), float(high)))

    def _alpha_fade(self, estimate: Estimate) -> float:
        """It bears only on a wide interval, so other updates are spared the work."""
        wide = estimate.interval[1] - estimate.interval[0] > CHECKS["parts_disagree"].limit
        return checks.alpha_fade(self.extractor, self.model) if wide else 0.0

    def _assess(self, seen: Inspection | None) -> tuple[Estimate | None, list[Finding]]:
        """The estimate, and the reasons to give none, which only a test signal overrules."""
        features, lenient = self._features(), self.info.test_signal
        reasons = self._objections(seen, features)
        if features is None or (reasons and not lenient):
            return None, reasons
        estimate = self._estimate(features)
        # A model from before the state was followed keeps its scores, however wide the interval.
        strict = seen and seen.cleaner.settings["follow"] and not reasons
        if (
            estimate
            and strict
            and (undecided := checks.parts_disagree(estimate.interval, self._alpha_fade(estimate)))
        ):
            return estimate if lenient else None, [undecided]
        return estimate, reasons

    def estimate(self) -> Estimate | None:
        """The score so far with its interval, or None while the signal would be declined."""
        if self.info.test_signal:
            features = self._features()
            return None if features is None else self._estimate(features)
        if self.clean_seconds < self.model.clean_seconds:
            return None
        return self._assess(checks.inspect(self.extractor, self._watcher))[0]

    def cleaning_decides(self, estimate: Estimate) -> Finding | None:
        """Return a warning if the stretches that seemed not awake would change the verdict."""
        if not (buffer := self.extractor.inclusive()):
            return None
        if self._per_window:
            decision = jackknife.mean([*self._decisions.values(), *self._withheld.values()])
        else:
            decision = self._decide(buffer.features()[None])[0]
        kept, seconds = float(self.model.score(decision)), buffer.seconds - self.clean_seconds
        return cleaning.cleaning_decides(estimate.score, kept, self.model.threshold, seconds)

    def verdict(self, blocks: Collection[Block], closed: Closed = "assumed") -> Verdict:
        """Return the final verdict once every block has ended.

        ``closed`` is how sure it is that the eyes were; "shown" if alpha fell when they opened.
        """
        model, seen = self.model, checks.inspect(self.extractor, self._watcher)
        estimate, objections = self._assess(seen)
        no_rest = checks.missing_rest(blocks, self.extractor, model.name, self.info.name)
        reasons, warnings = [no_rest] if no_rest else objections, self._remarks(seen)
        if not estimate:
            found = details(model, seen, None)
            return Verdict(model, None, self.clean_seconds, reasons, warnings, found)
        features = self.extractor.select(self.extractor.buffer.features())
        warnings += filter(None, self._cautions(estimate, seen, closed))
        warnings += [reason.after("Real signal would get no score.") for reason in reasons]
        warnings += filter(None, [checks.missing_parts(features, model)])
        found = details(model, seen, None if self._per_window else features)
        return Verdict(model, estimate, self.clean_seconds, [], warnings, found)

    def _remarks(self, seen: Inspection | None) -> list[Finding]:
        """Return the warnings that hold with or without a score."""
        said = [CHECKS["simulated_model"].found(model=self.model.name)] * self.model.simulated
        for part in (self.extractor.frontend, self.extractor.buffer):
            said += (completed(text, "method_warning") for text in getattr(part, "warnings", ()))
        return said + (cleaning.left_out(seen) if seen else [])

    def _cautions(
        self, estimate: Estimate, seen: Inspection | None, closed: Closed
    ) -> Iterator[Finding | None]:
        """Yield the warnings about a score."""
        model = self.model
        yield self.cleaning_decides(estimate)
        yield checks.slowing_varies(estimate.interval, self._alpha_fade(estimate))
        yield from (Finding("model_caution", text) for text in model.card.get("cautions", ()))
        yield checks.chance_level(model)
        yield checks.open_eyes_model(model)
        if seen and not self._watcher:
            yield from cleaning.repairs(seen)
        if seen and not model.simulated:
            yield from checks.tolerated(seen, self.extractor, model.norms.get("waived", ()))
        if seen and model.extraction.eyes == "closed" and closed != "shown":
            yield cleaning.weak_alpha(seen, closed == "said")
        if self.age is not None:
            yield from checks.age_outside(model, self.age)
