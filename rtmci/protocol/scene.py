"""What the participant's display should show now."""

from dataclasses import dataclass
from typing import Literal

from rtmci.protocol.spec import Dmts, Rest
from rtmci.protocol.trials import Trial

SceneKind = Literal["waiting", "instructions", "rest", "trial", "feedback", "paused", "done"]
#: Reasons for a pause, beside the operator's own. The first ends once the display is back.
NO_DISPLAY, STALLED, INVALID_TASK = "display", "stalled", "invalid_task"


@dataclass(frozen=True)
class Scene:
    """``id`` changes with each new scene, so that a late report about an old one is ignored.

    A trial's ``phase`` is the last one to have begun, and a pause has a ``reason``.
    """

    id: int
    kind: SceneKind
    text: str = ""
    block: Rest | Dmts | None = None
    trial: Trial | None = None
    phase: str | None = None
    correct: bool | None = None
    reason: str | None = None
