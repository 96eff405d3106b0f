"""A session drives the pipeline from a source, and tells its outputs what happens."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from queue import SimpleQueue

from rtmci.acquisition.source import Source
from rtmci.core.events import Alarm, Event, Output, Stage, State, Status
from rtmci.core.findings import stated
from rtmci.core.results import Result
from rtmci.core.signal import Chunk
from rtmci.pipeline.checks import CHECKS
from rtmci.pipeline.pipeline import Pipeline
from rtmci.protocol.scene import Scene
from rtmci.protocol.spec import Protocol

_STATUS_SECONDS = 0.5
_STATES: dict[str, State] = {"waiting": "waiting", "paused": "paused", "done": "done"}


class Session(ABC):
    """``run`` blocks its thread; ``start``, ``pause``, ``resume`` and ``abort`` suit any thread."""

    #: The longest that a command waits, in seconds.
    poll = 0.1

    def __init__(self, source: Source, pipeline: Pipeline) -> None:
        self.source, self.pipeline, self.info = source, pipeline, pipeline.info
        self.protocol: Protocol | None = None
        self.outputs: list[Output] = []
        self.folder: Path | None = None
        self._commands: SimpleQueue[Callable[[float], None]] = SimpleQueue()
        self._alarms: dict[str, Alarm] = {}
        self._failure: str | None = None
        self._told: Scene | None = None
        self._next_status = 0.0

    @property
    @abstractmethod
    def scene(self) -> Scene:
        """What the participant should see."""

    @abstractmethod
    def start(self) -> None: ...
    @abstractmethod
    def pause(self, reason: str = "operator") -> None: ...
    @abstractmethod
    def resume(self) -> None: ...
    @abstractmethod
    def abort(self, status: str = "aborted") -> None: ...

    @abstractmethod
    def _step(self) -> bool:
        """Do one poll's work; False once there is no more."""

    @abstractmethod
    def _timeline(self) -> tuple[tuple[Stage, ...], int]: ...

    @abstractmethod
    def _finish(self) -> Result | None: ...

    def now(self) -> float:
        """The clock of samples and markers."""
        return self.source.now()

    def run(self) -> Result | None:
        """Go on to the end, and release the source. None means that it was never started."""
        try:
            self._tell()
            while self._step():
                self._tell()
        finally:
            self.close()
        result = self._finish()
        self._next_status = 0.0
        self._tell()
        if result:
            self.emit(result)
        return result

    def close(self) -> None:
        self.source.close()

    def emit(self, event: Event) -> None:
        for output in self.outputs:
            try:
                output.send(event)
            except Exception as error:  # noqa: BLE001 - shown as an alarm; the recording must go on
                output.trouble = f"The {output.code} output failed ({error!r})."

    def _obey(self, now: float) -> None:
        while not self._commands.empty():
            self._commands.get()(now)

    def _wanted(self) -> int:
        """Samples to wait for: a poll's worth, but none past the next update."""
        seconds = self.poll * self.source.speed if math.isfinite(self.source.speed) else 1.0
        return max(1, min(round(seconds * self.info.sfreq), self.pipeline.samples_to_update))

    def _analyse(self, chunk: Chunk) -> None:
        if self._failure:
            return
        try:
            updates = self.pipeline.push(chunk)
        except Exception as error:  # noqa: BLE001 - shown as an alarm and as the result's reason
            self._failure = f"The analysis failed ({error!r}). The signal is still being recorded."
            return
        for update in updates:
            self.emit(update)

    def _result(self) -> Result:
        if not self._failure:
            return self.pipeline.finish()
        return Result(
            id=self.pipeline.id,
            participant=self.pipeline.participant,
            status="no_score",
            test_signal=self.info.test_signal,
            **stated([CHECKS["analysis_failed"].found(text=self._failure)]),
        )

    def _troubles(self) -> dict[str, str | None]:
        outputs = {output.code: output.trouble for output in self.outputs}
        return {**outputs, **self.pipeline.alarms, "analysis": self._failure}

    def _tell(self) -> None:
        """Send the alarms that have come or gone, and the status if it is due."""
        alarms = {code: Alarm(code, text) for code, text in self._troubles().items() if text}
        changes = [alarm for code, alarm in alarms.items() if alarm != self._alarms.get(code)]
        changes += [Alarm(c, a.text, False) for c, a in self._alarms.items() if c not in alarms]
        self._alarms = alarms
        for change in changes:
            self.emit(change)
        if changes or self.scene is not self._told or time.monotonic() >= self._next_status:
            self._told, self._next_status = self.scene, time.monotonic() + _STATUS_SECONDS
            self.emit(self.status())

    def status(self) -> Status:
        stages, index = self._timeline()
        return Status(
            state=_STATES.get(self.scene.kind, "running"),
            participant=self.pipeline.participant,
            source=self.info.name,
            test_signal=self.info.test_signal,
            warnings=self.source.info.warnings,
            stages=stages,
            index=index,
            seconds=self.pipeline.router.position / self.info.sfreq,
            clean_seconds=self.pipeline.clean_seconds,
            alarms=tuple(self._alarms.values()),
            folder=self.folder,
        )
