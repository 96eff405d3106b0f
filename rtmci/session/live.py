"""A live session: the protocol leads, and everything is recorded as it happens."""

import math
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from rtmci.acquisition.source import Source
from rtmci.core import markers
from rtmci.core.demographics import UNKNOWN, Demographics
from rtmci.core.errors import RtmciError
from rtmci.core.events import Stage
from rtmci.core.markers import Marker
from rtmci.core.remedies import remedy
from rtmci.core.results import Result
from rtmci.core.signal import Chunk, Mask
from rtmci.core.timeline import Block
from rtmci.models.model import Model
from rtmci.pipeline.checks import CHECKS
from rtmci.pipeline.pipeline import Pipeline
from rtmci.protocol.runner import Responder, Runner
from rtmci.protocol.scene import NO_DISPLAY, Scene
from rtmci.protocol.spec import Dmts, Protocol, Rest
from rtmci.recording.dataset import check_folder
from rtmci.recording.delivery import catch_up
from rtmci.recording.identity import Records, RecordsFolder
from rtmci.recording.live import LiveRecording, check_local_room
from rtmci.session.awake import awake
from rtmci.session.base import Session
from rtmci.session.marker_alignment import MarkerAligner
from rtmci.session.rests import RestCounter

_LINGER_SECONDS = 1.0  # how long the end waits for the samples that go with its last markers
_ALARM_SECONDS = 5.0
#: With no display to feed, a poll's fixed cost is most of the CPU. It still ends at each update.
_UNWATCHED_POLL = 0.5
_STALLED = (
    "No signal is arriving. Check the headset, its battery and its program; rtmci reconnects."
)
_DISPLAY_STALLS = (
    "The participant's display stood still, which spoiled the trial ({count} in a row). Close "
    "other programs and browser tabs, and plug in the computer's power."
)
_FAULTS = {
    "dropped": "Samples are being lost. Bring the receiver closer, and close other programs.",
    "repeated": "The device is repeating samples, which are left out. Check its connection.",
    "not_finite": "The device is sending values that are not numbers, which are left out.",
    "clock_jump": "The stream's clock jumped. The break is marked; nothing needs doing.",
}


@dataclass(frozen=True)
class Plan:
    """With a ``responder`` no display is needed. With no ``out`` folder nothing is recorded."""

    participant: str
    protocol: Protocol
    models: Sequence[Model]
    seed: int
    out: Records | None = None
    demographics: Demographics = UNKNOWN
    responder: Responder | None = None


