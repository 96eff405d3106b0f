"""The state of each electrode just now, for the operator."""

from collections.abc import Sequence

import numpy as np

from rtmci.core.signal import Array
from rtmci.dsp import faults, filters, limits, lines
from rtmci.dsp.arrays import median
from rtmci.dsp.faults import BRIDGED, FLAT, GOOD, NOISY, STATES
from rtmci.dsp.interference import alarm, fundamentals, reportable
from rtmci.dsp.settings import DEFAULTS
from rtmci.dsp.tones import BINS

ADVICE = {
    "good": "Nothing to do.",
    "waiting": "Wait a few seconds for signal.",
    "flat": "No signal. Check that the lead is plugged in and the electrode touches the scalp.",
    "railed": "Out of range. Press the electrode down and add gel; if all are, check the "
    "reference and ground.",
    "bridged": "Gel joins it to a neighbour. Wipe the scalp dry between them.",
    "noisy": "Part the hair, add gel and secure the lead. Ask the person to keep still and "
    "relax the jaw.",
    "marked bad": "The file marks it as bad, so its neighbours stand in for it.",
    "mains": "Mains hum. Add gel; if all have it, check the ground and move power cables away.",
}

_LEAST_LINE_SECONDS = 10


def assess(data: Array, sfreq: float, names: Sequence[str]) -> dict[str, str]:
    """A key of ``ADVICE`` for each row of the last few seconds of raw EEG, in microvolts.

    Noise is judged by the quieter seconds, so that a blink does not count against an electrode.
    """
    size = max(2, round(sfreq))
    seconds = data.shape[1] // size
    if seconds < 2 or not len(names):
        return dict.fromkeys(names, "waiting")
    data = np.nan_to_num(data[:, -seconds * size :], nan=0.0, posinf=0.0, neginf=0.0)
    states = faults.stuck(data[:, -2 * size :], sfreq)
    spectra = _spectra(data.reshape(len(data), seconds, size))
    wide = spectra[..., 2:31].reshape(len(data), -1)
    covariance = (wide @ wide.conj().T).real / seconds
    power = covariance.diagonal()
    states[(states == GOOD) & (faults.faint(power) | (power < limits.SILENT_MICROVOLTS**2))] = FLAT
    faults.accept_reference(states, tuple(names), covariance)
    states[faults.bridged(covariance, states == GOOD)] = BRIDGED
    good = states == GOOD
    if good.any():
        own = spectra[..., :31]
        if good.sum() >= 3:
            own = own - median(own[good].real) - 1j * median(own[good].imag)
        for low, high in ((2, 6), (20, 30)):
            level = _level(own, low, high)
            limit = DEFAULTS["noisy"] ** 2 * float(median(level[good]))
            states[good & (level > min(limit, limits.LOUD_MICROVOLTS**2))] = NOISY
    hum = np.maximum(_level(spectra, 49, 51), _level(spectra, 59, 61)) > limits.HUM_MICROVOLTS**2
    return {
        name: "mains" if state == GOOD and humming else STATES[state]
        for name, state, humming in zip(names, states, hum, strict=True)
    }


def line_frequencies(data: Array, sfreq: float) -> list[float]:
    """The lines of interference in the last 10 to 24 s of raw EEG, (channels, samples), in Hz."""
    size = round(sfreq)
    seconds = min(data.shape[1] // size, limits.LINE_MOST_FRAMES)
    if seconds < _LEAST_LINE_SECONDS or not len(data):
        return []
    data = np.nan_to_num(data[:, -seconds * size :], nan=0.0, posinf=0.0, neginf=0.0)
    framer = filters.Framer(size)
    gain = filters.highpass_notch_gain(size, sfreq, DEFAULTS["drift"], DEFAULTS["mains"])
    parts = filter(None, [framer.push(data), framer.cut()])
    spectra = np.concatenate([filters.transform(part, gain, BINS)[..., :BINS] for part, _ in parts])
    found = lines.find([lines.Evidence.of(spectra, len(data))])[0]
    return fundamentals(reportable(found, spectra))


def interference(data: Array, sfreq: float) -> str | None:
    """What to tell the operator of the ``line_frequencies``, if there are any."""
    return alarm(line_frequencies(data, sfreq))


def _spectra(seconds: Array) -> Array:
    """Spectra in 1 Hz bins, without drift, scaled so that their squares sum to µV²."""
    size = seconds.shape[-1]
    ramp, taper = np.linspace(-1, 1, size), np.hanning(size + 1)[:-1]
    level = seconds - seconds.mean(axis=-1, keepdims=True)
    level -= (level @ ramp)[..., None] * ramp / (ramp @ ramp)
    return np.asarray(np.fft.rfft(level * taper) * np.sqrt(2 / (size * (taper @ taper))))


def _level(spectra: Array, low: int, high: int) -> Array:
    """Each channel's power in a band, in the second a third of the way up from the quietest."""
    power = np.sort((np.abs(spectra[..., low : high + 1]) ** 2).sum(axis=-1), axis=1)
    return np.asarray(power[:, power.shape[1] // 3])
