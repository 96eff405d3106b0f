"""One model's view of a stream: a running estimate, and a verdict at the end."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.settings import LATER_STEPS
from rtmci.methods.registry import get_method
from rtmci.models.model import Model
from rtmci.pipeline.blocks import Block
from rtmci.pipeline.checks import Inspection, cleaner_of
from rtmci.pipeline.details import details
from rtmci.pipeline.extractor import Extractor
from rtmci.validation import jackknife
from rtmci.validation.jackknife import margin

#: The root mean square of the features' distances from the training mean, in training SDs.
FAR = 5.0
#: An interval wider than this says nothing of the person.
_WIDEST = 0.7
#: The signal in one jackknife bin of a method that classifies each window.
_BIN_SECONDS = 6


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
    reasons: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    details: dict[str, Any] = field(default_factory=dict)


class Scorer:
    """A consumer of blocks. Raises UnsuitableError if the model cannot work on the stream."""

    def __init__(self, info: StreamInfo, model: Model, age: float | None = None) -> None:
        self.info, self.model, self.age = info, model, age
        self._per_window = get_method(model.extraction.method).per_window
        #: Whether NaN in a feature stands for a part that the session lacks.
        self._partial = get_method(model.extraction.method).partial
        sink = self._decide_windows if self._per_window else None
        self.extractor = Extractor(info, model.extraction, sink)
        self._decisions: dict[str, jackknife.BinnedSums] = {}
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

    def _decide_windows(self, block: str, values: Array) -> None:
        self._decisions[block].add(self._decide(self.extractor.buffer.summarise(values)))

    def _decide(self, features: Array) -> Array:
        """A test signal may give features that are not numbers, and must have a score even so."""
        if self.info.test_signal and not self._partial:
            features = np.nan_to_num(features, nan=0.0, posinf=0.0, neginf=0.0)
        return self.model.decide(features)

    @property
    def clean_seconds(self) -> float:
        return self.extractor.buffer.seconds

    @property
    def alarms(self) -> dict[str, str]:
        """What is wrong with the rest just now, by code, each with what the operator should do."""
        cleaner = cleaner_of(self._watcher or self.extractor.frontend)
        return cleaner.alarms if cleaner and self._watching else {}

    def _inspect(self) -> Inspection | None:
        cleaner = cleaner_of(self._watcher or self.extractor.frontend)
        return Inspection(cleaner) if cleaner else None

    def _features(self) -> Array | None:
        return self.extractor.buffer.features() if self.extractor.buffer.ready else None

    def _objections(self, seen: Inspection | None, features: Array | None) -> list[str]:
        """Why real signal gets no score. A test that the training signal failed too is no bar."""
        model = self.model
        found = seen.unfit(self.extractor, model.norms.get("waived", ())) if seen else []
        clean, parts = self.clean_seconds, "electrodes" if self.info.rows("eeg") else "sensors"
        if seen and (self._watcher or self.info.test_signal):
            clean = min(clean, seen.summary.frames - seen.summary.spoiled)
        if features is None or clean < model.clean_seconds:
            if seen and (electrodes := seen.bad_electrodes()):
                return [electrodes]
            needs = f"{model.clean_seconds:g} s"
            if self.extractor.method.rests > 1:
                needs += ", with some in each rest"
            remedy = f"Check the {parts}, ask the person to keep still, and record for longer."
            if seen and seen.summary.spoiled <= seen.summary.frames / 5:
                remedy = "There is too little waking rest: record for longer."
            return [
                *found,
                f"Only {int(clean)} s of clean signal; {model.name} needs {needs}. {remedy}",
            ]
        if seen and not found:
            found += self._irreplaceable(seen)
        if not found and not self._distance(features) <= FAR:
            found.append(
                f"The signal is far from anything that {model.name} was trained on. Check the "
                f"{parts} and the device's filters, or train on this equipment with rtmci train."
            )
        return found

    def _irreplaceable(self, seen: Inspection) -> list[str]:
        essential, summary = self.model.norms.get("essential", ()), seen.summary
        states = zip(seen.cleaner.names, summary.faults, summary.bad_share, strict=True)
        return [
            f"{name} is {fault}, and {self.model.name} has too few electrodes to make up for it. "
            "Check its lead and gel, and record again."
            for name, fault, share in states
            if name in essential and share > 0.5
        ]

    def _distance(self, features: Array) -> float:
        """Amplitudes cannot lie many SDs below their mean, so a model may give them a floor."""
        if "floor" in self.model.norms and np.mean(features < self.model.norms["floor"]) > 0.5:
            return np.inf
        usual = self.model.norms.get("features")
        z = (features - usual["mean"]) / usual["sd"] if usual else 0 * features
        z = z[self.model.norms.get("checked", slice(None))]
        return float(np.sqrt(np.mean(z**2)))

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

    def _assess(self, seen: Inspection | None) -> tuple[Estimate | None, list[str]]:
        """The estimate, and the reasons to give none, which only a test signal overrules."""
        features, lenient = self._features(), self.info.test_signal
        reasons = self._objections(seen, features)
        if features is None or (reasons and not lenient):
            return None, reasons
        estimate = self._estimate(features)
        # A model from before the state was followed keeps its scores, however wide the interval.
        strict = seen and seen.cleaner.settings["follow"] and not reasons
        if estimate and strict and (undecided := _disagreement(estimate)):
            return estimate if lenient else None, [undecided]
        return estimate, reasons

    def estimate(self) -> Estimate | None:
        """The score so far with its interval, or None while the signal would be declined."""
        if self.info.test_signal:
            features = self._features()
            return None if features is None else self._estimate(features)
        if self.clean_seconds < self.model.clean_seconds:
            return None
        return self._assess(self._inspect())[0]

    def verdict(self, blocks: Collection[Block], eyes_confirmed: bool = False) -> Verdict:
        """Return the final verdict once every block has ended.

        ``eyes_confirmed`` says that alpha fell when the eyes opened, so they had been closed.
        """
        seen, features = self._inspect(), self._features()
        estimate, objections = self._assess(seen)
        reasons = self._missing_rests(blocks) or objections
        warnings = self._warnings(seen, estimate, eyes_confirmed)
        if estimate:
            warnings += [f"Real signal would get no score. {reason}" for reason in reasons]
        scored = features if estimate and not self._per_window else None
        found = details(self.model, seen, scored)
        return Verdict(
            self.model, estimate, self.clean_seconds, [] if estimate else reasons, warnings, found
        )

    def _missing_rests(self, blocks: Collection[Block]) -> list[str]:
        needed, eyes = self.extractor.method.rests, self.model.extraction.eyes
        rests = [block for block in blocks if block.kind == "rest"]
        found = sum(map(self.extractor.takes, rests))
        if found >= needed:
            return []
        wanted = ("a rest" if needed == 1 else f"{needed} rests") + (
            f" with eyes {eyes}" * bool(eyes)
        )
        other = ", ".join(sorted({f"eyes {b.eyes or 'unknown'}" for b in rests if b.eyes != eyes}))
        has = f"only rest with {other}" if other and not found else str(found or "none")
        remedy = "Record with the screening protocol, which has rests of both eye states."
        if eyes == "closed" and other == "eyes open" and not found:
            remedy = "Leave out --model, for slowing-open to score it, or record with eyes closed."
        return [f"{self.model.name} needs {wanted}, and {self.info.name} has {has}. {remedy}"]

    def _warnings(
        self, seen: Inspection | None, estimate: Estimate | None, eyes_confirmed: bool
    ) -> list[str]:
        model = self.model
        said = [f"{model.name} was trained on simulated data."] if model.simulated else []
        said += getattr(self.extractor.frontend, "warnings", [])
        said += getattr(self.extractor.buffer, "warnings", [])
        said += seen.changes() if seen else []
        if not estimate:
            return said
        said += model.card.get("cautions", [])
        auc = model.card.get("validation", {}).get("intervals", {}).get("auc")
        if auc and auc[0] <= 0.5:
            said.append(f"The validation of {model.name} did not show that it beats chance.")
        if seen and not self._watcher:
            said += seen.notes(self.extractor.method.bandwidth)
        if seen and not model.simulated:
            waived = model.norms.get("waived", ())
            for kind, text in seen.doubts_for(self.extractor).items():
                if kind in waived:
                    said.append(f"Scored only as the training signal was like it. {text}")
                elif kind in seen.excused():
                    said.append(f"A newer model would give no score. {text}")
        if (
            seen
            and model.extraction.eyes == "closed"
            and not eyes_confirmed
            and seen.eyes_seem_open()
        ):
            said.append(
                "The alpha rhythm is weak, so the eyes may have been open, which can raise the "
                "score. Drowsiness and illness weaken it too. If in doubt, record again."
            )
        return said if self.age is None else said + _age_warnings(model, self.age)


def _disagreement(estimate: Estimate) -> str | None:
    low, high = estimate.interval
    if high - low <= _WIDEST:
        return None
    return (
        f"The parts of the rest disagree: the score could be anything from {low:.2f} to "
        f"{high:.2f}. Record again for longer with the person awake and still, or leave out what "
        "is not waking rest with --exclude."
    )


def _age_warnings(model: Model, age: float) -> list[str]:
    cohort = model.card.get("cohort", {})
    groups = (cohort.get(side, {}) for side in ("patients", "controls"))
    trained = [end for group in groups for end in group.get("age", {}).get("range", ())]
    ranges = (
        ("learned from", trained, "score"),
        ("was calibrated on", model.card.get("site", {}).get("ages"), "threshold"),
    )
    return [
        f"{model.name} {verb} people aged {min(ages):g} to {max(ages):g}; its {what} may not hold "
        "at the age given."
        for verb, ages, what in ranges
        if ages and not min(ages) <= age <= max(ages)
    ]