class LiveSession(Session):
    """Until ``start`` the signal only goes to the outputs, for checking the electrodes."""

    def __init__(self, source: Source, plan: Plan) -> None:
        test = source.info.test_signal or plan.protocol.test
        info = replace(source.info, test_signal=test, warnings=())
        pipeline = Pipeline(
            info,
            plan.models,
            participant=plan.participant,
            demographics=plan.demographics,
            planned=[Block(b.name, b.kind, b.eyes) for b in plan.protocol.blocks],
        )
        super().__init__(source, pipeline)
        unscored = remedy("To record without a score, add {model:none}.")
        if pipeline.refusal:
            raise RtmciError(pipeline.refusal, unscored)
        if source.defect and plan.models:
            raise RtmciError(source.defect, unscored)
        self._records = RecordsFolder.of(plan.out) if plan.out else None
        if self._records:
            size = 2 * plan.protocol.planned_seconds * info.sfreq * len(info.channels) * 4
            check_folder(self._records, plan.participant, round(size))
            catch_up(self._records)
            check_local_room(round(size))
        self.plan, self.protocol = plan, plan.protocol
        if not plan.responder:
            self.poll = 0.04
        elif source.speed == 1:
            self.poll = _UNWATCHED_POLL
        self._runner = Runner(
            plan.protocol, plan.seed, info.sfreq, plan.responder, RestCounter(pipeline)
        )
        self._aligner = MarkerAligner(info.sfreq)
        self._recording: LiveRecording | None = None
        self._disk_warning: str | None = None
        self._faults: dict[str, float] = {}
        self._started = False
        self._attended = True
        self._previewed = 0
        self._latest = -math.inf
        self._ended: float | None = None

    @property
    def scene(self) -> Scene:
        return self._runner.scene

    @property
    def repeatable(self) -> Rest | Dmts | None:
        return self._runner.repeatable

    @property
    def skippable(self) -> Rest | Dmts | None:
        return self._runner.skippable

    def run(self) -> Result | None:
        try:
            with awake() if self.source.speed == 1 else nullcontext():
                return super().run()
        except Exception:
            if self._recording:
                self._recording.finish(None)
            raise

    def start(self) -> None:
        self._commands.put(self._start)

    def pause(self, reason: str = "operator") -> None:
        self._commands.put(lambda now: self._runner.pause(now, reason))

    def resume(self) -> None:
        self._commands.put(self._runner.resume)

    def repeat(self, block: str | None = None) -> None:
        """Begin another attempt at the ``repeatable`` block, if it is still the one named."""
        self._commands.put(lambda now: self._runner.repeat(now, block))

    def skip(self, block: str | None = None) -> None:
        """Pass over the ``skippable`` block, if it is still the one named."""
        self._commands.put(lambda now: self._runner.skip(now, block))

    def stalled(self, when: float) -> None:
        """The display stood still for so long that its trial is spoiled."""
        self.log(markers.DISPLAY_STALLED, when)
        self._commands.put(self._runner.stall)

    def abort(self, status: str = "aborted") -> None:
        self._commands.put(lambda now: self._runner.stop(now, status))

    def attend(self, present: bool) -> None:
        """Whether a display can be seen. Trials pause without one, and go on when it is back."""

        def change(now: float) -> None:
            self._attended = present
            self._mind_display(now)

        self._commands.put(change)

    def proceed(self, scene: int) -> None:
        """The instructions of this scene have been read."""
        self._commands.put(lambda now: self._runner.proceed(scene, now))

    def shown(self, scene: int, phase: str, when: float) -> None:
        """A trial's phase reached the screen, at ``when`` on the clock of ``now``."""
        self._commands.put(lambda now: self._runner.shown(scene, phase, min(when, now + 0.1)))

    def respond(self, scene: int, same: bool, when: float) -> None:
        self._commands.put(lambda now: self._runner.respond(scene, same, min(when, now + 0.1)))

    def log(self, label: str, when: float, /, **fields: object) -> None:
        """Record a marker of the display's own, such as lost focus, if the session is running."""

        def mark(now: float) -> None:
            if self._runner.running:
                self._runner.mark(label, min(when, now + 0.1), **fields)

        self._commands.put(mark)

    def _mind_display(self, now: float) -> None:
        if self.scene.kind == "trial" and not self._attended:
            self._runner.pause(now, NO_DISPLAY)
        elif self.scene.reason == NO_DISPLAY and self._attended:
            self._runner.resume(now)

    def _start(self, now: float) -> None:
        if self.scene.kind != "waiting":
            return
        plan, listing = self.plan, list[str]()
        facts = {"id": self.pipeline.id, "participant": plan.participant}
        facts |= vars(plan.demographics) | {"language": plan.protocol.language}
        facts["started"] = datetime.now(UTC).isoformat(timespec="seconds")
        if self._records:
            record = facts | {"seed": plan.seed}
            kept = LiveRecording(self._records, self.info, plan.protocol, plan.models, record)
            self._recording, self.folder, listing = kept, kept.folder, kept.warnings
            now = max(now, self.now())
        names = {"protocol": plan.protocol.name, "source": self.info.name}
        self._runner.mark(markers.SESSION_START, now, sample=0, **facts, **names)
        for known in self.source.standing():
            self._runner.mark(known.label, now, sample=0, **known.fields)
        for text in listing:
            self._runner.mark(markers.WARNING, now, sample=0, text=text, code="source_warning")
        self._started = True
        self._runner.start(now)

    def _step(self) -> bool:
        runner = self._runner
        self._obey(max(self._latest, self.now()))
        if self.scene.kind in ("waiting", "paused") and math.isinf(self.source.speed):
            time.sleep(self.poll)
        until_due = max(0.0, runner.deadline - self.now()) / self.source.speed
        chunk = self.source.pull(self._wanted(), min(1.5 * self.poll, until_due))
        self._latest = max(self._latest, self.now(), *chunk.times[-1:])
        for marker in chunk.markers:
            if marker.fields.get("reason") in _FAULTS:
                self._faults[marker.fields["reason"]] = self._latest + _ALARM_SECONDS
        if not self._started:
            self._previewed += len(chunk)
            self.emit(chunk)
            return self.scene.kind == "waiting"
        runner.advance(self._latest)
        runner.hear(chunk.times[self._usable(chunk)])
        runner.advance(self._latest)
        self._mind_display(self._latest)
        own = runner.take_markers()
        for marker in own:
            self.source.notice(marker)
            self.emit(marker)
        if not runner.running and self._ended is None:
            self._ended = self._latest
        linger = _LINGER_SECONDS + 3 * self.source.latency
        last = self._ended is not None and self._latest > self._ended + linger
        self._keep(chunk, own, force=last or self.source.stalled)
        return runner.running or bool(self._aligner.waiting)

    def _usable(self, chunk: Chunk) -> Mask:
        usable = np.ones(len(chunk), dtype=bool)
        for marker in chunk.markers:
            start = (marker.sample or 0) - self._previewed - self._aligner.position
            usable[start : start + marker.skipped] = False
        return usable

    def _keep(self, chunk: Chunk, own: list[Marker], force: bool) -> None:
        """Record and analyse the very same numbers, so that the files give the same result."""
        sent = [
            m if m.sample is None else replace(m, sample=m.sample - self._previewed)
            for m in chunk.markers
        ]
        placed = self._aligner.place(chunk.times, [*own, *sent], force)
        if not len(chunk) and not placed:
            return
        with np.errstate(over="ignore"):
            stored = Chunk(chunk.data.astype(np.float32).astype(float), chunk.times, tuple(placed))
        if self._recording:
            self._recording.write(stored)
        self._analyse(stored)
        self.emit(stored)

    def _troubles(self) -> dict[str, str | None]:
        recent = {code: _FAULTS[code] for code, end in self._faults.items() if end > self._latest}
        disk = self._disk_warning or (self._recording.trouble if self._recording else None)
        stall = _STALLED if self.source.stalled else None
        if "loss" in (own := self.source.alarms):
            recent.pop(markers.DROPPED, None)
        stalls, invalid = self._runner.stalls * self._runner.running, self._runner.invalid
        task = {
            "display_stalled": _DISPLAY_STALLS.format(count=stalls) if stalls else None,
            "task_invalid": invalid and CHECKS["task_invalid"].found(reason=invalid).text,
        }
        return {**super()._troubles(), **recent, **own, **task, "stall": stall, "disk": disk}

    def _timeline(self) -> tuple[tuple[Stage, ...], int]:
        index, progress = self._runner.index, self._runner.progress
        stages = (
            Stage(
                b.name,
                b.kind,
                b.eyes,
                b.planned_seconds,
                progress if n == index else float(n < index),
            )
            for n, b in enumerate(self.plan.protocol.blocks)
        )
        return tuple(stages), index

    def close(self) -> None:
        try:
            if self._recording:
                self._disk_warning = self._recording.close()
        finally:
            super().close()

    def _finish(self) -> Result | None:
        if not self._started:
            return None
        result = self._result()
        if self._disk_warning:
            result.warn(CHECKS["not_saved"].found(text=self._disk_warning))
        if self._recording:
            for text in self._recording.finish(result):
                result.warn(CHECKS["not_saved"].found(text=text))
            self.folder = self._recording.folder
        return result
