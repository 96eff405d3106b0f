"""Signs of a slowed resting rhythm, measured so that an amplifier matters little.

Each is a contrast within the mean log spectrum, so gain cancels. Spectral tilt cancels in all but
delta, which the others take for tilt: it lowers them, and so needs a feature of its own.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from rtmci.core.electrodes import POSITIONS
from rtmci.core.errors import UnsuitableError, listed
from rtmci.core.extraction import Extraction, Settings
from rtmci.core.findings import Finding
from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.frontend import Frontend
from rtmci.dsp.interpolation import weights
from rtmci.dsp.spectral_shape import GROUPS, delta_excess, peak_frequency, speed, theta_excess
from rtmci.dsp.spectrum import decibels, periodogram, within
from rtmci.methods.base import FeatureBuffer, Method
from rtmci.validation import jackknife

#: Models and packs from before 0.4.0 lack this feature. It is always the last.
DELTA = "delta_excess"
#: Each feature in plain words.
TEXTS = {
    "theta_excess": "Slow (theta) activity over the temples, above the background, in dB",
    "peak_frequency": "Frequency of the main rhythm at the back of the head, in Hz",
    "posterior_speed": "How much faster the back of the head is than the middle, in dB",
    DELTA: "Very slow (delta) activity beyond what healthy people have, in dB",
}
HZ = np.arange(49) / 2
_LEAST_SITES = 4


def groups_on(sites: Sequence[str]) -> list[list[str]]:
    """Return the sites for theta, for the main rhythm and, if speed is measured, the middle.

    A montage that lacks one of ``GROUPS`` goes without speed, a contrast between places that
    stand-ins move most. Without temporal sites theta is taken everywhere, and without the usual
    posterior ones the rhythm is taken at all that lie level with the ears or behind.
    """
    temporal, posterior, central = ([s for s in sites if s in group] for group in GROUPS.values())
    if temporal and posterior and central:
        return [temporal, posterior, central]
    located = [site for site in sites if site in POSITIONS]
    behind = posterior or [site for site in located if POSITIONS[site][1] < 1e-6]
    if len(located) < _LEAST_SITES or not behind:
        needs = f"slowing needs {_LEAST_SITES} electrodes, one of them behind the ears"
        fact = f"{needs}, and has only {listed(sites, 24)}."
        raise UnsuitableError(Finding("missing_electrodes", fact, remedy="confirm_names"))
    return [temporal or located, behind]


def _to_sites(names: Sequence[str], sites: Sequence[str], stand_ins: Mapping[str, str]) -> Array:
    """(sites, names): a model's sites from the electrodes present, on their average reference."""
    served = [stand_ins.get(site, site) for site in sites]
    everything = (*names, *(name for name in served if name not in names))
    made = weights(everything, tuple(range(len(names), len(everything))))[:, : len(names)]
    mix = np.vstack([np.eye(len(names)), made])[[everything.index(name) for name in served]]
    return np.asarray(mix - mix.mean(axis=0))


class SlowingBuffer(FeatureBuffer):
    """Averages decibels and not power, so that a few loud windows count for little.

    The settings ``sites`` and ``stand_ins`` are those of a model fitted to another montage.
    """

    def __init__(self, names: Sequence[str], sfreq: float, settings: Settings) -> None:
        super().__init__(sfreq, window_seconds=2.0, step_seconds=1.0)
        sites = settings.get("sites", names)
        members = np.array([[site in group for site in sites] for group in groups_on(sites)])
        self.names = [*list(TEXTS)[: len(members)], DELTA]
        self._rows = np.flatnonzero(members.any(axis=0))
        self._means = members[:, self._rows] / members.sum(axis=1, keepdims=True)
        self._mix = None
        if len(sites) > len(names):
            self._mix = _to_sites(names, sites, settings.get("stand_ins", {}))[self._rows]

    def measure(self, windows: Array) -> Array:
        used = windows[:, self._rows] if self._mix is None else self._mix @ windows
        return np.asarray(self._means @ decibels(periodogram(used, self.sfreq, len(HZ))))

    def summarise(self, means: Array) -> Array:
        temporal, posterior, *central = means.swapaxes(0, 1)
        found = [theta_excess(HZ, temporal), peak_frequency(HZ, posterior)]
        found += [speed(HZ, posterior - middle) for middle in central]
        return np.column_stack([*found, delta_excess(HZ, means).mean(axis=1)])

    def stretches(self) -> tuple[Array, Array]:
        """The rhythm is taken from 6 to 13 Hz, so that one which only slows does not fade."""
        sums, counts = jackknife.bins(self.sums.values())
        spectra = sums / counts[:, None, None]
        return self.summarise(spectra), spectra[:, 1, within(HZ, (6, 13))].mean(axis=1)


def _frontend(info: StreamInfo, extraction: Extraction) -> Frontend:
    """The usual cleaning, unless the catalogue found that no version suits the montage."""
    reason = extraction.settings.get("unsuited")
    if reason and not set(extraction.electrodes) <= set(info.electrodes):
        raise UnsuitableError(Finding("missing_electrodes", reason, remedy="other_headset"))
    return eeg_frontend(info, extraction.electrodes, extraction.cleaning, extraction.eyes)


METHOD = Method(
    "slowing", SlowingBuffer, bandwidth=25.0, lowest=2.0, frontend=_frontend, neutral={DELTA: 0.0}
)
