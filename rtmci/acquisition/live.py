"""What every live device needs: names, units, even times, and its faults marked."""

import time
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtmci.acquisition.health import Fault, Health
from rtmci.acquisition.liblsl import clock
from rtmci.acquisition.mending import Mender
from rtmci.acquisition.scaling import Scaling
from rtmci.acquisition.source import Source
from rtmci.acquisition.timing import Delivery, SampleClock
from rtmci.core import link, markers
from rtmci.core.counter import PacketCounter
from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding, source_warning
from rtmci.core.labels import identify
from rtmci.core.markers import Marker
from rtmci.core.signal import MEASURED_KINDS, Array, Chunk, StreamInfo
from rtmci.core.units import mix, reconcile_references
from rtmci.formats.limits import check_channels, check_rate
from rtmci.formats.recording import ReadOptions

_STALL_SECONDS = 2.0
#: The opening takes in so many bursts, which is enough to measure the rate, within these limits.
_OPENING_BURSTS, _LONGEST_OPENING = 5, 6.0
_FIRST_SAMPLE_SECONDS = 10.0
_LONGEST_DOUBT_SECONDS = 12.0
#: Stamps further than this from their arrival are on another clock.
_FOREIGN_SECONDS = 1.5


@dataclass(frozen=True)
class Description:
    """What a device says of itself; ``labels``, ``types`` and ``units`` have one for each row.

    ``wrap`` is where its packet counter starts again, if known. ``own_clock`` says that its
    stamps are not made on this computer.
    """

    name: str
    sfreq: float
    labels: Sequence[str]
    types: Sequence[str]
    units: Sequence[str]
    identity: Mapping[str, Any]
    test_signal: bool = False
    warnings: tuple[Finding, ...] = ()
    wrap: int | None = None
    own_clock: bool = False


@dataclass(frozen=True)
class Packet:
    """(channels, samples) in the device's own numbers, their stamps, and its packet counter."""

    data: Array
    stamps: Array
    counts: Array | None = None
    notes: tuple[Marker, ...] = ()


