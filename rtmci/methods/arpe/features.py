"""Autoregression and permutation entropy after wavelet denoising (Siuly et al. 2020)."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from rtmci.core.extraction import Settings
from rtmci.core.signal import Array
from rtmci.dsp.resampling import Resampler
from rtmci.methods.base import FeatureBuffer, Method

SFREQ = 256
WINDOW = 2 * SFREQ
ORDER = 4
#: The positions of three neighbouring points, from the lowest to the highest.
PATTERNS = ("012", "021", "102", "120", "201", "210")
_LEVELS = 8
#: The filter reaches 17 * 255 samples each way; this is the next even number.
_REACH = 4336
_BATCH, _MOST_WINDOWS = 45, 63  # with the reach, FFTs of 32,768 and 40,960 points
_FLAT_MICROVOLTS = 1e-6


@cache
def impulse_response() -> Array:
    """The SWT (sym9, 8 levels) less its approximation and two finest details, as an FIR filter."""
    import pywt

    impulse = np.zeros(9216)
    impulse[_REACH] = 1
    levels = pywt.swt(impulse, "sym9", level=_LEVELS, trim_approx=True)
    for dropped in (0, -2, -1):
        levels[dropped][:] = 0
    return np.asarray(pywt.iswt(levels, "sym9")[: 2 * _REACH + 1])


@lru_cache(maxsize=16)
def _response(size: int) -> NDArray[np.complex128]:
    """The spectrum of that filter, followed by the mean of each sample and the next."""
    taps = np.zeros(size)
    taps[: 2 * _REACH + 2] = np.convolve(impulse_response(), [0.5, 0.5])
    return np.fft.rfft(np.roll(taps, -_REACH - 1)) / 2


def denoised_halved(padded: Array) -> Array:
    """Filter (channels, samples) less ``_REACH`` at each end, and average pairs of samples.

    Taking every other sample folds the spectrum, which halves the inverse FFT.
    """
    length = padded.shape[1]
    size = min(n for f in (4, 5, 6, 9) for k in range(9, 32) if (n := f << k) >= length)
    levelled = np.zeros((len(padded), size))  # NumPy's FFT is slower when it pads by itself
    np.subtract(padded, padded[:, :1], out=levelled[:, :length])
    spectrum = np.fft.rfft(levelled)
    spectrum *= _response(size)
    folded = spectrum[:, : size // 4 + 1] + spectrum[:, size // 4 :][:, ::-1].conj()
    return np.fft.irfft(folded)[:, _REACH // 2 : (length - _REACH) // 2]


def yule_walker(windows: Array) -> Array:
    """``a`` of ``x[n] = a1 x[n-1] + ... + a4 x[n-4]`` from the biased autocovariance, (..., 4)."""
    x = windows - windows.mean(axis=-1, keepdims=True)
    lags = [np.vecdot(x[..., lag:], x[..., : x.shape[-1] - lag]) for lag in range(ORDER + 1)]
    covariance = np.stack(lags, axis=-1)
    covariance[..., 0] += covariance[..., 0] == 0
    toeplitz = covariance[..., np.abs(np.subtract.outer(range(ORDER), range(ORDER)))]
    return np.linalg.solve(toeplitz, covariance[..., 1:, None])[..., 0]


def pattern_frequencies(windows: Array) -> Array:
    """The share of each of ``PATTERNS``, (..., 6). Of equal points the earlier is the lower."""
    rises = windows[..., 1:] >= windows[..., :-1]
    first, second, across = rises[..., :-1], rises[..., 1:], windows[..., 2:] >= windows[..., :-2]
    peak, trough = first > second, first < second
    found = (first & second, peak & across, trough & across, trough > across, peak > across)
    counts = [each.view(np.uint8).sum(axis=-1, dtype=np.uint16) for each in found]
    total = across.shape[-1]
    return np.stack([*counts, total - sum(counts)], axis=-1) / total


def permutation_entropy(frequencies: Array) -> Array:
    """In nats, divided by the order less one."""
    return np.asarray((frequencies * np.log(1 / np.maximum(frequencies, 1e-300))).sum(axis=-1) / 2)


class ArpeBuffer(FeatureBuffer):
    """Resamples to 256 Hz and filters, 17 s behind the signal; a stretch's ends are mirrored."""

    def __init__(self, electrodes: Sequence[str], sfreq: float, settings: Settings) -> None:
        super().__init__(SFREQ / 2, 2.0, 2.0)
        self._resampler = Resampler(sfreq, SFREQ)
        self._long_chunk = 15 * sfreq
        self._held: list[Array] = []
        self._length, self._mirrored = 0, False
        self.names = [
            name
            for site in electrodes
            for name in (
                *(f"ar/{site}/{lag}" for lag in range(1, ORDER + 1)),
                f"pe/{site}",
                *(f"pattern/{site}/{pattern}" for pattern in PATTERNS),
            )
        ]

    def measure(self, windows: Array) -> Array:
        windows[np.abs(windows[..., ::16]).max(axis=-1) < _FLAT_MICROVOLTS] = 0
        frequencies = pattern_frequencies(windows)
        entropy = permutation_entropy(frequencies)[..., None]
        return np.concatenate([yule_walker(windows), entropy, frequencies], axis=-1)

    def push(self, data: Array) -> Array:
        self._hold(self._resampler.push(data))
        # Long chunks come from a file, where fewer and longer FFTs matter more than a short wait.
        wanted = _BATCH if data.shape[1] > self._long_chunk else 1
        if self._length < wanted * WINDOW + _REACH * (1 + self._mirrored):
            return np.empty(0)
        return self._filter(0)

    def cut(self) -> Array:
        if (last := self._resampler.cut()) is not None:
            self._hold(last)
        whole = self._length >= WINDOW + _REACH * self._mirrored
        values = self._filter(_REACH) if whole else np.empty(0)
        self._held, self._length, self._mirrored = [], 0, False
        super().cut()
        return values

    def _hold(self, data: Array) -> None:
        self._held.append(data)
        self._length += data.shape[1]

    def _filter(self, after: int) -> Array:
        held = np.concatenate(self._held, axis=1)
        if after or not self._mirrored:
            held = np.pad(held, [(0, 0), (0 if self._mirrored else _REACH, after)], "symmetric")
        values = []
        while count := min((held.shape[1] - 2 * _REACH) // WINDOW, _MOST_WINDOWS):
            values.append(super().push(denoised_halved(held[:, : count * WINDOW + 2 * _REACH])))
            held = held[:, count * WINDOW :]
        self._held, self._length, self._mirrored = [held], held.shape[1], True
        return np.concatenate(values)


METHOD = Method("arpe", ArpeBuffer, bandwidth=32.0, per_window=True)
