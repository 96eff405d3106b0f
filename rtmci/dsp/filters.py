"""Drift and mains removal by one zero-phase FIR filter, applied by overlap-save.

A frame is ``size`` samples, about a second. The kernel has ``2 * size + 1`` taps, so of the
circular convolution over a context of three frames the middle frame is exact, and only that is
kept. The window method and overlap-save are in Oppenheim and Schafer, Discrete-Time Signal
Processing, chapters 7 and 8.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtmci.core.signal import Array
from rtmci.dsp.arrays import row_products

Spectra = NDArray[np.complex128] | NDArray[np.complex64]
#: Frames between their neighbours, (frames, channels, 3 * size), and each one's real length.
Contexts = tuple[Array, NDArray[np.int_]]

#: In Hz: the cutoff of the low-pass kernel that is shifted to each mains frequency.
_NOTCH_HALF_WIDTH = 2.0
#: Up to this many samples in a frame, a product with a matrix is quicker than the inverse FFT.
_SHORT = 128


def highpass_notch_gain(size: int, sfreq: float, drift: float, mains: Sequence[float]) -> Array:
    """Return the filter's real gain at the ``3 * size // 2 + 1`` bins of a context's real FFT.

    The high-pass is a unit impulse less a windowed-sinc low-pass with its cutoff at ``drift`` Hz
    (Kaiser window, beta 3). Each notch, at the ``mains`` frequencies and their harmonics, is a
    narrow windowed sinc (Kaiser window, beta 7) times a cosine, scaled to cancel that frequency.
    """
    lags = np.arange(-size, size + 1)
    times = lags / sfreq

    def lowpass(cutoff: float, beta: float) -> Array:
        kernel = np.sinc(2 * cutoff * times) * np.kaiser(len(lags), beta)
        return np.asarray(kernel / kernel.sum())

    kernel = (lags == 0) - lowpass(drift, 3.0)
    narrow = lowpass(_NOTCH_HALF_WIDTH, 7.0)
    lines = {float(hz * n) for hz in mains for n in range(1, int(sfreq / 2 / hz) + 1)}
    for hz in sorted(lines):
        carrier = np.cos(2 * np.pi * hz * times)
        kernel -= narrow * carrier / (narrow @ carrier**2)
    wrapped = np.zeros(3 * size)
    wrapped[lags] = kernel
    return np.asarray(np.fft.rfft(wrapped).real)


@lru_cache(maxsize=4)
def _offset_and_ramp(samples: int) -> Array:
    return np.array([np.ones(samples), np.linspace(0, 1, samples)])


def transform(contexts: Array, gain: Array, bins: int) -> NDArray[np.complex128]:
    """Return the filtered DFT of contexts (..., samples) in µV, zero-padded to at least ``bins``.

    The line between a context's end points is subtracted first, so that its wrap-around has no
    step. Division by the length makes the coefficients independent of the sampling rate.
    """
    ends = np.stack([contexts[..., 0], contexts[..., -1] - contexts[..., 0]], axis=-1)
    line = ends @ _offset_and_ramp(contexts.shape[-1])
    spectrum = np.empty((*contexts.shape[:-1], max(bins, len(gain))), dtype=complex)
    own, spectrum[..., len(gain) :] = spectrum[..., : len(gain)], 0
    np.fft.rfft(np.subtract(contexts, line, out=line), out=own)
    own.view(float)[...] *= np.repeat(gain / contexts.shape[-1], 2)
    return spectrum


class Synthesis:
    """A pruned inverse real DFT of spectra from ``transform``, after a further filter's ``gain``.

    As a matrix it skips the bins that the filter stops, and gives only a ``part`` of the samples.
    With fewer bins than the context had, it also downsamples.
    """

    def __init__(self, gain: Array, part: slice = slice(None), samples: int | None = None) -> None:
        self._gain, self._part, self._samples = gain, part, samples
        passed = np.flatnonzero(gain)
        self._bins = slice(passed[0], passed[-1] + 1)

    @cached_property
    def _matrix(self) -> Array:
        units = np.kron(np.diag(self._gain)[self._bins], [[1], [1j]])
        return np.fft.irfft(units, self._samples, norm="forward")[:, self._part].copy()

    @cached_property
    def _single(self) -> Array:
        return self._matrix.astype(np.float32)

    def __call__(self, spectrum: Spectra) -> Array:
        """Return the signal, in the precision of the spectrum."""
        if spectrum.dtype == np.complex64:  # frame by frame, so that no batch changes its rounding
            return np.asarray(spectrum[..., self._bins].view(np.float32) @ self._single)
        return row_products(spectrum[..., self._bins].view(float), self._matrix)


@lru_cache(maxsize=4)
def _unfiltered(size: int) -> Synthesis:
    return Synthesis(np.ones(3 * size // 2 + 1), slice(size, 2 * size), 3 * size)


def middle(spectrum: Spectra, size: int) -> Array:
    """The middle frame of spectra from ``transform``, at a rate of ``size`` samples a frame."""
    if size <= _SHORT:
        return _unfiltered(size)(spectrum)
    return np.fft.irfft(spectrum, 3 * size, norm="forward")[..., size : 2 * size]


class Framer:
    """Cuts a stream into frames of ``size`` samples, each with the frame before and after it.

    Beyond the ends of a stretch the signal is mirrored. A stretch under one frame gives nothing.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._forget()

    def _forget(self) -> None:
        self._held: list[Array] = []
        self._count = 0
        self._started = False

    def push(self, data: Array) -> Contexts | None:
        """Take (channels, samples); give the contexts that they complete, if any."""
        self._held.append(data)
        self._count += data.shape[1]
        if self._count < (2 + self._started) * self._size:
            return None
        signal = self._join()
        frames = signal.shape[1] // self._size - 2
        self._held = [signal[:, frames * self._size :].copy()]
        self._count = self._held[0].shape[1]
        return self._contexts(signal, frames * self._size)

    def cut(self) -> Contexts | None:
        """The stretch ends: the frames that were waiting for what follows them."""
        contexts = None
        if self._count > self._size:
            signal = self._join()
            padded = np.pad(signal, [(0, 0), (0, 2 * self._size)], mode="reflect")
            contexts = self._contexts(padded, signal.shape[1] - self._size)
        self._forget()
        return contexts

    def _join(self) -> Array:
        signal = np.concatenate(self._held, axis=1)
        if not self._started:
            signal = np.pad(signal, [(0, 0), (self._size, 0)], mode="reflect")
            self._started = True
        return signal

    def _contexts(self, signal: Array, length: int) -> Contexts:
        size = self._size
        windows = sliding_window_view(signal, 3 * size, axis=1)[:, :length:size]
        return windows.swapaxes(0, 1), np.minimum(size, np.arange(length, 0, -size))
