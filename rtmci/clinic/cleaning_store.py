"""Keeps what the cleaning decided beside a session's result, so that it is cleaned only once.

The files are derived data that hold no signal, and may be deleted. One is made again when it is
missing or damaged, or when the signal, the models, the decisions or the release have changed.
"""

import hashlib
import threading
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.files import write_whole
from rtmci.core.markers import SESSION_START
from rtmci.core.results import Result
from rtmci.core.version import __version__
from rtmci.models.container import DAMAGE, Container, zipped
from rtmci.models.file import model_id
from rtmci.pipeline.trace import Trace
from rtmci.pipeline.usage import Usage
from rtmci.recording.dataset import SessionFolder
from rtmci.session.files import Progress, ScoringJob

FORMAT = 1
_INDEX, _MAX_BYTES = "cleaning.json", 1 << 30

#: The key and the result of the last cleaning that was made to be looked at. Scoring may follow.
_unclaimed: dict[Path, tuple[str, Result]] = {}
_locks: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)
_progress: dict[Path, float] = {}


def progress_of(folder: SessionFolder) -> float | None:
    """Return what share of the session has been cleaned, while that is under way."""
    return _progress.get(folder.path)


def _signal_state(folder: SessionFolder) -> list[tuple[int, int]]:
    return [(state.st_size, state.st_mtime_ns) for state in map(Path.stat, folder.files(".eeg"))]


def _key(folder: SessionFolder, job: ScoringJob) -> str:
    """A digest of all that the result depends on. The participant's code is not among that."""
    recording, middle = job.recording, job.recording.n_samples // 2
    markers = [(m.sample, m.text) for m in recording.markers if m.label != SESSION_START]
    signal = _signal_state(folder), recording.n_samples, recording.info.channels, markers
    facts = FORMAT, __version__, [*map(model_id, job.models)], job.age, job.education, signal
    review = recording.info.extras.get("review")
    sample = recording.read(middle, middle + 1).tobytes()  # which shows the unit
    return hashlib.sha256(repr((facts, review, sample)).encode()).hexdigest()


def _path(folder: SessionFolder, job: ScoringJob) -> Path:
    reviewed = "review" in job.recording.info.extras
    return folder.own / f"cleaning{'-reviewed' * reviewed}.zip"


def _read(path: Path, key: str) -> Trace | None:
    with suppress(*DAMAGE), path.open("rb") as file:
        container = Container(file, _INDEX, _MAX_BYTES)
        if container.record["key"] == key:
            return Trace.from_record(container.with_arrays(container.record["trace"]))
    return None


def _clean(
    folder: SessionFolder, job: ScoringJob, progress: Progress | None = None
) -> tuple[Result, Trace]:
    def tell(share: float) -> None:
        _progress[folder.path] = share
        if progress:
            progress(share)

    path, key = _path(folder, job), _key(folder, job)
    try:
        result, trace = job.traced(tell)
    finally:
        _progress.pop(folder.path, None)
    with suppress(OSError, RtmciError):  # the folder may be read-only, or have moved meanwhile
        if key == _key(folder, job):
            write_whole(
                path, zipped({"format": FORMAT, "key": key, "trace": trace.to_record()}, _INDEX)
            )
    return result, trace


def score(folder: SessionFolder, job: ScoringJob, progress: Progress | None = None) -> Result:
    """Return the result of a session's own job, and keep what its cleaning decided."""
    with _locks[path := _path(folder, job)]:
        key, result = _unclaimed.pop(path, ("", None))
        return result if result and key == _key(folder, job) else _clean(folder, job, progress)[0]


def usage(folder: SessionFolder, job: ScoringJob) -> Usage | None:
    """Return what the headline model of a session's own job uses, from the kept cleaning."""

    def trace() -> Trace:
        with _locks[path := _path(folder, job)]:  # whoever comes second waits for the first's work
            if not (found := _read(path, key := _key(folder, job))):
                result, found = _clean(folder, job)
                _unclaimed.clear()
                _unclaimed[path] = key, result
            return found

    return job.usage(trace)