class LiveSource(Source):
    """A subclass connects, then calls ``begin``, which listens for a moment to settle the rest."""

    #: Seconds to add to the device's stamps to get our clock.
    correction = 0.0
    #: The least that ``begin`` listens for.
    opening_seconds = 1.0

    @abstractmethod
    def receive(self, wanted: int, timeout: float) -> Packet:
        """Return what has arrived, after waiting up to ``timeout`` for ``wanted`` samples."""

    def recover(self) -> None:
        """Called again and again while the stream is stalled; must return soon."""

    def examine(self, data: Array) -> Fault | None:
        """Look for this device's own faults in a few seconds of (channels, samples)."""
        return None

    def begin(self, said: Description, options: ReadOptions) -> None:
        check_channels(said.name, len(said.labels))
        check_rate(said.name, said.sfreq)
        channels, naming = identify(
            said.labels, said.types, cap=options.cap, channels=options.channels
        )
        self._backlog: list[tuple[Packet, float]] = []
        self._listen(said)
        data = np.hstack([packet.data for packet, _ in self._backlog])
        if (fault := self.examine(data)) and fault.fatal:
            raise RtmciError(fault.finding)
        warnings = [*said.warnings, *naming]
        dead = [c for c, row in zip(channels, data, strict=True) if not np.isfinite(row).any()]
        if dead := [channel for channel in dead if channel.kind in MEASURED_KINDS]:
            fact = f"{', '.join(c.name for c in dead)} sent no numbers; left out."
            warnings.append(Finding("no_signal", fact))
            channels = tuple(replace(c, kind="other") if c in dead else c for c in channels)
        self.scaling = Scaling(said.name, channels, said.units, data, said.sfreq, options.unit)
        self.scaling.hear(data)
        give_up = clock() + _LONGEST_DOUBT_SECONDS
        while self.scaling.undecided and clock() < give_up:
            self.scaling.hear(self._take(round(said.sfreq / 10) + 1).data)
        self._mixing, channels, referencing = reconcile_references(channels)
        notes = (*warnings, *self._set_clock(said), *referencing)
        notes += (self.scaling.warning,) if self.scaling.warning else ()
        self.info = StreamInfo(
            said.name, channels, said.sfreq, said.test_signal, notes, said.identity
        )
        self._mender = Mender(self.info, data)
        self._health = Health(said.sfreq, self.timing, self.examine)
        self._held = data[:, :0]

    def _take(self, wanted: int, timeout: float = 0.1) -> Packet:
        packet = self.receive(wanted, timeout)
        if len(packet.stamps):
            self._heard = clock()
        if len(packet.stamps) or packet.notes:
            self._backlog.append((packet, clock()))
        return packet

    def _listen(self, said: Description) -> None:
        wanted = max(8, round(self.opening_seconds * said.sfreq))
        count, arrivals, began = 0, [], clock()
        while True:
            if new := len(self._take(max(1, round(said.sfreq / 25))).stamps):
                count += new
                arrivals.append(self._heard)
            bursts = _OPENING_BURSTS * np.diff(arrivals).max(initial=0)
            needed = min(max(0.9 * self.opening_seconds, bursts), _LONGEST_OPENING)
            late = clock() > began + _FIRST_SAMPLE_SECONDS
            if count >= wanted and (late or arrivals[-1] - arrivals[0] >= needed):
                return
            if late:
                raise RtmciError(
                    f"{said.name} is connected, but sent only {count} samples in "
                    f"{_FIRST_SAMPLE_SECONDS:g} s. Start the acquisition in the headset's program."
                )

    def _set_clock(self, said: Description) -> list[Finding]:
        """Start the counter and the clock from the opening; return warnings about the stamps."""
        heard = [(packet, arrival) for packet, arrival in self._backlog if len(packet.stamps)]
        self._counter, trial = PacketCounter(said.wrap), PacketCounter(said.wrap)
        if counts := [packet.counts for packet, _ in heard if packet.counts is not None]:
            self._counter.learn(np.concatenate(counts))
            trial.learn(np.concatenate(counts))
        lag = min(arrival - float(packet.stamps[-1]) for packet, arrival in heard)
        foreign, warnings = said.own_clock, []
        if not abs(lag - self.correction) <= _FOREIGN_SECONDS:
            unix = clock() - time.time()
            foreign |= not -0.02 < lag - unix < 0.25
            self.correction = unix
            warnings = [f"{said.name} stamps its samples with Unix time; converted to our clock."]
        if foreign:
            warnings = [
                f"{said.name} has a clock of its own, so its samples are timed by their arrival. "
                "They lie later than the markers by the time that they take to get here."
            ]
        opening = [self._delivery(packet, arrival, trial) for packet, arrival in heard]
        self.timing = SampleClock(said.sfreq, opening, foreign)
        return [*map(source_warning, warnings)]

    def _delivery(self, packet: Packet, arrival: float, counter: PacketCounter) -> Delivery:
        missing = None if packet.counts is None else counter.missing(packet.counts)
        return Delivery(packet.stamps, arrival - self.correction, missing)

    def pull(self, wanted: int, timeout: float) -> Chunk:
        packet, warning = self._take(wanted, timeout), self.scaling.warning
        self.scaling.hear(packet.data)
        now, notes = clock(), [note for packet, _ in self._backlog for note in packet.notes]
        arrived = [(packet, arrival) for packet, arrival in self._backlog if len(packet.stamps)]
        self._backlog = []
        if not arrived and now - self._heard < _STALL_SECONDS + self.timing.burst:
            return Chunk(self._held[:, :0], np.empty(0), tuple(notes))
        parts = [self._pass_on(*each) for each in arrived or [(packet, now)]]
        data, times = np.hstack([p.data for p in parts]), np.concatenate([p.times for p in parts])
        notes += [marker for part in parts for marker in part.markers]
        notes += self._health.hear(data, notes, now)
        if self.scaling.warning and self.scaling.warning != warning:
            kept = [text for text in self.info.warnings if text != warning]
            self.info = replace(self.info, warnings=(*kept, self.scaling.warning))
            notes.append(self.scaling.warning.marker(markers.WARNING, now))
        if not arrived and not self.stalled:
            notes.append(markers.gap(self._mender.position, markers.STALL, time=now))
        self.stalled = not arrived
        if self.stalled:
            self.recover()
        return Chunk(data if self._mixing is None else mix(self._mixing, data), times, tuple(notes))

    def _pass_on(self, packet: Packet, arrival: float) -> Chunk:
        """Return the samples whose times are now known, mended and in microvolts."""
        self._held = np.hstack([self._held, packet.data])
        delivery = self._delivery(packet, arrival, self._counter)
        self.timing.counter_period = self._counter.period
        times, breaks = self.timing.push(delivery)
        data, self._held = self._held[:, : len(times)], self._held[:, len(times) :]
        chunk = Chunk(data, times + self.correction)
        unsettled = self.scaling.unsettled and not self.info.test_signal
        chunk = self._mender.mend(chunk, breaks, unsettled)
        return replace(chunk, data=chunk.data * self.scaling.factors[:, None])

    @property
    def latency(self) -> float:
        return self.timing.burst

    @property
    def alarms(self) -> dict[str, str]:
        if self.info.test_signal:
            return {}
        return self._health.alarms | ({"unit": link.UNSETTLED} if self.scaling.unsettled else {})

    def standing(self) -> list[Marker]:
        return [*super().standing(), *self._health.standing(clock())]
