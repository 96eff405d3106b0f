"""Streams from Lab Streaming Layer."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from rtmci.acquisition.liblsl import clock, pylsl, scope
from rtmci.acquisition.live import Description, LiveSource, Packet
from rtmci.core import markers
from rtmci.core.errors import RtmciError
from rtmci.core.markers import Marker
from rtmci.formats.recording import ReadOptions

#: ``rtmci play`` starts its source id with one of these.
PLAYED, PLAYED_TEST = "rtmci-play/real", "rtmci-play/test"
#: mne-lsl's player gives a stream of mixed channels no type, and otherwise its channels' type.
_BRAIN_TYPES = ("eeg", "exg", "meg", "mag", "")
_CONNECT_SECONDS = 5.0
_SEARCH_SECONDS = 1.0
_SEARCHES = 4


def find_streams(seconds: float = _SEARCH_SECONDS) -> list[dict[str, Any]]:
    """Every stream in reach. ``signal`` says whether a plain ``--source lsl`` would take it."""
    found = [_facts(s) | {"signal": _is_signal(s)} for s in pylsl().resolve_streams(seconds)]
    return sorted(found, key=lambda facts: (not facts["signal"], facts["name"]))


def _facts(stream: Any) -> dict[str, Any]:
    return {
        "name": stream.name(),
        "type": stream.type(),
        "channels": stream.channel_count(),
        "sfreq": stream.nominal_srate(),
        "host": stream.hostname(),
        "source_id": stream.source_id(),
    }


def _is_numeric(stream: Any) -> bool:
    return bool(stream.nominal_srate() > 0 and stream.channel_format() != pylsl().cf_string)


def _is_signal(stream: Any) -> bool:
    return _is_numeric(stream) and stream.type().lower() in _BRAIN_TYPES


def _listed(streams: list[Any]) -> str:
    return "; ".join(
        "{name!r} on {host} (type {type!r}, {channels} channels, source id {source_id!r})".format(
            **_facts(stream)
        )
        for stream in streams
    )


def _named(streams: list[Any], name: str) -> list[Any]:
    return [s for s in streams if name in (s.name(), s.source_id(), f"{s.name()}@{s.hostname()}")]


def _choose(name: str | None) -> tuple[Any, list[Any]]:
    """The one stream that matches, and all that were seen."""
    for _ in range(_SEARCHES):
        seen = pylsl().resolve_streams(_SEARCH_SECONDS)
        matches = list(
            filter(_is_numeric if name else _is_signal, _named(seen, name) if name else seen)
        )
        if len(matches) == 1:
            return matches[0], seen
        if matches:
            raise RtmciError(
                f"{len(matches)} LSL streams match, and the wrong one could be another person: "
                f"{_listed(matches)}. Choose with --source lsl:NAME, lsl:NAME@HOST or "
                "lsl:SOURCE_ID."
            )
    wanted = f"called {name!r} with a regular rate" if name else "of type EEG"
    usable = list(filter(_is_numeric, seen))
    others = f"Found only: {_listed(usable)}. Choose one with --source lsl:NAME. " if usable else ""
    raise RtmciError(
        f"No stream found: there is no LSL stream {wanted}. {others}"
        f"Start the headset's LSL program. {scope()}"
    )


class _Inlet:
    """A connection, with the description that only a connection gives."""

    def __init__(self, stream: Any) -> None:
        self.inlet = pylsl().StreamInlet(stream, max_buflen=60, recover=True)
        self.stream = self.inlet.info(_CONNECT_SECONDS)  # without it, a pull can hang for good
        self.inlet.open_stream(_CONNECT_SECONDS)
        self.correction = float(self.inlet.time_correction(_CONNECT_SECONDS))

    def column(self, key: str) -> list[str]:
        """One entry of every channel's description; blank where the sender gave too few."""
        node, found = self.stream.desc().child("channels").child("channel"), []
        while not node.empty():
            found.append(node.child_value(key))
            node = node.next_sibling()
        count = self.stream.channel_count()
        return found if len(found) == count else [""] * count

    @property
    def signature(self) -> tuple[Any, ...]:
        facts = _facts(self.stream)
        del facts["source_id"]  # many senders make up a new one at each start
        return (*facts.values(), *map(self.column, ("label", "unit")))


