"""Reading and writing pure tones in the spectra of contexts, at frequencies between the bins.

Frequencies are whole numbers of sixteenths of a bin. A tone's complex amplitude has its phase
at the middle of the context, and is half the height of the wave, in µV. Both directions are sinc
interpolation of the DFT: reading through a Hann window, and writing through a rectangular one.
"""

import numpy as np
from numpy.typing import NDArray

from rtmci.core.signal import Array, Indices
from rtmci.dsp.limits import ANALYSIS_RATE

Complex = NDArray[np.complex128]

BINS = 3 * ANALYSIS_RATE // 2 + 1
PER_BIN = 16
PER_HZ = 3 * PER_BIN

_AT = PER_BIN * np.arange(BINS)
_SIGNS = (-1.0) ** np.arange(BINS)
#: Tables by the distance from a bin, with negative distances at their end.
_APART = np.fft.fftfreq(4 * BINS * PER_BIN, 1 / (4 * BINS))
_PLAIN = np.sinc(_APART)
_TAPERED = _PLAIN + (np.sinc(_APART - 1) + np.sinc(_APART + 1)) / 2


def tapered(spectra: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """The spectra as a Hann taper would have given them; their first and last bin mean nothing."""
    flat = spectra.ravel()
    result = flat.copy()
    result[1:-1] -= 0.5 * (flat[:-2] + flat[2:])
    return result.reshape(spectra.shape)


def reader(frequencies: Indices) -> Array:
    """(..., BINS, frequencies): spectra times this are the amplitudes at these frequencies."""
    return np.asarray(_TAPERED[frequencies[..., None, :] - _AT[:, None]] * _SIGNS[:, None])


def spectra_of(amplitudes: Complex, frequencies: Indices) -> Complex:
    """(frames, rows, BINS) of tones, (frames, rows, tones), at frequencies (frames, tones)."""
    own, mirrored = (_PLAIN[frequencies[..., None] + side * _AT] * _SIGNS for side in (-1, 1))
    return np.asarray(
        amplitudes.real @ (own + mirrored) + 1j * (amplitudes.imag @ (own - mirrored))
    )
