"""A clinic's folder, with all that staff can ask of it and do to it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from rtmci.clinic import bin as removed
from rtmci.clinic import details, log
from rtmci.clinic.details import Details
from rtmci.clinic.duplicates import check_not_filed, sessions_in
from rtmci.clinic.erasure import StationCopies
from rtmci.clinic.filing import Draft, Filing, file_draft
from rtmci.clinic.listing import SessionList
from rtmci.clinic.participant import participant_view
from rtmci.clinic.refiling import move_visit
from rtmci.clinic.scoring import Progress, first_result, keep_result
from rtmci.clinic.station import station_models
from rtmci.clinic.store import Stored, read_facts, read_session, signal_file, start_of, visits_since
from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.formats import Recording
from rtmci.formats.fingerprint import with_fingerprints
from rtmci.models.model import Model
from rtmci.publish.broker import station_name
from rtmci.recording.bids_table import row_key
from rtmci.recording.codes import code_of, namesakes
from rtmci.recording.dataset import SessionFolder, check_folder, person_id, person_ids
from rtmci.recording.delivery import catch_up
from rtmci.recording.identity import Records, RecordsFolder
from rtmci.recording.imported import write_signal
from rtmci.recording.transaction import Transaction, changing, drafting
from rtmci.recording.waiting import flush_pending_rows

Record = dict[str, Any]
_GONE = "{} is not here. It may have been moved or removed at another station."


class Missing(RtmciError):
    """What was asked for is not in the data set."""


@dataclass(frozen=True)
class Address:
    """The names of a visit's folders, such as ``sub-P001`` and ``ses-01``, and its id if known."""

    person: str
    session: str
    id: str | None = None

    @classmethod
    def of(cls, folder: SessionFolder, visit_id: str | None = None) -> "Address":
        return cls(folder.path.parent.name, folder.path.name, visit_id)


def _child(parent: Path, prefix: str, name: str) -> Path:
    """A caller picks among the folders that exist, and so cannot name a path."""
    children = parent.glob(f"{prefix}*")
    if found := next((path for path in children if path.name == name and path.is_dir()), None):
        return found
    raise Missing(_GONE.format(name))


