"""Start-up, long recordings, long sessions and many stations."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from rtmci.formats import open_recording
from tools.benchmarks.common import (
    RTMCI,
    Row,
    best,
    broker,
    memory_trace,
    output,
    rest_protocol,
    running,
    simulated,
    write_edf,
)


def _last(log: Path) -> dict[str, object]:
    return dict(json.loads(log.read_text().splitlines()[-1]))


def start(folder: Path) -> Iterator[Row]:
    ours, _ = best(partial(output, *RTMCI, "--help"), 10)
    bare, _ = best(partial(output, sys.executable, "-c", "pass"), 10)
    extra = ours - bare
    yield Row("`rtmci --help`", f"{extra:.3f} s more than bare Python", "0.2 s", extra <= 0.2)


def length(folder: Path) -> Iterator[Row]:
    times, peaks = [], []
    for minutes in (5, 50):
        path = write_edf(folder / f"{minutes}.edf", simulated(60 * minutes, "cap30", 500))
        began = time.perf_counter()
        with running(*RTMCI, "score", path, "--json", log=folder / "log") as process:
            peaks.append(max(memory_trace(process)))
        times.append(time.perf_counter() - began)
        if _last(folder / "log")["status"] != "scored":
            raise SystemExit(f"{path.name} got no score, so its time means nothing.")
    yield Row(
        "`rtmci score` on 50 min beside 5 min, 30 channels, 500 Hz",
        f"{times[1]:.1f} s against {times[0]:.1f} s; {peaks[1]:.0f} MB against {peaks[0]:.0f} MB",
        "linear; 1.3 times the memory",
        times[1] <= 10 * times[0] and peaks[1] <= 1.3 * peaks[0],
    )


def hours(folder: Path) -> Iterator[Row]:
    words = ("--protocol", rest_protocol(folder, 7200), "--out", folder / "data", "--json")
    began = time.perf_counter()
    with running(*RTMCI, "demo", "--headless", *words, log=folder / "log") as process:
        trace = memory_trace(process)
    seconds, recording = time.perf_counter() - began, open_recording(next(folder.rglob("*.vhdr")))
    fifth = len(trace) // 5  # the last fifth is left out: there the report loads its libraries
    early, late = max(trace[fifth : 2 * fifth]), max(trace[3 * fifth : 4 * fifth])
    whole = recording.seconds == _last(folder / "log")["seconds"]
    yield Row(
        "A two-hour session, 30 channels, 500 Hz, recorded, fast-forwarded",
        f"{seconds:.0f} s; {recording.seconds:.0f} s on disk; {early:.0f} MB, then {late:.0f}",
        "none lost; flat memory",
        whole and late < 1.1 * early,
    )


def stations(folder: Path) -> Iterator[Row]:
    heard: list[tuple[str, bytes]] = []
    logs = [folder / f"s{number}" for number in range(50)]
    with broker(folder, lambda *message: heard.append(message)) as port, ExitStack() as stack:
        words = (
            "demo",
            "--headless",
            "--json",
            "--protocol",
            "rest",
            "--cap",
            "cap8",
            "--speed",
            2,
        )
        command = (*RTMCI, *words, "--mqtt", f"mqtt://127.0.0.1:{port}", "--station")
        for process in [stack.enter_context(running(*command, log.name, log=log)) for log in logs]:
            process.wait()
        time.sleep(1)
    got = [json.loads(text) for topic, text in heard if topic.endswith("/result")]
    arrived = sum(_last(log) in got for log in logs)
    updates = sum(topic.endswith("/update") for topic, _ in heard)
    measured = f"{arrived} of 50 results arrived, and {updates:,} updates"
    yield Row(
        "50 simulated stations, a process each, on one mosquitto",
        measured,
        "none lost",
        arrived == 50,
    )
