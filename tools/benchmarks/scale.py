"""Start-up, long recordings, long sessions and many stations."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rtmci.formats import open_recording
from tools.benchmarks.common import (
    RTMCI,
    Row,
    best,
    broker,
    growth,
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
    yield Row("`rtmci --help`", f"{extra:.2f} s more", "0.2 s", extra <= 0.2, "bare Python")


def length(folder: Path) -> Iterator[Row]:
    short = simulated(300, "cap30", 500)
    data = np.tile(short.read(0, short.n_samples), 10)
    data += 0.2 * np.random.default_rng(0).standard_normal(data.shape, np.float32)  # no repeats
    long = replace(short, n_samples=data.shape[1], read=lambda start, stop: data[:, start:stop])
    paths = [write_edf(folder / "5.edf", short), write_edf(folder / "50.edf", long)]
    runs = [(path, "--out", folder / "results") for path in paths]
    row = growth("`rtmci score` on 50 min: 30 channels, 500 Hz", "5 min", runs)
    for result in (json.loads(path.read_bytes()) for path in folder.glob("results/*")):
        if result["score"] is None or result["clean_seconds"] < 0.9 * result["seconds"]:
            raise SystemExit("A recording was not scored whole, so its time means nothing.")
    yield row


def hours(folder: Path) -> Iterator[Row]:
    words = ("--protocol", rest_protocol(folder, 1800), "--out", folder / "data")
    began = time.perf_counter()
    with running(*RTMCI, "demo", "--headless", *words) as process:
        trace = memory_trace(process, until=lambda: any(folder.glob("data/*/*/*/result.json")))
        seconds = time.perf_counter() - began  # the report is no part of this
    recording = open_recording(next(folder.rglob("*.vhdr")))
    fifth = len(trace) // 5
    early, late = max(trace[fifth : 2 * fifth]), max(trace[4 * fifth :])
    whole = (
        recording.seconds == json.loads(next(folder.rglob("result.json")).read_bytes())["seconds"]
    )
    yield Row(
        "A session of 30 min, 30 channels, 500 Hz, recorded, fast-forwarded",
        f"{seconds:.0f} s; {recording.seconds:,.0f} s on disk; {early:.0f} to {late:.0f} MB",
        "none lost; flat memory",
        whole and late < 1.1 * early,
    )


def stations(folder: Path) -> Iterator[Row]:
    heard: list[tuple[str, bytes]] = []
    logs = [folder / f"s{number}" for number in range(50)]
    with broker(folder, lambda *message: heard.append(message)) as port, ExitStack() as stack:
        words: tuple[object, ...] = ("demo", "--headless", "--json", "--cap", "cap8", "--speed", 2)
        words += ("--protocol", rest_protocol(folder, 20))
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
