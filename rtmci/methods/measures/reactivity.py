"""How far the alpha rhythm falls when the eyes open."""

from collections.abc import Sequence

import numpy as np

from rtmci.core.records import AlphaFall
from rtmci.core.signal import Array
from rtmci.dsp.spectrum import band_mean, decibels, periodogram
from rtmci.dsp.windows import Windower
from rtmci.methods.measures.folds import FOLDS, FoldedMean, interval

#: From 7 Hz, so that a slowed rhythm still counts.
BAND = (7.0, 13.0)
#: Alpha waxes and wanes over seconds, so so many windows in a row share a fold.
_RUN = 6
_LEAST_WINDOWS = 3 * _RUN
#: A fall that is surely more than this, in dB, shows that the eyes had been closed.
SURE_FALL = 1.0
_LATER = "open, after the task"


class Reactivity:
    """Compares rest with eyes closed to rest with eyes open: that before the task, if it can."""

    def __init__(self, names: Sequence[str], sites: Sequence[str], sfreq: float) -> None:
        self._sites, self._rows = list(sites), [names.index(site) for site in sites]
        self._sfreq, self._windower = sfreq, Windower(round(2 * sfreq), sfreq)
        self._hz = np.arange(self._windower.size // 2 + 1) / 2
        self._rests: dict[str, tuple[str | None, FoldedMean]] = {}
        self._levels = FoldedMean()

    def begin(self, block: str, eyes: str | None, after_task: bool) -> None:
        state = _LATER if eyes == "open" and after_task else eyes
        used = sum(each.folds_used for other, each in self._rests.values() if other == state)
        self._levels = FoldedMean(run=_RUN, first=used)
        self._rests[block] = state, self._levels

    def push(self, data: Array) -> None:
        if len(windows := self._windower.push(data[self._rows])):
            power = band_mean(self._hz, periodogram(windows, self._sfreq), BAND)
            for value in decibels(power.mean(axis=1)):
                self._levels.add(value)

    def cut(self) -> None:
        self._windower.cut()

    def _compared(self) -> tuple[FoldedMean, FoldedMean] | None:
        def enough(*states: str) -> FoldedMean | None:
            pooled = FoldedMean.pooled(each for s, each in self._rests.values() if s in states)
            return pooled if pooled.count >= _LEAST_WINDOWS and pooled.folds_used > 2 else None

        closed, opened = enough("closed"), enough("open") or enough("open", _LATER)
        return (closed, opened) if closed and opened else None

    def jackknife(self) -> dict[str, Array]:
        """Return the fall in dB by its measure's name, followed by its replicates."""
        if not (rests := self._compared()):
            return {}
        return {"reactivity.db": (rests[0].jackknife - rests[1].jackknife)[:, 0]}

    def summary(self) -> AlphaFall | None:
        """Return a result's ``reactivity``."""
        if not (rests := self._compared()):
            return None
        closed, opened = rests
        db = float((closed.mean - opened.mean)[0])
        variance = sum(
            FOLDS * (1 - 1 / rest.folds_used) * rest.jackknife[1:].var() for rest in rests
        )
        ends = interval(db, variance**0.5, min(rest.folds_used for rest in rests) - 1)
        fall, *fall_ends = (round(1 - 10 ** (-each / 10), 3) for each in (db, *ends))
        return {
            "sites": self._sites,
            "seconds": {"closed": closed.count, "open": opened.count},
            "db": round(db, 3),
            "fall": fall,
            "intervals": {"db": ends, "fall": fall_ends},
            "confirms_closed": ends[0] > SURE_FALL,
        }
