"""A connection to one LSL sender, which is never exchanged for another unchecked.

liblsl's own recovery takes any stream of the same name, type and source id, on any host and with
any channel names. Every OpenBCI GUI looks alike to it, so it is switched off.
"""

from contextlib import suppress
from typing import Any

from rtmci.acquisition.liblsl import clock, pylsl
from rtmci.core.units import SCALE_KEYS

_CONNECT_SECONDS = 5.0
_WATCH_SECONDS = 0.5


def facts(stream: Any) -> dict[str, Any]:
    return {
        "name": stream.name(),
        "type": stream.type(),
        "channels": stream.channel_count(),
        "sfreq": stream.nominal_srate(),
        "host": stream.hostname(),
        "source_id": stream.source_id(),
    }


class Inlet:
    """A connection, with the description that only a connection gives."""

    def __init__(self, stream: Any) -> None:
        self.inlet = pylsl().StreamInlet(stream, max_buflen=60, recover=False)
        self.stream = self.inlet.info(_CONNECT_SECONDS)  # without it, a pull can hang for good
        self.inlet.open_stream(_CONNECT_SECONDS)
        self.correction = float(self.inlet.time_correction(_CONNECT_SECONDS))

    def column(self, key: str) -> list[str]:
        """Return one entry of every channel's description; blank where the sender gave too few."""
        node, found = self.stream.desc().child("channels").child("channel"), []
        while not node.empty():
            found.append(node.child_value(key))
            node = node.next_sibling()
        count = self.stream.channel_count()
        return found if len(found) == count else [""] * count

    @property
    def signature(self) -> tuple[Any, ...]:
        known = facts(self.stream)
        del known["source_id"]  # many senders make up a new one at each start
        device = self.stream.desc().child("acquisition").child_value("serial_number")
        columns = map(self.column, ("label", "type", "unit", *SCALE_KEYS))
        return (*known.values(), self.stream.channel_format(), device, *columns)


class Sender:
    """Holds the ``link`` to a stream, and finds it again after its program has been restarted.

    Its twins are the streams of its name and host that ran beside it. None of them is ever taken,
    and once one of them has stopped too, nor is a new stream that might be that twin's return.
    """

    def __init__(self, stream: Any, seen: list[Any], keep_id: bool = False) -> None:
        self.link: Inlet | None = Inlet(stream)
        self.facts, self._signature, self._uid = facts(stream), self.link.signature, stream.uid()
        self._keep_id = keep_id
        self._alive = self._heard = clock()
        self._twins: dict[str, str] = {}
        self._refused: set[str] = set()
        self._resolver: Any = pylsl().ContinuousResolver(forget_after=2.0)
        self._note_twins(seen)
        #: Whether a stream like it has been passed over since it was lost.
        self.passed_over = False

    def _namesakes(self, streams: list[Any]) -> list[Any]:
        ours = self.facts["name"], self.facts["host"]
        return [s for s in streams if (s.name(), s.hostname()) == ours]

    def heard(self) -> None:
        """Note that it is still sending, so that whatever runs now is not its successor."""
        self.passed_over = False
        self._alive, self._heard = self._heard, clock()  # it has sent since it was last heard
        if clock() > self._looked + _WATCH_SECONDS:
            self._note_twins(self._resolver.results())

    def _note_twins(self, seen: list[Any]) -> None:
        others = (s for s in self._namesakes(seen) if s.uid() not in {self._uid, *self._refused})
        self._twins |= {other.uid(): other.source_id() for other in others}
        self._looked = clock()

    def find_again(self) -> bool:
        """Connect anew to it, or to its one successor. Return whether it is a successor."""
        running = {stream.uid(): stream for stream in self._namesakes(self._resolver.results())}
        if self._uid in running and self.link:
            return False
        if self._uid in running:
            with suppress(RuntimeError):  # it has gone, and is not yet forgotten
                self.link = Inlet(running[self._uid])
            return False
        known = {*self._twins, *self._refused}
        fresh = [stream for uid, stream in running.items() if uid not in known]
        self.passed_over = bool(running)
        if len(fresh) != 1 or not self._could_be_ours(fresh[0].source_id(), set(running)):
            return False
        try:
            link = Inlet(fresh[0])
        except RuntimeError:  # gone again: the next call tries anew
            return False
        if link.stream.created_at() + link.correction < self._alive:  # a twin, too new to be seen
            self._note_twins(fresh)
            return False
        if link.signature != self._signature:
            self._refused.add(fresh[0].uid())
            return False
        self._refused.add(self._uid)
        self.link, self._uid = link, fresh[0].uid()
        return True

    def close(self) -> None:
        self.link = self._resolver = None

    def _could_be_ours(self, source_id: str, running: set[str]) -> bool:
        stopped = [twin for uid, twin in self._twins.items() if uid not in running]
        if source_id == self.facts["source_id"]:
            return source_id not in stopped
        return not (self._keep_id or stopped or source_id in self._twins.values())
