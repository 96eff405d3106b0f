"""One model's view of a stream: a running estimate, and a verdict at the end."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtmci.core.signal import Array, StreamInfo
from rtmci.features import tally
from rtmci.features.registry import get_method
from rtmci.models.model import Model
from rtmci.screening.blocks import Block
from rtmci.screening.extractor import Extractor


@dataclass(frozen=True)
class Estimate:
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
        sink = self._decide_windows if self._per_window else None
        self.extractor = Extractor(info, model.extraction, sink)
        self._decisions: dict[str, tally.Tally] = {}

    def begin(self, block: Block) -> None:
        self._decisions[block.name] = tally.Tally(3)
        self.extractor.begin(block)

    def push(self, data: Array) -> None:
        self.extractor.push(data)

    def cut(self) -> None:
        self.extractor.cut()

    def end(self) -> None:
        self.extractor.end()

    def _decide_windows(self, block: str, values: Array) -> None:
        self._decisions[block].add(self.model.decide(self.extractor.buffer.summarise(values)))

    @property
    def clean_seconds(self) -> float:
        return self.extractor.buffer.seconds

    def estimate(self) -> Estimate | None:
        """The score so far with its 95% interval, or None while there is too little signal."""
        buffer = self.extractor.buffer
        needed = 0.0 if self.info.test_signal else self.model.clean_seconds
        if not buffer.ready or buffer.seconds < needed:
            return None
        if self._per_window:
            decision = float(tally.mean(self._decisions.values()))
            others = tally.jackknife(self._decisions.values())
        else:
            decision = float(self.model.decide(buffer.features()[None])[0])
            replicates = buffer.replicates()
            others = self.model.decide(replicates) if len(replicates) else np.empty(0)
        score = float(self.model.score(np.array(decision)))
        if len(others) < 2:
            return Estimate(score, (0.0, 1.0))
        margin = 1.96 * np.sqrt((len(others) - 1) * others.var())
        low, high = np.sort(self.model.score(decision + np.array([-margin, margin])))
        return Estimate(score, (float(low), float(high)))

    def verdict(self, blocks: Collection[Block]) -> Verdict:
        """The last word, once every block has ended."""
        estimate, model = self.estimate(), self.model
        warnings = [f"{model.name} was trained on simulated data."] if model.simulated else []
        if estimate:
            return Verdict(model, estimate, self.clean_seconds, warnings=warnings)
        rests, found = self.extractor.method.rests, sum(map(self.extractor.takes, blocks))
        if found < rests:
            reason = (
                f"{model.name} needs {rests} eyes-{model.extraction.eyes} rest, and "
                f"{self.info.name} has {found}. Record with the screening protocol."
            )
        else:
            reason = (
                f"Only {self.clean_seconds:.0f} s of clean signal; {model.name} needs "
                f"{model.clean_seconds:.0f} s. Check the electrodes and record for longer."
            )
        return Verdict(model, None, self.clean_seconds, [reason], warnings)
