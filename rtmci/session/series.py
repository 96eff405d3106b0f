"""Runs one session after another with the same outputs, and ends them cleanly on a signal."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

from rtmci.core.demographics import UNKNOWN, Demographics
from rtmci.core.events import Output
from rtmci.core.results import Result
from rtmci.session.base import Session

_PATIENCE_SECONDS = 10.0  # after this, a second Ctrl-C stops a session that has not closed


@dataclass(frozen=True)
class Request:
    """What the operator chooses for a session; None where it is still open.

    ``unit`` and ``channels`` are as in ``ReadOptions``, ``commands`` are sent to a board before it
    starts, and ``language`` is the participant's.
    """

    source: str | None = None
    participant: str | None = None
    protocol: str | None = None
    cap: str | None = None
    demographics: Demographics = UNKNOWN
    serial_port: str | None = None
    unit: str | None = None
    channels: tuple[str, ...] | None = None
    commands: tuple[str, ...] = ()
    language: str | None = None


class SessionSeries:
    """``opener`` makes a session that is waiting for its start, or raises RtmciError."""

    def __init__(
        self,
        opener: Callable[[Request], Session],
        outputs: Sequence[Output],
        afterwards: Callable[[Session, Result], None],
    ) -> None:
        self.open = opener
        self._outputs, self._afterwards = outputs, afterwards
        self._session: Session | None = None
        self.results: list[Result] = []
        #: Set by Ctrl-C or SIGTERM: no further session should be opened.
        self.closing = threading.Event()

    def run(self, session: Session) -> Result | None:
        """Run a session to its end, on this thread."""
        session.outputs += self._outputs
        self._session = session
        try:
            result = session.run()
            if result:
                self.results.append(result)
                self._afterwards(session, result)
        finally:
            self._session = None
        return result

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C and SIGTERM end a session cleanly; between sessions, raise KeyboardInterrupt."""

        asked: list[float] = []

        def interrupt(number: int, frame: FrameType | None) -> None:
            self.closing.set()
            asked.append(time.monotonic())
            if not self._session or asked[-1] - asked[0] > _PATIENCE_SECONDS:
                raise KeyboardInterrupt
            self._session.abort("interrupted")

        names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
        numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
            numbers.remove(signal.SIGHUP)  # under nohup
        before = {number: signal.signal(number, interrupt) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
