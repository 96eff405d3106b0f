"""What a running session tells its outputs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from rtmci.core.markers import Marker
from rtmci.core.results import SCHEMA, Result, Update
from rtmci.core.signal import Chunk

State = Literal["waiting", "running", "paused", "done"]


@dataclass(frozen=True)
class Alarm:
    """Something that the operator must know, or with ``active`` false, that it is over."""

    code: str
    text: str
    active: bool = True

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, "type": "alarm"} | vars(self)


@dataclass(frozen=True)
class Stage:
    """A block on the timeline: its planned ``seconds``, and its ``progress`` from 0 to 1."""

    name: str
    kind: str
    eyes: str | None
    seconds: float
    progress: float


@dataclass(frozen=True)
class Status:
    """Sent twice a second, and whenever the scene changes. ``index`` is the present stage."""

    state: State
    participant: str | None
    source: str
    test_signal: bool
    warnings: tuple[str, ...]
    stages: tuple[Stage, ...]
    index: int
    seconds: float
    clean_seconds: float
    alarms: tuple[Alarm, ...]
    folder: Path | None


Event = Chunk | Marker | Status | Update | Alarm | Result


class Output:
    """Hears a session's events on the session's thread, so ``send`` must never wait."""

    #: The code of the alarm that is raised while ``trouble`` is set.
    code = "output"
    trouble: str | None = None

    def send(self, event: Event) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Deliver what is left, and let go."""
