"""Scoring many recordings: in their order, on several cores or a cluster, and resumably."""

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.session.files import ScoringJob, find_recordings
from rtmci.session.result_table import ResultTable, companions
from rtmci.validation.parallel import progress, run_each, workers

Outcome = Result | RtmciError
Opener = Callable[[Path], ScoringJob]
#: A process takes about as long to start as so many short files, or so many bytes, take to score.
_FILES_A_PROCESS, _BYTES_A_PROCESS = 6, 30 << 20


def score_all(
    paths: Iterable[Path],
    open_job: Opener,
    jobs: int | None = None,
    scheduler: str | None = None,
    table: ResultTable | None = None,
) -> Generator[tuple[Path, Outcome], None, None]:
    """Yield each recording in these files and folders, in order, with its result or its error.

    ``open_job`` opens one, and must be picklable. ``jobs`` is the number of processes: by default
    as many cores as pay. ``scheduler`` is the address of a Dask cluster that sees the same files.
    Each outcome goes into ``table``, and a result that it already holds is not computed again.
    """
    inputs = [found for given in paths for found in _recordings(given)]
    held = [bool(table and not error and table.holds(path)) for path, error in inputs]
    wanted = [path for (path, error), done in zip(inputs, held, strict=True) if not (error or done)]
    with ExitStack() as stack:
        fresh = stack.enter_context(closing(_scored(wanted, open_job, jobs, scheduler)))
        advance = stack.enter_context(progress("Scoring", len(wanted)))
        for (path, error), done in zip(inputs, held, strict=True):
            if table and done:
                yield path, table.result(path)
                continue
            outcome = error or next(fresh)
            if table:
                table.add(path, outcome)
            if not error:
                advance()
            yield path, outcome


def _recordings(given: Path) -> list[tuple[Path, RtmciError | None]]:
    try:
        return [(path, None) for path in find_recordings(given)]
    except RtmciError as error:
        return [(given, error)]


def _scored(
    paths: Sequence[Path], open_job: Opener, jobs: int | None, scheduler: str | None
) -> Generator[Outcome, None, None]:
    count = min(jobs or _paying(paths), len(paths))
    if count < 2 and scheduler is None:
        yield from (_score(open_job, path) for path in paths)
        return
    with workers(count, scheduler):
        yield from run_each(_score_elsewhere, [(open_job, Path.cwd(), path) for path in paths])


def _paying(paths: Sequence[Path]) -> int:
    """Return how many processes would have enough work to make up for their start."""
    if len(paths) < 2:
        return 1
    count = len(paths) // _FILES_A_PROCESS
    if count < (os.cpu_count() or 1):
        count += sum(size for path in paths for _, size, _ in companions(path)) // _BYTES_A_PROCESS
    if count < 2:
        return 1
    from joblib import cpu_count

    return min(count, int(cpu_count()))


def _score(open_job: Opener, path: Path) -> Outcome:
    try:
        return open_job(path).score()
    except RtmciError as error:
        return error
    except OSError as error:
        return RtmciError(f"{error.filename or path}: {error.strerror or error}.")
    except Exception as error:  # noqa: BLE001 - said as this file's error; the rest must go on
        return RtmciError(f"{path} could not be scored, through a fault in rtmci: {error!r}.")


def _score_elsewhere(open_job: Opener, folder: Path, path: Path) -> Outcome:
    """A worker may stand in another folder than the one that ``path`` starts from."""
    return _score(open_job, path if Path.cwd() == folder else folder / path)
