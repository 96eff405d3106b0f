"""Power spectra, in NumPy alone."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtmci.core.signal import Array
from rtmci.dsp.arrays import row_products

Band = tuple[float, float]

#: Added before taking logarithms, in µV²/Hz: far below any amplifier's noise.
FLOOR = 1e-20
#: Up to this many samples, a matrix gives a window's first bins sooner than an FFT.
_SHORT = 512


@lru_cache(maxsize=16)
def _hann(size: int) -> Array:
    return np.hanning(size + 1)[:-1]


@lru_cache(maxsize=4)
def _analysis(size: int, bins: int) -> Array:
    """The matrix that takes out the mean, tapers, and gives the first bins of a real FFT."""
    return np.fft.rfft((np.eye(size) - 1 / size) * _hann(size))[:, :bins].copy().view(float)


def fourier(windows: Array, sfreq: float, bins: int | None = None) -> NDArray[np.complex128]:
    """Return the DFT of (..., samples) in µV, less their mean and through a periodic Hann window.

    It is scaled so that its squared magnitude is the ``periodogram``, as SciPy's density is.
    """
    taper = _hann(size := windows.shape[-1])
    if bins and size <= _SHORT:
        spectrum = row_products(windows, _analysis(size, bins))
    else:
        tapered = (windows - windows.mean(axis=-1, keepdims=True)) * taper
        spectrum = np.fft.rfft(tapered)[..., :bins].view(float)
    return np.asarray(spectrum * np.sqrt(2 / (sfreq * (taper @ taper)))).view(complex)


def periodogram(windows: Array, sfreq: float, bins: int | None = None) -> Array:
    """Hann-tapered one-sided density along the last axis, in µV²/Hz; only so many ``bins``."""
    spectrum = fourier(windows, sfreq, bins)
    return np.asarray(spectrum.real**2 + spectrum.imag**2)


def psd(data: Array, sfreq: float, seconds: float = 2.0) -> tuple[Array, Array]:
    """Welch's density of (channels, samples): the frequencies, and (channels, frequencies).

    Windows overlap by half; a shorter signal, of two samples or more, is one window.
    """
    size = min(round(seconds * sfreq), data.shape[-1])
    windows = sliding_window_view(data, size, axis=-1)[..., :: size // 2, :]
    hz = np.arange(size // 2 + 1) * (sfreq / size)
    return hz, periodogram(windows, sfreq).mean(axis=-2)


def within(hz: Array, band: Band) -> slice:
    """The bins of a band, both ends included."""
    return slice(hz.searchsorted(band[0]), hz.searchsorted(band[1], "right"))


def band_mean(hz: Array, spectrum: Array, band: Band) -> Array:
    """The mean over a band, along the last axis."""
    return np.asarray(spectrum[..., within(hz, band)].mean(axis=-1))


def above_background(hz: Array, db: Array, below: Band, above: Band) -> Array:
    """Decibels over the power law that passes through two bands: gain and tilt drop out."""
    octaves = np.log2(np.maximum(hz, 0.1))
    start, stop = band_mean(hz, octaves, below), band_mean(hz, octaves, above)
    low, high = band_mean(hz, db, below)[..., None], band_mean(hz, db, above)[..., None]
    return np.asarray(db - low - (high - low) * (octaves - start) / (stop - start))


def decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(power + FLOOR))
