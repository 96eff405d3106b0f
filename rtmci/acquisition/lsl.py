"""Streams from Lab Streaming Layer."""

import time
from contextlib import suppress
from typing import Any, cast

import numpy as np

from rtmci.acquisition import openbci
from rtmci.acquisition.health import Fault
from rtmci.acquisition.inlet import Inlet, Sender, facts
from rtmci.acquisition.liblsl import clock, pylsl, scope
from rtmci.acquisition.live import Description, LiveSource, Packet
from rtmci.core import markers
from rtmci.core.counter import counter_row
from rtmci.core.errors import RtmciError
from rtmci.core.findings import source_warning
from rtmci.core.markers import Marker
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array
from rtmci.core.units import stated_scales
from rtmci.formats.recording import ReadOptions

#: ``rtmci play`` starts its source id with one of these.
PLAYED, PLAYED_TEST = "rtmci-play/real", "rtmci-play/test"
#: mne-lsl's player gives a stream of mixed channels no type, and otherwise its channels' type.
_BRAIN_TYPES = ("eeg", "exg", "meg", "mag", "")
_SEARCH_SECONDS = 1.0
_SEARCHES = 4
#: A note stamped further than this from now is on another clock, and is timed by its arrival.
_STRAY_NOTE_SECONDS = 30.0
_RESTARTED = source_warning(
    "The stream's program was restarted. The new stream was taken up, as its name, computer, rate "
    "and channels are the same."
)
_TWIN = (
    "Another stream of the same name is running, and is not read: it could be another person's. "
    "Start this headset's stream again as it was, or end the session and begin a new one."
)


def find_streams(seconds: float = _SEARCH_SECONDS) -> list[dict[str, Any]]:
    """Every stream in reach. ``signal`` says whether a plain ``--source lsl`` would take it."""
    seen = pylsl().resolve_streams(seconds)
    found = [facts(s) | {"signal": _is_signal(s), "advice": _advice(s)} for s in seen]
    return sorted(found, key=lambda stream: (not stream["signal"], stream["name"]))


def _advice(stream: Any) -> str | None:
    gui = stream.source_id() == "openbcigui" or stream.name().startswith("obci_")
    return openbci.GUI_ADVICE if gui else None


def _is_numeric(stream: Any) -> bool:
    return bool(stream.nominal_srate() > 0 and stream.channel_format() != pylsl().cf_string)


def _is_signal(stream: Any) -> bool:
    return _is_numeric(stream) and stream.type().lower() in _BRAIN_TYPES


