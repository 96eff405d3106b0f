"""The BIDS folder that sessions go into, which several stations may share."""

import itertools
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rtmci.core.errors import RtmciError
from rtmci.core.files import is_litter, retry_if_locked
from rtmci.core.remedies import remedy
from rtmci.core.version import __version__
from rtmci.formats.tables import PERSON_COLUMNS
from rtmci.recording import codes
from rtmci.recording.bids_table import PARTICIPANTS, SESSION_COLUMNS, BidsTable, sessions_table
from rtmci.recording.codes import CODE_COLUMN, OWN
from rtmci.recording.codes import pseudonym as pseudonym
from rtmci.recording.identity import Records, RecordsFolder, ensure_id, ids_in
from rtmci.recording.transaction import Transaction, changing, file_lock, is_held
from rtmci.recording.waiting import add_row_later, flush_pending_rows

if TYPE_CHECKING:
    from filelock import BaseFileLock

FORMAT = 1
REVIEWED, EXAMINED = "result-reviewed.json", "background.json"
_SPARE_BYTES = 20 << 20
_RECORDING = ".recording"
_README = """\
Screening sessions recorded by rtmci: rest, and a delayed matching-to-sample task.
Participants are known by pseudonyms. In each session, eeg/ (or meg/) holds the raw signal and its
events, beh/ the trial table, and rtmci/ the protocol, settings, models, result and report.
"""


@dataclass(frozen=True)
class SessionFolder:
    """``path`` is ``sub-P001/ses-01``."""

    path: Path

    @property
    def own(self) -> Path:
        return self.path / OWN

    @property
    def facts(self) -> Path:
        return self.own / "session.json"

    @property
    def result(self) -> Path:
        return self.own / "result.json"

    @property
    def decisions(self) -> Path:
        """What a reader decided about the recording."""
        return self.own / "review.json"

    @property
    def reviewed(self) -> Path:
        """The result with a reader's decisions, beside the first."""
        return self.own / REVIEWED

    @property
    def uncorrected(self) -> Path:
        """The first result of a visit whose unit or eye state has been corrected."""
        return self.own / "result-uncorrected.json"

    @property
    def examined(self) -> Path:
        """The background of a session whose results are from before it was described."""
        return self.own / EXAMINED

    @property
    def report(self) -> Path:
        return self.own / "report.html"

    def file(self, datatype: str, task: str, ending: str) -> Path:
        stem = f"{self.path.parent.name}_{self.path.name}_task-{re.sub('[^A-Za-z0-9]', '', task)}"
        return self.path / datatype / f"{stem}_{ending}"

    def files(self, ending: str) -> list[Path]:
        """The session's BIDS files whose names end so."""
        return sorted(path for path in self.path.glob(f"*/*{ending}") if not is_litter(path.name))

    def models(self) -> list[Path]:
        """Copies of the models that ran, the headline first."""
        return sorted(self.own.glob("model-*.rtmci"))

    def recording_lock(self) -> "BaseFileLock":
        """Return the lock that is held while the session is recorded; a crash releases it."""
        return file_lock(self.own / _RECORDING)

    @property
    def is_being_recorded(self) -> bool:
        return is_held(self.own / _RECORDING)

    @classmethod
    def of(cls, recording: Path) -> "SessionFolder | None":
        """The session that a recording belongs to, if rtmci made it."""
        folder = cls(recording.absolute().parent.parent)
        if not folder.facts.is_file():
            return None
        with suppress(ValueError, LookupError, TypeError):  # the signal does not depend on it
            if (version := json.loads(folder.facts.read_bytes())["format"]) > FORMAT:
                raise RtmciError(
                    f"{folder.path} is a session of format {version}, and this rtmci reads format "
                    f"{FORMAT}. To open it, upgrade."
                )
        return folder


