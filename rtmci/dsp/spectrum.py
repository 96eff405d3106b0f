"""Power spectra, in NumPy alone."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtmci.core.signal import Array

#: Added before taking logarithms, in µV²/Hz: far below any amplifier's noise.
FLOOR = 1e-20


@lru_cache(maxsize=16)
def _hann(size: int) -> Array:
    return np.hanning(size + 1)[:-1]


def periodogram(windows: Array, sfreq: float) -> Array:
    """Hann-tapered one-sided density along the last axis, in µV²/Hz."""
    taper = _hann(windows.shape[-1])
    spectrum = np.fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper)
    return np.asarray((spectrum.real**2 + spectrum.imag**2) * (2 / (sfreq * (taper @ taper))))


def psd(data: Array, sfreq: float, seconds: float = 2.0) -> tuple[Array, Array]:
    """Welch's density of (channels, samples): the frequencies, and (channels, frequencies).

    Windows overlap by half; a shorter signal, of two samples or more, is one window.
    """
    size = min(round(seconds * sfreq), data.shape[-1])
    windows = sliding_window_view(data, size, axis=-1)[..., :: size // 2, :]
    hz = np.arange(size // 2 + 1) * (sfreq / size)
    return hz, periodogram(windows, sfreq).mean(axis=-2)


def band(hz: Array, power: Array, low: float, high: float) -> Array:
    """The mean density from ``low`` to ``high`` Hz inclusive, along the last axis."""
    return np.asarray(power[..., (hz >= low) & (hz <= high)].mean(axis=-1))


def decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(power + FLOOR))
