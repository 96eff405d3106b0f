"""The EEG during the memory task: rhythms in the delay, and the response to the pictures."""

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtmci.core.markers import PHASE, RESPONSE, Marker
from rtmci.core.records import BandChange, EegInTask, PowerChange
from rtmci.core.signal import Array
from rtmci.core.timeline import Timeline
from rtmci.dsp.spectrum import band_mean, decibels, periodogram
from rtmci.methods.measures.epochs import Epocher, EpochSpan
from rtmci.methods.measures.evoked import PHASES, Evoked, Pictures
from rtmci.methods.measures.folds import FoldedMean, interval
from rtmci.protocol.performance import load_of

BANDS = {"theta": (4.0, 7.0), "alpha": (8.0, 13.0)}
#: The delay's first moments hold the response to the picture's going, and are left out.
_SETTLING_SECONDS = 0.4
_MOST_WINDOWS = 8
LEAST_TRIALS, _LEAST_PER_LOAD = 6, 3


@dataclass
class _Trial:
    """The spans of signal that one trial has asked for."""

    name: tuple[tuple[str, int], str | None]  # its block and attempt, and its number
    load: int
    baseline: EpochSpan
    pictures: list[EpochSpan]
    delay: list[EpochSpan] = field(default_factory=list)
    delay_start: int | None = None

    @property
    def settled(self) -> bool:
        return all(span.settled for span in (self.baseline, *self.pictures, *self.delay))


class _Sums:
    """What one attempt's trials gave."""

    def __init__(self, bands: int, wave_length: int) -> None:
        self.changes: dict[int, FoldedMean] = defaultdict(lambda: FoldedMean(bands))
        self.pictures = Pictures(wave_length)


def _clean(spans: Iterable[EpochSpan]) -> list[Array]:
    return [span.data for span in spans if span.data is not None]


