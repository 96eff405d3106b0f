"""Choosing ten seconds that stand for a whole recording."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtmci.core.signal import Array, Indices
from rtmci.formats.recording import Recording
from rtmci.pipeline.cleaned import CleanedSignal

SECONDS = 10
_LEAST_SECONDS, _MOST_COMPARED, _MOST_CHANNELS = 2, 24, 32
_BAND_EDGES = (0.5, 4, 8, 13, 30, 45)


@dataclass(frozen=True)
class Excerpt:
    """``signal`` is (channels, samples) in µV, from ``start`` seconds into the recording.

    It is what a model's front end gave, unless it is ``raw``.
    """

    names: Sequence[str]
    sfreq: float
    start: float
    signal: Array
    raw: bool = False

    @property
    def seconds(self) -> float:
        return float(self.signal.shape[1] / self.sfreq)


def _log_band_powers(window: Array, sfreq: float) -> Array:
    power = np.abs(np.fft.rfft(window)) ** 2
    edges = np.searchsorted(np.fft.rfftfreq(window.shape[1], 1 / sfreq), _BAND_EDGES)
    return np.asarray(np.log(np.diff(power.cumsum(axis=1)[:, edges - 1]) + 1e-12))


def typical(signal: CleanedSignal, runs: Indices, sfreq: float) -> Excerpt | None:
    """Return the ten seconds of these unbroken runs whose band powers are nearest the median.

    A few stretches from all over the recording are compared, so a long one takes no longer. With
    no ten seconds in one piece, it is the longest run.
    """
    size = round(SECONDS * sfreq)
    starts = [at for start, stop in runs.tolist() for at in range(start, stop - size + 1, size)]
    if not starts:
        start, stop = max(runs.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
        if stop - start < _LEAST_SECONDS * sfreq:
            return None
        return Excerpt(signal.names, sfreq, start / sfreq, signal.read(start, stop))
    starts = starts[:: -(-len(starts) // _MOST_COMPARED)]
    powers = np.array([_log_band_powers(signal.read(at, at + size), sfreq) for at in starts])
    start = starts[np.square(powers - np.median(powers, axis=0)).sum(axis=(1, 2)).argmin()]
    return Excerpt(signal.names, sfreq, start / sfreq, signal.read(start, start + size))


def as_recorded(recording: Recording) -> Excerpt:
    """Return the middle of the recording's EEG, with nothing but each channel's offset removed."""
    info = recording.info
    size = min(round(SECONDS * info.sfreq), recording.n_samples)
    start, rows = (recording.n_samples - size) // 2, info.rows("eeg")[:_MOST_CHANNELS]
    signal = np.ma.masked_invalid(recording.read(start, start + size)[rows])
    signal = (signal - signal.mean(axis=1, keepdims=True)).filled(np.nan)
    return Excerpt(info.names("eeg")[: len(rows)], info.sfreq, start / info.sfreq, signal, raw=True)
