"""Turns a session's events into what each page is told."""

from typing import Any

from rtmci.core.events import Alarm, Event, Output, Status
from rtmci.core.remedies import worded
from rtmci.core.results import Result, Update
from rtmci.core.signal import Chunk
from rtmci.protocol.languages import in_language
from rtmci.protocol.scene import Scene
from rtmci.protocol.spec import Dmts, Protocol, Rest
from rtmci.protocol.trials import RADIUS
from rtmci.publish.verdict import ResultView, numbers
from rtmci.session.base import Session
from rtmci.session.live import LiveSession
from rtmci.web.session.channel import Bulletin
from rtmci.web.session.controls import controls
from rtmci.web.session.scope import Scope

_UNWORDED = Protocol("none", ())
#: The alarms that come with beeps, which the participant is told mean "stay awake, eyes closed".
_AUDIBLE = ("drowsy", "eyes_open")


def for_display(scene: Scene, protocol: Protocol | None, mirror: bool) -> dict[str, Any]:
    """All that the participant's page ever learns: no score, no id, and no trial's answer.

    A ``mirror`` shows the phase that the session is in; otherwise the page times the phases.
    """
    protocol, trial = protocol or _UNWORDED, scene.trial
    message = {
        "id": scene.id,
        "kind": scene.kind,
        "text": scene.text,
        "language": protocol.language,
        "words": vars(protocol.words),
        "eyes": scene.block.eyes if scene.block else None,
        "mirror": mirror,
    }
    if trial and isinstance(scene.block, Dmts):
        message["trial"] = {
            "practice": trial.practice,
            "sample": [vars(shape) for shape in trial.sample],
            "probe": [vars(shape) for shape in trial.probe],
            "radius": RADIUS,
            "phases": scene.block.phases,
            "phase": scene.phase if mirror else None,
            "correct": scene.correct,
        }
    return message


def welcome(language: str | None) -> dict[str, Any]:
    """Return the display's scene while no session is open."""
    protocol = in_language(_UNWORDED, language)
    return for_display(Scene(0, "waiting", protocol.words.welcome), protocol, mirror=False)


def _for_console(scene: Scene) -> dict[str, Any]:
    message: dict[str, Any] = {"id": scene.id, "kind": scene.kind}
    message |= {"text": scene.text, "reason": scene.reason}
    if (trial := scene.trial) and isinstance(block := scene.block, Dmts):
        total = block.practice_trials if trial.practice else block.trials
        message["trial"] = {"number": trial.number, "of": total, "practice": trial.practice}
    return message


class PageUpdates(Output):
    code = "pages"

    def __init__(
        self, session: Session, console: Bulletin, display: Bulletin, mirror: bool
    ) -> None:
        self._session, self._console, self._display = session, console, display
        self._mirror, self._clean_seconds = mirror, 0.0
        self.scope = Scope(session.info)
        console.post(layout=self.scope.layout())
        self.send(session.status())

    def send(self, event: Event) -> None:
        if isinstance(event, Chunk):
            self.scope.add(event)
        elif isinstance(event, Alarm) and event.code == "stall" and event.active:
            self.scope.clear()
        elif isinstance(event, Status):
            self._tell(event)
        elif isinstance(event, Update):
            self._clean_seconds = event.clean_seconds
            shown = numbers(event.score, event.interval, event.threshold)
            self._console.post(update=event.to_dict() | {"shown": shown})
        elif isinstance(event, Result):
            view = ResultView(event)
            said: dict[str, Any] = {"title": view.title, "explanation": view.explanation}
            said["others"] = [[other.model, other.summary] for other in view.others]
            self._console.post(result=vars(event) | view.for_page() | said | {"details": None})

    def _tell(self, status: Status) -> None:
        scene, protocol = self._session.scene, self._session.protocol or _UNWORDED
        self._display.post(scene=for_display(scene, protocol, self._mirror))
        early = [b.name for b in protocol.blocks if isinstance(b, Rest) and b.min_seconds]
        audible = _AUDIBLE if scene.block and scene.block.eyes == "closed" else ()
        notes = protocol.notes if self._mirror or status.state == "waiting" else ()
        told = vars(status) | {
            "stages": [vars(stage) | {"early": stage.name in early} for stage in status.stages],
            "alarms": [worded(alarm.text, "page") for alarm in status.alarms],
            "audible": [alarm.code for alarm in status.alarms if alarm.code in audible],
            "warnings": [worded(said, "page") for said in (*status.warnings, *notes)],
            "folder": status.folder and str(status.folder.absolute()),
            "scene": _for_console(scene),
            "id": self._session.pipeline.id,
            "needs_sound": "closed" in protocol.rest_eyes and not protocol.test,
        }
        if isinstance(self._session, LiveSession):
            told |= controls(self._session)
        self._console.post(status=told)
        if status.clean_seconds < self._clean_seconds - 1:  # the rest is being repeated
            self._console.post(update=None)