class Clinic:
    """Every change is made whole or not at all, and is logged with the ``station``.

    ``models`` are those of ``--model``, and ``draw`` gives a session's report as HTML.
    """

    def __init__(
        self,
        folder: Records,
        models: Sequence[str],
        draw: Callable[[SessionFolder, Result], str],
        station: str | None = None,
    ) -> None:
        self.records = RecordsFolder.of(folder)
        self.root, self.given_models, self._draw = self.records.root, models, draw
        self.station, self._list = station_name(station), SessionList(self.root)
        self.copies = StationCopies(self.root)
        with suppress(RtmciError, OSError):  # the pages say what is missing
            self.open()
            station_models(self.root, ())  # notes which file an earlier release's choice means

    def open(self) -> None:
        """Refuse a folder that has gone or is another one, and finish what waits to be done."""
        catch_up(self.records)
        self.copies.follow()

    @property
    def models(self) -> list[str]:
        """The models that score what is new: those given, or else the station's choice."""
        self.records.verify()
        return station_models(self.root, self.given_models)

    def person(self, name: str, known_id: str | None = None) -> Path:
        """Return a participant's folder, unless they have gone or somebody else has their code."""
        self.records.verify()
        person = _child(self.root, "sub-", name)
        if known_id and known_id not in person_ids(person):
            raise Missing(
                f"This participant is no longer here, and the code {code_of(person)} has been used "
                "again. Nothing was changed. Reload the page."
            )
        return person

    def folder(self, visit: Address) -> SessionFolder:
        """Return a visit's folder, unless it has gone or another visit has taken its place."""
        folder = SessionFolder(_child(self.person(visit.person), "ses-", visit.session))
        if visit.id and visit.id not in (
            read_facts(folder).get("id"),
            read_session(folder).result.id,
        ):
            raise Missing(_GONE.format("This visit"))
        return folder

    def sessions(self, seconds: float = math.inf) -> Record:
        """Return a line for each session that can be read in about this time, newest first."""
        self.open()
        problem, people = None, {}
        try:
            people = details.read_people(self.root)
        except (RtmciError, OSError) as error:
            problem = f"Diagnoses are not shown. {error}"
        lines, unread = self._list.lines(seconds)
        names = {line["person"] for line in lines}
        diagnoses = {name: people.get(row_key(name), {}).get("diagnosis") for name in names}
        found = {"sessions": lines, "unread": unread, "problem": problem, "diagnoses": diagnoses}
        return {"folder": str(self.root)} | found

    def find(self, code: str) -> Record:
        self.records.verify()
        for label, known in namesakes(self.root, code).items():
            if known == code.removeprefix("sub-"):
                person = self.root / f"sub-{label}"
                return {"person": person.name, "visits": len([*person.glob("ses-*")])}
        return {"person": None}

    def participant(self, person: str) -> Record:
        """Return a participant's details, visits and log."""
        self.open()
        models = []
        with suppress(RtmciError):  # the station's model may be missing
            models = self.models
        folder = self.person(person)
        return {"id": person_id(folder)} | participant_view(folder, models)

    def report(self, folder: SessionFolder) -> str:
        """Return a session's report with its details and earlier visits as they now are."""
        stored = read_session(folder)
        if not stored.has_result:
            raise RtmciError(f"There is no report. {stored.result.reasons[0]}")
        try:
            return self._draw(folder, stored.standing)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise RtmciError(
                f"No report can be drawn from {folder.result} ({type(error).__name__}). If the "
                "file is damaged, delete it and score the session again."
            ) from error

    def renew_reports(self, person: Path, since: datetime | None) -> list[str]:
        """Write again the reports that show, or should show, a visit; return any warnings."""
        return self._save_reports(visits_since(person, since))

    def _save_reports(self, visits: Iterable[Stored]) -> list[str]:
        warnings = []
        for visit in (visit for visit in visits if visit.has_result):
            try:
                page = self.report(visit.folder)
                with self.changing(Address.of(visit.folder, visit.result.id)) as (change, folder):
                    change.write(folder.report, page)
            except (RtmciError, OSError) as error:
                warnings.append(f"The report of {visit.folder.path.name} was not saved: {error}")
        return warnings

    @contextmanager
    def _changing(self) -> Iterator[Transaction]:
        self.open()
        with changing(self.records, self.station) as change:
            yield change

    @contextmanager
    def changing(
        self, visit: Address, text: str = ""
    ) -> Iterator[tuple[Transaction, SessionFolder]]:
        """Give a change to a visit that is still there, to be logged with this text if any."""
        with self._changing() as change:
            folder = self.folder(visit)
            if text:
                log.add(change, code_of(folder.path.parent, sure=True), text, folder.path)
            yield change, folder

    def file(
        self,
        recording: Recording,
        models: Sequence[Model],
        filing: Filing,
        earlier: Address | None = None,
    ) -> tuple[Address, list[str]]:
        """Store a recording with block markers as a visit; return where, and any warnings.

        It takes the place of an ``earlier`` try, if that is still there.
        """
        check_folder(
            self.records, filing.code, 4 * recording.n_samples * len(recording.info.channels)
        )
        recording = with_fingerprints(recording)
        with drafting(self.records) as place:
            draft = Draft(write_signal(place, recording), recording, models, filing)
            others = (each for each in sessions_in(self.root) if not self._is_at(each, earlier))
            check_not_filed(draft.folder, filing.code, others)  # too slow to do under the lock
            with self._changing() as change:
                replaced = None
                with suppress(Missing):
                    replaced = self.folder(earlier) if earlier else None
                folder, visit_id = file_draft(change, draft, replaced)
        warnings = change.warnings + flush_pending_rows(self.records, folder.path.parent.name)
        warnings += removed.twin_warnings(self.root, folder)
        if replaced:
            warnings += self.renew_reports(replaced.path.parent, None)
        return Address.of(folder, visit_id), warnings

    def _is_at(self, folder: SessionFolder, visit: Address | None) -> bool:
        return bool(visit and Address.of(folder, visit.id) == visit)

    def score(self, visit: Address, progress: Progress = lambda share: None) -> Record:
        """Give a visit that lacks a result one. Meanwhile it cannot be moved or removed."""
        with ExitStack() as held:
            with self.changing(visit) as (_, folder):
                if not (stored := read_session(folder)).has_result:
                    if stored.state == "recording" or not signal_file(folder):
                        raise RtmciError(stored.result.reasons[0])
                    held.enter_context(folder.recording_lock())
            if not stored.has_result:
                result = first_result(stored, progress)
                with self.changing(visit, "Scored") as (change, folder):
                    keep_result(change, folder, result)
        return {"warnings": self.renew_reports(folder.path.parent, start_of(stored.result))}

    @contextmanager
    def _keeping_reports(self, person: Path) -> Iterator[None]:
        """Afterwards draw again the reports that were withdrawn. One that fails stays withdrawn."""
        saved = [each for each in sessions_in(self.root, person.name) if each.report.exists()]
        yield
        self._save_reports(read_session(each) for each in saved if not each.report.exists())

    def edit_person(
        self, person: str, before: Details, after: Details, known_id: str | None = None
    ) -> Details:
        """Change a participant's details from what the editor saw; return them as they now are."""
        with self._keeping_reports(self.person(person)), self._changing() as change:
            details.edit_person(change, folder := self.person(person, known_id), before, after)
        return details.person_details(folder, details.read_people(self.root))

    def edit_visit(self, visit: Address, before: Details, after: Details) -> Details:
        """Change a visit's details from what the editor saw; return them as they now are."""
        with (
            self._keeping_reports(self.person(visit.person)),
            self.changing(visit) as (change, folder),
        ):
            details.edit_visit(change, folder, before, after)
        return details.session_details(folder)

    def move(self, visit: Address, code: str) -> Record:
        with self.changing(visit) as (change, folder):
            since = start_of(read_session(folder).result)
            target = move_visit(change, folder, code)
        warnings = change.warnings + flush_pending_rows(self.records, target.path.parent.name)
        for person in dict.fromkeys(each.path.parent for each in (folder, target)):
            warnings += self.renew_reports(person, since)
        return {"person": target.path.parent.name, "warnings": warnings}

    def remove_visit(self, visit: Address, to_bin: bool = False) -> Record:
        """Erase a visit for good, or put it in the bin; ``bin`` then names its entry."""
        with self.changing(visit) as (change, folder):
            since, person = start_of(read_session(folder).result), folder.path.parent
            entry = removed.remove_visit(change, folder, to_bin)
        warnings = change.warnings + ([] if to_bin else self.copies.erase())
        warnings += self.renew_reports(person, since)
        answer = {"person": person.name if person.is_dir() else None, "warnings": warnings}
        return answer | ({"bin": entry} if entry else {})

    def remove_person(
        self,
        person: str,
        code: str,
        to_bin: bool = False,
        known_id: str | None = None,
        shown: Sequence[str] | None = None,
    ) -> Record:
        """Erase a participant, whose ``code`` was typed to confirm, or put them in the bin.

        ``shown`` names the visits that the caller knows of; no other is then removed.
        """
        with self._changing() as change:
            if code.strip() != (known := code_of(folder := self.person(person, known_id))):
                raise RtmciError(f"That is not the code {known}, so nothing was removed.")
            present = {each.path.name for each in sessions_in(self.root, folder.name)}
            if shown is not None and present.difference(shown):
                raise RtmciError(
                    f"{known} now has a visit that this page does not show, so nothing was "
                    "removed. Reload the page."
                )
            entry = removed.remove_person(change, folder, to_bin)
        warnings = change.warnings + ([] if to_bin else self.copies.erase(known))
        answer = {"bin": entry, "warnings": warnings}
        return {key: value for key, value in answer.items() if value}

    def bin(self) -> list[Record]:
        """Return what has been removed and can be restored, the latest first."""
        self.open()
        found = sorted(removed.entries(self.root), key=lambda entry: entry.removed, reverse=True)
        return [entry.view(found) for entry in found]

    def _entry(self, name: str) -> removed.Entry:
        try:
            return removed.Entry.read(_child(self.root / removed.BIN, "", name))
        except Missing:
            raise Missing("This has been restored or purged at another station.") from None

    def restore(self, entry: str, onto: str | None = None) -> Record:
        with self._changing() as change:
            person = removed.restore(change, self._entry(entry), onto)
        warnings = change.warnings + flush_pending_rows(self.records, person.name)
        return {"person": person.name, "warnings": warnings + self.renew_reports(person, None)}

    def purge(self, entry: str, shown: Sequence[str] | None = None) -> Record:
        with self._changing() as change:
            removed.purge(change, found := self._entry(entry), shown)
        code = None if found.row is None else found.code
        return {"warnings": change.warnings + self.copies.erase(code)}
