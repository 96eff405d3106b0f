"""A method's features of every visit of a cohort, as one table."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rtmci.api import cohorts
from rtmci.api import options as given
from rtmci.api.features import OPTIONS, check_set, measure
from rtmci.api.records import import_pandas
from rtmci.api.training import workers_for
from rtmci.api.wording import naming_keywords
from rtmci.core.errors import RtmciError
from rtmci.core.remedies import Door, remedy, worded
from rtmci.formats.tables import participant_key, write_csv
from rtmci.formats.visit import Visit
from rtmci.methods.registry import METHODS, get_method
from rtmci.pipeline.checks import signal_problems
from rtmci.validation.parallel import run_all

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class FeatureTable:
    """A row for each visit: who it is, then its features, then what they rest on.

    Attributes
    ----------
    rows : list of dict
        ``participant``, ``label``, ``visit``, each feature, ``eyes``, ``clean_seconds`` and
        ``notes``. A feature that could not be computed is None, and ``notes`` says why.
    features : list of str
        The names of the features' columns.
    warnings : list of str
        What makes rows hard to compare, and which entries of the cohort are no visit.

    Examples
    --------
    >>> table = rtmci.feature_table("cohort", "slowing")
    >>> [row[table.features[0]] for row in table.rows]
    """

    rows: list[dict[str, Any]]
    features: list[str]
    warnings: list[str]

    def __repr__(self) -> str:
        return f"<FeatureTable: {len(self.rows)} visits, {len(self.features)} features>"

    def to_pandas(self) -> "pandas.DataFrame":
        """Return the rows as a DataFrame."""
        frame: pandas.DataFrame = import_pandas().DataFrame(self.rows)
        return frame.astype(dict.fromkeys(self.features, float))

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the table as CSV, or with tabs if the name ends in ``.tsv``."""
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_csv(Path(path), list(self.rows[0]), ([*row.values()] for row in self.rows))
        return Path(path)


@dataclass(frozen=True)
class _Measured:
    values: dict[str, float | None]
    notes: list[str]
    eyes: str | None = None
    clean_seconds: float = 0.0
    channels: frozenset[str] = frozenset()


def _measure(visit: Visit, method: str, options: given.Options, door: Door) -> _Measured:
    try:
        recording = cohorts.reading(options).open(visit)
        found, extractor = measure(recording, method, options, demographics=visit.demographics)
    except (RtmciError, OSError) as error:
        return _Measured({}, [worded(error, door)])
    notes = [*signal_problems(recording.info, extractor), *found.warnings]
    states = {block.eyes or "" for block in recording.timeline.blocks if extractor.takes(block)}
    return _Measured(
        {name: value if math.isfinite(value) else None for name, value in found.items()},
        [worded(said, door) for said in notes],
        " and ".join(sorted(states)),
        round(found.clean_seconds, 3),
        frozenset(extractor.frontend.names),
    )


@naming_keywords
def feature_table(cohort: Any, method: str = METHODS[0], **options: Any) -> FeatureTable:
    """Compute a method's features of each visit, as ``rtmci features --table`` does.

    Parameters
    ----------
    cohort : path, or list of recordings
        As for ``train``. It needs no labels.
    method : str
        As for ``features``, whose values each row has.
    **options
        Those of ``features``, and those of ``train`` that concern the cohort.

    Returns
    -------
    FeatureTable

    Examples
    --------
    >>> rtmci.feature_table("cohort", "brs").to_pandas().groupby("label").mean(numeric_only=True)
    """
    given.check_known(options, "feature_table", *dict.fromkeys([*OPTIONS, *cohorts.OPTIONS]))
    return tabulate(cohort, method, options, "python")


def tabulate(cohort: Any, method: str, options: given.Options, door: Door) -> FeatureTable:
    """Return the table, with its notes and warnings as this door words them."""
    check_set(options, get_method(method))
    for check in (cohorts.reading, given.electrodes, given.cleaning):
        check(options)  # a wrong option is said once, and not in every row
    people = cohorts.open_cohort(cohort, (), options)
    own = {name: value for name, value in options.items() if name in OPTIONS}
    with workers_for(options):
        tasks = [(visit, method, own, door) for visit in people.visits]
        done = run_all(_measure, tasks, "Features")
    if not (made := [each for each in done if each.values]):
        first = f"{people.visits[0].name}: {' '.join(done[0].notes)}"
        raise RtmciError(f"No recording of {people.name} gives features. For example, {first}")
    names = list(dict.fromkeys(name for each in made for name in each.values))
    codes = {v.participant: v.cell(people.people or "") or v.participant for v in people.visits}
    if len(set(map(participant_key, codes.values()))) < len(codes):  # groups that count from one
        codes = {who: who for who in codes}
    rows = [
        {"participant": codes[visit.participant]}
        | {"label": visit.label, "visit": visit.name}
        | {name: each.values.get(name) for name in names}
        | {"eyes": each.eyes, "clean_seconds": each.clean_seconds, "notes": " ".join(each.notes)}
        for visit, each in zip(people.visits, done, strict=True)
    ]
    warnings = [f"{each.name} has no row. {each.reason}" for each in people.left_out]
    warnings += people.warnings
    if people.column is None and people.table:
        warnings.append(remedy("No column is clearly the labels. Choose one with {label}."))
    if len({each.channels for each in made}) > 1:
        warnings.append(remedy("The visits' channels differ. Name common ones with {electrodes}."))
    if len({each.eyes for each in made}) > 1:
        warnings.append(remedy("The visits' eye states differ. Choose one with {eyes}."))
    return FeatureTable(rows, names, [worded(said, door) for said in warnings])
