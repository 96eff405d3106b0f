"""Turns a device's timestamps into even sample times, and finds where samples are missing."""

import math
from dataclasses import dataclass

import numpy as np

from rtmci.core.signal import Array, Mask

DROPPED, CLOCK_JUMP = "dropped", "clock_jump"

#: Stamps that leave their line and return within this long were only late.
_PATIENCE_SECONDS = 0.4
#: The least step that counts where stamps are taken on arrival, and so jitter.
_JITTERY_TOLERANCE = 0.04
_EXACT_JITTER = 1e-4
#: A clock that steps by less than this is followed, not corrected.
_JUMP_SECONDS = 0.25
#: Stamps this far behind their arrival, and staying there, come from a clock that stood still.
_BEHIND_SECONDS = 1.0


@dataclass(frozen=True)
class Break:
    """Before sample ``index`` of those just released, ``lost`` samples are missing."""

    index: int
    reason: str
    lost: int = 0


class SampleClock:
    """Follows the line that a stream's stamps lie on, whatever its true rate.

    Samples on the line are released at once. Those off it are held for a moment: if the stamps
    return, that was jitter; if not, there is a break. ``lag`` is how long after its stamp a sample
    usually arrives, which tells a sender's clock jump from a real loss.
    """

    def __init__(self, sfreq: float, opening: Array, lag: float, tolerance: float = 0.0) -> None:
        index = np.arange(len(opening))
        steps = np.diff(opening)
        typical = float(np.median(steps))
        exact = np.mean(np.abs(steps - typical) > _EXACT_JITTER / 10) <= 2 / len(steps)
        half = len(opening) // 2
        slope = typical if exact else float(np.median(opening[half:] - opening[:-half])) / half
        self._period = float(np.clip(slope, 0.9 / sfreq, 1.1 / sfreq))
        residuals = opening - index * self._period
        self._jitter = 0.0 if exact else min(float(np.ptp(residuals)) / 2, 0.05)
        self._next = float(opening[0] if exact else np.median(residuals))
        self._least, self._lag = tolerance, lag
        self._patience = max(2, round(_PATIENCE_SECONDS * sfreq))
        self._stamps, self._missing = np.empty(0), np.empty(0)
        self._offset = 0.0
        self._behind_since: float | None = None
        self._spanned, self._counted = 0.0, 0.0

    @property
    def rate(self) -> float:
        """Samples a second, measured between the breaks."""
        return self._counted / self._spanned if self._spanned > 0 else 1 / self._period

    @property
    def _tolerance(self) -> float:
        jittery = max(_JITTERY_TOLERANCE, 3 * self._jitter) if self._jitter > _EXACT_JITTER else 0
        return max(0.6 * self._period, jittery, self._least)

    def push(
        self, stamps: Array, arrival: float, missing: Array | None = None
    ) -> tuple[Array, list[Break]]:
        """Take stamps, and for each how many samples a counter shows to be missing before it.

        Gives the times of the oldest samples, as many as can be released, and breaks among them.
        With no stamps, nothing is held any longer.
        """
        self._stamps = np.append(self._stamps, stamps)
        self._missing = np.append(
            self._missing, np.zeros(len(stamps)) if missing is None else missing
        )
        released: list[Array] = [np.empty(0)]
        breaks = self._catch_up(arrival) if len(stamps) else []
        while len(self._stamps):
            done = sum(map(len, released))
            slots = np.arange(len(self._stamps), dtype=float) + np.cumsum(self._missing)
            residuals = self._stamps + self._offset - self._next - slots * self._period
            on_line = np.abs(residuals) <= self._tolerance
            if count := _accepted(on_line, self._patience):
                lost = np.flatnonzero(self._missing[:count])
                breaks += [Break(done + int(i), DROPPED, int(self._missing[i])) for i in lost]
                released.append(self._release(slots[:count], residuals[:count], on_line[:count]))
            elif len(residuals) >= self._patience or not len(stamps):
                breaks.append(self._step(done, residuals, arrival))
            else:
                break
        return np.concatenate(released), breaks

    def _catch_up(self, arrival: float) -> list[Break]:
        behind = arrival - self._stamps[-1] - self._offset - self._lag
        expected = self._next + len(self._stamps) * self._period
        on_line = abs(self._stamps[-1] + self._offset - expected) < _JUMP_SECONDS
        if behind < _BEHIND_SECONDS or not on_line:
            self._behind_since = None
        elif self._behind_since is None:
            self._behind_since = arrival
        elif arrival - self._behind_since > 2 * _BEHIND_SECONDS:
            self._offset, self._next = self._offset + behind, self._next + behind
            self._behind_since = None
            return [Break(0, CLOCK_JUMP)]
        return []

    def _release(self, slots: Array, residuals: Array, on_line: Mask) -> Array:
        times = self._next + slots * self._period
        span = (slots[-1] + 1) * self._period
        near = residuals[on_line]
        peak = float(np.abs(near).max()) if on_line.all() else self._tolerance / 2
        self._jitter = min(max(peak, self._jitter * math.exp(-span / 10)), 0.1)
        memory = 2.0 if self._jitter > _EXACT_JITTER else 0.1
        reach = max(2 * self._period, _JITTERY_TOLERANCE / 4)  # a very late chunk pulls no harder
        nudge = min(max(float(near.mean()), -reach), reach) * -math.expm1(-span / memory)
        self._next += span + nudge
        self._period *= 1 + nudge / (4 * max(memory, span))
        self._spanned, self._counted = self._spanned + span + nudge, self._counted + slots[-1] + 1
        self._stamps, self._missing = self._stamps[len(slots) :], self._missing[len(slots) :]
        return times

    def _step(self, index: int, residuals: Array, arrival: float) -> Break:
        """The stamps have left the line for good: move the line, or correct the sender's clock."""
        soon = residuals[: self._patience]
        step = float(soon[np.abs(soon).argmin()])
        if abs(step - residuals[0]) > 2 * _JUMP_SECONDS:
            step = float(residuals[0])
        error = arrival - self._stamps[-1] - self._offset - self._lag
        if abs(step) > _JUMP_SECONDS and error * step < 0 and abs(error) > abs(step) / 2:
            unbroken = abs(error + step) < _JUMP_SECONDS
            self._offset += -step if unbroken else error
            self._next += 0.0 if unbroken else step + error
            return Break(index, CLOCK_JUMP)
        self._next += step
        if step < 0:
            return Break(index, CLOCK_JUMP)
        return Break(index, DROPPED, round(step / self._period))


def _accepted(on_line: Mask, patience: int) -> int:
    """How many samples come before the first long run off the line, or an unfinished one."""
    if on_line.all():
        return len(on_line)
    ends = np.append(0, np.flatnonzero(on_line) + 1)
    too_long = np.flatnonzero(np.diff(ends) > patience)
    return int(ends[too_long[0]] if len(too_long) else ends[-1])
