"""The BIDS folder that sessions go into, which several stations may share."""

import itertools
import json
import os
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from rtmci.core.errors import RtmciError
from rtmci.core.version import __version__
from rtmci.formats.tables import participant_key
from rtmci.recording.files import write_json, write_whole

FORMAT = 1
#: The folder in a session for what BIDS has no place for.
OWN = "rtmci"
_SPARE_BYTES = 20 << 20
_LOCK_SECONDS = 30
_README = """\
EEG screening sessions recorded by rtmci: rest, and a delayed matching-to-sample task.
Participants are known by pseudonyms. In each session, eeg/ holds the raw signal and its events,
beh/ the trial table, and rtmci/ the protocol, settings, models, result and report.
"""


def pseudonym(text: str) -> str:
    """The participant's BIDS label. It goes into paths, so nothing but letters and digits does."""
    label = text.strip().removeprefix("sub-")
    if not re.fullmatch(r"[A-Za-z0-9]{1,32}", label):
        raise RtmciError(
            "A participant id must be a pseudonym of 1 to 32 letters (A to Z) and digits, such as "
            "P001, with no spaces or punctuation. Never use a name."
        )
    return label


@dataclass(frozen=True)
class SessionFolder:
    """``path`` is ``sub-P001/ses-01``."""

    path: Path

    @property
    def own(self) -> Path:
        return self.path / OWN

    @property
    def result(self) -> Path:
        return self.own / "result.json"

    @property
    def report(self) -> Path:
        return self.own / "report.html"

    def file(self, datatype: str, task: str, ending: str) -> Path:
        stem = f"{self.path.parent.name}_{self.path.name}_task-{re.sub('[^A-Za-z0-9]', '', task)}"
        return self.path / datatype / f"{stem}_{ending}"

    def models(self) -> list[Path]:
        """Copies of the models that ran, the headline first."""
        return sorted(self.own.glob("model-*.rtmci"))

    @classmethod
    def of(cls, recording: Path) -> "SessionFolder | None":
        """The session that a recording belongs to, if rtmci made it."""
        folder = cls(recording.absolute().parent.parent)
        if not (facts := folder.own / "session.json").is_file():
            return None
        with suppress(ValueError, LookupError, TypeError):  # the signal does not depend on it
            if (version := json.loads(facts.read_bytes())["format"]) > FORMAT:
                raise RtmciError(
                    f"{folder.path} is a session of format {version}, and this rtmci reads format "
                    f"{FORMAT}. To open it, upgrade."
                )
        return folder


def check_folder(root: Path, participant: str, needed_bytes: int) -> None:
    """Refuse, before anyone sits down, a folder that is known not to take the session."""
    try:
        root.mkdir(parents=True, exist_ok=True)
        probe = root / f".probe-{os.getpid()}-{participant}"
        write_whole(probe, b"rtmci")
        probe.unlink()
        free = shutil.disk_usage(root).free
    except OSError as error:
        raise RtmciError(
            f"Nothing can be recorded in {root}: {error.strerror}. Choose another with --out."
        ) from None
    if free < needed_bytes + _SPARE_BYTES:
        raise RtmciError(
            f"The session needs about {(needed_bytes + _SPARE_BYTES) >> 20} MB, and {root} has "
            f"{free >> 20} MB free. Make room, or choose another folder with --out."
        )
    for known in (path.name[4:] for path in root.glob("sub-*")):
        if known != participant and participant_key(known) == participant_key(participant):
            raise RtmciError(
                f"{root} already has a participant {known}, whom Windows or a spreadsheet would "
                f"not tell from {participant}. Use {known} for the same person, or another id."
            )


def claim_session(root: Path, participant: str) -> tuple[SessionFolder, list[str]]:
    """Make the participant's next session folder, which nobody else gets; with any warnings."""
    person = root / f"sub-{participant}"
    with FileLock(root / ".lock", timeout=_LOCK_SECONDS):
        _describe(root)
        warnings = _enlist(root / "participants.tsv", person.name)
        person.mkdir(exist_ok=True)
        places = (person / f"ses-{number:02d}" for number in itertools.count(1))
        session = next(place for place in places if not place.exists())
        session.mkdir()
    return SessionFolder(session), warnings


def _describe(root: Path) -> None:
    if not (root / "dataset_description.json").exists():
        description = {
            "Name": "rtmci sessions",
            "BIDSVersion": "1.9.0",
            "DatasetType": "raw",
            "GeneratedBy": [{"Name": "rtmci", "Version": __version__}],
        }
        write_json(root / "dataset_description.json", description)
    if not any(root.glob("README*")):
        write_whole(root / "README", _README)
    ignored = root / ".bidsignore"
    before = ignored.read_bytes() if ignored.exists() else b""
    if OWN.encode() not in before.split():
        write_whole(ignored, b"\n".join([*before.splitlines(), OWN.encode(), b""]))


def _enlist(table: Path, name: str) -> list[str]:
    """Add a row, leaving every byte of the rows and columns that users have added."""
    text = table.read_bytes() if table.exists() else b"participant_id\n"
    rows = [line.split(b"\t") for line in text.removeprefix(b"\xef\xbb\xbf").splitlines()]
    if rows and rows[0][0].strip() == b"participant_id":
        if any(row[0].strip() == name.encode() for row in rows):
            return []
        newline = b"\r\n" if b"\r\n" in text else b"\n"
        row = b"\t".join([name.encode(), *[b"n/a"] * (len(rows[0]) - 1)])
        try:
            write_whole(table, text.rstrip(b"\r\n") + newline + row + newline)
        except PermissionError:
            return [f"{table.name} is open in another program; add {name} to it yourself."]
        return []
    return [f"{table.name} is no longer UTF-8 with tabs; check that it lists {name}."]