class TaskEeg:
    """Takes cleaned signal by its place in the stream, and the markers of the trials.

    A trial counts once it has ended, so one that a pause cut short does not.
    """

    def __init__(
        self, names: Sequence[str], groups: Mapping[str, Sequence[str]], sfreq: float
    ) -> None:
        used = list(dict.fromkeys(site for sites in groups.values() for site in sites))
        self._used = [names.index(site) for site in used]
        self._sites = {band: list(groups[band]) for band in BANDS if band in groups}
        self._rows = [[used.index(site) for site in sites] for sites in self._sites.values()]
        self._sfreq, self._size = sfreq, round(sfreq)
        self._hz = np.arange(self._size // 2 + 1, dtype=float)
        self._evoked, self._epocher = Evoked(used, groups, sfreq), Epocher(sfreq)
        #: Whether both mastoids have shown a signal, which only their raw samples can tell.
        self.mastoids_live = False
        self._timeline = Timeline()
        self._attempts: dict[tuple[str, int], _Sums] = {}
        self._open: _Trial | None = None
        self._ended: deque[_Trial] = deque()

    @property
    def _counted(self) -> list[_Sums]:
        return [sums for key, sums in self._attempts.items() if self._timeline.counts(*key)]

    def begin(self, block: str) -> None:
        attempt = 1 + sum(name == block for name, _ in self._attempts)
        self._attempts[block, attempt] = _Sums(len(self._sites), self._evoked.length)
        self._open = None

    def push(self, first: int, data: Array) -> None:
        self._epocher.push(first, data[self._used])
        self._gather()

    def cut(self) -> None:
        self._epocher.cut()

    def end(self) -> None:
        self._epocher.end()
        self._gather()

    def notice(self, marker: Marker) -> None:
        fields, onset, trial = marker.fields, marker.sample or 0, self._open
        self._timeline.notice(marker)
        if marker.label not in (PHASE, RESPONSE) or fields.get("practice") == "1":
            return
        name, phase = (self._timeline.attempt_of(marker), fields.get("trial")), fields.get("phase")
        if phase == "sample" and name[0] in self._attempts:
            baseline = self._epocher.span(onset - self._size, onset)
            self._open = _Trial(name, load_of(fields), baseline, [self._picture(onset)])
        elif not trial or trial.name != name:
            return
        elif marker.label == RESPONSE:
            self._ended.append(trial)
            self._open = None
            self._gather()
        elif phase == "delay":
            trial.delay_start = onset
        elif phase == "probe" and trial.delay_start is not None:
            trial.pictures[1:] = [self._picture(onset)]
            trial.delay = self._delay(trial.delay_start, onset)

    def _picture(self, onset: int) -> EpochSpan:
        return self._epocher.span(onset + self._evoked.first, onset + self._evoked.stop)

    def _delay(self, start: int, stop: int) -> list[EpochSpan]:
        """Windows as long as the baseline, half overlapping, from the delay's end backwards."""
        ends = (stop - count * self._size // 2 for count in range(_MOST_WINDOWS))
        least = start + _SETTLING_SECONDS * self._sfreq + self._size
        return [self._epocher.span(end - self._size, end) for end in ends if end >= least]

    def _levels(self, windows: Sequence[Array]) -> Array:
        """Each band's power in dB, averaged over the windows."""
        power = periodogram(np.array(windows), self._sfreq)
        bands = zip(self._sites, self._rows, strict=True)
        levels = [band_mean(self._hz, power[:, rows], BANDS[band]).mean(1) for band, rows in bands]
        return decibels(np.reshape(levels, (-1, len(windows)))).mean(axis=1)

    def _gather(self) -> None:
        while self._ended and self._ended[0].settled:
            trial = self._ended.popleft()
            sums = self._attempts[trial.name[0]]
            for phase, picture in zip(PHASES, trial.pictures, strict=False):
                if picture.data is not None:
                    sums.pictures.add(self._evoked.measure(picture.data), phase, trial.load)
            if (delay := _clean(trial.delay)) and (baseline := _clean([trial.baseline])):
                sums.changes[trial.load].add(self._levels(delay) - self._levels(baseline))

    def _by_load(self) -> dict[int, FoldedMean]:
        blocks = [sums.changes for sums in self._counted]
        loads = sorted({load for changes in blocks for load in changes})
        return {n: FoldedMean.pooled(each[n] for each in blocks if n in each) for n in loads}

    def _pictures(self) -> list[Pictures]:
        return [sums.pictures for sums in self._counted]

    def jackknife(self) -> dict[str, Array]:
        """Return each measure by its name: its value, followed by its replicates."""
        found, loads = self._evoked.jackknife(self._pictures()), self._by_load()
        if (whole := FoldedMean.pooled(loads.values())).count < LEAST_TRIALS:
            return found
        for column, band in enumerate(self._sites):
            found[f"task_eeg.{band}.db"] = whole.jackknife[:, column]
            if ends := _extremes(loads):
                effect = ends[1].jackknife - ends[0].jackknife
                found[f"task_eeg.{band}.load_effect"] = effect[:, column]
        return found

    def summary(self) -> EegInTask | None:
        """Return a result's ``task_eeg``, or None if no attempt at a task counts."""
        if not self._counted:
            return None
        loads = self._by_load()
        trials = sum(each.count for each in loads.values())
        measured = enumerate(self._sites.items() if trials >= LEAST_TRIALS else ())
        bands = {band: _band(loads, column, sites) for column, (band, sites) in measured}
        theta, alpha = map(bands.get, BANDS)
        evoked = self._evoked.summary(self._pictures(), self.mastoids_live)
        return {"trials": trials, "theta": theta, "alpha": alpha, "evoked": evoked}


def _extremes(loads: Mapping[int, FoldedMean]) -> tuple[FoldedMean, FoldedMean] | None:
    """The trials of the lowest and of the highest load, if there are enough of both."""
    low, high = loads[min(loads)], loads[max(loads)]
    return (
        (low, high) if low is not high and min(low.count, high.count) >= _LEAST_PER_LOAD else None
    )


def _change(trials: FoldedMean, column: int) -> PowerChange:
    db = float(trials.mean[column])
    ends = interval(db, trials.error[column], trials.count - 1)
    return {"trials": trials.count, "db": round(db, 3), "intervals": {"db": ends}}


def _band(loads: Mapping[int, FoldedMean], column: int, sites: list[str]) -> BandChange:
    whole = _change(FoldedMean.pooled(loads.values()), column)
    by_load = {str(n): _change(m, column) for n, m in loads.items() if m.count >= _LEAST_PER_LOAD}
    record: BandChange = {"sites": sites, **whole, "load_effect": None, "by_load": by_load}
    record["intervals"]["load_effect"] = None
    if ends := _extremes(loads):
        low, high = ends
        effect = float((high.mean - low.mean)[column])
        error = float(np.hypot(high.error, low.error)[column])
        record["load_effect"] = round(effect, 3)
        record["intervals"]["load_effect"] = interval(effect, error, min(low.count, high.count) - 1)
    return record
