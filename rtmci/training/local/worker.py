"""One piece of long work in a process of its own, which yields the processor to a live session.

The process reads an order in JSON, and writes a JSON line for each step and one for the outcome.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtmci.core.errors import RtmciError
from rtmci.core.remedies import worded

#: About a tenth of a busy core. With the lowest priority, other work could starve it for good.
_NICENESS = 10
_DIED = "The work stopped by itself, perhaps for want of memory. Nothing was changed. Try again."


class Worker:
    """``state`` has the order's ``kind`` and a ``status``: running, done, failed or cancelled."""

    def __init__(self, order: Mapping[str, Any], cache: Path) -> None:
        self.state: dict[str, Any] = {"kind": order["kind"], "status": "running"}
        environment = os.environ | {
            f"{each}_NUM_THREADS": "1" for each in ("OMP", "OPENBLAS", "MKL")
        }
        environment |= {"RTMCI_CACHE": str(cache), "PYTHONPATH": os.pathsep.join(sys.path)}
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.IDLE_PRIORITY_CLASS | subprocess.CREATE_NO_WINDOW
        self._cancelled = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            creationflags=flags,
        )
        self._thread = threading.Thread(target=self._follow, args=(order,), daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return bool(self.state["status"] == "running")

    def _follow(self, order: Mapping[str, Any]) -> None:
        last: dict[str, Any] = {}
        with suppress(OSError), self._process as process:
            if process.stdin and process.stdout:
                process.stdin.write(json.dumps(order).encode())
                process.stdin.close()
                for line in process.stdout:
                    with suppress(ValueError):  # a line that cancelling cut short
                        last = json.loads(line)
                        self.state = self.state | last.get("progress", {})
        stopped = (
            {"status": "cancelled"} if self._cancelled else {"status": "failed", "error": _DIED}
        )
        self.state = {"kind": order["kind"]} | last.get("end", stopped)

    def cancel(self) -> None:
        """End the process. What it writes appears whole or not at all."""
        self._cancelled = True
        self._process.kill()
        self._thread.join()


def _main() -> None:
    if sys.platform != "win32":
        os.nice(_NICENESS)
    from rtmci.core.results import plain
    from rtmci.training.local.work import WORK, Order
    from rtmci.validation.parallel import reporting

    order, answers, sys.stdout = Order(**json.load(sys.stdin)), sys.stdout, sys.stderr

    def say(**message: Any) -> None:
        """Fails once the station has gone, which ends the work."""
        print(json.dumps(plain(message)), file=answers, flush=True)

    def step(title: str, done: int, total: int) -> None:
        say(progress={"step": title, "done": done, "total": total})

    try:
        with reporting(step):
            say(end={"status": "done", "outcome": WORK[order.kind](order)})
    except Exception as error:  # noqa: BLE001 - nobody would see a traceback
        expected = isinstance(error, RtmciError | OSError)
        say(
            end={
                "status": "failed",
                "error": worded(error, "page") if expected else f"rtmci failed: {error!r}",
            }
        )


if __name__ == "__main__":
    _main()
