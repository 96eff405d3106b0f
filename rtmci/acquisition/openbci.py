"""The faults that are peculiar to OpenBCI's Cyton and its GUI, told from the signal.

A Cyton finds its Daisy by itself, and then sends the two boards' samples by turns. BrainFlow's
drivers take the user's word for which it is.
"""

import numpy as np

from rtmci.acquisition.health import Fault
from rtmci.core.findings import Finding
from rtmci.core.signal import Array

_LACKS = "This Cyton has no Daisy, or has not found it: channels 9 to 16 would be 1 to 8 again."
_HAS = "This Cyton has a Daisy, whose samples would be mixed with its own."
NO_DAISY = Fault("daisy", Finding("source_fault", _LACKS, remedy="without_daisy"), fatal=True)
STRAY_DAISY = Fault("daisy", Finding("source_fault", _HAS, remedy="with_daisy"), fatal=True)
GUI_ADVICE = "In the OpenBCI GUI's Networking widget, send TimeSeriesRaw, not TimeSeriesFilt."
_FILTERED = f"The slow waves have been filtered out of the stream. {GUI_ADVICE}"
FILTERED = Fault("filtered", Finding("source_fault", _FILTERED))
_LEAST_ROWS = 3
#: Electrodes' steady offsets differ by more than this, in microvolts.
_OFFSET = 500.0


def greeting_names_daisy(greeting: str) -> bool | None:
    """Return whether the firmware's answer to ``v`` names a Daisy; None if it names no board."""
    return "daisy" in greeting.lower() or (False if "ADS1299" in greeting else None)


def _spectra(data: Array, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    ramp = np.linspace(-1, 1, data.shape[1])
    data = data - data.mean(axis=1, keepdims=True)
    data = data - np.outer(data @ ramp / (ramp @ ramp), ramp)
    return np.fft.rfftfreq(len(ramp), 1 / sfreq), np.fft.rfft(data * np.hanning(len(ramp)))


def _moving(data: Array) -> np.ndarray:
    """Rows that are neither railed nor switched off."""
    return np.isfinite(data).all(axis=1) & (np.mean(data[:, 1:] != data[:, :-1], axis=1) > 0.5)


def halves_are_copies(data: Array, sfreq: float) -> bool | None:
    """Return whether rows 9 to 16 are rows 1 to 8, half a sample apart; None without signal."""
    rows = np.flatnonzero(_moving(data[:8]) & _moving(data[8:16]))
    if len(rows) < _LEAST_ROWS:
        return None
    offsets = np.abs(data[rows].mean(axis=1)[:, None] - data[rows + 8].mean(axis=1))
    if np.median(offsets) > _OFFSET and (offsets.diagonal() < _OFFSET / 100).all():
        return True
    hertz, spectra = _spectra(data[[*rows, *rows + 8]], sfreq)
    band = (hertz >= 2) & (hertz <= 20)
    own, daisy = np.split(spectra[:, band], 2)
    turns = (np.exp(2j * np.pi * hertz[band] * lag / sfreq) for lag in (-0.5, 0, 0.5))
    apart = np.min([np.linalg.norm(own[:, None] - daisy * turn, axis=2) for turn in turns], axis=0)
    others = np.median(apart[~np.eye(len(rows), dtype=bool)].reshape(len(rows), -1), axis=1)
    return bool(np.mean(apart.diagonal() < 0.33 * others) >= 0.75)


def alternates(data: Array, sfreq: float) -> bool:
    """Return whether two signals take turns: their difference shows just under half the rate."""
    data = data[_moving(data)]
    if len(data) < _LEAST_ROWS:
        return False
    hertz, spectra = _spectra(data, sfreq)
    slow, between, top = (
        np.median(np.abs(spectra[:, (hertz >= low) & (hertz <= high)]) ** 2, axis=1)
        for low, high in ((1, 12), (0.28 * sfreq, 0.38 * sfreq), (sfreq / 2 - 12, sfreq / 2 - 1))
    )
    next_one, next_but_one = (np.median(np.abs(data[:, n:] - data[:, :-n]), axis=1) for n in (1, 2))
    mirrored = (top > 3 * between) & (top > 0.001 * slow)
    return bool(np.mean(mirrored | (next_one > 2 * next_but_one)) > 0.5)


def lacks_slow_waves(data: Array, sfreq: float) -> bool:
    """Return whether 1 to 2 Hz is far weaker than 5 to 7 Hz, which it never is on a scalp."""
    data = data[_moving(data)]
    if not len(data) or data.shape[1] < 2 * sfreq:
        return False
    hertz, spectra = _spectra(data, sfreq)
    slow, theta = (
        np.mean(np.abs(spectra[:, (hertz >= low) & (hertz <= high)]) ** 2, axis=1)
        for low, high in ((1, 2), (5, 7))
    )
    return bool(np.mean(slow < 0.1 * theta) > 0.7)
