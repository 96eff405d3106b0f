"""``rtmci start``: what a double click runs.

All that is slow to load, or can fail to, is imported once the log is open.
"""

import argparse
import faulthandler
import json
import logging
import os
import platform
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import NoReturn, TextIO
from urllib.parse import urlsplit

from filelock import FileLock, Timeout

from rtmci.core.errors import RtmciError
from rtmci.core.installation import private_file, state_folder
from rtmci.core.version import __version__
from rtmci.web.browser import open_browser

_PATIENCE_SECONDS = 300  # a first start from a slow USB stick, under a virus scanner
_LOG_BYTES = 1 << 20
_PROGRAM = f"rtmci {__version__} in {Path(__file__).parents[1]}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="keep the records here from now on")
    add("--no-browser", action="store_true", help="print the page's address and open nothing")
    parser.epilog = "The options of rtmci run, such as --model and --mqtt, work here too."
    parser.set_defaults(others=[])


def _running() -> Path:
    """Return the file that says where the running rtmci serves its page."""
    return state_folder() / "running.json"


def _show(address: str, args: argparse.Namespace, window: TextIO) -> None:
    print(f"Home page: {address}", file=window, flush=True)
    if not args.no_browser:
        open_browser(address)


def _first(lock: FileLock, args: argparse.Namespace) -> bool:
    """Take the lock, or else open the page of the rtmci that has it, once that is served."""
    for _ in range(5 * _PATIENCE_SECONDS):
        with suppress(Timeout):
            lock.acquire(timeout=0.2)
            return True
        with suppress(OSError, ValueError, LookupError):
            running = json.loads(_running().read_bytes())
            _show(running["address"], args, sys.stderr)
            if running["program"] != _PROGRAM or args.out or args.others:
                raise RtmciError(
                    f"{running['program']} is already running, and stays as it was started. "
                    'Press "Close rtmci" on its page, then start this one again.'
                )
            return False
    raise RtmciError("Another rtmci is starting, but shows no page. Close its window; try again.")


@contextmanager
def _logged(path: Path) -> Iterator[None]:
    """Send errors to the log, and nothing to the window, where a click would stall the writer."""
    with suppress(OSError):
        if path.stat().st_size > _LOG_BYTES:
            private_file(path).replace(path.with_suffix(".old.log"))
    with (
        private_file(path).open(
            "a", buffering=1, encoding="utf-8", errors="backslashreplace"
        ) as log,
        Path(os.devnull).open("w", encoding="utf-8", errors="replace") as nowhere,
        redirect_stdout(nowhere),
        redirect_stderr(log),
    ):
        system = f"Python {platform.python_version()} on {sys.platform}"
        print(f"\n{time.strftime('%Y-%m-%d %H:%M:%S')}  {_PROGRAM}, {system}", file=log)
        faulthandler.enable(log)
        logging.root.addHandler(handler := logging.StreamHandler(log))  # the web server's errors
        try:
            yield
        except Exception as error:
            traceback.print_exc()
            what = str(error) if isinstance(error, RtmciError) else f"It failed with {error!r}."
            raise RtmciError(f"{what}\nThe details are in the log, {path}") from error
        finally:
            faulthandler.disable()
            logging.root.removeHandler(handler)


class _RunOptions(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise RtmciError(f"{message[0].upper()}{message[1:]}. See rtmci run --help.")


def _serve(args: argparse.Namespace, window: TextIO) -> None:
    """Serve the pages as ``rtmci run`` does, and again whenever another folder is chosen."""
    from rtmci.cli import run
    from rtmci.clinic import location
    from rtmci.recording.identity import RecordsFolder
    from rtmci.web.home.station import Launch

    run.add_arguments(parser := _RunOptions())
    options = parser.parse_args(args.others)
    options.json = True  # Windows calls its null device a terminal, to be drawn on
    if options.headless or options.participant:
        raise RtmciError("--headless and --participant are for rtmci run.")
    chosen = location.chosen_folder()
    if args.out:
        wanted = location.folder_for(str(args.out.absolute()))
        if not chosen or chosen.root not in (wanted, wanted / location.NAME):
            chosen = location.choose_folder(wanted)  # a shortcut repeats it, drive or no drive

    def announce(address: str) -> None:
        if not _running().exists():
            options.port = urlsplit(address).port
            running = {"format": 1, "address": address, "program": _PROGRAM}
            private_file(_running()).write_text(json.dumps(running), encoding="ascii")
            _show(address, args, window)
            print(
                'rtmci is running. Leave this window open; "Close rtmci" on the page ends it.',
                file=window,
                flush=True,
            )

    launch = Launch(announce, chosen)
    while True:
        records = launch.chosen or RecordsFolder(location.proposed_folder())
        options.out = records.root
        run.run(options, launch, records)
        if launch.chosen in (None, records):
            return


def run(args: argparse.Namespace) -> int:
    state = state_folder()
    lock, window = FileLock(state / "running.lock"), sys.stderr
    if not _first(lock, args):
        return 0
    try:
        _running().unlink(missing_ok=True)  # after a crash
        print(f"Log: {state / 'start.log'}", file=window, flush=True)
        with _logged(state / "start.log"):
            _serve(args, window)
    finally:
        with suppress(OSError):
            _running().unlink()
        lock.release()
    return 0
