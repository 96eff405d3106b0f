"""BrainFlow's real Cyton drivers, against an emulated board on a pseudo-terminal."""

import sys
import uuid
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rtmci.acquisition.brainflow import BrainFlowSource
from rtmci.core.errors import RtmciError
from rtmci.formats import ReadOptions, open_recording
from rtmci.formats.tables import read_table
from tests.acquisition.boards import person, score_as_file
from tests.acquisition.cyton import Cyton
from tests.signals import samples
from tests.stations import rest_protocol, start_session

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
SIGNALS = {"cyton": person("cap8", 250.0, 150), "cyton_daisy": person("cap16", 125.0, 150)}
LOST = np.flatnonzero(np.random.default_rng(1).random(150 * 250) < 0.01)


@pytest.fixture
def plug(tmp_path):
    boards = []

    def start(signal, **options):
        boards.append(board := Cyton(tmp_path / uuid.uuid4().hex, signal, **options).plug())
        return board

    yield start
    for board in boards:
        board.unplug()


def test_sessions_with_bursts_loss_and_unplugging_score_as_the_file_does(plug, spawn, tmp_path):
    protocol = rest_protocol(tmp_path, 12, extend=90)

    def run(name):
        board, out = plug(SIGNALS[name], lost=LOST), tmp_path / name
        more = ("--serial-port", board.port, "--out", out, "--board-command", "d")
        station = start_session(spawn, f"brainflow:{name}", protocol, *more)
        station.wait_for(type="update")
        board.unplug()
        station.wait_for(code="stall", active=True)
        board.plug()
        return board, station.finish(), out

    with ThreadPoolExecutor() as pool:
        sessions = dict(zip(SIGNALS, pool.map(run, SIGNALS), strict=True))
    for name, (board, result, out) in sessions.items():
        assert board.heard.count("db") == 2
        check(SIGNALS[name], board.began, result, out)


def check(signal, began, result, out):
    """Every recorded sample is a sent one or marked, on time, and they score alike."""
    recording = open_recording(next(out.rglob("*.vhdr")))
    data, sfreq = samples(recording), recording.info.sfreq
    assert result["status"] == "scored"
    assert result["gaps"]["stall"] == 1
    assert result["gaps"]["bridged"] > 10
    cuts = sorted({m.sample for m in recording.markers if m.label == "gap"})
    assert len(cuts) <= 3
    real = np.ones(recording.n_samples, dtype=bool)
    for marker in recording.markers:
        real[marker.sample : marker.sample + marker.lost * (marker.label == "bridged")] = False
    origins = np.arange(recording.n_samples)
    for part in filter(len, np.split(np.arange(recording.n_samples), cuts)):
        known = part[real[part]][-1]
        origins[part] += np.abs(signal - data[:, [known]]).sum(axis=0).argmin() - known
    wrong = np.abs(data - signal[:, origins]).max(axis=0) > 0.02
    halves = len(signal) == 16  # with two packets lost, the driver pairs halves of two samples
    assert np.count_nonzero(wrong & real) <= 3 * halves
    events = {row["trial_type"]: row for row in read_table(next(out.rglob("*events.tsv")))}
    start, end = (int(events[label]["sample"]) for label in ("block_start", "block_end"))
    for label, sample in (("block_start", start), ("block_end", end - 1)):
        late = float(events[label]["lsl_time"]) - began - origins[sample] / sfreq
        assert abs(late) < 0.1  # the middle of a burst is 0.24 s away; a busy machine adds a little
    whole = score_as_file(recording.info, signal[:, origins[start:end]])
    assert result["score"] == pytest.approx(whole, abs=0.05)


def test_a_wrong_set_up_is_caught_before_the_start(plug):
    def refusal(name, sent, commands=(), **options):
        port = plug(SIGNALS[sent], **options).port
        with pytest.raises(RtmciError) as error:
            BrainFlowSource(name, {"serial_port": str(port)}, ReadOptions(), commands)
        return str(error.value)

    with ThreadPoolExecutor() as pool:
        refusals = {
            "no Daisy": pool.submit(refusal, "cyton_daisy", "cyton", burst=10),
            "has a Daisy": pool.submit(refusal, "cyton", "cyton_daisy"),
            "take the Daisy off": pool.submit(refusal, "cyton", "cyton_daisy", greets=False),
            "refused the command '?'": pool.submit(refusal, "cyton", "cyton", ["?"]),
        }
    for words, refused in refusals.items():
        assert words in refused.result()


def test_a_port_that_is_not_there(call, tmp_path):
    words = ("--source", "brainflow:cyton", "--serial-port", tmp_path / "gone")
    done = call("run", *words, "--participant", "T1", "--headless")
    assert done.status == 2
    assert "--serial-port. Serial ports: " in done.err
