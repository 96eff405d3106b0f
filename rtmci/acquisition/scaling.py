"""Settles a live stream's unit, once its electrodes are on."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rtmci.core.findings import Finding
from rtmci.core.signal import VOLTAGE_KINDS, Array, Channel
from rtmci.core.units import POSSIBLE, TYPICAL, UNITS, amplitudes, microvolt_factors, microvolts_in

#: Seconds in a row that must speak for another unit. An ungelled cap looks like EEG in a unit a
#: thousand times smaller, so that takes longest; for that reason nanovolts are never guessed.
_EVIDENCE, _EVIDENCE_IF_LOUD = 4, 10
_CHOICES = {UNITS[word]: word for word in ("uV", "V", "mV")}
#: After so many seconds of EEG in one unit, a loud stretch is only the electrodes coming off.
_CONFIRMED = 10


class Scaling:
    """The ``factors`` that bring each row to microvolts, judged anew each second.

    It starts from the stated unit, or microvolts. A loud or flat signal changes nothing, and the
    ``given`` unit, the user's or a board's own, is never changed.
    """

    def __init__(
        self,
        name: str,
        channels: Sequence[Channel],
        units: Sequence[str],
        opening: Array,
        sfreq: float,
        given: str | None = None,
    ) -> None:
        self._name, self._sfreq, self._given = name, sfreq, given
        claims = {
            row: microvolts_in(units[row])
            for row, channel in enumerate(channels)
            if channel.kind in VOLTAGE_KINDS or channel.reference
        }
        eeg = [row for row in claims if channels[row].kind == "eeg"]
        self._stated = Counter(claims[row] for row in eeg).most_common(1)[0][0] if eeg else None
        self._judged = [row for row in eeg if claims[row] == self._stated]
        self._following = [row for row, claim in claims.items() if claim in (self._stated, None)]
        blank = opening.copy()
        blank[list(claims)] = 0  # so that what is stated stands
        self.factors = microvolt_factors(channels, units, blank, unit=given, sfreq=sfreq)[0]
        self._usual = self._factor = float(self.factors[self._judged[0]]) if eeg else 1.0
        self._second = opening[self._judged, :0]
        self._rival: float | None = None
        self._votes = self._fitting = 0
        #: The EEG's RMS in the last second that was judged, in microvolts.
        self.size = 0.0
        self.warning: Finding | None = None

    @property
    def unit(self) -> str:
        return next((word for word, factor in UNITS.items() if factor == self._factor), "uV")

    @property
    def undecided(self) -> bool:
        """Whether the last seconds spoke for another unit, but not yet for long enough."""
        return self._rival is not None

    @property
    def unsettled(self) -> bool:
        """Whether the signal is to be left out: its unit is in doubt, or the cap not yet on."""
        return self.undecided or (not self._fitting and self.size > POSSIBLE[1])

    def hear(self, data: Array) -> None:
        """Take (channels, samples) in the stream's own numbers."""
        final = self._given or self._factor == self._stated
        if not self._judged or (final and self._fitting >= _CONFIRMED):
            return
        self._second, length = np.hstack([self._second, data[self._judged]]), round(self._sfreq)
        while self._second.shape[1] >= length:
            second, self._second = np.split(self._second, [length], axis=1)
            self._judge(second)

    def _judge(self, second: Array) -> None:
        size, swing = amplitudes(second, self._sfreq)
        self.size = size * self._factor
        fits = POSSIBLE[0] <= self.size <= POSSIBLE[1]
        self._fitting += fits
        rival = None if fits or self._given else self._better(size, swing, second)
        self._votes, self._rival = self._votes + 1 if rival == self._rival else 1, rival
        if rival and self._votes >= self._needed(rival):
            self.warning = self._wording(size, rival)
            self.factors[self._following] = self._factor = rival
            self.size, self._rival, self._fitting = size * rival, None, self._votes

    def _better(self, size: float, swing: float, second: Array) -> float | None:
        """The factor that would make this second typical of a scalp, if it may be taken."""
        if POSSIBLE[0] <= size * self._usual <= POSSIBLE[1]:
            return self._usual
        found = next((f for f in _CHOICES if TYPICAL[0] <= size * f <= TYPICAL[1]), None)
        if found is None or (found > self._factor and swing * self._factor >= 1):
            return None
        if self._fitting >= _CONFIRMED and found < self._factor:
            return None
        far = not 1e-4 < found / self._factor < 1e4  # no fault of the electrodes goes so far
        return found if far or _falls(second, self._sfreq) else None

    def _needed(self, rival: float) -> int:
        if self._stated is None and not self._fitting and rival == UNITS["V"]:
            return 1
        loud = rival != self._usual and 1e-4 < rival / self._factor < 1
        return _EVIDENCE_IF_LOUD if loud else _EVIDENCE

    def _wording(self, size: float, factor: float) -> Finding:
        word = _CHOICES.get(factor, "it states")
        if self.warning or self._fitting:
            found = f"was first read in {self.unit}, but its EEG then measured {self.size:.3g} uV"
        elif self._stated:
            found = f"says it is in {self.unit}, but its EEG would then measure {self.size:.3g} uV"
        else:
            found = f"gives no unit of voltage, and its EEG measures {size:.3g}"
        fact = f"{self._name} {found} RMS; taken as {word}."
        return Finding("unit_guessed", fact, remedy="confirm_unit")


def _falls(second: Array, sfreq: float) -> bool:
    """Whether the spectrum falls as a brain's does, and is not flat like an amplifier's noise."""
    rows = second[np.isfinite(second).all(axis=1)]
    rows = (rows - rows.mean(axis=1, keepdims=True)) * np.hanning(rows.shape[1])
    power, hertz = np.abs(np.fft.rfft(rows)) ** 2, np.fft.rfftfreq(rows.shape[1], 1 / sfreq)
    slow, fast = power[:, (hertz >= 3) & (hertz <= 13)], power[:, (hertz >= 20) & (hertz <= 40)]
    return bool(fast.size and np.mean(slow.mean(axis=1) > 2.5 * fast.mean(axis=1)) > 0.5)