def _listed(streams: list[Any]) -> str:
    return "; ".join(
        "{name!r} on {host} (type {type!r}, {channels} channels, source id {source_id!r})".format(
            **facts(stream)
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
                f"{_listed(matches)}.",
                remedy("Choose with {source:lsl:NAME}, lsl:NAME@HOST or lsl:SOURCE_ID."),
            )
    wanted = f"called {name!r} with a regular rate" if name else "of type EEG"
    usable = list(filter(_is_numeric, seen))
    others = [f"Found only: {_listed(usable)}.", remedy("Choose one with {source:lsl:NAME}.")]
    problem = f"No stream found: there is no LSL stream {wanted}."
    raise RtmciError(problem, *others * bool(usable), "Start the headset's LSL program.", scope())


class LslSource(LiveSource):
    """The stream called ``name``, or the only EEG stream; with the notes of a marker stream."""

    def __init__(
        self, name: str | None, options: ReadOptions, marker_stream: str | None = None
    ) -> None:
        stream, seen = _choose(name)
        companions = _named(seen, marker_stream or f"{stream.name()}-annotations")
        if not marker_stream:
            companions = [other for other in companions if other.hostname() == stream.hostname()]
        elif len(companions) != 1:
            raise RtmciError(
                f"{len(companions)} LSL streams are called {marker_stream!r}, and --markers needs "
                f"one. There are: {_listed(seen)}."
            )
        source_id = stream.source_id()
        try:
            self._notes = Sender(companions[0], seen) if len(companions) == 1 else None
            self._sender = Sender(stream, seen, keep_id=name == source_id != stream.name())
        except RuntimeError:
            raise RtmciError(
                f"The LSL stream {stream.name()!r} was found but did not answer. Restart its "
                "program, and check the firewall."
            ) from None
        link = cast(Inlet, self._sender.link)
        self.correction, self._next_sync = link.correction, clock()
        self._from_gui, self._restarted = bool(_advice(stream)), False
        labels = link.column("label")
        self._scales = stated_scales(link.column)[:, None]
        self._counter_row = counter_row(labels)
        played = source_id.startswith((PLAYED, PLAYED_TEST))
        said = Description(
            f"LSL stream {stream.name()!r}",
            stream.nominal_srate(),
            labels,
            link.column("type"),
            link.column("unit"),
            identity={"kind": "lsl"} | self._sender.facts,
            test_signal=source_id.startswith(PLAYED_TEST),
            warnings=(source_warning("This stream is a recording played by rtmci play."),) * played,
        )
        self.begin(said, options)

    def receive(self, wanted: int, timeout: float) -> Packet:
        data, stamps = np.empty((0, len(self._scales))), np.empty(0)
        if not (link := self._sender.link):
            time.sleep(timeout)
            return Packet(data.T, stamps, notes=self._receive_notes())
        pull, most = link.inlet.pull_chunk, 2 * wanted + 16
        try:
            data, stamps = pull(timeout, most, min_samples=wanted, as_numpy=True)
            if len(stamps) == most and (backlog := link.inlet.samples_available()):
                more, later = pull(0.0, backlog, as_numpy=True)
                data, stamps = np.vstack([data, more]), np.append(stamps, later)
            if len(stamps):
                self._sender.heard()
                self._follow_clock(link)
        except pylsl().util.LostError:
            self._sender.link = None
        notes, rows = self._receive_notes(), data.T.astype(float)
        if self._restarted and len(stamps):
            self._restarted = False
            notes += (_RESTARTED.marker(markers.WARNING, clock()),)
        counts = None if self._counter_row is None else rows[self._counter_row]
        return Packet(rows * self._scales, stamps, counts, notes)

    def _follow_clock(self, link: Inlet) -> None:
        """Follow the drift between two machines; a jump is dealt with where the stamps jump."""
        if clock() < self._next_sync:
            return
        self._next_sync = clock() + 2
        with suppress(pylsl().util.TimeoutError):
            latest = float(link.inlet.time_correction(0.0))
            drift, link.correction = latest - link.correction, latest
            self.correction += drift if abs(drift) < 0.005 else 0.0

    def _receive_notes(self) -> tuple[Marker, ...]:
        if not self._notes:
            return ()
        if not (link := self._notes.link):
            self._notes.find_again()
            return ()
        try:
            samples, stamps = link.inlet.pull_chunk(0.0, 32)
            self._notes.heard()
        except pylsl().util.LostError:
            self._notes.link = None
            return ()
        notes, now = [], clock()
        for values, stamp in zip(samples, stamps, strict=True):
            text = " ".join(map(str, values))
            if link.stream.type() == "annotations" and not isinstance(values[0], str):
                pairs = zip(link.column("label"), values, strict=True)
                text = " ".join(label for label, value in pairs if value)  # one channel a text
            when = stamp + link.correction
            when = when if abs(when - now) < _STRAY_NOTE_SECONDS else now
            notes.append(markers.marker(markers.NOTE, when, text=text))
        return tuple(notes)

    def examine(self, data: Array) -> Fault | None:
        filtered = self._from_gui and openbci.lacks_slow_waves(data, self._sender.facts["sfreq"])
        return openbci.FILTERED if filtered else None

    def recover(self) -> None:
        self._restarted |= self._sender.find_again()

    @property
    def alarms(self) -> dict[str, str]:
        return super().alarms | ({"twin": _TWIN} if self._sender.passed_over else {})

    def close(self) -> None:
        for sender in filter(None, [self._sender, self._notes]):
            sender.close()
