"""Simulated delta of the brain, and the slow artefacts that could pass for it."""

from collections.abc import Callable, Sequence

import numpy as np

from rtmci.core.signal import Array
from tools.rebuild.changes import Eeg
from tools.rebuild.findings import Finding, filtered

#: A spectrum, as frequencies and the gains at them.
Shape = tuple[Sequence[float], Sequence[float]]
_HZ = np.geomspace(0.05, 48, 80).tolist()
BAND: Shape = (0.95, 1, 3.5, 3.55), (0, 1, 1, 0)
RHYTHMIC: Shape = (1.7, 2, 2.3), (0, 1, 0)
POLYMORPHIC: Shape = (0.4, 0.5, 1.5, 3, 4, 7), (0, 1, 1, 0.5, 0.25, 0)
_SWEAT: Shape = (0.03, 0.05, 0.5, 0.8), (0, 1, 1, 0)
_RANDOM_WALK: Shape = [0, *_HZ], [0, *(1 / hz for hz in _HZ)]
_JOLT: Shape = (0.2, 0.3, 3, 5), (0, 1, 1, 0)


def _random(eeg: Eeg) -> np.random.Generator:
    """Return a generator that differs between people, and is the same in every run."""
    return np.random.default_rng(int(abs(eeg.data[0, 100]) * 1e3))


def _noise(eeg: Eeg, shape: Shape, rows: int) -> Array:
    waves = filtered(_random(eeg).normal(size=(rows, len(eeg.times))), eeg.sfreq, *shape)
    return np.asarray(waves / waves.std(axis=1, keepdims=True))


def _field(eeg: Eeg, site: str, degrees: float) -> Array:
    """(channels, 1): a Gaussian around a site, whose SD is so many degrees."""
    return np.asarray(np.exp(-(np.log(eeg.spread(site, degrees)) ** 2) / 2))


def diffuse(microvolts: float, shape: Shape = BAND, degrees: float | None = None) -> Finding:
    """Noise of this RMS everywhere: independent, or from sources with fields of so many degrees."""

    def add(eeg: Eeg) -> Eeg:
        waves = _noise(eeg, shape, len(eeg.sites))
        if degrees:
            waves = np.hstack([_field(eeg, site, degrees) for site in eeg.sites]) @ waves
        return eeg.plus(microvolts * waves / waves.std(axis=1, keepdims=True))

    return add


def focal(site: str, microvolts: float, shape: Shape = BAND, degrees: float = 30) -> Finding:
    """One source of this RMS under a site."""
    return lambda eeg: eeg.plus(microvolts * _field(eeg, site, degrees) * _noise(eeg, shape, 1))


def sweat(eeg: Eeg) -> Eeg:
    """Waves under 0.8 Hz, of 100 µV RMS on the forehead and 30 µV far from it."""
    return eeg.plus((30 + 70 * eeg.spread("Fpz", 60)) * _noise(eeg, _SWEAT, len(eeg.sites)))


def wandering(eeg: Eeg) -> Eeg:
    """Each electrode's contact drifts as a random walk, of 30 to 90 µV RMS above 0.05 Hz."""
    sizes = _random(eeg).uniform(30, 90, (len(eeg.sites), 1))
    return eeg.plus(sizes * _noise(eeg, _RANDOM_WALK, len(eeg.sites)))


def movement(microvolts: float) -> Callable[[Eeg], Eeg]:
    """Jolts of 0.3 to 5 Hz for 2 s in every 9, which each electrode takes up in its own measure."""

    def add(eeg: Eeg) -> Eeg:
        phase = eeg.times % 9.1 / 2
        jolts = np.sin(np.pi * phase) * (phase < 1) * _noise(eeg, _JOLT, 3)
        return eeg.plus(microvolts * _random(eeg).normal(size=(len(eeg.sites), 3)) @ jolts / 3**0.5)

    return add
