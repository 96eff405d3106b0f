"""Gathers what a screening's report shows, and writes it."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rtmci.clinic import cleaning_store
from rtmci.clinic.details import session_details
from rtmci.clinic.store import earlier_results, read_session, signal_file, with_background
from rtmci.core.errors import RtmciError
from rtmci.core.files import write_whole
from rtmci.core.results import Result
from rtmci.formats import ReadOptions, open_recording
from rtmci.formats.limits import MAX_TABLE_BYTES, check_size
from rtmci.pipeline.usage import Usage, total
from rtmci.recording.codes import code_of
from rtmci.recording.dataset import SessionFolder
from rtmci.report.session import render
from rtmci.session.files import ScoringJob

#: What reading or drawing a result raises where its fields are not what they should be.
DAMAGE = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


def not_a_result(path: Path) -> RtmciError:
    return RtmciError(
        f"{path} is not a whole result of rtmci. Give the recording, to score it again."
    )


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
    except DAMAGE:
        raise not_a_result(path) from None


def standing_result(folder: SessionFolder) -> Path:
    """Return the file of the session's result that counts: a reviewed one, or else the first."""
    return folder.reviewed if read_session(folder).reviewed else folder.result


def _usage(
    result: Result, job: ScoringJob | None, folder: SessionFolder | None = None
) -> Usage | None:
    """Return what the job uses, unless that is not the signal that the result had.

    Given the ``folder`` whose own job it is, the cleaning that is kept there serves.
    """
    if not job or result.modality != "EEG":
        return None
    whole = job.recording
    if result.seconds < round(whole.seconds, 3):
        samples = round(result.seconds * whole.info.sfreq)
        reached = tuple(marker for marker in whole.markers if (marker.sample or 0) <= samples)
        job = replace(job, recording=replace(whole, n_samples=samples, markers=reached))
    job = job if result.model else replace(job, models=[])
    try:
        found = cleaning_store.usage(folder, job) if folder else job.usage()
    except (RtmciError, OSError):
        return None
    if found and abs(total(found.used) - result.clean_seconds) > 1 + 0.01 * result.clean_seconds:
        return None
    return found


def page(result: Result, job: ScoringJob | None = None) -> str:
    """Return a result's report. With the ``job`` that gave it, the report also shows the EEG."""
    return render(result, _usage(result, job))


def write_report(result: Result, path: str | Path, job: ScoringJob | None = None) -> Path:
    """Write ``page`` to a file."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    write_whole(target, page(result, job))
    return target


def session_page(
    folder: SessionFolder, result: Result | None = None, job: ScoringJob | None = None
) -> str:
    """Return a stored session's report, with its EEG and the participant's earlier visits.

    ``result`` and ``job`` are by default the session's own. Whatever else of the folder cannot be
    read is left out.
    """
    result = with_background(folder, result or saved_result(standing_result(folder)))
    details: dict[str, str] = {}
    own = None if job else folder
    with suppress(RtmciError, OSError):
        if not job and (path := signal_file(folder)):
            job = ScoringJob.of(
                open_recording(path, ReadOptions(reviewed=bool(result.review))), path
            )
    with suppress(RtmciError, OSError):
        details = session_details(folder)
    earlier: list[Result] = []
    if (person := folder.path.absolute().parent).name.startswith("sub-"):
        result, earlier = replace(result, participant=code_of(person)), earlier_results(folder.path)
    if job and (age := job.demographics.age) is not None:
        result = replace(result, age=age)  # the first release's results do not hold it
    under_review = folder.decisions.is_file() and not result.review
    return render(result, _usage(result, job, own), earlier, details, under_review)


def write_session_report(folder: SessionFolder, result: Result | None = None) -> Path:
    """Write ``session_page`` into the session's folder."""
    write_whole(folder.report, session_page(folder, result))
    return folder.report
