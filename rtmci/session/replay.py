"""A session on a recording: its own markers lead, and nothing is recorded again."""

import math
import time
from dataclasses import replace

from rtmci.acquisition.replay import ReplaySource
from rtmci.core import markers
from rtmci.core.events import Stage
from rtmci.core.results import Result
from rtmci.pipeline.pipeline import Pipeline
from rtmci.protocol.scene import Scene, SceneKind
from rtmci.protocol.spec import Rest, Words
from rtmci.session.base import Session
from rtmci.session.files import ScoringJob


class ReplaySession(Session):
    """The display shows the recording's rests, and waits through the task."""

    def __init__(self, job: ScoringJob, speed: float) -> None:
        recording, who = job.recording, job.recording.participant
        pipeline = Pipeline(
            recording.info, job.models, participant=who, demographics=job.demographics
        )
        # With no score to watch, only the background is left to describe.
        self._replay = ReplaySource(recording, math.inf if pipeline.refusal else speed)
        super().__init__(self._replay, pipeline)
        self._scene = Scene(0, "waiting", Words.welcome)
        self._started = self._aborted = False
        self._spans = recording.timeline.spans

    @property
    def scene(self) -> Scene:
        return self._scene

    def _change(self, before: tuple[SceneKind, ...], kind: SceneKind, text: str = "") -> None:
        def change(now: float) -> None:
            if self._scene.kind in before:
                self._started |= kind == "instructions"
                self._aborted = kind == "done"
                self._scene = Scene(self._scene.id + 1, kind, text)

        self._commands.put(change)

    def start(self) -> None:
        self._change(("waiting",), "instructions")

    def pause(self, reason: str = "operator") -> None:
        self._change(("instructions", "rest"), "paused", Words.paused)

    def resume(self) -> None:
        self._change(("paused",), "instructions")

    def abort(self, status: str = "aborted") -> None:
        self._change(("waiting", "instructions", "rest", "paused"), "done", Words.done)

    def _step(self) -> bool:
        self._obey(self.now())
        if self._scene.kind in ("waiting", "paused"):
            self._replay.hold()
            time.sleep(self.poll)
            return True
        if self._scene.kind == "done" or self._replay.finished:
            self._scene = Scene(self._scene.id + 1, "done", Words.done)
            return False
        chunk = self._replay.pull(self._wanted(), 1.5 * self.poll)
        self._analyse(chunk)
        self.emit(chunk)
        self._follow()
        return True

    def _follow(self) -> None:
        block, shown = self.pipeline.router.block, self._scene.block
        if block and block.kind == "rest" and (not shown or shown.name != block.name):
            rest = Rest(block.name, "closed" if block.eyes == "closed" else "open", 0.0)
            self._scene = Scene(self._scene.id + 1, "rest", block=rest)
        elif shown and (not block or block.kind != "rest"):
            self._scene = Scene(self._scene.id + 1, "instructions")

    def _timeline(self) -> tuple[tuple[Stage, ...], int]:
        position = self._replay.position
        stages = tuple(
            Stage(
                span.block.name,
                span.block.kind,
                span.block.eyes,
                (span.stop - span.start) / self.info.sfreq,
                span.overlap(0, position) / max(1, span.stop - span.start),
            )
            for span in self._spans
        )
        return stages, max(0, sum(span.start <= position for span in self._spans) - 1)

    def _finish(self) -> Result | None:
        if not self._started:
            return None
        if self._aborted and not self._replay.finished:
            end = markers.marker(
                markers.SESSION_END, sample=self._replay.position, status="aborted"
            )
            self._analyse(replace(self._replay.take(0), markers=(end,)))
        return self._result()
