"""What every live device needs: names, units, even times, and its faults marked."""

import time
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtmci.acquisition.invalid_samples import InvalidSamples
from rtmci.acquisition.liblsl import clock
from rtmci.acquisition.source import Source
from rtmci.acquisition.timing import Break, SampleClock
from rtmci.core import markers
from rtmci.core.errors import RtmciError
from rtmci.core.labels import identify
from rtmci.core.markers import Marker
from rtmci.core.signal import MEASURED_KINDS, Array, Chunk, StreamInfo
from rtmci.core.units import microvolt_factors, mix, reconcile_references
from rtmci.formats.limits import check_channels, check_rate
from rtmci.formats.recording import ReadOptions

STALL = "stall"
_STALL_SECONDS = 1.0
_OPENING_SECONDS = 1.0
_FIRST_SAMPLE_SECONDS = 10.0
_RATE_EVERY_SECONDS = 15.0


@dataclass(frozen=True)
class Description:
    """What a device says of itself; ``labels``, ``types`` and ``units`` have one for each row."""

    name: str
    sfreq: float
    labels: Sequence[str]
    types: Sequence[str]
    units: Sequence[str]
    identity: Mapping[str, Any]
    test_signal: bool = False
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Packet:
    """Samples in the device's own numbers; ``missing`` is what its counter shows before each."""

    data: Array
    stamps: Array
    missing: Array | None = None
    notes: tuple[Marker, ...] = ()


class LiveSource(Source):
    """A subclass connects, then calls ``begin``, which listens for a second to settle the rest."""

    #: Seconds to add to the device's stamps to get our clock.
    correction = 0.0
    #: Timestamps alone cannot show a loss shorter than this, in seconds.
    stamp_tolerance = 0.0

    @abstractmethod
    def receive(self, wanted: int, timeout: float) -> Packet:
        """What has arrived, after waiting up to ``timeout`` for ``wanted`` samples."""

    def recover(self) -> None:
        """Called again and again while the stream is stalled; must return soon."""

    def begin(self, said: Description, options: ReadOptions) -> None:
        check_channels(said.name, len(said.labels))
        check_rate(said.name, said.sfreq)
        channels, naming = identify(
            said.labels, said.types, cap=options.cap, channels=options.channels
        )
        self._backlog, lag = self._listen(said)
        data = np.hstack([packet.data for packet in self._backlog])
        warnings = [*said.warnings, *naming]
        dead = [c for c, row in zip(channels, data, strict=True) if not np.isfinite(row).any()]
        if dead := [channel for channel in dead if channel.kind in MEASURED_KINDS]:
            warnings.append(f"{', '.join(c.name for c in dead)} sent no numbers; left out.")
            channels = tuple(replace(c, kind="other") if c in dead else c for c in channels)
        factors, scaling = microvolt_factors(
            channels, said.units, data, unit=options.unit, name=said.name, sfreq=said.sfreq
        )
        self._mixing, channels, referencing = reconcile_references(channels)
        if abs(lag) > _FIRST_SAMPLE_SECONDS:
            warnings.append(self._adopt_foreign_clock(lag, said.name))
        notes = (*warnings, *scaling, *referencing)
        self.info = StreamInfo(
            said.name, channels, said.sfreq, said.test_signal, notes, said.identity
        )
        self._factors = np.asarray(factors)[:, None]
        self._measured = self.info.rows(*MEASURED_KINDS)
        stamps = np.concatenate([packet.stamps for packet in self._backlog])
        lag = self._heard - self.correction - stamps[-1]
        self._clock = SampleClock(said.sfreq, stamps, lag, self.stamp_tolerance)
        self._spoiled = InvalidSamples(data[self._measured], said.sfreq)
        self._held = data[:, :0]
        self._position = 0
        self._spoiled_until: dict[str, int] = {}
        self._next_rate = round(_RATE_EVERY_SECONDS * said.sfreq)

    def _listen(self, said: Description) -> tuple[list[Packet], float]:
        packets: list[Packet] = []
        wanted, give_up = (
            max(8, round(_OPENING_SECONDS * said.sfreq)),
            clock() + _FIRST_SAMPLE_SECONDS,
        )
        while (count := sum(len(packet.stamps) for packet in packets)) < wanted:
            if clock() > give_up:
                raise RtmciError(
                    f"{said.name} is connected, but sent only {count} samples in "
                    f"{_FIRST_SAMPLE_SECONDS:g} s. Start the acquisition in the headset's program."
                )
            if len((packet := self.receive(wanted - count, 0.1)).stamps):
                packets.append(packet)
        self._heard = clock()
        return packets, self._heard - self.correction - float(packets[-1].stamps[-1])

    def _adopt_foreign_clock(self, lag: float, name: str) -> str:
        unix = clock() - time.time()
        if abs(lag + self.correction - unix) < 1:
            self.correction = unix
            return f"{name} stamps its samples with Unix time; converted to the LSL clock."
        self.correction += lag
        return f"{name} has a clock of its own, so its samples are timed by their arrival."

    def pull(self, wanted: int, timeout: float) -> Chunk:
        packets, self._backlog = [*self._backlog, self.receive(wanted, timeout)], []
        packet, now = _joined(packets), clock()
        notes = list(packet.notes)
        if len(packet.stamps):
            self._heard, self.stalled = now, False
        elif now - self._heard < _STALL_SECONDS:
            return Chunk(self._held[:, :0], np.empty(0), packet.notes)
        self._held = np.hstack([self._held, packet.data])
        times, breaks = self._clock.push(packet.stamps, now - self.correction, packet.missing)
        data, self._held = self._held[:, : len(times)], self._held[:, len(times) :]
        times = times + self.correction
        notes += self._faults(data, times, breaks)
        self._position += len(times)
        if not len(packet.stamps):
            notes += [] if self.stalled else [markers.gap(self._position, STALL, time=now)]
            self.stalled = True
            self.recover()
        elif self._position >= self._next_rate:
            self._next_rate = self._position + round(_RATE_EVERY_SECONDS * self.info.sfreq)
            notes.append(markers.marker(markers.RATE, now, hz=f"{self._clock.rate:.3f}"))
        data = data * self._factors
        return Chunk(data if self._mixing is None else mix(self._mixing, data), times, tuple(notes))

    def _faults(self, data: Array, times: Array, breaks: list[Break]) -> list[Marker]:
        def gap(index: int, reason: str, **fields: object) -> Marker:
            when = float(times[index]) if index < len(times) else clock()
            return markers.marker(
                markers.GAP, when, self._position + index, reason=reason, **fields
            )

        found = []
        runs = self._spoiled.find(data[self._measured]) if len(times) else []
        for start, length, reason in runs:
            continued = self._spoiled_until.get(reason) == self._position + start
            self._spoiled_until[reason] = self._position + start + length
            found.append(gap(start, reason, samples=length, continued=1 if continued else None))
        starts = {start for start, _, _ in runs}
        for fault in breaks:
            if fault.lost or fault.index not in starts:  # a packet sent twice also steps back
                found.append(gap(fault.index, fault.reason, samples=0, lost=fault.lost or None))
        return found


def _joined(packets: Sequence[Packet]) -> Packet:
    if len(packets) == 1:
        return packets[0]
    missing = [np.zeros(len(p.stamps)) if p.missing is None else p.missing for p in packets]
    return Packet(
        np.hstack([packet.data for packet in packets]),
        np.concatenate([packet.stamps for packet in packets]),
        np.concatenate(missing),
        tuple(note for packet in packets for note in packet.notes),
    )