def check_folder(folder: Records, participant: str, needed_bytes: int) -> None:
    """Refuse, before anyone sits down, a folder that is known not to take the session."""
    records = RecordsFolder.of(folder)
    root = records.root
    try:
        records.make()
        with tempfile.TemporaryFile(buffering=0, prefix=".probe-", dir=root) as probe:
            probe.write(b"rtmci")
        free = shutil.disk_usage(root).free
    except OSError as error:
        raise RtmciError(
            f"Nothing can be recorded in {root}: {error.strerror}.",
            remedy("Choose another with {out}.", page="Choose another."),
        ) from None
    if free < needed_bytes + _SPARE_BYTES:
        raise RtmciError(
            f"The session needs about {(needed_bytes + _SPARE_BYTES) >> 20} MB, and {root} has "
            f"{free >> 20} MB free.",
            remedy("Make room, or choose another folder with {out}.", page="Make room."),
        )
    codes.check_distinct(root, participant)


def claim_session(
    folder: Records, participant: str, age: float | None = None, education: float | None = None
) -> tuple[SessionFolder, list[str]]:
    """Make the participant's next session folder, which nobody else gets; with any warnings."""
    with changing(folder, urgent=True) as change:
        person = enlist(change, participant)
        person.mkdir(exist_ok=True)
        for session in new_sessions(person, participant):
            with suppress(FileExistsError):  # without the lock, this alone decides between stations
                session.path.mkdir()
                break
        add_rows_later(change, session, participant, age, education)
    return session, flush_pending_rows(folder, person.name)


def person_ids(person: Path) -> list[str]:
    """Return a participant's ids: one as a rule, and none until this release has seen them."""
    return ids_in(person / OWN)


def person_id(person: Path) -> str | None:
    """Return a participant's id, made on first sight; None in a folder that is read-only."""
    return ensure_id(person / OWN)


def _column(path: Path, keys: Sequence[str], *names: str) -> dict[str, str]:
    """A table that cannot be read at once holds up no session."""
    with suppress(RtmciError, OSError):
        return BidsTable(path, keys).column(*names)
    return {}


def enlist(change: Transaction, code: str, ids: Sequence[str] = ()) -> Path:
    """Return the folder of this code's participant, which is made if there is none.

    A participant who is new gets these ``ids``, or else one that nobody has had.
    """
    _describe(change)
    rows = _column(change.root / PARTICIPANTS, PERSON_COLUMNS, CODE_COLUMN)
    labels = {name.removeprefix("sub-"): known for name, known in rows.items()}
    listed = {label: known or label for label, known in labels.items()}
    person = change.root / f"sub-{codes.label_for(change.root, code, listed)}"
    change.ids(person / OWN, () if person.is_dir() else ids)
    codes.keep_code(change, person, code)
    return person


def new_sessions(person: Path, code: str) -> Iterator[SessionFolder]:
    """Yield the participant's next sessions, with numbers that no folder or row has ever had."""
    names = [path.name for path in person.glob("ses-*")]
    names += _column(sessions_table(person), SESSION_COLUMNS)
    last = max([codes.highest_retired(person, code), *map(codes.session_number, names)])
    return (SessionFolder(person / f"ses-{number:02d}") for number in itertools.count(last + 1))


def code_cell(person: Path, code: str) -> dict[str, str]:
    """Return the cell of ``participants.tsv`` that repeats a code, if the label differs."""
    return {} if person.name == f"sub-{code}" else {CODE_COLUMN: code}


def add_rows_later(
    change: Transaction,
    session: SessionFolder,
    code: str,
    age: float | None = None,
    education: float | None = None,
) -> None:
    """Have a new session's participant listed, and the years put in their tables."""
    person = session.path.parent
    years = {} if education is None else {"education": f"{education:g}"}
    add_row_later(change, person, code_cell(person, code) | years)
    if age is not None:
        add_row_later(change, session.path, {"age": f"{age:g}"})


def _describe(change: Transaction) -> None:
    root = change.root
    if not (root / "dataset_description.json").exists():
        description = {
            "Name": "rtmci sessions",
            "BIDSVersion": "1.9.0",
            "DatasetType": "raw",
            "GeneratedBy": [{"Name": "rtmci", "Version": __version__}],
        }
        change.write_json(root / "dataset_description.json", description)
    if not any(root.glob("README*")):
        change.write(root / "README", _README)
    ignored = root / ".bidsignore"
    before = retry_if_locked(ignored.read_bytes) if ignored.exists() else b""
    if OWN.encode() not in before.split():
        change.write(ignored, b"\n".join([*before.splitlines(), OWN.encode(), b""]))
