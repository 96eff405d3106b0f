"""JSON lines, or plain lines, on a stream that may be slow or closed."""

import json
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import TextIO

from rtmci.core.events import Alarm, Event, Output
from rtmci.core.results import Result, Update


def json_line(event: Event) -> str | None:
    """Updates, alarms and results, as they are published."""
    if isinstance(event, Update | Alarm | Result):
        return json.dumps(event.to_dict(), allow_nan=False)
    return None


class Lines(Output):
    """Prints what ``render`` makes of each event, from a thread, so a full pipe stalls nothing."""

    code = "terminal"

    def __init__(self, stream: TextIO, render: Callable[[Event], str | None]) -> None:
        self._stream, self._render = stream, render
        self._lines: SimpleQueue[str | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="lines", daemon=True)
        self._thread.start()

    def send(self, event: Event) -> None:
        if (line := self._render(event)) is not None:
            self._lines.put(line)

    def _work(self) -> None:
        while (line := self._lines.get()) is not None:
            with suppress(OSError):  # the reader has gone; the session and its files go on
                print(line, file=self._stream, flush=True)

    def close(self) -> None:
        self._lines.put(None)
        self._thread.join()
