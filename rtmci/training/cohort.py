"""Who is in a cohort: a BIDS folder with ``participants.tsv``, a table of files, or CAUEEG."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtmci.core.errors import RtmciError, listed
from rtmci.core.remedies import remedy
from rtmci.formats import is_recording
from rtmci.formats.tables import find_column, participant_key, read_table, unread_sheets
from rtmci.formats.unfetched import require_fetched
from rtmci.formats.visit import Row, Visit
from rtmci.recording.transaction import recover
from rtmci.training import caueeg
from rtmci.training.bids_visits import bids_visits
from rtmci.training.labels import label_column, same_label, sides
from rtmci.training.people import is_certain, participant_column, told_apart
from rtmci.training.table_rows import (
    REST_COLUMN,
    VISIT_COLUMNS,
    agreed,
    gathered,
    is_redcap,
    rests_of,
)

_FILE = ("file", "path", "filename", "recording")
_UNREAD = (
    "Only the first table of {} was read. Put everybody in it; these sheets were not read: {}."
)


@dataclass(frozen=True)
class LeftOut:
    name: str
    label: str
    reason: str


@dataclass(frozen=True)
class Cohort:
    """``column`` holds the labels; it is None if none was asked for and none is obvious.

    ``people`` is the column that says who each visit is; ``people_known``, whether that is sure.
    """

    name: str
    table: Path | None
    column: str | None
    visits: tuple[Visit, ...]
    left_out: tuple[LeftOut, ...] = ()
    #: The patients' and the controls' labels, once ``select`` has chosen them.
    positive: tuple[str, ...] = ()
    negative: tuple[str, ...] = ()
    people: str | None = None
    people_known: bool = True
    #: By visit's name, where a visit has several labels of which any may be asked for.
    label_lists: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: The names of the visits that a published split tests on. It learns from the others.
    test_split: frozenset[str] = frozenset()
    #: What flatters a method that is validated on this cohort.
    caveats: tuple[str, ...] = ()
    #: What was assumed or left unread in its table.
    warnings: tuple[str, ...] = ()

    @property
    def labels(self) -> list[str]:
        """Each label once, as first spelled."""
        found: list[str] = []
        for label in dict.fromkeys(each for v in self.visits for each in self._labels_of(v)):
            if label and not same_label(label, found):
                found.append(label)
        return found

    def _labels_of(self, visit: Visit) -> tuple[str, ...]:
        return self.label_lists.get(visit.name, (visit.label,))

    def select(self, positive: Sequence[str], negative: Sequence[str]) -> "Cohort":
        """Return the cohort with every visit of another label left out."""
        if self.column is None:
            if self.table is None:
                raise RtmciError("The recordings have no labels. Give one for each with labels=.")
            raise RtmciError(
                f"No column of {self.table.name} is clearly the labels; it has "
                f"{listed(self.visits[0].row)}.",
                remedy("Add one called Group, or choose with {label}."),
                *self.warnings,
            )
        return self.keep(*map(tuple, sides(self.labels, positive, negative)))

    def keep(self, patients: tuple[str, ...], controls: tuple[str, ...]) -> "Cohort":
        """As ``select``, with exactly these labels: none is split or filled in."""
        visits, left_out = [], list(self.left_out)
        for visit in self.visits:
            ill, well = (
                [label for label in self._labels_of(visit) if same_label(label, side)]
                for side in (patients, controls)
            )
            if bool(ill) != bool(well):
                visits.append(replace(visit, label=(ill or well)[0]))
                continue
            reason = f"The label {visit.label} is neither the patients' nor the controls'."
            reason = f"It is both {ill[0]} and {well[0]}." if ill else reason
            left_out.append(
                LeftOut(visit.name, visit.label, reason if visit.label else "No label.")
            )
        chosen = replace(self, visits=tuple(visits), left_out=tuple(left_out))
        return replace(chosen, positive=patients, negative=controls)

    def lacking(self, wanted: Sequence[str]) -> str:
        """Say which of these labels nobody has; an empty string if there is none."""
        absent = [label for label in wanted if not same_label(label, self.labels)]
        return bool(absent) * (
            f"No recording in {self.name} has the label {listed(absent)} in the column "
            f"{self.column}, whose labels are {listed(self.labels)}."
            + "".join(f" {warning}" for warning in self.warnings)
        )


def read_cohort(
    path: str | Path,
    label: str | None = None,
    values: Sequence[str] = (),
    task: str | None = None,
    people: str | None = None,
) -> Cohort:
    """Read who is in it. Without ``label``, the column is the one that has the label ``values``.

    Of a BIDS folder it takes the recordings of ``task``; without one, those of a rest, or else
    those that may hold one. ``people`` names the column that says who each row is.
    """
    path = Path(path).absolute()
    if index := caueeg.find_index(path):
        return _read_caueeg(index, values)
    table = _table_of(path)
    recover(table.parent)
    rows: Sequence[Row] = read_table(table, expected=values)
    if not rows:
        raise RtmciError(f"{table} has a header but no rows. Add a row for each person.")
    listing = find_column(rows[0], *_FILE) or any(map(REST_COLUMN.fullmatch, rows[0]))
    folder = path if path.is_dir() else path.parent
    warnings = (
        [_UNREAD.format(table.name, listed(sheets))] if (sheets := unread_sheets(table)) else []
    )
    if listing and not path.is_dir():
        column = label_column(rows, table.name, label, values)
        who = participant_column(rows, table.name, people, column, _named_in_path)
        rows = gathered(rows, who, lambda row: bool(_named_in_path(row))) if who else rows
        codes = [row[who] if who else _named_in_path(row) for row in rows]
        keys = told_apart(codes, rows, column)
        warnings += _merging(codes, keys, [row.get(column or "", "") for row in rows])
        name, found = path.stem, list(_listed_visits(rows, folder, keys))
        known = is_certain(who) or is_redcap(rows[0])
        known |= not who and all("sub-" in code for code in codes)
    else:
        name, found = table.parent.resolve().name, list(bids_visits(rows, table, folder, task))
        column = label_column([visit.row for visit, _ in found], table.name, label, values)
        who, known = (
            participant_column(rows, table.name, people, column, _named_in_path, True),
            True,
        )
        if people:
            found = [(_of_person(visit, people), problem) for visit, problem in found]
    visits, left_out = [], []
    for visit, problem in found:
        text = visit.row.get(column or "", "")
        text = "" if text.casefold() in ("n/a", "na", "nan", "-") else text
        if problem:
            left_out.append(LeftOut(visit.name, text, problem))
        else:
            visits.append(replace(visit, label=text))
    if not visits:
        example = f" For example, {left_out[0].name}: {left_out[0].reason}" if left_out else ""
        raise RtmciError(f"No recording of {path} was found.{example}")
    known = known or (bool(people) and not find_column([who or ""], *_FILE))
    cohort = Cohort(name, table, column, tuple(visits), tuple(left_out))
    return replace(cohort, people=who, people_known=known, warnings=tuple(warnings))


def _merging(codes: Sequence[str], people: Sequence[str], labels: Sequence[str]) -> list[str]:
    """Say how a code that stands under several labels was taken."""
    if list(people) != [*map(participant_key, codes)]:
        return [
            "Each group or site numbers its people alike, so a number in two of them is two "
            "people. If it is one person seen twice, number the visits in a column called visit."
        ]
    pairs = {(who, label.casefold()) for who, label in zip(people, labels, strict=True) if label}
    count = sum(n > 1 for who, n in Counter(who for who, _ in pairs).items() if who)
    return [
        f"{count} people have more than one label, and each counts as one person. If a code stands "
        "for two people, give each their own."
    ] * bool(count)


def _read_caueeg(index: Path, values: Sequence[str]) -> Cohort:
    """A visit's label is the first of its own that was asked for, or else its broadest."""
    wanted = [part for value in values for part in value.split(",")]
    entries, visits, left_out = caueeg.read_index(index), [], []
    for entry in entries:
        asked = [label for label in entry.labels if same_label(label, wanted)]
        visit = replace(entry.visit, label=next(iter([*asked, *entry.labels]), ""))
        if entry.split == caueeg.VALIDATION:
            reason = "It is in the validation split, which is neither learned from nor tested on."
            left_out.append(LeftOut(visit.name, visit.label, reason))
        elif not visit.files[0].is_file():
            reason = f"signal/edf/{visit.files[0].name} is missing."
            left_out.append(LeftOut(visit.name, visit.label, reason))
        else:
            visits.append(visit)
    if not visits:
        raise RtmciError(f"No recording of {index.name} is in {index.parent / 'signal' / 'edf'}.")
    return Cohort(
        index.parent.resolve().name,
        index,
        "symptom",
        tuple(visits),
        tuple(left_out),
        label_lists={entry.visit.name: entry.labels for entry in entries},
        test_split=frozenset(entry.visit.name for entry in entries if entry.split == caueeg.TEST),
        caveats=() if caueeg.keeps_people_apart(index) else (caueeg.REPEATS,),
    )


