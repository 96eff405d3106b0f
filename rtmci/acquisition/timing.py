"""Turns a device's timestamps into even sample times, and finds where samples are missing.

Three witnesses are heard, in this order. A packet counter says which samples are missing. The
stamps say when the samples were taken, but may be late by up to a burst. Their arrival says
whether the stamps' clock keeps time with ours.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rtmci.acquisition.envelope import Envelope
from rtmci.core.markers import CLOCK_JUMP, DISCONTINUITY, DROPPED
from rtmci.core.signal import Array

#: Stamps that leave their line and return within this long, or a few bursts, were only late.
_PATIENCE_SECONDS = 1.2
#: The least and the greatest step that lateness is taken to explain; with a counter, the latter.
_TOLERANCES = 0.04, 0.5
#: Stamps are exact if they lie this near to whole periods.
_EXACT_SECONDS = 2e-5
#: A clock that steps by less than this is followed, not corrected.
_JUMP_SECONDS = 0.25
#: Stamps this far behind their arrival, and staying there, come from a clock that stood still.
_BEHIND_SECONDS = 1.0
#: Stamps that have drifted this far against their arrival are timed by it from then on.
_DRIFT_SECONDS = 0.012
_DRIFT_PROOF_SECONDS = 5.0
#: A clock's drift is not carried further than this across a jump.
_REACH_SECONDS = 10.0


class Delivery(NamedTuple):
    """Stamps and the time when they came; ``missing`` is what a counter shows before each."""

    stamps: Array
    arrival: float
    missing: Array | None = None


@dataclass(frozen=True)
class Break:
    """Before sample ``index`` of those just released, ``lost`` samples are missing."""

    index: int
    reason: str
    lost: int = 0


class SampleClock:
    """Follows the line under a stream's stamps, whatever its true rate.

    Samples up to the last one on the line are released at once. The rest are held for a moment: if
    the stamps return, they were only late; if not, there is a break. The ``opening`` deliveries
    set the line, and are to be pushed like the rest. ``foreign`` stamps are on an unknown clock.
    """

    def __init__(self, sfreq: float, opening: Sequence[Delivery], foreign: bool = False) -> None:
        #: The samples that a counter can lose unseen, by going round once; None if unknown.
        self.counter_period: int | None = None
        self.follows_arrival = foreign
        self._sfreq = sfreq
        arrivals = np.array([delivery.arrival for delivery in opening])
        self._stampless = bool(np.ptp(np.hstack([d.stamps for d in opening])) <= 0)
        each = [self._stamps_of(delivery) for delivery in opening]
        stamps = np.concatenate(each)
        self._exact, self._previous = _exact_period(stamps), float("nan")
        missing = np.concatenate([self._missing_in(delivery) for delivery in opening])
        self._previous = float("nan")
        self._line = Envelope((np.arange(len(stamps)) + np.cumsum(missing)) / sfreq, stamps)
        newest = np.array([part[-1] for part in each])
        self._arrivals, self._timed = Envelope(newest, arrivals), float(newest[-1])
        self._first_burst = self.burst
        lag = 0.0 if foreign else float((arrivals - newest).min())
        self._usual_lags = min(lag, 0.0), lag
        self._stamps, self._missing = np.empty(0), np.empty(0)
        self._slot, self._latest, self._offset = 0.0, -np.inf, 0.0
        self._counted = False
        self._behind: list[tuple[float, float]] = []

    @property
    def rate(self) -> float | None:
        """Samples a second on our clock, with those known to be lost; None in the first seconds."""
        pace = self._arrivals.usual_slope if self.follows_arrival else 1.0
        slope = self._exact * self._sfreq if self._exact else self._line.usual_slope
        return self._sfreq / slope / pace if slope and pace else None

    @property
    def burst(self) -> float:
        """The usual wait between deliveries, in seconds."""
        return self._arrivals.wait

    @property
    def uncertainty(self) -> float:
        """How far the times may be off through uneven delivery, in seconds."""
        return 2 * (self._line.scatter + self.follows_arrival * self._arrivals.scatter)

    @property
    def sees_loss(self) -> bool:
        """Whether the loss of a single sample would show."""
        return self._counted or bool(self._exact)

    @property
    def _tolerance(self) -> float:
        least, most = _TOLERANCES
        if self.sees_loss:
            return least if self._exact and not self._counted else most
        burst = max(self._first_burst, self._line.wait)  # later pulls may gather several
        return min(max(least, 2 * self._line.spread, 0.3 * burst), most)

    def _stamps_of(self, delivery: Delivery) -> Array:
        stamps = delivery.stamps
        return np.where(self._stampless | ~np.isfinite(stamps), delivery.arrival, stamps)

    def _missing_in(self, delivery: Delivery) -> Array:
        """Exact stamps count samples too. They step back where a packet is sent twice."""
        found = np.zeros(len(delivery.stamps))
        if self._exact and len(found):
            steps = np.diff(delivery.stamps, prepend=self._previous)
            whole = np.round(steps / self._exact)
            even = np.abs(steps - whole * self._exact) < _EXACT_SECONDS
            found = np.where(even & (np.abs(steps) < _JUMP_SECONDS), whole - 1, 0)
            self._previous = float(delivery.stamps[-1])
        return found if delivery.missing is None else delivery.missing + np.minimum(found, 0)

    def push(self, delivery: Delivery) -> tuple[Array, list[Break]]:
        """Return the times of the oldest samples, as many as can be released, and their breaks.

        With no stamps, nothing is held any longer.
        """
        stamps, arrival = self._stamps_of(delivery), delivery.arrival
        self._counted = delivery.missing is not None if len(stamps) else self._counted
        self._stamps = np.append(self._stamps, stamps)
        self._missing = np.append(self._missing, self._missing_in(delivery))
        released: list[Array] = [np.empty(0)]
        breaks = self._catch_up(arrival) if len(stamps) else []
        patience = max(_PATIENCE_SECONDS, 2.5 * self.burst)
        while len(self._stamps):
            done = sum(map(len, released))
            slots = self._slot + np.arange(len(self._stamps)) + np.cumsum(self._missing)
            late = self._stamps + self._offset - self._line.at(slots / self._sfreq)
            early = np.flatnonzero(late < -max(_JUMP_SECONDS, self._tolerance))
            if len(early) and (false := self._false_count(late, int(early[0]))) is not None:
                self._missing[false] = 0
                breaks.append(Break(done + false, DISCONTINUITY))
                continue
            limit = self._tolerance + (0 if len(stamps) else self.burst)  # it may end mid-burst
            on_line = np.flatnonzero(late <= limit)
            count = int(early[0]) if len(early) else int(on_line[-1]) + 1 if len(on_line) else 0
            if count:
                breaks += _breaks(self._missing[:count], done)
                released.append(self._release(slots[:count]))
            elif len(stamps) and not len(early) and np.ptp(self._stamps) < patience:
                break
            elif len(early) or not self._tilt(slots):
                breaks += self._step(done, float(late.min()), arrival)
        if len(stamps):
            self._time_arrival(float(stamps[-1]) + self._offset, arrival)
        return np.concatenate(released), breaks

    def _false_count(self, late: Array, early: int) -> int | None:
        """Where a counter claims a loss for which there was no time: it has started again."""
        index = int(self._missing[: early + 1].argmax())
        claimed = self._missing[index] * self._line.slope / self._sfreq
        return index if claimed > -late[early] / 2 else None

    def _release(self, slots: Array) -> Array:
        count, period = len(slots), self._line.slope / self._sfreq
        if self._exact:  # all lie on one line, so the last will do
            self._line.add_point(slots[-1] / self._sfreq, self._stamps[count - 1] + self._offset)
        else:
            self._line.add(slots / self._sfreq, self._stamps[:count] + self._offset)
        times = self._line.at(slots / self._sfreq)
        if self.follows_arrival:
            times, period = times + self._drift(times), period * self._arrivals.slope
        least = period / 2 * np.arange(1, count + 1)  # time never runs back, but may slow down
        times = np.maximum.accumulate(np.maximum(times - least, self._latest)) + least
        self._slot, self._latest = float(slots[-1]) + 1, float(times[-1])
        self._stamps, self._missing = self._stamps[count:], self._missing[count:]
        return np.asarray(times)

    def _tilt(self, slots: Array) -> bool:
        """Take another rate, if that puts the held stamps on the line."""
        line, x, stamps = deepcopy(self._line), slots / self._sfreq, self._stamps + self._offset
        line.add(x, stamps)
        line.fit()
        if (stamps - line.at(x)).min() > self._tolerance / 2 or line.slope <= self._line.slope:
            return False
        self._line = line
        return True

    def _step(self, index: int, step: float, arrival: float) -> list[Break]:
        """The stamps have left the line for good: move the line, or correct the sender's clock."""
        error, since = self._delay(float(self._stamps[-1]) + self._offset, arrival), self._slot
        if abs(step) > _JUMP_SECONDS and error * step < 0 and abs(error) > abs(step) / 2:
            unbroken = abs(error + step) < _JUMP_SECONDS
            self._offset += -step if unbroken else error
            self._line.shift(0.0 if unbroken else step + error, since / self._sfreq)
            return [Break(index, CLOCK_JUMP)]
        period = self._line.slope / self._sfreq
        unit = (self.counter_period if self._counted else 1) or 1
        lost = max(0, round(step / period / unit) * unit)
        self._missing[0] += lost
        self._line.shift(step - lost * period, since / self._sfreq)
        return [Break(index, CLOCK_JUMP)] if step < 0 and not self._counted else []

    def _delay(self, stamp: float, arrival: float) -> float:
        """How much later than usual a sample with this stamp came."""
        near = min(max(stamp, self._timed - _REACH_SECONDS), self._timed + _REACH_SECONDS)
        return arrival - float(self._arrivals.at(near)) - (stamp - near)

    def _drift(self, times: Array) -> Array:
        lags = self._arrivals.at(times) - times
        return np.asarray(lags - np.clip(lags, *self._usual_lags))

    def _time_arrival(self, stamp: float, arrival: float) -> None:
        delay = self._delay(stamp, arrival)
        in_doubt = len(self._stamps) and delay < -_JUMP_SECONDS - self.burst
        if delay > _BEHIND_SECONDS or in_doubt:
            return
        self._arrivals.add_point(stamp, arrival)
        self._timed = stamp
        if not self.follows_arrival:
            lag, (least, most) = float(self._arrivals.at(stamp)) - stamp, self._usual_lags
            drift = max(least - lag, lag - most)
            proven = self._arrivals.span > _DRIFT_PROOF_SECONDS or drift > _JUMP_SECONDS
            if proven and drift > _DRIFT_SECONDS:
                self.follows_arrival = drift > _DRIFT_SECONDS + 2 * self._arrivals.scatter

    def _catch_up(self, arrival: float) -> list[Break]:
        """Put forward a clock that stood still: its stamps go on evenly, but stay behind."""
        stamp = float(self._stamps[-1]) + self._offset
        slot = self._slot + len(self._stamps) + self._missing.sum()
        even = abs(stamp - self._line.at(slot / self._sfreq)) < _JUMP_SECONDS + self.burst
        if (delay := self._delay(stamp, arrival)) <= _BEHIND_SECONDS or not even:
            self._behind.clear()
            return []
        self._behind.append((arrival, delay))
        if arrival - self._behind[0][0] <= 2 * _BEHIND_SECONDS:
            return []
        behind = min(delay for _, delay in self._behind) / self._arrivals.slope
        self._offset += behind
        self._line.shift(behind, self._slot / self._sfreq)
        self._behind.clear()
        return [Break(0, CLOCK_JUMP)]


def _breaks(missing: Array, first: int) -> list[Break]:
    found = ((index, int(missing[index])) for index in np.flatnonzero(missing).tolist())
    return [Break(first + i, DROPPED if n > 0 else CLOCK_JUMP, max(0, n)) for i, n in found]


def _exact_period(stamps: Array) -> float | None:
    """The period of stamps that lie whole periods apart, most of them one; else None."""
    steps = np.diff(stamps)
    if (typical := float(np.median(steps))) < 2 * _EXACT_SECONDS:
        return None
    single = np.abs(steps - typical) < _EXACT_SECONDS
    if not single.any():
        return None
    period = float(steps[single].mean())
    whole = np.round(steps / period)
    odd = (np.abs(steps - whole * period) > _EXACT_SECONDS) | (whole < 1)
    skipped = np.sort(whole[~odd] - 1)[:-1].sum()  # one long loss says nothing of the stamps
    return period if odd.sum() <= 1 and skipped < 0.6 * len(steps) else None
