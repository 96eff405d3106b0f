"""Publishes a station's updates, alarms, status and results over MQTT."""

import asyncio
import json
import threading
from collections import deque
from contextlib import suppress
from typing import Any

import aiomqtt

from rtmci.core.events import Alarm, Event, Output, Status
from rtmci.core.results import SCHEMA, Result, Update
from rtmci.publish.broker import Broker, new_client_id, run_async
from rtmci.publish.lines import json_line
from rtmci.publish.outbox import Letter, Outbox

_RETRY_SECONDS = 1.0
_CLOSING_SECONDS = 12.0


class Mqtt(Output):
    """Works on a thread of its own, and reconnects for as long as it is open.

    Results go through the outbox at QoS 1. Updates and alarms are news, and are dropped while the
    broker is away. With no ``station`` it only delivers what is in the outbox.
    """

    code = "broker"

    def __init__(self, broker: Broker, station: str | None) -> None:
        self.broker, self._station = broker, station
        self.outbox = Outbox(str(broker))
        self._letters = self.outbox.waiting()
        self._news: deque[tuple[str, Event]] = deque(maxlen=2000)
        self._state: dict[str, Any] = {"state": "waiting", "block": None, "test_signal": False}
        self.delivered = 0
        self._closing = False
        self._ready = threading.Event()
        self._thread = threading.Thread(target=lambda: run_async(self._work()), daemon=True)
        self._thread.start()
        self._ready.wait()

    @property
    def undelivered(self) -> int:
        return len(self._letters)

    def _topic(self, leaf: str) -> str:
        return f"rtmci/{self._station}/{leaf}"

    def _status(self, **state: Any) -> str:
        return json.dumps({"schema": SCHEMA, "type": "status", "station": self._station} | state)

    def send(self, event: Event) -> None:
        if isinstance(event, Result):  # acquisition is over, so this one may wait for the disk
            letter = Letter(self._topic("result"), str(json_line(event)))
            with suppress(OSError):  # then it is still sent, from memory
                letter = self.outbox.put(letter.topic, letter.payload)
            self._letters.append(letter)
        elif isinstance(event, Update | Alarm):
            self._news.append(("update" if isinstance(event, Update) else "alarm", event))
        elif isinstance(event, Status):
            under_way = event.stages and event.state in ("running", "paused")
            block = event.stages[event.index].name if under_way else None
            self._state = {"state": event.state, "block": block, "test_signal": event.test_signal}
        else:
            return
        self._loop.call_soon_threadsafe(self._wake.set)

    async def _work(self) -> None:
        self._loop, self._wake = asyncio.get_running_loop(), asyncio.Event()
        self._ready.set()
        lost = self._status(state="offline", reason="connection lost")
        will = aiomqtt.Will(self._topic("status"), lost, 1, retain=True) if self._station else None
        # Under one id, a new connection ends the old one first. Under two, the old one's will
        # could come later, and mark a station that is back as offline.
        identifier = new_client_id()
        while True:
            last_try = self._closing
            try:
                async with self.broker.client(will, identifier) as client:
                    await self._serve(client)
                return
            except (aiomqtt.MqttError, OSError) as error:
                self._news.clear()
                self.trouble = self.trouble or (
                    f"The broker at {self.broker} cannot be used ({error}). "
                    "Results wait in the outbox until it can."
                )
            if last_try or (self._closing and not self._letters):
                return
            await asyncio.sleep(0 if self._closing else _RETRY_SECONDS)

    async def _serve(self, client: aiomqtt.Client) -> None:
        """Publish until closed. Listening for messages is how aiomqtt tells of a lost link."""

        async def listen() -> None:
            async for _ in client.messages:
                continue

        tasks = [asyncio.create_task(work) for work in (listen(), self._publish(client))]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in tasks:
            task.cancel()
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome

    async def _publish(self, client: aiomqtt.Client) -> None:
        told = None
        refused: dict[Letter, str] = {}  # tried again at the next connection
        while True:
            self._wake.clear()
            closing = self._closing
            if self._station and told != self._state:
                told = self._state
                await client.publish(self._topic("status"), self._status(**told), 1, retain=True)
            while self._news:
                leaf, event = self._news.popleft()
                await client.publish(self._topic(leaf), json_line(event), int(leaf == "alarm"))
            for letter in [] if self._news else list(self._letters):
                if letter.is_gone:
                    self._letters.remove(letter)
                    refused.pop(letter, None)
                elif letter not in refused and (reason := await self._deliver(client, letter)):
                    refused[letter] = reason
            self.trouble = next(iter(refused.values()), None)
            if closing:
                break
            await self._wake.wait()
        if self._station:
            closed = self._status(state="offline", reason="closed")
            await client.publish(self._topic("status"), closed, 1, retain=True)

    async def _deliver(self, client: aiomqtt.Client, letter: Letter) -> str | None:
        """Publish; if the broker's acknowledgement is a refusal, say so and keep the letter.

        aiomqtt takes any acknowledgement for success, so the reason is read from paho below it.
        """
        paho = client._client
        refusals: list[object] = []
        passed_on: Any = paho.on_publish

        def acknowledged(*details: Any) -> None:
            refusals.extend(reason for reason in details[3:4] if reason.is_failure)
            passed_on(*details)

        paho.on_publish = acknowledged
        try:
            await client.publish(letter.topic, letter.payload, qos=1)
        finally:
            paho.on_publish = passed_on
        if refusals:
            return f"The broker refused {letter.topic} ({refusals[0]}). Check its access rules."
        letter.delivered()
        self._letters.remove(letter)
        self.delivered += 1
        return None

    def close(self) -> None:
        self._closing = True
        with suppress(RuntimeError):  # the loop has already seen it, and ended
            self._loop.call_soon_threadsafe(self._wake.set)
        self._thread.join(_CLOSING_SECONDS)
