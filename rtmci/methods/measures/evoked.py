"""The response that the task's pictures evoke."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtmci.core.records import EvokedWaves, Peak, Wave
from rtmci.core.signal import Array
from rtmci.methods.measures.folds import FoldedMean, interval

#: The times of a wave's points, from the picture's onset.
SECONDS = np.arange(-20, 81) / 100
#: Each component's polarity, and when it is sought. A screen adds its own delay to the latency.
COMPONENTS = {"n1": (-1, (0.13, 0.25)), "p3": (1, (0.28, 0.6))}
LEAST_PICTURES = 10
#: A peak stands out at so many standard errors; noise alone then gives one in about 1 wave of 40.
_STANDS_OUT = 3.0
#: The wave is smoothed with a Hann window this long, which halves 20 Hz.
_SMOOTHING_SECONDS = 0.05
_WINDOWS = {
    name: (low - 1e-9 < SECONDS) & (high + 1e-9 > SECONDS)
    for name, (_, (low, high)) in COMPONENTS.items()
}


def _mean_of(names: Sequence[str], sites: Sequence[str]) -> Array:
    return np.array([(name in sites) / max(1, len(sites)) for name in names])


class Evoked:
    """Measures single pictures, and describes their mean. A row: a wave, then its window's mean."""

    def __init__(
        self, names: Sequence[str], groups: Mapping[str, Sequence[str]], sfreq: float
    ) -> None:
        self._sites = {name: list(groups[name]) for name in COMPONENTS if name in groups}
        self._references = {name: list(groups.get(f"{name}_reference", ())) for name in self._sites}
        self._weights = [
            _mean_of(names, sites) - _mean_of(names, self._references[name])
            for name, sites in self._sites.items()
        ]
        reach = int(_SMOOTHING_SECONDS / 2 * sfreq)
        lags = np.arange(-reach, reach + 1) / sfreq
        self._kernel = np.cos(np.pi * lags / _SMOOTHING_SECONDS) ** 2
        self._kernel /= self._kernel.sum()
        #: The samples that a picture needs, from its onset.
        self.first = int(np.floor(SECONDS[0] * sfreq)) - reach
        self.stop = int(np.ceil(SECONDS[-1] * sfreq)) + reach + 1
        self._times = np.arange(self.first + reach, self.stop - reach) / sfreq
        self.length = len(self._sites) * (len(SECONDS) + 1)

    def measure(self, epoch: Array) -> Array:
        """Return the row of each component for one picture, end to end."""
        found: list[float] = []
        for name, weights in zip(self._sites, self._weights, strict=True):
            smooth = np.convolve(weights @ epoch, self._kernel, "valid")
            wave = np.interp(SECONDS, self._times, smooth)
            wave -= wave[SECONDS <= 0].mean()
            found += [*wave, wave[_WINDOWS[name]].mean()]
        return np.array(found)

    def jackknife(self, pictures: FoldedMean) -> dict[str, Array]:
        if pictures.count < LEAST_PICTURES:
            return {}
        means = pictures.jackknife[:, len(SECONDS) :: len(SECONDS) + 1].T
        return {f"task_eeg.evoked.{n}.mean": m for n, m in zip(self._sites, means, strict=True)}

    def summary(self, pictures: FoldedMean) -> EvokedWaves | None:
        if pictures.count < LEAST_PICTURES or not self._sites:
            return None
        waves: dict[str, Wave] = {}
        rows = (each.reshape(len(self._sites), -1) for each in (pictures.mean, pictures.error))
        for (name, sites), row, errors in zip(self._sites.items(), *rows, strict=True):
            wave, noise = row[:-1], float(np.sqrt(np.mean(errors[:-1][_WINDOWS[name]] ** 2)))
            waves[name] = {
                "sites": sites,
                "reference": self._references[name] or None,
                "microvolts": wave.round(2).tolist(),
                "noise": round(noise, 3),
                "mean": round(float(row[-1]), 3),
                "intervals": {"mean": interval(row[-1], errors[-1], pictures.count - 1)},
                "peak": _peak(name, wave, noise, pictures.count),
            }
        n1, p3 = waves.get("n1"), waves.get("p3")
        return {"pictures": pictures.count, "seconds": SECONDS.tolist(), "n1": n1, "p3": p3}


def _peak(name: str, wave: Array, noise: float, pictures: int) -> Peak | None:
    """The largest turning point of the component's polarity in its window, if it stands out."""
    signed = COMPONENTS[name][0] * wave
    turns = (signed >= np.roll(signed, 1)) & (signed > np.roll(signed, -1))
    heights = np.where(turns & _WINDOWS[name], signed, -np.inf)
    best = int(heights.argmax())
    if not heights[best] > _STANDS_OUT * (1 + 2.5 / pictures) * noise:
        return None
    return {"seconds": float(SECONDS[best]), "microvolts": round(float(wave[best]), 3)}
