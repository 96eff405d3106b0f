"""Gathers what a screening's report shows, and writes it."""

import json
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.formats.limits import MAX_TABLE_BYTES, check_size
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.files import write_whole
from rtmci.report.session import render
from rtmci.session.files import ScoringJob


def saved_result(path: Path) -> Result:
    """Read a result's file, or the JSON lines of a session, whose last line is the result."""
    check_size(path, MAX_TABLE_BYTES)
    try:
        content = path.read_bytes()
        text = content.decode(json.detect_encoding(content)).strip()
        last = text.rpartition("\n")[2]
        return Result.from_dict(json.loads(last if last.startswith("{") else text))
    except RtmciError as error:
        raise RtmciError(f"{path}: {error}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise RtmciError(
            f"{path} is not a whole result of rtmci. Give the recording, to score it again."
        ) from None


def write_report(result: Result, path: str | Path, job: ScoringJob | None = None) -> Path:
    """Write a result's report. With the ``job`` that gave it, the report also shows the EEG."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    write_whole(target, render(result))
    return target


def session_page(folder: SessionFolder, result: Result | None = None) -> str:
    """Return a stored session's report, with its EEG and the participant's earlier visits."""
    return render(result or saved_result(folder.result))


def write_session_report(folder: SessionFolder, result: Result | None = None) -> Path:
    """Write ``session_page`` into the session's folder."""
    write_whole(folder.report, session_page(folder, result))
    return folder.report
