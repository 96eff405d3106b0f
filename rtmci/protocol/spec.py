"""A protocol, as plain data. Field names are the keys of its TOML file."""

from dataclasses import dataclass, field
from typing import ClassVar

from rtmci.core.signal import Eyes
from rtmci.protocol.trials import TRIAL_KINDS


@dataclass(frozen=True)
class Rest:
    """``seconds`` of clean signal, which may take up to ``extend_seconds`` longer to get.

    With ``min_seconds`` it ends once it has that many and the verdict is sure.
    """

    kind: ClassVar[str] = "rest"
    name: str
    eyes: Eyes
    seconds: float
    instructions: str = ""
    settle_seconds: float = 3.0
    extend_seconds: float = 60.0
    min_seconds: float | None = None

    @property
    def planned_seconds(self) -> float:
        return self.settle_seconds + self.seconds


@dataclass(frozen=True)
class Dmts:
    """A block of trials. ``timeout_seconds`` and no practice apply where nobody is at a display."""

    kind: ClassVar[str] = "dmts"
    eyes: ClassVar[Eyes] = "open"
    name: str
    instructions: str = ""
    trial_kinds: tuple[str, ...] = tuple(TRIAL_KINDS)
    trials_per_kind: int = 10
    practice_trials: int = 0
    shuffle: bool = False
    between_seconds: float = 1.0
    sample_seconds: float = 2.0
    delay_seconds: float = 3.0
    probe_seconds: float = 3.0
    timeout_seconds: float = 3.0

    @property
    def phases(self) -> dict[str, float]:
        """The timed phases of a trial, in order; ``response`` follows them."""
        return {
            "between": self.between_seconds,
            "sample": self.sample_seconds,
            "delay": self.delay_seconds,
            "probe": self.probe_seconds,
        }

    @property
    def trials(self) -> int:
        return len(self.trial_kinds) * self.trials_per_kind

    @property
    def planned_seconds(self) -> float:
        """The block's length if each answer takes half of the timeout."""
        return self.trials * (sum(self.phases.values()) + self.timeout_seconds / 2)


@dataclass(frozen=True)
class Words:
    """Everything else that the participant reads."""

    welcome: str = "Please sit comfortably. We will begin in a moment."
    proceed: str = "Continue"
    close_eyes: str = "Close your eyes now"
    practice: str = "Practice"
    practice_over: str = "That was the practice. The task itself starts now."
    question: str = "Were the two pictures the same?"
    same: str = "Same"
    different: str = "Different"
    correct: str = "That is right."
    were_same: str = "Not quite: they were the same."
    were_different: str = "Not quite: they were different."
    paused: str = "We are taking a short break."
    interrupted: str = "The task was interrupted. That was not your fault."
    done: str = "That is all. Thank you!"


@dataclass(frozen=True)
class Protocol:
    """With ``test`` it checks a set-up, and its score is marked so. ``text`` is its file.

    ``notes`` tell the operator about its translation.
    """

    name: str
    blocks: tuple[Rest | Dmts, ...]
    description: str = ""
    language: str = "en"
    test: bool = False
    words: Words = field(default_factory=Words)
    text: str = field(default="", repr=False)
    notes: tuple[str, ...] = ()

    @property
    def planned_seconds(self) -> float:
        return sum(block.planned_seconds for block in self.blocks)

    @property
    def rest_eyes(self) -> set[Eyes]:
        return {block.eyes for block in self.blocks if isinstance(block, Rest)}
