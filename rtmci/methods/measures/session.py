"""All of a session's EEG measures, from one pass of cleaning over its rests and its task."""

from collections.abc import Sequence

import numpy as np

from rtmci.core.electrodes import MASTOIDS
from rtmci.core.extraction import Settings
from rtmci.core.markers import Marker
from rtmci.core.signal import Array, StreamInfo
from rtmci.core.timeline import Block
from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.frontend import Pieces
from rtmci.methods.base import Companion
from rtmci.methods.brs.features import METHOD as BRS
from rtmci.methods.brs.features import BrsBuffer
from rtmci.methods.measures.folds import FOLDS, interval
from rtmci.methods.measures.reactivity import Reactivity
from rtmci.methods.measures.similarity import LEAST_EPOCHS, relative_similarity
from rtmci.methods.measures.sites import groups, measured_sites
from rtmci.methods.measures.task_eeg import TaskEeg

PARTS = frozenset({"reactivity", "similarity", "task_eeg"})
CLEANING = BRS.cleaning


def session_cleaning(of_rests: Settings | None) -> Settings | None:
    """Return a cleaning of rests as it suits open eyes and a task: as lenient as that of brs."""
    return None if of_rests is None else {**of_rests, **CLEANING, "ica": False}


def parts_given_by(blocks: Sequence[Block]) -> frozenset[str]:
    """Return those of ``PARTS`` that these blocks can give."""
    eyes = [block.eyes for block in blocks if block.kind == "rest"]
    possible = {
        "reactivity": "closed" in eyes and "open" in eyes,
        "similarity": eyes.count("open") > 1,
        "task_eeg": any(block.kind == "dmts" for block in blocks),
    }
    return frozenset(part for part, given in possible.items() if given)


class SessionMeasures(Companion):
    """Measures ``parts`` on these electrodes, and cleans only the blocks that they need.

    Raises UnsuitableError if the stream lacks the electrodes. With ``mastoids``, the P3 is taken
    against them if the stream has both.
    """

    def __init__(
        self,
        info: StreamInfo,
        electrodes: Sequence[str],
        cleaning: Settings | None = CLEANING,
        parts: frozenset[str] = PARTS,
        mastoids: bool = False,
    ) -> None:
        self.sites, sfreq = measured_sites(electrodes), info.sfreq
        ears = {row: info.channels[row] for row in info.rows("mastoid")}
        names = [each.site or "" for each in ears.values() if not each.bad]
        mastoids &= sorted(names) == [*MASTOIDS] and cleaning is not None and "task_eeg" in parts
        self.frontend = eeg_frontend(info, self.sites, cleaning, pass_mastoids=mastoids)
        places = groups(self.sites)
        #: The mastoids' rows in the stream, and the least and the most that each had in the task.
        self._mastoids = [*ears] * mastoids
        self._extremes = np.tile([np.inf, -np.inf], (len(self._mastoids), 1))
        self.reactivity = self.task = self.similarity = None
        if "reactivity" in parts and "alpha" in places:
            self.reactivity = Reactivity(self.sites, places["alpha"], sfreq)
        if "task_eeg" in parts and places:
            passed = [each.site or "" for each in ears.values()] * mastoids
            both = {"mastoids": [*MASTOIDS]} if mastoids else {}
            self.task = TaskEeg([*self.sites, *passed], places | both, sfreq)
        if "similarity" in parts and BrsBuffer.suits(self.sites, sfreq):
            self.similarity = BrsBuffer(self.sites, sfreq, by_electrode=False)
        self._frame, self._after_task = round(sfreq), False
        self._resting: list[Reactivity | BrsBuffer] = []
        self._tasked: TaskEeg | None = None
        self._next: int | None = None  # the stream's sample at which the next clean piece begins

    @property
    def _busy(self) -> bool:
        return bool(self._resting or self._tasked)

    def begin(self, name: str, kind: str, eyes: str | None) -> None:
        self._after_task |= kind == "dmts"
        if self.task and kind == "dmts":
            self._tasked = self.task
            self.task.begin(name)
        if self.reactivity and kind == "rest":
            self._resting.append(self.reactivity)
            self.reactivity.begin(name, eyes, self._after_task)
        if self.similarity and (kind, eyes) == ("rest", "open"):
            self._resting.append(self.similarity)
            self.similarity.begin(name)
        if self._busy:
            self.frontend.begin(name)

    def notice(self, marker: Marker) -> None:
        if self.task:
            self.task.notice(marker)

    def locate(self, sample: int) -> None:
        if self._next is None and self._busy:
            self._next = sample

    def push(self, data: Array) -> None:
        if self._tasked and self._mastoids:
            low, high = self._extremes.T
            np.minimum(low, data[self._mastoids].min(axis=1), out=low)
            np.maximum(high, data[self._mastoids].max(axis=1), out=high)
            self._tasked.mastoids_live = bool((low < high).all())
        if self._busy:
            self._feed(self.frontend.push(data))

    def cut(self) -> None:
        if self._busy:
            self._feed(self.frontend.cut())
        self._next = None

    def end(self) -> None:
        self.cut()
        if self._tasked:
            self._tasked.end()
        self._resting, self._tasked = [], None

    def _feed(self, pieces: Pieces) -> None:
        """The cleaning gives a piece for each frame, and None for one that it drops."""
        for piece in pieces:
            first = self._next or 0
            self._next = first + (self._frame if piece is None else piece.shape[1])
            for rest in self._resting:
                rest.cut() if piece is None else rest.push(piece[: len(self.sites)])
            if self._tasked:
                self._tasked.cut() if piece is None else self._tasked.push(first, piece)

    def _relative(self) -> dict[str, Array]:
        """By region: the logarithm of the relative similarity, followed by its replicates."""
        if not (self.similarity and self.similarity.ready):
            return {}
        rests = self.similarity.rests()
        if min(map(len, rests)) < LEAST_EPOCHS:
            return {}
        regions = (name.removeprefix("brs/") for name in self.similarity.names)
        found = zip(regions, np.log(relative_similarity(*rests)).T, strict=True)
        return {region: values for region, values in found if np.isfinite(values).all()}

    def relative_similarity(self) -> tuple[dict[str, float], dict[str, list[float]]]:
        """Return each region's relative similarity, and its interval."""
        relative, intervals = {}, {}
        for region, (value, *others) in self._relative().items():
            ends = interval(value, np.sqrt(FOLDS - 1) * np.std(others), FOLDS - 1)
            relative[region] = round(float(np.exp(value)), 3)
            intervals[region] = np.exp(ends).round(3).tolist()
        return relative, intervals

    def jackknife(self) -> dict[str, Array]:
        """Return each measure so far by its name: its value, followed by ``FOLDS`` replicates."""
        found = {f"similarity.relative.{r}": np.exp(v) for r, v in self._relative().items()}
        for part in filter(None, [self.reactivity, self.task]):
            found |= part.jackknife()
        return found
