"""A change of sampling rate as the signal streams."""

from fractions import Fraction

import numpy as np

from rtmci.core.signal import Array


class Resampler:
    """Gives, piece by piece, what ``scipy.signal.resample_poly`` gives for an unbroken stretch.

    It is a polyphase FIR resampler with SciPy's default anti-aliasing filter: a windowed sinc
    (Kaiser window, beta 5) of ten zero crossings a side. The ratio of the rates, in Hz, is taken
    as the nearest fraction with a denominator up to 1000.
    """

    def __init__(self, sfreq: float, target: float) -> None:
        ratio = Fraction(target / sfreq).limit_denominator(1000)
        self.up, self.down = ratio.numerator, ratio.denominator
        self._reach = 10 * max(self.up, self.down)
        self._batch = sfreq / 4
        if ratio != 1:
            from scipy.signal import firwin

            self._taps = firwin(2 * self._reach + 1, 10 / self._reach, window=("kaiser", 5.0))
        self._restart()

    def _restart(self) -> None:
        self._held: list[Array] = []
        self._first = self._seen = self._worked = self._made = 0

    def push(self, data: Array) -> Array:
        """Take (channels, samples); give the new samples that no later input can change."""
        if self.up == self.down:
            return data
        self._held.append(data)
        self._seen += data.shape[1]
        settled = (self._seen * self.up - self._reach) // self.down
        if self._seen - self._worked < self._batch or settled <= self._made:
            return data[:, :0]
        return self._until(settled)

    def cut(self) -> Array | None:
        """The stretch ends: give its last samples, if any are held back, and start afresh."""
        last = self._until(-(-self._seen * self.up // self.down)) if self._seen else None
        self._restart()
        return last

    def _until(self, stop: int) -> Array:
        from scipy.signal import resample_poly

        held = np.concatenate(self._held, axis=1)
        offset = self._first * self.up // self.down
        result = resample_poly(held, self.up, self.down, axis=1, window=self._taps)
        fresh = result[:, self._made - offset : stop - offset]
        needed = max(0, (stop * self.down - self._reach) // self.up)
        keep = needed - needed % self.down  # where input and output samples coincide
        self._held = [held[:, keep - self._first :].copy()]
        self._first, self._worked, self._made = keep, self._seen, stop
        return np.asarray(fresh)
