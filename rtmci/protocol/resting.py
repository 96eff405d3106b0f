"""Counts the signal of one attempt at a rest, and says when the rest is over."""

from typing import Protocol

from rtmci.core.signal import Array
from rtmci.protocol.spec import Rest

_LATENCY_SECONDS = 1.0  # how long a rest waits past its limit for samples still on their way


class Judge(Protocol):
    """Knows what the cleaning and the model made of the rest that is under way."""

    def clean_seconds(self, heard: float) -> float: ...
    def sure(self, rest: Rest) -> bool: ...


class Resting:
    """Without a ``judge``, all that is heard counts as clean."""

    def __init__(self, sfreq: float, judge: Judge | None) -> None:
        self._sfreq, self._judge = sfreq, judge
        self._since: float | None = None  # when it began, or resumed, gathering signal
        self._heard = self._clean = 0  # samples
        self._spent = 0.0

    @property
    def clean_seconds(self) -> float:
        return self._clean / self._sfreq

    def gather(self, rest: Rest, now: float) -> float:
        """Begin or resume, and return the time at which the rest must end, with signal or not."""
        self._since = now
        return now + max(0.0, rest.seconds + rest.extend_seconds + _LATENCY_SECONDS - self._spent)

    def halt(self, now: float) -> None:
        if self._since is not None:
            self._spent += now - self._since
        self._since = None

    def hear(self, rest: Rest, times: Array) -> tuple[float, str] | None:
        """Count samples by their times. If they end the rest, return when, and its status."""
        sfreq = self._sfreq
        if self._since is None or not len(mine := times[times >= self._since - 0.5 / sfreq]):
            return None
        if self._judge and self._heard:
            self._clean = round(self._judge.clean_seconds(self._heard / sfreq) * sfreq)
            if self._judge.sure(rest):
                return float(mine[0]), "sure"
        wanted = max(1, round(rest.seconds * sfreq) - self._clean)
        allowed = max(1, round((rest.seconds + rest.extend_seconds) * sfreq) - self._heard)
        taken = min(len(mine), wanted, allowed)
        self._heard, self._clean = self._heard + taken, self._clean + taken
        if taken not in (wanted, allowed):
            return None
        return float(mine[taken - 1]) + 1 / sfreq, "complete" if taken == wanted else "short"
