"""Any part of a recording as a model got it, cleaned when it is asked for."""

from collections.abc import Sequence

import numpy as np

from rtmci.core.signal import Array, Mask
from rtmci.dsp import montages
from rtmci.dsp.cleaning import Cleaner, cleaner_of
from rtmci.dsp.cleaning_log import CleaningLog
from rtmci.dsp.frontend import Frontend
from rtmci.formats.recording import Recording
from rtmci.pipeline.trace import Trace

#: The filters need this much signal on each side of what is shown.
MARGIN_SECONDS = 2
#: So many frames are cleaned at once, which bounds the memory.
_BATCH_FRAMES = 32


def filled(data: Array) -> tuple[Mask, Array]:
    """Return where samples are missing, and the signal with 0 there and without its offsets."""
    known = np.ma.masked_invalid(data)
    return np.ma.getmaskarray(known), (known - known.mean(axis=1, keepdims=True)).filled(0.0)


def average(recording: Recording, rows: Sequence[int], eeg: Array) -> Array:
    """Return the mean of these rows' signal, less any marked bad, which would spoil every trace."""
    sound = [not recording.info.channels[row].bad for row in rows]
    return np.asarray(eeg[sound].mean(axis=0) if sum(sound) > 1 else 0 * eeg[0])


class CleanedSignal:
    """The electrodes ``names``, which are the recording's ``rows``.

    ``reference`` is the cleaning's, and None for a model that has no cleaning. ``passed`` are the
    runs of samples that the front end passed on.
    """

    def __init__(self, recording: Recording, frontend: Frontend, trace: Trace) -> None:
        self._recording, self._trace, self._cleaner = recording, trace, cleaner_of(frontend)
        while inner := getattr(frontend, "inner", None):
            frontend = inner
        self.names, self.rows = frontend.names, frontend.rows
        self.passed = trace.passed
        self.reference: str | None = self._cleaner.settings["reference"] if self._cleaner else None

    def read(self, start: int, stop: int) -> Array:
        """Return (channels, samples) in µV, with NaN wherever the front end passed nothing on."""
        signal, passed = np.full((len(self.rows), stop - start), np.nan), self.passed
        for first, last in passed[(passed[:, 0] < stop) & (passed[:, 1] > start)].tolist():
            a, b = max(first, start), min(last, stop)
            step = _BATCH_FRAMES * round(self._recording.info.sfreq)
            for at in range(a, b, step):
                end = min(at + step, b)
                if self._cleaner and self._trace.log:
                    part = self._cleaned(self._cleaner, self._trace.log, first, at, end)
                else:
                    part = self._recording.read(at, end)[self.rows]
                signal[:, at - start : end - start] = part
        return signal

    def _cleaned(
        self, cleaner: Cleaner, log: CleaningLog, run: int, start: int, stop: int
    ) -> Array:
        """Clean samples of the run that begins at ``run``. A frame fades in from the one before."""
        size, stretches = round(cleaner.sfreq), self._trace.stretches
        edges = [max(run, start - size), stop - 1]
        first, last = (np.searchsorted(log.spans[:, 0], edges, "right") - 1).tolist()
        frames = [log.frame(index) for index in range(first, last + 1)]
        begins = frames[0].start
        opening, end = stretches[np.searchsorted(stretches[:, 0], begins, "right") - 1].tolist()
        lead = min(2, (begins - opening) // size)  # a stretch's end mirrors up to two frames
        data = self._recording.read(begins - lead * size, min(end, frames[-1].start + 2 * size))
        signal = cleaner.again(data, lead, frames)[:, start - begins : stop - begins]
        removal = log.removal(start)
        return signal if removal is None else signal - removal @ signal

    def shown(self, start: int, stop: int) -> Array:
        """Return the same, but with the filters alone where the cleaning left signal out."""
        recording, sfreq = self._recording, self._recording.info.sfreq
        margin = min(start, round(MARGIN_SECONDS * sfreq))
        raw = recording.read(start - margin, stop + round(MARGIN_SECONDS * sfreq))[self.rows]
        missing, raw = filled(raw)
        eeg = montages.without_drift(raw, sfreq)
        eeg = np.where(missing, np.nan, eeg - average(recording, self.rows, eeg))
        cleaned = self.read(start, stop)
        return np.where(np.isnan(cleaned), eeg[:, margin:][:, : stop - start], cleaned)
