"""Work spread over this machine's cores or a Dask cluster, with the same results."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from rtmci.core.errors import RtmciError

T = TypeVar("T")


def _alone(job: Callable[..., T], arguments: Sequence[Any]) -> T:
    """Threads would change the order of sums, and so the last digits, with the machine."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return job(*arguments)


def run_all(job: Callable[..., T], tasks: Sequence[Sequence[Any]], title: str) -> list[T]:
    """``job(*task)`` for each task, in order, on the ``workers`` in force (else right here)."""
    from joblib import Parallel, delayed

    calls = (delayed(_alone)(job, task) for task in tasks)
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


@contextmanager
def workers(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Within this, ``run_all`` uses ``jobs`` processes (None: every core), or a Dask cluster."""
    from joblib import parallel_config

    if scheduler is None:
        with parallel_config("loky", n_jobs=jobs or -1):
            yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise RtmciError(
            "--scheduler needs Dask, which is not installed. Run pip install 'rtmci[dask]'."
        ) from error
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise RtmciError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with dask scheduler, "
            "or leave out --scheduler."
        ) from error
    with client:
        if not client.nthreads():
            raise RtmciError(
                f"The scheduler at {scheduler} has no workers. Start some with dask worker."
            )
        with parallel_config("dask", n_jobs=-1):
            yield
