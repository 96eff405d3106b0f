"""Real sessions on an LSL stream that this process sends."""

import json
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

import numpy as np
import psutil

from rtmci.acquisition.liblsl import clock, pylsl
from rtmci.core.signal import Array
from rtmci.formats import open_recording
from tools.benchmarks.common import (
    PEERS,
    RTMCI,
    Row,
    agree,
    broker,
    rest_protocol,
    running,
    simulated,
)

_CHUNK_SECONDS = 0.02
_EVERY_MODEL = ("--model", "slowing", "--model", "kerp", "--model", "arpe")


@contextmanager
def _sending(sfreq: int, channels: int) -> Iterator[tuple[str, dict[int, float]]]:
    """A stream's name, and when each chunk was pushed, by the number of its first sample."""
    recording, name = simulated(20, "cap30", sfreq), uuid.uuid4().hex
    data = recording.read(0, recording.n_samples)
    spare = np.random.default_rng(0).normal(0, 10, (channels - len(data), data.shape[1]))
    signal = np.vstack([data, spare]).T.astype(np.float32)
    labels = [*recording.info.names("eeg"), *(f"E{n}" for n in range(len(spare))), "Counter"]
    info = pylsl().StreamInfo(name, "EEG", len(labels), sfreq, "float32", name)
    info.set_channel_labels(labels)
    info.set_channel_types(["eeg"] * channels + ["stim"])
    info.set_channel_units(["microvolts"] * channels + ["none"])
    outlet, stop = pylsl().StreamOutlet(info), threading.Event()
    pushed: dict[int, float] = {}

    def send() -> None:
        began, index = clock(), np.arange(round(_CHUNK_SECONDS * sfreq))
        while not stop.wait(max(0, began + index[-1] / sfreq - clock())):
            chunk = np.column_stack([signal[index % len(signal)], index]).astype(np.float32)
            pushed[int(index[0])] = clock()
            outlet.push_chunk(chunk, began + index[-1] / sfreq)
            index = index + len(index)

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield name, pushed
    finally:
        stop.set()
        thread.join()


def _session(
    folder: Path, name: str, seconds: int, *more: object
) -> AbstractContextManager[psutil.Popen]:
    words = ("--source", f"lsl:{name}", "--protocol", rest_protocol(folder, seconds))
    options = ("--participant", "B1", "--headless", "--json", "--out", folder / "data")
    return running(*RTMCI, "run", *words, *options, *more, log=folder / "log")


def _counter(folder: Path) -> Array:
    recording = open_recording(max(folder.rglob("*.vhdr")))
    return np.concatenate([chunk.data[-1] for chunk in recording.chunks()])


def _share(process: psutil.Popen, wait: float = 45, seconds: float = 30) -> float:
    """Percent of a core, over all threads, once scores are flowing."""
    time.sleep(wait)
    process.cpu_percent()
    time.sleep(seconds)
    share = float(process.cpu_percent())
    process.wait()
    return share


def cpu(folder: Path) -> Iterator[Row]:
    with _sending(500, 30) as (name, _):
        with _session(folder, name, 75) as process:
            ours = _share(process)
        spectrum = json.loads((folder / "log").read_text().splitlines()[-1])["details"]["spectrum"]
        hz = np.array(spectrum["hz"])
        peak = hz[np.argmax(np.where((hz > 6) & (hz < 14), spectrum["db"], -np.inf))]
        for delay, goal in ((0.001, "half"), (0.1, "")):
            with running(*PEERS, "stream", name, delay, 45, log=folder / "peer") as process:
                theirs = _share(process, wait=12)
            agree(peak, float((folder / "peer").read_text().split()[-1]), 0.5, "alpha peak")
            work = f"CPU of a recorded session; `StreamLSL` polling every {delay * 1000:g} ms"
            measured = f"{ours:.1f}% of a core against {theirs:.1f}%: {ours / theirs:.2f} of it"
            yield Row(work, measured, goal, ours <= theirs / 2 if goal else None)
        with _session(folder, name, 75, *_EVERY_MODEL) as process:
            share = _share(process)
    yield Row("The same with every shipped model", f"{share:.1f}% of a core", "under 5%", share < 5)


def latency(folder: Path) -> Iterator[Row]:
    heard: list[tuple[float, str, bytes]] = []
    with (
        _sending(500, 30) as (name, pushed),
        broker(folder, lambda topic, text: heard.append((clock(), topic, text))) as port,
        running(*PEERS, "relay", name, port),
        _session(folder, name, 240, "--mqtt", f"mqtt://127.0.0.1:{port}") as process,
    ):
        process.wait()
    counter, size = _counter(folder), round(_CHUNK_SECONDS * 500)
    updates = [(at, json.loads(text)) for at, topic, text in heard if topic.endswith("/update")]
    ours = [(at, int(counter[round(update["seconds"] * 500) - 1])) for at, update in updates]
    relay = [(at, int(text)) for at, topic, text in heard if topic == "relay" and at > ours[0][0]]
    (middle, worst), (floor_middle, floor) = (
        np.percentile([1000 * (at - pushed[n - n % size]) for at, n in arrivals], [50, 99])
        for arrivals in (ours, relay[: len(ours)])
    )
    yield Row(
        f"From the last sample to the score at a subscriber, {len(ours)} updates",
        f"p99 {worst:.1f} ms (median {middle:.1f}) against {floor:.1f} ms ({floor_middle:.1f})",
        "within 10 ms",
        bool(worst - floor <= 10),
    )


def wide(folder: Path) -> Iterator[Row]:
    with _sending(2048, 256) as (name, _), _session(folder, name, 120) as process:
        time.sleep(45)
        early = process.memory_info().rss >> 20
        process.cpu_percent()
        time.sleep(70)
        share, late = process.cpu_percent(), process.memory_info().rss >> 20
        status = process.wait()
    counter = _counter(folder)
    lost = int(counter[-1] - counter[0] + 1 - len(counter))
    yield Row(
        "256 channels at 2048 Hz over LSL, recorded and scored, 2 min",
        f"{lost} of {len(counter):,} samples lost; {share:.0f}% of a core; {early} MB, then {late}",
        "none lost; flat memory",
        not status and not lost and late < 1.1 * early,
    )
