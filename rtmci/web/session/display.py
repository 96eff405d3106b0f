"""The server's end of the participant's display: its clock, its condition and its reports."""

import asyncio

from fastapi import WebSocket

from rtmci.acquisition.liblsl import clock
from rtmci.web.session.channel import REPLACED, encode, received, until_first
from rtmci.web.session.clock import PageClock
from rtmci.web.session.messages import (
    DISPLAY,
    Answer,
    Condition,
    Dropped,
    FromDisplay,
    Proceed,
    Shown,
    Tone,
)
from rtmci.web.session.workflow import Workflow

_FIRST_PINGS = 12
_PING_SECONDS = 0.25
_FROZEN_SECONDS = 2.0
_OLDEST_SECONDS = 30.0  # no report is placed further back than the session remembers samples
#: The markers for each part of the condition, when it is lost and when it is back.
_MARKERS = {
    "answering": ("display_lost", "display_back"),
    "visible": ("display_hidden", "display_visible"),
    "focused": ("focus_lost", "focus_back"),
}


class Displays:
    """Only one display leads the task: the newest takes over."""

    def __init__(self, workflow: Workflow) -> None:
        self._workflow = workflow
        self._link: _Link | None = None

    async def attend(self, socket: WebSocket) -> None:
        await socket.accept()
        if self._link:
            self._link.retire()
        link = self._link = _Link(socket, self._workflow)
        try:
            await link.run()
        finally:
            link.retire()


class _Link:
    def __init__(self, socket: WebSocket, workflow: Workflow) -> None:
        self._socket, self._workflow, self._clock = socket, workflow, PageClock()
        self._condition = {"answering": False, "visible": True, "focused": True, "sound": False}
        self._pinged: float | None = None
        self._ponged, self._timed, self._retired = (asyncio.Event() for _ in range(3))

    async def run(self) -> None:
        await until_first(self._listen(), self._ping(), self._show(), self._dismiss())

    def retire(self) -> None:
        if not self._retired.is_set():
            self._change(clock(), answering=False)
            self._retired.set()
            self._workflow.display_is(None)

    async def _dismiss(self) -> None:
        await self._retired.wait()
        await self._socket.close(REPLACED)

    async def _show(self) -> None:
        await self._timed.wait()
        await self._workflow.to_display.relay(self._socket)

    async def _ping(self) -> None:
        for _ in range(_FIRST_PINGS):
            await self._exchange()
        self._timed.set()
        while True:
            await asyncio.sleep(_PING_SECONDS)
            await self._exchange()

    async def _exchange(self) -> None:
        text = encode("ping", None)
        self._ponged.clear()
        self._pinged = clock()
        await self._socket.send_text(text)
        try:
            async with asyncio.timeout(_FROZEN_SECONDS):
                await self._ponged.wait()
        except TimeoutError:
            self._change(clock(), answering=False)
            await self._ponged.wait()

    async def _listen(self) -> None:
        async for message in received(self._socket, DISPLAY):
            now = clock()
            if isinstance(message, Condition):
                self._hear(message, now)
            elif self._timed.is_set() and not self._retired.is_set():
                self._report(message, now)

    def _when(self, stamp: float, now: float) -> float:
        return min(now, max(self._clock.ours(stamp), now - _OLDEST_SECONDS))

    def _hear(self, message: Condition, now: float) -> None:
        found = {"visible": message.visible, "focused": message.focused, "sound": message.sound}
        if message.type == "pong" and self._pinged is not None:
            self._clock.measure(self._pinged, message.at, now)
            self._pinged = None
            self._ponged.set()
            self._change(now, answering=True, **found)
        elif self._timed.is_set():
            self._change(self._when(message.at, now), **found)

    def _change(self, when: float, **found: bool) -> None:
        changes = {key: value for key, value in found.items() if value != self._condition[key]}
        if self._retired.is_set() or not changes:
            return
        self._condition |= changes
        if session := self._workflow.driven:
            for key in filter(changes.__contains__, _MARKERS):
                session.log(_MARKERS[key][changes[key]], when)
        self._workflow.display_is(self._condition)

    def _report(self, message: FromDisplay, now: float) -> None:
        if not (session := self._workflow.driven):
            return
        if isinstance(message, Proceed):
            session.proceed(message.scene)
            return
        when = self._when(message.at, now)
        if isinstance(message, Shown):
            if message.phase == "between":
                bound = f"{self._clock.uncertainty * 1000:.2f}"
                session.log("display_clock", when, uncertainty_ms=bound)
            session.shown(message.scene, message.phase, when)
        elif isinstance(message, Answer):
            session.respond(message.scene, message.same, when)
        elif isinstance(message, Dropped):
            session.log("frames_dropped", when, phase=message.phase, frames=message.frames)
        elif isinstance(message, Tone):
            session.log("tone", when, eyes=message.eyes)
        else:
            session.stalled(when)
