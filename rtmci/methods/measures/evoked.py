"""The response that the task's pictures evoke."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rtmci.core.records import EvokedWaves, Peak, PhaseResponses, Responses, Wave
from rtmci.core.signal import Array
from rtmci.methods.measures.folds import FoldedMean, interval

#: The times of a wave's points, from the picture's onset.
SECONDS = np.arange(-20, 81) / 100
#: Each component's polarity, and when it is sought. A screen adds its own delay to the latency.
COMPONENTS = {"n1": (-1, (0.13, 0.25)), "p3": (1, (0.28, 0.6))}
PHASES = ("sample", "probe")
#: The fewest pictures for the whole response or a peak, and for the wave of one phase or load.
LEAST_PICTURES, _LEAST_OF_A_CONDITION = 10, 3
#: The cleaning does not judge the mastoids. One is loose if they make the P3 this much noisier.
_LOOSE_MASTOID = 3.0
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


@dataclass(frozen=True)
class _Derivation:
    """Where a component is measured. No ``reference`` means the average."""

    component: str
    sites: list[str]
    reference: list[str]


class Pictures:
    """The mean of pictures' rows: of them all, and of each phase and load."""

    def __init__(self, length: int) -> None:
        self.all = FoldedMean(length, run=2)
        self.by_condition: dict[tuple[str, int], FoldedMean] = defaultdict(
            partial(FoldedMean, length)
        )

    def add(self, row: Array, phase: str, load: int) -> None:
        self.all.add(row)
        self.by_condition[phase, load].add(row)


class Evoked:
    """Measures single pictures, and describes their mean. A row: a wave, then its window's mean.

    With the group ``mastoids``, the P3 is taken against them too, and the summary prefers that.
    """

    def __init__(
        self, names: Sequence[str], groups: Mapping[str, Sequence[str]], sfreq: float
    ) -> None:
        self._derivations = [
            _Derivation(name, list(groups[name]), list(groups.get(f"{name}_reference", ())))
            for name in COMPONENTS
            if name in groups
        ]
        self._scalp = len(self._derivations)
        if "mastoids" in groups and "p3" in groups:
            self._derivations.append(_Derivation("p3", [*groups["p3"]], [*groups["mastoids"]]))
        self._weights = [
            _mean_of(names, each.sites) - _mean_of(names, each.reference)
            for each in self._derivations
        ]
        reach = int(_SMOOTHING_SECONDS / 2 * sfreq)
        lags = np.arange(-reach, reach + 1) / sfreq
        self._kernel = np.cos(np.pi * lags / _SMOOTHING_SECONDS) ** 2
        self._kernel /= self._kernel.sum()
        #: The samples that a picture needs, from its onset.
        self.first = int(np.floor(SECONDS[0] * sfreq)) - reach
        self.stop = int(np.ceil(SECONDS[-1] * sfreq)) + reach + 1
        self._times = np.arange(self.first + reach, self.stop - reach) / sfreq
        self.length = len(self._derivations) * (len(SECONDS) + 1)

    def measure(self, epoch: Array) -> Array:
        """Return the row of each component for one picture, end to end."""
        found: list[float] = []
        for each, weights in zip(self._derivations, self._weights, strict=True):
            smooth = np.convolve(weights @ epoch, self._kernel, "valid")
            wave = np.interp(SECONDS, self._times, smooth)
            wave -= wave[SECONDS <= 0].mean()
            found += [*wave, wave[_WINDOWS[each.component]].mean()]
        return np.array(found)

    def jackknife(self, attempts: Sequence[Pictures]) -> dict[str, Array]:
        """Return each component's mean and its replicates, never against the mastoids."""
        pictures = FoldedMean.pooled(each.all for each in attempts)
        if pictures.count < LEAST_PICTURES:
            return {}
        means = pictures.jackknife[:, len(SECONDS) :: len(SECONDS) + 1].T
        pairs = zip(self._derivations[: self._scalp], means, strict=False)
        return {f"task_eeg.evoked.{each.component}.mean": mean for each, mean in pairs}

    def summary(self, attempts: Sequence[Pictures], mastoids: bool = True) -> EvokedWaves | None:
        """Describe these attempts' pictures. Without ``mastoids``, those are known to be dead."""
        whole = FoldedMean.pooled(each.all for each in attempts)
        if whole.count < LEAST_PICTURES or not self._derivations:
            return None
        rows = {each.component: row for row, each in enumerate(self._derivations[: self._scalp])}
        if mastoids and self._derivations[self._scalp :]:
            noise, usual = (self._wave(whole, row)["noise"] for row in (self._scalp, rows["p3"]))
            rows |= {"p3": self._scalp} if noise <= _LOOSE_MASTOID * usual else {}
        conditions = [item for each in attempts for item in each.by_condition.items()]

        def responses(pictures: FoldedMean) -> Responses:
            waves = {name: self._wave(pictures, row) for name, row in rows.items()}
            return {"pictures": pictures.count, "n1": waves.get("n1"), "p3": waves.get("p3")}

        def by_load(phases: Sequence[str]) -> dict[str, Responses]:
            pooled = {
                load: FoldedMean.pooled(m for (p, n), m in conditions if p in phases and n == load)
                for load in sorted({load for (_, load), _ in conditions})
            }
            enough = (pair for pair in pooled.items() if pair[1].count >= _LEAST_OF_A_CONDITION)
            return {str(load): responses(pictures) for load, pictures in enough}

        by_phase: dict[str, PhaseResponses] = {}
        for phase in PHASES:
            own = FoldedMean.pooled(mean for (shown, _), mean in conditions if shown == phase)
            if own.count >= _LEAST_OF_A_CONDITION:
                by_phase[phase] = {**responses(own), "by_load": by_load([phase])}
        seconds, loads = SECONDS.tolist(), by_load(PHASES)
        return {**responses(whole), "seconds": seconds, "by_phase": by_phase, "by_load": loads}

    def _wave(self, pictures: FoldedMean, row: int) -> Wave:
        derivation, shape = self._derivations[row], (len(self._derivations), -1)
        means, errors = (each.reshape(shape)[row] for each in (pictures.mean, pictures.error))
        noise = float(np.sqrt(np.mean(errors[:-1][_WINDOWS[derivation.component]] ** 2)))
        return {
            "sites": derivation.sites,
            "reference": derivation.reference or None,
            "microvolts": means[:-1].round(2).tolist(),
            "noise": round(noise, 3),
            "mean": round(float(means[-1]), 3),
            "intervals": {"mean": interval(means[-1], errors[-1], pictures.count - 1)},
            "peak": _peak(derivation.component, means[:-1], noise, pictures.count),
        }


def _peak(name: str, wave: Array, noise: float, pictures: int) -> Peak | None:
    """The largest turning point of the component's polarity in its window, if it stands out."""
    signed = COMPONENTS[name][0] * wave
    turns = (signed >= np.roll(signed, 1)) & (signed > np.roll(signed, -1))
    heights = np.where(turns & _WINDOWS[name], signed, -np.inf)
    best = int(heights.argmax())
    if pictures < LEAST_PICTURES or not heights[best] > _STANDS_OUT * (1 + 2.5 / pictures) * noise:
        return None
    return {"seconds": float(SECONDS[best]), "microvolts": round(float(wave[best]), 3)}
