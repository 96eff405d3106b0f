"""Keeps what the cleaning decided beside a session's result, so that it is cleaned only once.

The files are derived data that hold no signal, and may be deleted. One is made again when it is
missing or damaged, or when the signal, the models, the decisions or the release have changed.
"""

import hashlib
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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

#: By file and key: the result of the last cleaning that was made to be shown. Scoring may follow.
_unclaimed: dict[tuple[Path, str], Result] = {}
_locks: defaultdict[Path, threading.Lock] = defaultdict(threading.Lock)
#: By file: the key that was last asked for. A cleaning for any other is given up.
_wanted: dict[Path, str] = {}
_progress: dict[Path, float] = {}


class Superseded(RtmciError):
    """A cleaning was given up for one with later decisions."""


def progress_of(folder: SessionFolder | None) -> float | None:
    """Return the share that is cleaned of a session, or of any, while that is under way."""
    running = _progress.copy().items()
    return min((n for path, n in running if not folder or path.parent == folder.own), default=None)


def _signal_state(folder: SessionFolder) -> list[tuple[int, int]]:
    return [(state.st_size, state.st_mtime_ns) for state in map(Path.stat, folder.files(".eeg"))]


def _key(folder: SessionFolder, job: ScoringJob) -> str:
    """A digest of all that the result depends on. The participant's code is not among that."""
    recording, middle = job.recording, job.recording.n_samples // 2
    markers = [(m.sample, m.text) for m in recording.markers if m.label != SESSION_START]
    signal = _signal_state(folder), recording.n_samples, recording.info.channels, markers
    facts = FORMAT, __version__, [*map(model_id, job.models)], job.demographics, signal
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


@contextmanager
def _turn(folder: SessionFolder, job: ScoringJob) -> Iterator[tuple[Path, str]]:
    """Give the file and its key. Whoever comes second waits, and finds the first one's work."""
    path, key = _path(folder, job), _key(folder, job)
    _wanted[path] = key
    with _locks[path]:
        yield path, key


def _clean(
    folder: SessionFolder, job: ScoringJob, key: str, progress: Progress | None = None
) -> tuple[Result, Trace]:
    path = _path(folder, job)

    def tell(share: float) -> None:
        if _wanted[path] != key:
            raise Superseded("The visit or its decisions were changed meanwhile. Try again.")
        _progress[path] = share
        if progress:
            progress(share)

    try:
        result, trace = job.traced(tell)
    finally:
        _progress.pop(path, None)
    with suppress(OSError, RtmciError):  # the folder may be read-only, or have moved meanwhile
        if key == _key(folder, job):
            record = {"format": FORMAT, "key": key, "trace": trace.to_record()}
            write_whole(path, zipped(record, _INDEX))
    return result, trace


def score(folder: SessionFolder, job: ScoringJob, progress: Progress | None = None) -> Result:
    """Return the result of a session's own job, and keep what its cleaning decided."""
    with _turn(folder, job) as (path, key):
        return _unclaimed.pop((path, key), None) or _clean(folder, job, key, progress)[0]


def usage(folder: SessionFolder, job: ScoringJob) -> Usage | None:
    """Return what the headline model of a session's own job uses, from the kept cleaning."""

    def trace() -> Trace:
        with _turn(folder, job) as (path, key):
            if not (found := _read(path, key)):
                result, found = _clean(folder, job, key)
                _unclaimed.clear()
                _unclaimed[path, key] = result
            return found

    return job.usage(trace)
