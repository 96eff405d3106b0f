"""Real sessions on an LSL stream that this process sends."""

import json
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from rtmci.acquisition.liblsl import clock, pylsl
from rtmci.core.signal import Array
from rtmci.formats import open_recording
from rtmci.models.catalogue import choose
from rtmci.models.file import save_model
from rtmci.protocol.files import DEFAULT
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
_PROMPT_SECONDS = 8
#: How many updates to time, by the number of stations. Each gives one a second.
_UPDATES = {1: 120, 12: 1000}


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
        rng = np.random.default_rng(1)
        began, index = clock(), np.arange(round(_CHUNK_SECONDS * sfreq))
        while not stop.wait(max(0, began + index[-1] / sfreq - clock())):
            hiss = 0.2 * rng.standard_normal((len(index), channels))  # or it would count as repeats
            chunk = np.column_stack([signal[index % len(signal)] + hiss, index]).astype(np.float32)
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


def _prompt_model(folder: Path, name: str) -> tuple[object, ...]:
    """The option for a shipped model that scores sooner, so that less of the run is waiting."""
    save_model(replace(choose(name), clean_seconds=_PROMPT_SECONDS), folder / f"{name}.rtmci")
    return "--model", folder / f"{name}.rtmci"


def _session(
    folder: Path, name: str, seconds: int, *more: object
) -> AbstractContextManager[psutil.Popen]:
    folder.mkdir(exist_ok=True)
    words = ("--source", f"lsl:{name}", "--protocol", rest_protocol(folder, seconds))
    options = ("--participant", "B1", "--headless", "--json", "--out", folder / "data")
    return running(*RTMCI, "run", *words, *options, *more, log=folder / "log")


def _counter(folder: Path) -> Array:
    recording = open_recording(max(folder.rglob("*.vhdr")))
    return np.concatenate([chunk.data[-1] for chunk in recording.chunks()])


def _await(log: Path, kind: str, seconds: float = 90) -> dict[str, Any]:
    """Return a session's first message of this type."""
    give_up = time.monotonic() + seconds
    while time.monotonic() < give_up:
        for line in log.read_text().split("\n")[:-1]:
            if (message := json.loads(line))["type"] == kind:
                return dict(message)
        time.sleep(0.25)
    raise SystemExit(f"A session gave no {kind} in {seconds:g} s.")


def _all_scored(messages: Sequence[dict[str, Any]]) -> None:
    if any(message["clean_seconds"] < 0.8 * message["seconds"] - 5 for message in messages):
        raise SystemExit("Much of the signal was left out, so the figure means nothing.")


def _shares(processes: Sequence[psutil.Popen], seconds: float) -> list[float]:
    """Percent of a core for each process, over all its threads, in the same seconds."""
    for process in processes:
        process.cpu_percent()
    time.sleep(seconds)
    return [float(process.cpu_percent()) for process in processes]


def cpu(folder: Path) -> Iterator[Row]:
    models = [_prompt_model(folder, name) for name in ("slowing", "kerp", "arpe")]
    with (
        _sending(500, 30) as (name, _),
        running(*PEERS, "stream", name, 0.1, log=folder / "peer") as peer,
        _session(folder / "one", name, 32, *models[0]) as one,
        _session(folder / "all", name, 32, "--protocol", DEFAULT, *chain(*models)) as three,
    ):
        _await(folder / "one/log", "update")
        _await(folder / "all/log", "update")
        ours, every, theirs = _shares([one, three, peer], 20)
        result = _await(folder / "one/log", "result")
    _all_scored([result])
    spectrum = result["details"]["spectrum"]
    hz = np.array(spectrum["hz"])
    peak = hz[np.argmax(np.where((hz > 6) & (hz < 14), spectrum["db"], -np.inf))]
    agree(peak, float((folder / "peer").read_text().split()[-1]), 0.5, "alpha peak")
    yield Row(
        "A live rest, recorded and scored: 30 channels, 500 Hz",
        f"{ours:.1f}% of a core against {theirs:.1f}%",
        "no more",
        ours <= theirs,
        "a filter and spectra on `StreamLSL`, polling each 100 ms",
    )
    work = "The same in the default protocol, with `slowing`, `kerp` and `arpe` all on"
    yield Row(work, f"{every:.1f}% of a core", "under 5%", every < 5)


def latency(folder: Path) -> Iterator[Row]:
    for count, updates in _UPDATES.items():
        (own := folder / str(count)).mkdir()
        yield _latency(own, count, updates)


def _latency(folder: Path, count: int, updates: int) -> Row:
    heard: list[tuple[float, str, bytes]] = []
    size, model = round(_CHUNK_SECONDS * 500), _prompt_model(folder, "slowing")
    stations = [folder / f"s{number}" for number in range(count)]
    with ExitStack() as stack:
        name, pushed = stack.enter_context(_sending(500, 30))
        port = stack.enter_context(
            broker(folder, lambda topic, text: heard.append((clock(), topic, text)))
        )
        stack.enter_context(running(*PEERS, "relay", name, port, size * (50 // count)))
        for station in stations:
            words = ("--mqtt", f"mqtt://127.0.0.1:{port}", "--station", station.name, *model)
            stack.enter_context(_session(station, name, 3600, *words))
            time.sleep(0.4)
        for station in stations:
            _await(station / "log", "update")
        first = len(heard)
        time.sleep(updates / count + 2)
        timed = heard[first:]
        time.sleep(2)  # until those samples are on disk
    _all_scored([json.loads(text) for _, topic, text in timed if topic.endswith("/update")])
    counters = {f"rtmci/{station.name}/update": _counter(station) for station in stations}
    ours = [
        (at, int(counters[topic][round(json.loads(text)["seconds"] * 500) - 1]))
        for at, topic, text in timed
        if topic in counters
    ]
    relay = [(at, int(text)) for at, topic, text in timed if topic == "relay"]
    (middle, worst), (floor_middle, floor) = (
        np.percentile([1000 * (at - pushed[n - n % size]) for at, n in arrivals], [50, 99])
        for arrivals in (ours, relay)
    )
    return Row(
        f"Last sample to subscriber, {count} station{'s' * (count > 1)}, {len(ours):,} updates",
        f"p99 {worst:.1f} ms against {floor:.1f}; median {middle:.1f} against {floor_middle:.1f}",
        "within 10 ms",
        bool(worst - floor <= 10 and len(ours) >= updates),
        "a bare relay from LSL to MQTT",
    )


def wide(folder: Path) -> Iterator[Row]:
    model = _prompt_model(folder, "slowing")
    with _sending(2048, 256) as (name, _), _session(folder, name, 22, *model) as process:
        _await(folder / "log", "update")
        early = process.memory_info().rss >> 20
        share, late = _shares([process], 10)[0], process.memory_info().rss >> 20
        scored = _await(folder / "log", "result")["status"] == "scored"
    counter = _counter(folder)
    lost = int(counter[-1] - counter[0] + 1 - len(counter))
    yield Row(
        "A live session of 256 channels at 2048 Hz, of which the model uses 19",
        f"{lost} of {len(counter):,} samples lost; {share:.0f}% of a core; {early} to {late} MB",
        "none lost; flat memory",
        scored and not lost and late < 1.1 * early,
    )
