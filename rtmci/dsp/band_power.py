"""Power in bands by plain DFT, which ``kerp`` and ``brs`` share."""

from collections.abc import Sequence

import numpy as np

from rtmci.core.signal import Array
from rtmci.dsp.spectrum import Band


def band_name(band: Band) -> str:
    return f"{band[0]}-{band[1]}"


def membership(size: int, sfreq: float, bands: Sequence[Band]) -> Array:
    """Which bins of a DFT lie in each band [low, high), (bins up to the last used, bands)."""
    hz = (np.arange(size // 2 + 1) * sfreq / size + 1e-9)[:, None]
    low, high = np.array(bands).T
    return np.asarray((low <= hz) & (hz < high), dtype=float)[hz[:, 0] < high.max()]


class BandPower:
    """Power in µV² in each band: the sum of ``2 |X|^2 / size^2`` over its bins, with no taper."""

    def __init__(self, size: int, sfreq: float, bands: Sequence[Band]) -> None:
        self._weights = np.repeat(membership(size, sfreq, bands), 2, axis=0) * (2 / size**2)

    def __call__(self, windows: Array) -> Array:
        """(..., size) to (..., bands)."""
        parts = np.fft.rfft(windows).view(float)[..., : len(self._weights)]
        return np.asarray(np.square(parts) @ self._weights)
