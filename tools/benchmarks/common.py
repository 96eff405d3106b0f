"""What the benchmarks share: signal, clocks, processes and a broker."""

import math
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import edfio
import numpy as np
import paho.mqtt.client as mqtt
import psutil

from rtmci.acquisition.simulator import Simulator
from rtmci.core.caps import CAPS
from rtmci.core.markers import CUE, marker
from rtmci.formats import Recording

RTMCI = (sys.executable, "-m", "rtmci")
PEERS = (sys.executable, str(Path(__file__).with_name("peers.py")))
_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    goal: str = ""
    met: bool | None = None
    beside: str = ""


def faster(work: str, beside: str, ours: float, theirs: float, goal: float) -> Row:
    rounded = (f"{float(f'{value:.2g}'):,g}" for value in (ours, theirs, theirs / ours))
    measured = "{} s against {} s: {} times as fast".format(*rounded)
    return Row(work, measured, f"{goal:g} times", theirs / ours >= goal, beside)


def growth(work: str, beside: str, runs: Sequence[Sequence[object]]) -> Row:
    """Time and peak memory of ``rtmci score``, whose second run has ten times the first's work."""
    times, peaks = [], []
    for words in runs:
        began = time.perf_counter()
        with running(*RTMCI, "score", *words) as process:
            peaks.append(max(memory_trace(process)))
            if process.wait() not in (0, 3):
                raise SystemExit("rtmci score failed, so its time means nothing.")
        times.append(time.perf_counter() - began)
    measured = (
        f"{times[1]:.1f} s against {times[0]:.1f} s; {peaks[1]:.0f} MB against {peaks[0]:.0f} MB"
    )
    met = times[1] <= 10 * times[0] and peaks[1] <= 1.3 * peaks[0]
    return Row(work, measured, "linear; 1.3 times the memory", met, beside)


def simulated(seconds: float, cap: str, sfreq: float) -> Recording:
    """An eyes-closed rest in memory, not marked as a test, so that every check runs on it."""
    source = Simulator(CAPS[cap], sfreq=sfreq, speed=math.inf)
    source.notice(marker(CUE, eyes="closed"))
    rows = source.info.rows("eeg")
    data = source.pull(round(seconds * sfreq), 0).data[rows]
    info = replace(source.info, channels=source.info.channels[: len(rows)], test_signal=False)
    return Recording(info, data.shape[1], lambda start, stop: data[:, start:stop], eyes="closed")


def write_edf(path: Path, recording: Recording) -> Path:
    rows = zip(recording.read(0, recording.n_samples), recording.info.names("eeg"), strict=True)
    sfreq = recording.info.sfreq
    signals = [
        edfio.EdfSignal(row, sfreq, label=name, physical_dimension="uV") for row, name in rows
    ]
    edfio.Edf(signals).write(path)
    return path


def rest_protocol(folder: Path, seconds: float, eyes: str = "closed") -> Path:
    path = folder / "rest.toml"
    path.write_text(f"[[block]]\nkind = 'rest'\neyes = '{eyes}'\nseconds = {seconds}\n", "utf-8")
    return path


def best(work: Callable[[], _Answer], repeats: int) -> tuple[float, _Answer]:
    """The least of several wall times, and the answer."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - began)
    return min(times), answer


def agree(ours: Any, theirs: Any, tolerance: float, what: str) -> None:
    worst = float(np.max(np.abs(np.asarray(ours, dtype=float) - np.asarray(theirs, dtype=float))))
    if not worst <= tolerance:
        raise SystemExit(f"{what}: the answers differ by {worst:g}, so the times mean nothing.")


def output(*words: object, allowed: Sequence[int] = (0,)) -> str:
    done = subprocess.run([str(word) for word in words], capture_output=True, encoding="utf-8")
    if done.returncode not in allowed:
        raise SystemExit(f"a command failed: {done.stderr[-1000:]}")
    return done.stdout


@contextmanager
def running(*words: object, log: Path | None = None) -> Iterator[psutil.Popen]:
    """A process that ends with the block; its standard output goes to ``log``."""
    with (log or Path(os.devnull)).open("w", encoding="utf-8") as out:
        process = psutil.Popen([str(w) for w in words], stdout=out, stderr=subprocess.DEVNULL)
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


def memory_trace(process: psutil.Popen, until: Callable[[], bool] = lambda: False) -> list[float]:
    """Resident megabytes every 20 ms until the process ends, or ``until`` holds."""
    trace = []
    with suppress(psutil.NoSuchProcess):
        while process.poll() is None and not until():
            trace.append(process.memory_info().rss / 2**20)
            time.sleep(0.02)
    return [megabytes for megabytes in trace if megabytes]


@contextmanager
def broker(folder: Path, heard: Callable[[str, bytes], None]) -> Iterator[int]:
    """A mosquitto on loopback, by its port, with a subscriber to everything."""
    program = shutil.which("mosquitto", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    if not program:
        raise SystemExit("This benchmark needs mosquitto.")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    settings = f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
    (folder / "mosquitto.conf").write_text(settings, "utf-8")
    with running(program, "-c", folder / "mosquitto.conf"):
        time.sleep(1)
        client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _client, _data, sent: heard(sent.topic, bytes(sent.payload))
        client.connect("127.0.0.1", port)
        client.subscribe("#", qos=1)
        client.loop_start()
        yield int(port)
        client.disconnect()
        client.loop_stop()
