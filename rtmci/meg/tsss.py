"""Temporal signal space separation by MNE, a few windows at a time, so memory is bounded."""

import mne
import numpy as np

from rtmci.core.signal import Array
from rtmci.meg.options import MegOptions
from rtmci.meg.sensors import TO_SI, Sensors, mne_step

SECONDS, CORRELATION = 10.0, 0.9

#: Each call to MNE computes the basis anew, which costs more than a window does.
_WINDOWS_A_CALL = 3


class Tsss:
    """Takes and gives the sensors' rows in fT and fT/cm. ``info`` describes what it gives.

    Windows do not overlap, as in MaxFilter, so the result is that of one call on the whole.
    """

    def __init__(self, sensors: Sensors, options: MegOptions, sfreq: float) -> None:
        self._sensors, self._options = sensors, options
        self._scale = np.array([[TO_SI[kind]] for kind in sensors.info.get_channel_types()])
        self._window = round(SECONDS * sfreq)
        self._pending: list[Array] = []
        self._held = 0
        # MNE takes the rate from the geometry, which may be another file's.
        self._seconds = self._window / sensors.info["sfreq"]
        self.info = self._filter(np.zeros((len(self._scale), 1)), None).info

    def _filter(self, data: Array, seconds: float | None) -> mne.io.BaseRaw:
        remedy = "Check the head position, {fine_calibration} and {cross_talk}."
        with mne_step("apply SSS", remedy):
            raw = mne.io.RawArray(data * self._scale, self._sensors.info)
            return mne.preprocessing.maxwell_filter(
                raw,
                origin=self._sensors.centre,
                calibration=self._options.fine_calibration,
                cross_talk=self._options.cross_talk,
                st_duration=seconds,
                st_correlation=CORRELATION,
                st_overlap=False,
            )

    def _clean(self, data: Array) -> Array:
        return np.asarray(self._filter(data, self._seconds).get_data() / self._scale)

    def push(self, data: Array) -> list[Array]:
        """Give the signal that is ready. One window stays, for the last samples to join."""
        self._pending.append(data)
        self._held += data.shape[1]
        batch, done = _WINDOWS_A_CALL * self._window, []
        while self._held >= batch + self._window:
            head, rest = np.split(np.hstack(self._pending), [batch], axis=1)
            self._pending, self._held = [rest], rest.shape[1]
            done.append(self._clean(head))
        return done

    def cut(self) -> list[Array]:
        """Give what is held; a stretch shorter than one window cannot be cleaned."""
        pending, held = self._pending, self._held
        self._pending, self._held = [], 0
        return [self._clean(np.hstack(pending))] if held >= self._window else []