def _named_in_path(row: Row) -> str:
    """The ``sub-`` label in the row's file, or else the file."""
    source = Visit("", "", row=row).cell(*_FILE) or "".join(rests_of(row)[:1])
    bids = re.search(r"sub-[^\W_]+", source)
    return bids[0] if bids else source


def _of_person(visit: Visit, column: str) -> Visit:
    who = participant_key(visit.cell(column))
    return visit if who in ("", "n/a") else replace(visit, participant=who)


def _table_of(path: Path) -> Path:
    require_fetched(path)
    if not path.exists():
        raise RtmciError(f"{path} does not exist. Give a BIDS folder, or a table of files.")
    if not path.is_dir():
        if is_recording(path):
            raise RtmciError(f"{path.name} is one recording. Give a BIDS folder or a table.")
        return path
    require_fetched(path / "participants.tsv")
    homes = [path, *(up.parent for up in (path, path.parent) if up.name == "derivatives")]
    for home in homes:
        files = {file.name.lower(): file for file in home.iterdir() if file.is_file()}
        for end in ("tsv", "csv", "xlsx"):
            if table := files.get(f"participants.{end}"):
                return table
    raise RtmciError(
        f"{path} has no participants.tsv. Add one with the columns participant_id and Group, or "
        "give a table with the columns file, participant and label."
    )


def _listed_visits(
    rows: Sequence[Row], folder: Path, people: Sequence[str]
) -> Iterator[tuple[Visit, str]]:
    """A visit a row, except that rows of one participant with the same ``visit`` are joined."""
    visits: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for number, (row, who) in enumerate(zip(rows, people, strict=True), 1):
        occasion = Visit("", "", row=row).cell(*VISIT_COLUMNS)
        visits[who, occasion or f"row {number}"].append(row)
    for (who, occasion), joined in visits.items():
        named = [text for row in joined if (text := Visit("", "", row=row).cell(*_FILE))]
        files = tuple(folder / text.replace("\\", "/") for text in named)
        rests = tuple(rest for row in joined for rest in rests_of(row))
        name = " + ".join(named or rests) or who or occasion
        problem = "" if who else "It names no participant."
        problem = problem if named or rests else "It names no file."
        yield Visit(name, who, "", files, rests, folder, agreed(joined)), problem
