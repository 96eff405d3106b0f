"""Coherence between ten regions, and their wavelet-packet markers.

Yang et al. 2021, doi:10.3390/s21186210. See docs/meg.md.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rtmci.core.extraction import Settings
from rtmci.core.signal import Array
from rtmci.dsp.resampling import Resampler
from rtmci.meg.regions import PAIR_NAMES, PAIRS, REGIONS
from rtmci.methods.base import FeatureBuffer, Method
from rtmci.methods.wavelet.frontend import region_frontend

RATE = 200
EPOCH_SECONDS = 10
PASSBAND = (0.1, 100.0)
LEVELS = 3
COHERENCE_BAND = (0.5, 80.0)
#: The paper names no estimator. This is MATLAB's for one second: eight Hamming segments that
#: overlap by half.
SEGMENT, NFFT = 44, 256

#: The nodes by level, each level from low to high frequencies.
BANDS = tuple(
    f"{RATE / 2 * node / 2**level:g}-{RATE / 2 * (node + 1) / 2**level:g}"
    for level in range(1, LEVELS + 1)
    for node in range(2**level)
)
MARKERS = tuple(f"wavelet/{region}/{band}" for region in REGIONS for band in BANDS)
COHERENCES = tuple(f"coherence/{pair}" for pair in PAIR_NAMES)
STRENGTHS = tuple(f"strength/{region}" for region in REGIONS)


def packet_markers(epochs: Array) -> Array:
    """The SD of the first differences in each db4 packet node: (..., samples) to (..., 14)."""
    import pywt

    nodes, values = [epochs], []
    for _ in range(LEVELS):
        halves = [pywt.dwt(node, "db4", mode="symmetric") for node in nodes]
        # Decimation mirrors the spectrum of every second node, which swaps its two halves.
        nodes = [half for index, pair in enumerate(halves) for half in pair[:: (-1) ** index]]
        values += [np.diff(node).std(axis=-1, ddof=1) for node in nodes]
    return np.stack(values, axis=-1)


def pair_coherence(seconds: Array) -> Array:
    """Mean magnitude-squared coherence from 0.5 to 80 Hz: (..., 10, 200) to (..., 45)."""
    segments = sliding_window_view(seconds, SEGMENT, axis=-1)[..., :: SEGMENT // 2, :]
    segments = (segments - segments.mean(axis=-1, keepdims=True)) * np.hamming(SEGMENT)
    hz = np.fft.rfftfreq(NFFT, 1 / RATE)
    spectra = np.fft.rfft(segments, NFFT)[
        ..., (hz >= COHERENCE_BAND[0]) & (hz <= COHERENCE_BAND[1])
    ]
    size = np.linalg.norm(spectra, axis=-2, keepdims=True)
    unit = np.moveaxis(spectra / np.where(size > 0, size, 1.0), -1, -3)
    cross = unit @ unit.conj().swapaxes(-1, -2)
    first, second = np.transpose(PAIRS)
    return np.asarray((abs(cross[..., first, second]) ** 2).mean(axis=-2))


def strengths(coherence: Array) -> Array:
    """Each region's sum of its nine coherences: (..., 45) to (..., 10)."""
    return coherence @ np.array([[row in pair for row in range(len(REGIONS))] for pair in PAIRS])


class _BandPass:
    """A causal fourth-order Butterworth. A stream at 200 Hz ends at 100 Hz without a low-pass."""

    def __init__(self, sfreq: float) -> None:
        from scipy.signal import butter

        if sfreq > 2.01 * PASSBAND[1]:
            self._sections = butter(4, PASSBAND, "bandpass", fs=sfreq, output="sos")
        else:
            self._sections = butter(4, PASSBAND[0], "highpass", fs=sfreq, output="sos")
        self.cut()

    def cut(self) -> None:
        self._state: Array | None = None

    def push(self, data: Array) -> Array:
        from scipy.signal import sosfilt

        if self._state is None:  # as if the first sample had always been, so an offset is no step
            self._offset = data[:, :1].copy()
            self._state = np.zeros((len(self._sections), len(data), 2))
        filtered, self._state = sosfilt(self._sections, data - self._offset, zi=self._state)
        return np.asarray(filtered)


class WaveletBuffer(FeatureBuffer):
    """For each 10 s of the ten regions: 140 markers, 45 coherences and 10 strengths.

    An epoch's coherence is the mean over its ten single seconds.
    """

    def __init__(self, channels: Sequence[str], sfreq: float, settings: Settings) -> None:
        super().__init__(RATE, EPOCH_SECONDS, EPOCH_SECONDS)
        self.names = [*MARKERS, *COHERENCES, *STRENGTHS]
        self._rows = [list(channels).index(region) for region in REGIONS]
        self._band, self._resampler = _BandPass(sfreq), Resampler(sfreq, RATE)

    def measure(self, windows: Array) -> Array:
        seconds = windows.reshape(len(windows), len(REGIONS), EPOCH_SECONDS, RATE).swapaxes(1, 2)
        coherence = pair_coherence(seconds).mean(axis=1)
        markers = packet_markers(windows).reshape(len(windows), -1)
        return np.hstack([markers, coherence, strengths(coherence)])

    def push(self, data: Array) -> Array:
        if not data.size:
            return np.empty(0)
        return super().push(self._resampler.push(self._band.push(data[self._rows])))

    def cut(self) -> Array:
        last = self._resampler.cut()
        values = np.empty(0) if last is None else super().push(last)
        self._band.cut()
        super().cut()
        return values


METHOD = Method(
    "wavelet",
    WaveletBuffer,
    bandwidth=PASSBAND[1],
    per_window=True,
    settings={"sources": "auto", "noise": "auto"},
    frontend=region_frontend,
)
