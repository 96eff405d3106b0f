"""Reads a folder of sessions back. A damaged session is reported, and hides no other."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from rtmci.core.errors import RtmciError
from rtmci.core.files import is_litter, retry_if_locked
from rtmci.core.findings import Finding, stated
from rtmci.core.results import Result
from rtmci.recording.codes import OWN, code_of
from rtmci.recording.dataset import FORMAT, SessionFolder
from rtmci.recording.waiting import flush_pending_rows

State = Literal["scored", "no_score", "recording", "unscored", "damaged"]
_RECORDING = "The session is being recorded."
_UNSCORED = "The session was cut short before it had a result. What was recorded can be scored."
_NO_SIGNAL = "The folder holds neither a result nor a recording by rtmci."
EXAMINED_FORMAT = 1
_NUMBER = (int, float)


@dataclass(frozen=True)
class Stored:
    """A session as it is on disk. Where it has no result, ``result`` has no score and says why.

    ``result`` is the first, and ``reviewed`` any second one, with a reader's decisions.
    """

    folder: SessionFolder
    state: State
    result: Result
    reviewed: Result | None = None

    @property
    def standing(self) -> Result:
        """The result that counts."""
        return self.reviewed or self.result

    @property
    def has_result(self) -> bool:
        return self.state in ("scored", "no_score")


def signal_file(folder: SessionFolder) -> Path | None:
    """Return the header of the session's recording, if it is there."""
    return min(folder.files(".vhdr"), default=None)


def read_facts(folder: SessionFolder, *, sure: bool = False) -> dict[str, Any]:
    """Return what ``session.json`` says; nothing if it is missing or damaged.

    To be ``sure`` is to fail where the file is open elsewhere, as a change that builds on it must.
    """
    read = folder.facts.read_bytes
    try:
        facts = json.loads(retry_if_locked(read) if sure else read())
    except (OSError, ValueError, RecursionError) as error:
        if sure and isinstance(error, PermissionError):
            raise
        return {}
    return facts if isinstance(facts, dict) else {}


def _read_result(path: Path) -> Result:
    try:
        return Result.from_dict(json.loads(path.read_bytes()))
    except (ValueError, AttributeError, RecursionError):
        raise RtmciError("The session's result.json is damaged.") from None


def with_background(folder: SessionFolder, result: Result) -> Result:
    """Return an earlier release's result with its background, if that has been examined since."""
    if result.needs_reading is None:
        with suppress(RtmciError, OSError, ValueError, LookupError, TypeError, RecursionError):
            if (found := json.loads(folder.examined.read_bytes()))["format"] == EXAMINED_FORMAT:
                added = {key: found[key] for key in ("needs_reading", "background")}
                return Result.from_dict(result.to_dict() | added)
    return result


def _reviewed(folder: SessionFolder, code: str) -> Result | None:
    """One that cannot be read counts as missing: the reader can score again."""
    with suppress(RtmciError, OSError):
        return replace(with_background(folder, _read_result(folder.reviewed)), participant=code)
    return None


def read_uncorrected(folder: SessionFolder) -> Result | None:
    """Return the result that a visit had before it was first corrected, if it ever was."""
    with suppress(RtmciError, OSError):
        return _read_result(folder.uncorrected)
    return None


def read_session(folder: SessionFolder, code: str | None = None) -> Stored:
    """Return a session with its result, under the code of the participant whose folder it is in."""
    code = code or code_of(folder.path.absolute().parent)
    state: State = "damaged"
    try:
        result = with_background(folder, _read_result(folder.result))
        return Stored(
            folder, result.status, replace(result, participant=code), _reviewed(folder, code)
        )
    except (FileNotFoundError, NotADirectoryError):
        if folder.is_being_recorded:
            state, reason = "recording", _RECORDING
        else:
            state, reason = ("unscored", _UNSCORED) if signal_file(folder) else (state, _NO_SIGNAL)
    except OSError as error:
        reason = f"The session cannot be read: {error.strerror}."
    except RtmciError as error:
        reason = str(error)
    facts = read_facts(folder)
    if isinstance(version := facts.get("format"), int) and version > FORMAT:
        state, reason = "damaged", "A later rtmci wrote this session. To open it, upgrade."
    result = Result(
        id=str(facts.get("id", "")),
        participant=code,
        status="no_score",
        **stated([Finding("unreadable" if state == "damaged" else "not_scored", reason)]),
        test_signal=bool(facts.get("test_signal")),
        partial=state == "unscored",
        started=started if isinstance(started := facts.get("started"), str) else None,
        age=age if isinstance(age := facts.get("age"), _NUMBER) else None,
    )
    return Stored(folder, state, result)


def start_of(result: Result) -> datetime | None:
    """Return when a session began. A date alone is taken as its midnight in UTC."""
    with suppress(ValueError, TypeError):
        start = datetime.fromisoformat(result.started or "")
        return start if start.tzinfo else start.replace(tzinfo=UTC)
    return None


def _natural(path: Path) -> list[str]:
    return [part.zfill(12) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]


def visits_of(person: Path) -> list[Stored]:
    """Return a participant's sessions, oldest first; those of unknown date come last."""
    code = code_of(person)
    places = sorted((path for path in person.glob("ses-*") if path.is_dir()), key=_natural)
    found = [read_session(SessionFolder(place), code) for place in places]
    return sorted(found, key=lambda s: start_of(s.result) or datetime.max.replace(tzinfo=UTC))


def visits_since(person: Path, since: datetime | None) -> list[Stored]:
    """Return the sessions whose reports may show a visit of this date."""
    visits = ((visit, start_of(visit.result)) for visit in visits_of(person))
    return [visit for visit, start in visits if not (since and start and start < since)]


def earlier_results(session: Path) -> list[Result]:
    """Return the results that the participant had before this session, oldest first."""
    visits = visits_of(session.absolute().parent)
    names = [visit.folder.path.name for visit in visits]
    before = visits[: names.index(session.name)] if session.name in names else []
    return [visit.standing for visit in before if visit.has_result]


def stored_sessions(folder: Path) -> Iterator[Stored]:
    """Yield the sessions of a data set, of one participant or of one session's own folder."""
    if not folder.is_dir():
        what = "is not a folder" if folder.exists() else "does not exist"
        raise RtmciError(f"{folder} {what}. Give the folder into which rtmci recorded.")
    flush_pending_rows(folder)
    if (folder / OWN / "session.json").is_file():
        yield read_session(SessionFolder(folder.resolve()))
    yield from visits_of(folder.resolve())
    for person in sorted(folder.glob("sub-*"), key=_natural):
        yield from visits_of(person)


def loose_results(folder: Path) -> Iterator[Result]:
    """Yield the results that ``rtmci score --out`` saved in a folder."""
    for path in sorted(folder.glob("*_result.json"), key=_natural):
        if is_litter(path.name):
            continue
        try:
            yield _read_result(path)
        except (RtmciError, OSError):
            reason = f"{path.name} is not a whole result of this rtmci. Score its recording again."
            why = stated([Finding("unreadable", reason)])
            yield Result(id="", participant=None, status="no_score", **why)


def read_results(folder: Path) -> list[Result]:
    """Return a result for each session in a folder, by participant and then by date.

    A session that is damaged, or was never scored, gives one with no score that says so.
    """
    return [*(stored.standing for stored in stored_sessions(folder)), *loose_results(folder)]
