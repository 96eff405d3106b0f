"""The live view on a terminal."""

import threading
from contextlib import suppress
from queue import SimpleQueue

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rtmci.core.events import Alarm, Event, Output, Status
from rtmci.core.results import Result, Update
from rtmci.publish.wording import TEST_SIGNAL, alarm_text, printable, result_text, update_text


def view(status: Status | None, update: Update | None) -> RenderableType:
    """Progress through the blocks, the score so far, and any alarms."""
    if not status or status.state == "done":
        return Text()
    minutes, seconds = divmod(int(status.seconds), 60)
    title = " - ".join(filter(None, [status.participant, status.source, status.state]))
    parts: list[RenderableType] = [Text(printable(f"{title} - {minutes}:{seconds:02d}"), "bold")]
    parts += [Text(TEST_SIGNAL, "yellow")] * status.test_signal
    blocks = Table.grid(padding=(0, 1))
    for index, stage in enumerate(status.stages):
        what = f"rest, eyes {stage.eyes}" if stage.kind == "rest" else "memory task"
        label = Text(printable(f"{'>' if index == status.index else ' '} {stage.name} ({what})"))
        blocks.add_row(label, ProgressBar(1, stage.progress, 30), f"{stage.progress:4.0%}")
    score = update_text(update) if update else "no score yet"
    parts += [blocks, Text(f"{status.clean_seconds:.0f} s of clean signal, {score}")]
    parts += [Text(printable(f"Warning: {text}"), "yellow") for text in status.warnings]
    parts += [Text(alarm_text(alarm), "bold red") for alarm in status.alarms]
    return Group(*parts)


class Terminal(Output):
    """Draws from a thread, so a terminal that is scrolled back or frozen stalls nothing."""

    code = "terminal"

    def __init__(self) -> None:
        self._events: SimpleQueue[Event | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="terminal", daemon=True)
        self._thread.start()

    def send(self, event: Event) -> None:
        if isinstance(event, Status | Update | Alarm | Result):
            self._events.put(event)

    def _work(self) -> None:
        console, update = Console(highlight=False), None
        with suppress(OSError), Live(console=console, auto_refresh=False, transient=True) as live:
            while (event := self._events.get()) is not None:
                if isinstance(event, Update):
                    update = event
                elif isinstance(event, Status):
                    live.update(view(event, update), refresh=True)
                elif isinstance(event, Alarm):
                    console.print(Text(alarm_text(event)))
                    if event.active:
                        console.bell()
                elif isinstance(event, Result):
                    update = None
                    console.print(Text(result_text(event)))

    def close(self) -> None:
        self._events.put(None)
        self._thread.join()
