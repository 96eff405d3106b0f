"""What is wrong with a live stream just now, as alarms for the operator and markers to record."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from rtmci.acquisition.timing import SampleClock
from rtmci.core import link, markers
from rtmci.core.findings import Finding
from rtmci.core.markers import Marker
from rtmci.core.signal import Array

_RATE_EVERY_SECONDS = 15.0
_LOSS_SECONDS = 20.0
_EXAMINED_SECONDS = 3.0


@dataclass(frozen=True)
class Fault:
    """A fault in the signal itself, with its alarm's ``code``. A ``fatal`` one bars any score."""

    code: str
    finding: Finding
    fatal: bool = False


class Health:
    """Watches the rate and the loss, and has ``examine`` look at each few seconds of signal."""

    def __init__(
        self, sfreq: float, clock: SampleClock, examine: Callable[[Array], Fault | None]
    ) -> None:
        self._sfreq, self._clock, self._examine = sfreq, clock, examine
        self._losses: deque[tuple[int, int, bool]] = deque()  # where, how many, and if bridged
        self._pieces: list[Array] = []
        self._suspected: Fault | None = None
        self._fault: Fault | None = None
        self._told: dict[Fault, Marker] = {}
        self._position = self._examined = self._next_rate = 0
        self._lossy = False
        self._rate: float | None = None
        self._rated, self._said_rate = 0, sfreq

    def hear(self, data: Array, found: Iterable[Marker], now: float) -> list[Marker]:
        """Take a chunk and its markers, and return the markers to add to them."""
        self._position += data.shape[1]
        for marker in found:
            if 0 < marker.lost < link.OUTAGE_SECONDS * self._sfreq:
                self._losses.append((self._position, marker.lost, marker.label == markers.BRIDGED))
        while self._losses and self._losses[0][0] < self._position - _LOSS_SECONDS * self._sfreq:
            self._losses.popleft()
        self._lossy = self._loses_much(0.5 if self._lossy else 1.0)
        return [*self._measure(now), *self._look(data, now)]

    def _loses_much(self, ease: float) -> bool:
        """The limits are eased while the alarm is on, so that it does not flicker."""
        heard = min(max(self._position / self._sfreq, 5.0), _LOSS_SECONDS)
        share = sum(lost for _, lost, _ in self._losses) / (heard * self._sfreq)
        breaks = sum(not bridged for _, _, bridged in self._losses)
        return breaks > 2 * ease or (share > link.LOSS_WARNING * ease and len(self._losses) > 2)

    def _measure(self, now: float) -> list[Marker]:
        if self._position - self._rated < self._sfreq / 2:
            return []
        was_wrong = self._rate_is_wrong
        self._rate, self._rated = self._clock.rate, self._position
        if self._rate and abs(self._said_rate / self._rate - 1) > link.RATE_WARNING:
            self._said_rate = self._rate
        if self._position < self._next_rate and self._rate_is_wrong == was_wrong:
            return []
        if self._rate:
            self._next_rate = self._position + round(_RATE_EVERY_SECONDS * self._sfreq)
        return self._rate_marker(now)

    @property
    def _rate_is_wrong(self) -> bool:
        return bool(self._rate and abs(self._rate / self._sfreq - 1) > link.RATE_REFUSAL)

    def _rate_marker(self, now: float) -> list[Marker]:
        if not self._rate:
            return []
        off, blind = round(1000 * self._clock.uncertainty), None if self._clock.sees_loss else 1
        return [markers.marker(markers.RATE, now, hz=f"{self._rate:.3f}", off_ms=off, blind=blind)]

    def _look(self, data: Array, now: float) -> list[Marker]:
        """A fault counts once it is seen twice running, and a fatal one stays."""
        self._pieces.append(data)
        if self._position - self._examined < _EXAMINED_SECONDS * self._sfreq:
            return []
        found = self._examine(np.hstack(self._pieces))
        self._pieces, self._examined = [], self._position
        if found == self._suspected and not (self._fault and self._fault.fatal):
            self._fault = found
        self._suspected = found
        if not self._fault or self._fault in self._told:
            return []
        label = markers.OBJECTION if self._fault.fatal else markers.CAUSE
        self._told[self._fault] = self._fault.finding.marker(label, now)
        return [self._told[self._fault]]

    def standing(self, now: float) -> list[Marker]:
        """Return the markers that a recording which begins now would have missed."""
        return [*self._rate_marker(now), *([self._told[self._fault]] if self._fault else [])]

    @property
    def alarms(self) -> dict[str, str]:
        """The words stay the same while an alarm lasts, so that it is raised once."""
        alarms: dict[str, str] = {self._fault.code: self._fault.finding} if self._fault else {}
        if self._rate and self._rate_is_wrong:
            words = link.wrong_rate(self._sfreq, self._said_rate, not self._clock.sees_loss)
            alarms["rate"] = f"{words} There will be no score."
        if self._lossy:
            alarms["loss"] = f"Radio loss: many samples are not arriving. {link.RADIO_REMEDY}"
        return alarms
