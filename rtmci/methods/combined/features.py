"""The features of ``combined``: those of ``slowing``, the session's measures, age and education."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rtmci.core.electrodes import REGIONS
from rtmci.core.extraction import Extraction, Settings
from rtmci.core.markers import Marker
from rtmci.core.signal import Array, StreamInfo
from rtmci.methods.base import Companion
from rtmci.methods.measures.folds import FOLDS
from rtmci.methods.measures.session import SessionMeasures, session_cleaning
from rtmci.methods.measures.task_eeg import LEAST_TRIALS
from rtmci.methods.slowing import features as slowing
from rtmci.protocol.performance import Performance, figures, why_invalid

_BEHAVIOUR = ("d_prime", "bias", "capacity", "reaction_time", "reaction_spread")
#: Each part's features. The costs of load are left out: 30 trials measure them too roughly.
PARTS = {
    "slowing": tuple(slowing.TEXTS),
    "reactivity": ("reactivity.db",),
    "similarity": tuple(f"similarity.relative.{region}" for region in REGIONS),
    "task_eeg": (
        *("task_eeg.theta.db", "task_eeg.alpha.db"),
        *("task_eeg.evoked.n1.mean", "task_eeg.evoked.p3.mean"),
    ),
    "behaviour": tuple(f"dmts.{name}" for name in _BEHAVIOUR),
    "age": ("age",),
    "education": ("education",),
}
TITLES = {part: part for part in PARTS} | {"task_eeg": "task EEG"}
_OTHERS = [name for part, names in PARTS.items() if part != "slowing" for name in names]


def columns_of(parts: Sequence[str], names: Sequence[str]) -> list[int]:
    """Return where the features of these parts are among ``names``."""
    wanted = {name for part in parts for name in PARTS[part]}
    return [column for column, name in enumerate(names) if name in wanted]


class _WholeSession(SessionMeasures):
    """Adds behaviour. The task counts only if valid and complete: its easy trials may lead."""

    def __init__(self, info: StreamInfo, extraction: Extraction) -> None:
        electrodes = extraction.electrodes or tuple(info.electrodes)
        super().__init__(info, electrodes, session_cleaning(extraction.cleaning))
        self._performance = Performance()

    def notice(self, marker: Marker) -> None:
        super().notice(marker)
        self._performance.notice(marker)

    def jackknife(self) -> dict[str, Array]:
        found, trials = super().jackknife(), self._performance.trials
        tasks = (s for s in self._performance.timeline.counted if s.block.kind == "dmts")
        if len(trials) < LEAST_TRIALS or not all(s.finished for s in tasks) or why_invalid(trials):
            return {name: values for name, values in found.items() if "task_eeg" not in name}
        kept = ([t for n, t in enumerate(trials) if n % FOLDS != out] for out in range(-1, FOLDS))
        whole, *others = map(figures, kept)
        for name, value in whole.items():
            found[f"dmts.{name}"] = np.array([value, *(each.get(name, value) for each in others)])
        return found


class CombinedBuffer(slowing.SlowingBuffer):
    """Its windows are those of ``slowing``; its companion gives the other features, or NaN."""

    def __init__(self, names: Sequence[str], sfreq: float, settings: Settings) -> None:
        super().__init__(names, sfreq, settings)
        self._resting, self.names = self.names, [*self.names, *_OTHERS]
        self._session: _WholeSession | None = None

    def companion(self, info: StreamInfo, extraction: Extraction) -> Companion:
        self._session = _WholeSession(info, extraction)
        return self._session

    @property
    def window_names(self) -> list[str]:
        return self._resting

    def _others(self) -> Array:
        """The features beside slowing, then their replicates: (1 + FOLDS, features)."""
        found = (self._session.jackknife() if self._session else {}) | dict(self.person)
        columns = (np.broadcast_to(np.array(found.get(name), float), 1 + FOLDS) for name in _OTHERS)
        return np.column_stack(list(columns))

    def features(self) -> Array:
        return np.concatenate([super().features(), self._others()[0]])

    def stretches(self) -> tuple[Array, Array]:
        resting, rhythm = super().stretches()
        return np.hstack([resting, np.tile(self._others()[0], (len(resting), 1))]), rhythm

    def replicates(self) -> Array:
        """Each leaves out an eighth of every part at once."""
        fine = super().replicates()
        if len(fine) < 3:
            return np.empty((0, len(self.names)))
        shifts = np.zeros((FOLDS, fine.shape[1]))
        np.add.at(shifts, np.arange(len(fine)) * FOLDS // len(fine), fine - fine.mean(axis=0))
        return np.hstack([fine.mean(axis=0) + shifts, self._others()[1:]])


METHOD = replace(slowing.METHOD, name="combined", buffer=CombinedBuffer, partial=True)
