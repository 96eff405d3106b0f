"""Keeps the computer and its display awake, with or without a browser."""

import ctypes
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

#: Windows: until told otherwise, the system and the display are needed.
_CONTINUOUS, _SYSTEM, _DISPLAY = 0x80000000, 0x1, 0x2
_WHY = "An EEG session is running"
#: Each holds its lock while ``cat`` runs, which is until our end of its pipe closes: so the lock
#: goes even if we are killed. Logged in from afar, one may be allowed to hold off idling only.
_HOLDERS = {
    "darwin": [["caffeinate", "-dis", "cat"]],
    "linux": [
        ["systemd-inhibit", f"--what={what}", "--who=rtmci", f"--why={_WHY}", "cat"]
        for what in ("idle:sleep", "idle")
    ],
}
_ANSWER_SECONDS = 0.1


@contextmanager
def awake() -> Iterator[bool]:
    """Hold off sleep, and give whether the system agreed. It never keeps a session from running."""
    if sys.platform == "win32":
        state = ctypes.windll.kernel32.SetThreadExecutionState
        try:
            yield bool(state(ctypes.c_uint(_CONTINUOUS | _SYSTEM | _DISPLAY)))
        finally:
            state(ctypes.c_uint(_CONTINUOUS))
        return
    holder = next(filter(None, map(_hold, _HOLDERS.get(sys.platform, []))), None)
    try:
        yield holder is not None
    finally:
        if holder:
            _release(holder)


def _hold(command: list[str]) -> subprocess.Popen[bytes] | None:
    """Start a holder; one that is refused ends at once."""
    quiet = subprocess.DEVNULL
    try:  # in a session of its own, so that Ctrl-C reaches only us
        holder = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
        )
    except OSError:
        return None
    with suppress(subprocess.TimeoutExpired):
        holder.wait(_ANSWER_SECONDS)
        _release(holder)
        return None
    return holder


def _release(holder: subprocess.Popen[bytes]) -> None:
    with holder, suppress(subprocess.TimeoutExpired):
        try:
            holder.communicate(timeout=2)
        finally:
            holder.kill()
