"""Scores a stored session by the models that it was recorded with."""

from dataclasses import replace

from rtmci.clinic import cleaning_store
from rtmci.clinic.store import Stored, signal_file
from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.core.signal import Array
from rtmci.formats import ReadOptions, Recording, open_recording
from rtmci.recording.channel_status import note_bad_electrodes
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.transaction import Transaction
from rtmci.session.files import NO_MODEL, ScoringJob
from rtmci.session.files import Progress as Progress


def tracked(recording: Recording, progress: Progress) -> Recording:
    """Return the recording, which now tells what share of it has been read."""

    def read(start: int, stop: int) -> Array:
        progress(start / recording.n_samples)
        return recording.read(start, stop)

    return replace(recording, read=read)


def stored_job(folder: SessionFolder, reviewed: bool = True) -> ScoringJob:
    """Return the session's recording with its own models, and if ``reviewed`` any decisions."""
    if not (signal := signal_file(folder)):
        raise RtmciError("The folder holds no recording by rtmci.")
    unmodelled = folder.facts.is_file() and not folder.models()
    recording = open_recording(signal, ReadOptions(reviewed=reviewed))
    return ScoringJob.of(recording, signal, [NO_MODEL] * unmodelled)


def first_result(stored: Stored, progress: Progress) -> Result:
    """Return the result of a session that lacks one, under its id and its participant's code."""
    job = stored_job(stored.folder, reviewed=False)
    result = cleaning_store.score(stored.folder, job, progress)
    return replace(result, id=stored.result.id or result.id, participant=stored.result.participant)


def keep_result(change: Transaction, folder: SessionFolder, result: Result) -> None:
    """Store a session's first result. A file that could not be read as one is set aside."""
    if folder.result.exists():
        change.write(folder.own / "result-unreadable.json", folder.result.read_bytes())
    change.write_json(folder.result, result.to_dict())
    note_bad_electrodes(change, folder, result)
