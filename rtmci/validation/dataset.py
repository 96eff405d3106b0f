"""A cohort's features and labels, and their folds by participant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rtmci.core.extraction import Extraction
from rtmci.core.signal import Array, Indices, Labels, StreamInfo
from rtmci.formats.visit import Visit

#: No model is fitted on fewer patients, or fewer controls.
LEAST_PER_GROUP = 3
#: Up to so many people, each is left out in turn by default. More are split into so many folds.
MOST_LEFT_OUT_SINGLY, DEFAULT_FOLDS = 100, 10


def known_mean(x: Array) -> Array:
    """The mean of what is known in each column; NaN if nothing is."""
    known = np.isfinite(x).sum(axis=0)
    return np.asarray(np.nansum(x, axis=0) / np.where(known, known, np.nan))


@dataclass(frozen=True)
class Case:
    """One readable visit: its stream, its rests' ``eye_states`` and, once made, its features.

    ``rows`` is what a model classifies: each window's features for a per-window method, else
    ``features`` as one row. ``extras`` is what the recipe's ``extras`` gave, and ``profile``
    describes the signal, for the model's norms. ``problems`` say why it is unlike usual EEG.
    """

    visit: Visit
    features: Array = field(default_factory=lambda: np.empty(0))
    rows: Array = field(default_factory=lambda: np.empty(0))
    info: StreamInfo = field(default_factory=lambda: StreamInfo("", (), 0.0))
    eye_states: tuple[str, ...] = ()
    fingerprint: str = ""
    extras: Mapping[str, Array] = field(default_factory=dict)
    profile: Mapping[str, Array] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    clinic: str = ""
    copies: tuple[str, ...] = ()

    @property
    def signal_hashes(self) -> set[str]:
        """The ``fingerprint``, and those of the recording's ``copies`` in other forms."""
        return {self.fingerprint, *self.copies}

    def with_columns(self, columns: Sequence[int], extras: Sequence[str] = ()) -> "Case":
        """The case with only these features, also in the ``extras`` of these names."""
        own = {k: v.take(columns, axis=-1) if k in extras else v for k, v in self.extras.items()}
        features, rows = (each.take(columns, axis=-1) for each in (self.features, self.rows))
        return replace(self, features=features, rows=rows, extras=own)


@dataclass(frozen=True)
class Dataset:
    """Cases with their labels. Use ``y`` and never a visit's label: it may have been shuffled."""

    cases: tuple[Case, ...]
    y: Labels
    names: tuple[str, ...]
    extraction: Extraction
    per_window: bool = False

    def __len__(self) -> int:
        return len(self.cases)

    def __sizeof__(self) -> int:
        """By this joblib knows to send it to a Dask cluster once, and not with every fold."""
        return sum(case.rows.nbytes for case in self.cases)

    @cached_property
    def x(self) -> Array:
        """(cases, features)."""
        return np.array([case.features for case in self.cases])

    @cached_property
    def groups(self) -> Indices:
        """A number for each case's participant, from 0 up."""
        return np.unique([case.visit.participant for case in self.cases], return_inverse=True)[1]

    @property
    def smaller_group(self) -> int:
        """How many patients or how many controls there are, whichever is fewer."""
        return min(len(np.unique(self.groups[side])) for side in (self.y, ~self.y))

    def rows(self) -> tuple[Array, Labels, Indices]:
        """Every case's rows stacked, with the label and the case of each."""
        owner = np.repeat(np.arange(len(self)), [len(case.rows) for case in self.cases])
        return np.concatenate([case.rows for case in self.cases]), self.y[owner], owner

    def extra(self, name: str) -> Array:
        """One of the extras, (cases, ...)."""
        return np.array([case.extras[name] for case in self.cases])

    @cached_property
    def person_rows(self) -> Indices:
        """Each case's row in ``by_person``. A person whose diagnosis changed has a row for each."""
        return np.unique(2 * self.groups + self.y, return_inverse=True)[1]

    def by_person(self, values: Array) -> tuple[Array, Labels]:
        """Values of cases averaged over those of a person's visits that have them, with labels."""
        _, first, visits = np.unique(self.person_rows, return_index=True, return_counts=True)
        means = values[first].astype(float, copy=False)
        for row in np.flatnonzero(visits > 1):
            means[row] = known_mean(values[self.person_rows == row])
        return means, self.y[first]

    def take(self, indices: Indices | Sequence[int]) -> "Dataset":
        """These cases alone."""
        rows = np.asarray(indices, dtype=int)
        return replace(self, cases=tuple(self.cases[i] for i in rows.tolist()), y=self.y[rows])

    def shuffled(self, seed: int | Sequence[int]) -> "Dataset":
        """The same cases, with each person given another's label."""
        first = np.unique(self.groups, return_index=True)[1]
        return replace(self, y=np.random.default_rng(seed).permutation(self.y[first])[self.groups])

    def folds(self, count: int | None = None, seed: int = 0) -> list[tuple[Indices, Indices]]:
        """Training and test cases of folds by participant, each class spread evenly over them.

        With no ``count`` in a small cohort, or more folds than people, each is left out in turn.
        """
        people = int(self.groups.max()) + 1
        fold = np.arange(people)
        count = count or (DEFAULT_FOLDS if people > MOST_LEFT_OUT_SINGLY else people)
        if count < people:
            order = np.random.default_rng(seed).permutation(people)
            patient = np.bincount(self.groups, self.y) > 0
            fold[order[np.argsort(patient[order], kind="stable")]] = np.arange(people) % count
        held = fold[self.groups]
        return [(np.flatnonzero(held != k), np.flatnonzero(held == k)) for k in np.unique(held)]
