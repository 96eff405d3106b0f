"""Work spread over this machine's cores or a Dask cluster, with the same results."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from rtmci.core.errors import RtmciError
from rtmci.core.version import __version__

T = TypeVar("T")


def _alone(job: Callable[..., T], *arguments: Any) -> T:
    """Threads would change the order of sums, and so the last digits, with the machine."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return job(*arguments)


def run_all(job: Callable[..., T], tasks: Sequence[Sequence[Any]], title: str) -> list[T]:
    """``job(*task)`` for each task, in order, on the ``workers`` in force (else right here)."""
    from joblib import Parallel, delayed

    calls = (delayed(_alone)(job, *task) for task in tasks)
    pool = Parallel(n_jobs=1 if len(tasks) < 2 else None, return_as="generator")
    with _progress(title, len(tasks)) as advance:
        results = []
        for result in pool(calls):
            results.append(result)
            advance()
    return results


@contextmanager
def _progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar on a terminal; in a log, a line now and then once the work has proved long."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(title, total=total)
            yield lambda: bar.advance(task)
        return
    from time import monotonic

    done, due = 0, monotonic() + 5

    def advance() -> None:
        nonlocal done, due
        done += 1
        if monotonic() > due:
            print(f"{title}: {done} of {total}", file=sys.stderr, flush=True)
            due = monotonic() + 15

    yield advance


def workers(jobs: int | None = None, scheduler: str | None = None) -> AbstractContextManager[None]:
    """Within this, ``run_all`` uses ``jobs`` processes (None: every core), or a Dask cluster."""
    return _processes(jobs) if scheduler is None else _cluster(scheduler)


@contextmanager
def _processes(jobs: int | None) -> Iterator[None]:
    from concurrent.futures import BrokenExecutor

    from joblib import parallel_config

    try:
        with parallel_config("loky", n_jobs=jobs or -1):
            yield
    except BrokenExecutor as error:
        raise RtmciError(
            "A worker process died, perhaps for want of memory. Try again with fewer --jobs; "
            "finished features are cached."
        ) from error


@contextmanager
def _cluster(scheduler: str) -> Iterator[None]:
    from concurrent.futures import CancelledError

    from joblib import parallel_config

    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise RtmciError(
            "--scheduler needs Dask, which is not installed. Run pip install 'rtmci[dask]'."
        ) from error
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise RtmciError(
            f"No Dask scheduler answers at {scheduler!r} ({error}). Start one with dask scheduler, "
            "or leave out --scheduler."
        ) from error
    with client:
        _check_workers(client, scheduler)
        try:
            with parallel_config("dask", n_jobs=-1):
                yield
        except (CancelledError, KilledWorker) as error:
            raise RtmciError(
                f"The cluster at {scheduler} lost some of the work. See its workers' logs, and "
                "try again; finished features are cached."
            ) from error


def _check_workers(client: Any, scheduler: str) -> None:
    from importlib.metadata import version

    versions = client.run(version, "rtmci", on_error="return")
    if not versions:
        raise RtmciError(
            f"The scheduler at {scheduler} has no workers. Start some with dask worker."
        )
    for worker, found in versions.items():
        if found != __version__:
            has = f"rtmci {found}" if isinstance(found, str) else "no rtmci"
            raise RtmciError(f"The worker {worker} has {has}. Install rtmci {__version__} on it.")
