"""Work spread over this machine's cores or a Dask cluster, with the same results."""

import itertools
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, TypeVar

from rtmci.core.errors import RtmciError
from rtmci.core.installation import how_to_install
from rtmci.core.remedies import remedy
from rtmci.core.version import __version__

T = TypeVar("T")
#: Takes the title of some work, how many of its steps are done, and how many there are.
Reporter = Callable[[str, int, int], object]
_reporter: ContextVar[Reporter | None] = ContextVar("reporter", default=None)


@lru_cache(maxsize=1)
def _libraries(modules: int) -> Any:
    """Finding them takes longer than a small fold, and more come only with more ``modules``."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _alone(job: Callable[..., T], *arguments: Any) -> T:
    """Threads would change the order of sums, and so the last digits, with the machine."""
    with _libraries(len(sys.modules)).limit(limits=1):
        return job(*arguments)


def run_each(job: Callable[..., T], tasks: Sequence[Sequence[Any]]) -> Generator[T, None, None]:
    """Yield ``job(*task)`` for each task, in order, from the ``workers`` in force (else here)."""
    from joblib import Parallel, delayed

    calls = (delayed(_alone)(job, *task) for task in tasks)
    results = Parallel(n_jobs=1 if len(tasks) < 2 else None, return_as="generator")(calls)
    try:
        for result in results:  # noqa: UP028 - "yield from" would close it before the filter is set
            yield result
    finally:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="joblib")  # that unwanted work was cancelled
            results.close()


def run_all(job: Callable[..., T], tasks: Sequence[Sequence[Any]], title: str) -> list[T]:
    """Return all that ``run_each`` gives, showing progress under ``title``."""
    with progress(title, len(tasks)) as advance:
        results = []
        with closing(run_each(job, tasks)) as each:
            for result in each:
                results.append(result)
                advance()
    return results


@contextmanager
def reporting(reporter: Reporter) -> Iterator[None]:
    """Within this, progress goes to ``reporter`` and is not printed. It may raise, to cancel."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[], object]]:
    """A bar on a terminal; in a log, a line now and then once the work has proved long."""
    if reporter := _reporter.get():
        steps = itertools.count(1)
        reporter(title, 0, total)
        yield lambda: reporter(title, next(steps), total)
        return
    if total > 1 and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        with Progress(
            *Progress.get_default_columns(),
            MofNCompleteColumn(),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            redirect_stdout=sys.stdout.isatty(),  # what is piped must stay on standard output
        ) as bar:
            task = bar.add_task(title, total=total)
            yield lambda: bar.advance(task)
        return
    done, due = 0, time.monotonic() + 5

    def advance() -> None:
        nonlocal done, due
        done += 1
        if time.monotonic() > due and done < total:
            print(f"{title}: {done} of {total}", file=sys.stderr, flush=True)
            due = time.monotonic() + 15

    yield advance


def workers(jobs: int | None = None, scheduler: str | None = None) -> AbstractContextManager[None]:
    """Within this, ``run_each`` uses ``jobs`` processes (None: every core), or a Dask cluster."""
    return _processes(jobs) if scheduler is None else _cluster(scheduler)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive a parent that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _processes(jobs: int | None) -> Iterator[None]:
    from concurrent.futures import BrokenExecutor

    from joblib import parallel_config

    try:
        with parallel_config(
            "loky", n_jobs=jobs or -1, initializer=_serve, initargs=(os.getpid(),)
        ):
            yield
    except BrokenExecutor as error:
        raise RtmciError(
            "A worker process died, perhaps for want of memory.",
            remedy("Try again with fewer {jobs}."),
            "Cached features and a table's results are kept.",
        ) from error


@contextmanager
def _cluster(scheduler: str) -> Iterator[None]:
    from concurrent.futures import CancelledError

    from joblib import parallel_config

    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise RtmciError(
            remedy("{scheduler} needs Dask, which is not installed."), how_to_install("rtmci[dask]")
        ) from error
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise RtmciError(
            f"No Dask scheduler answers at {scheduler!r} ({error}).",
            remedy("Start one with dask scheduler, or leave out {scheduler}."),
        ) from error
    with client:
        _check_workers(client, scheduler)
        try:
            with parallel_config("dask", n_jobs=-1):
                yield
        except (CancelledError, KilledWorker) as error:
            raise RtmciError(
                f"The cluster at {scheduler} lost some of the work. See its workers' logs, and "
                "try again; cached features and a table's results are kept."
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