class LslSource(LiveSource):
    """The stream called ``name``, or the only EEG stream; with the notes of a marker stream."""

    def __init__(
        self, name: str | None, options: ReadOptions, marker_stream: str | None = None
    ) -> None:
        stream, seen = _choose(name)
        companions = _named(seen, marker_stream or f"{stream.name()}-annotations")
        if marker_stream and len(companions) != 1:
            raise RtmciError(
                f"{len(companions)} LSL streams are called {marker_stream!r}, and --markers needs "
                f"one. There are: {_listed(seen)}."
            )
        try:
            self._notes = _Inlet(companions[0]) if len(companions) == 1 else None
            self._link: _Inlet | None = _Inlet(stream)
        except RuntimeError:
            raise RtmciError(
                f"The LSL stream {stream.name()!r} was found but did not answer. Restart its "
                "program, and check the firewall."
            ) from None
        link = self._link
        self._facts, self._signature = _facts(stream), link.signature
        self._strangers = {other.uid() for other in seen}
        self._resolver: Any = None
        self.correction, self._next_sync = link.correction, clock()
        source_id = stream.source_id()
        played = source_id.startswith((PLAYED, PLAYED_TEST))
        said = Description(
            f"LSL stream {stream.name()!r}",
            stream.nominal_srate(),
            link.column("label"),
            link.column("type"),
            link.column("unit"),
            identity={"kind": "lsl"} | self._facts,
            test_signal=source_id.startswith(PLAYED_TEST),
            warnings=("This stream is a recording played by rtmci play.",) * played,
        )
        self.begin(said, options)

    def receive(self, wanted: int, timeout: float) -> Packet:
        data, stamps = np.empty((0, self._facts["channels"])), np.empty(0)
        if not self._link:
            time.sleep(timeout)
            return Packet(data.T, stamps)
        pull, most = self._link.inlet.pull_chunk, 2 * wanted + 16
        try:
            data, stamps = pull(timeout, most, min_samples=wanted, as_numpy=True)
            if len(stamps) == most and (backlog := self._link.inlet.samples_available()):
                more, later = pull(0.0, backlog, as_numpy=True)
                data, stamps = np.vstack([data, more]), np.append(stamps, later)
            if len(stamps) and clock() > self._next_sync:
                self._follow_clock(self._link)
        except pylsl().util.LostError:
            self._link = None
        return Packet(data.T.astype(float), stamps, notes=self._receive_notes())

    def _follow_clock(self, link: _Inlet) -> None:
        """Follow the drift between two machines; a jump is dealt with where the stamps jump."""
        self._next_sync = clock() + 2
        with suppress(pylsl().util.TimeoutError):
            latest = float(link.inlet.time_correction(0.0))
            drift, link.correction = latest - link.correction, latest
            self.correction += drift if abs(drift) < 0.005 else 0.0

    def _receive_notes(self) -> tuple[Marker, ...]:
        if not self._notes:
            return ()
        try:
            samples, stamps = self._notes.inlet.pull_chunk(0.0, 32)
        except pylsl().util.LostError:
            self._notes = None
            return ()
        notes = []
        for values, stamp in zip(samples, stamps, strict=True):
            text = " ".join(map(str, values))
            if self._notes.stream.type() == "annotations" and not isinstance(values[0], str):
                pairs = zip(self._notes.column("label"), values, strict=True)
                text = " ".join(label for label, value in pairs if value)  # one channel a text
            notes.append(markers.marker(markers.NOTE, stamp + self._notes.correction, text=text))
        return tuple(notes)

    def recover(self) -> None:
        """Take up a sender that has started again: new, alone, and the same in every other way."""
        self._resolver = self._resolver or pylsl().ContinuousResolver(forget_after=2.0)
        fresh = [
            stream
            for stream in self._resolver.results()
            if stream.uid() not in self._strangers
            and (stream.name(), stream.hostname()) == (self._facts["name"], self._facts["host"])
        ]
        if len(fresh) != 1:
            return
        with suppress(RuntimeError):  # gone again: the next call tries anew
            link = _Inlet(fresh[0])
            self._strangers.add(fresh[0].uid())
            if link.signature == self._signature:
                self._link, self._resolver = link, None

    def close(self) -> None:
        self._link = self._notes = self._resolver = None
