"""Live sessions in processes of their own, and what happens to them."""

import json
import re
import signal
import sys
import uuid

import mne
import numpy as np
import pytest

from rtmci.acquisition.liblsl import clock, pylsl
from rtmci.core.results import Result
from rtmci.formats import open_recording
from rtmci.formats.tables import read_table
from rtmci.publish.verdict import ResultView
from tests import sender
from tests.signals import samples
from tests.stations import rest_protocol, start_session
from tests.waiting import wait_until

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def send(spawn, name=None, **options):
    name = name or uuid.uuid4().hex
    return name, spawn(*sender.COMMAND, name, json.dumps(options))


def recorded(folder):
    return open_recording(wait_until(lambda: next(folder.rglob("*.vhdr"), None)))


def events(folder, label):
    rows = read_table(next(folder.rglob("*events.tsv")))
    return [row for row in rows if row["trial_type"] == label]


def test_the_quick_protocol_from_brainflow_and_from_lsl(spawn, tmp_path, call):
    """Two stations at once, into one folder; a third program listens to one's markers."""
    name, _ = send(spawn)
    board = start_session(spawn, "brainflow:synthetic", "quick", "--station", name, "--lsl-scores")
    stream = start_session(spawn, f"lsl:{name}", "quick", participant="T2")
    inlets = []
    for kind in ("markers", "scores", "verdicts"):
        (found,) = pylsl().resolve_byprop("name", f"rtmci-{name}-{kind}", timeout=60)
        inlets.append(pylsl().StreamInlet(found))
        inlets[-1].info(30)
        inlets[-1].open_stream(30)
    results = [board.finish(), stream.finish()]
    assert [station.process.returncode for station in (board, stream)] == [0, 0]
    for result in results:
        assert (result["status"], result["test_signal"], result["partial"]) == (
            "scored",
            True,
            False,
        )
        assert (result["dmts"]["trials"], result["dmts"]["timed_out"]) == (6, 6)
    assert [result["model"] for result in results] == ["slowing-16", "slowing-8"]
    assert call("score", "rtmci-data", "--json").records == results
    assert (np.diff(samples(recorded(tmp_path / "rtmci-data" / "sub-T2"))[-1]) == 1).all()

    (texts, stamps), (scores, _), (said, _) = (inlet.pull_chunk(0.5) for inlet in inlets)
    heard = [t for (text,), t in zip(texts, stamps, strict=True) if "rtmci/response" in text]
    kept = events(tmp_path / "rtmci-data" / "sub-T1", "response")
    assert heard == pytest.approx([float(row["lsl_time"]) for row in kept], abs=1e-5)
    assert not re.search(r"\bT1\b", str(texts))
    assert (scores[-1][0], scores[-1][4:]) == (results[0]["score"], [1, 1])
    assert said == [[ResultView(Result.from_dict(results[0])).outcome]]


def test_kill_9_loses_at_most_two_seconds(spawn, tmp_path, call):
    station = start_session(spawn, "simulator", rest_protocol(tmp_path, 100), "--cap", "cap8")
    wait_until(lambda: recorded(tmp_path).seconds > 7)
    killed = clock()
    station.process.kill()
    station.finish()
    (start,) = events(tmp_path, "block_start")
    raw = mne.io.read_raw_brainvision(next(tmp_path.rglob("*.vhdr")), verbose="error")
    assert raw.duration - float(start["onset"]) > killed - float(start["lsl_time"]) - 2
    (result,) = call("score", "rtmci-data", "--json").records
    assert (result["status"], result["partial"], result["participant"]) == ("scored", True, "T1")


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_cleanly_with_a_partial_result(spawn, tmp_path, call, number):
    station = start_session(spawn, "brainflow:synthetic", rest_protocol(tmp_path, 100))
    station.wait_for(type="update")
    station.process.send_signal(number)
    result = station.finish()
    assert (station.process.returncode, result["status"], result["partial"]) == (0, "scored", True)
    assert "Partial: the session was interrupted before its end." in result["warnings"]
    assert json.loads(next(tmp_path.rglob("result.json")).read_text()) == result
    assert call("score", "rtmci-data", "--json").records == [result]


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
@pytest.mark.parametrize("room_is_made", [True, False])
def test_a_disk_that_fills_up(spawn, tmp_path, call, room_is_made):
    """A limit on the size of files makes writes fail part way, as a full disk does."""
    import resource

    def limit(size):
        resource.prlimit(station.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    station = start_session(spawn, "simulator", rest_protocol(tmp_path, 7))
    recorded(tmp_path)
    limit(300_001)
    station.wait_for(code="disk", active=True)
    if room_is_made:
        limit(resource.RLIM_INFINITY)
    result = station.finish()
    (again,) = call("score", "rtmci-data", "--json").records
    assert result["status"] == "scored"
    assert next(tmp_path.rglob("*.eeg")).stat().st_size % (34 * 4) == 0
    if room_is_made:
        assert again == result
    else:
        assert any("could not be written" in warning for warning in result["warnings"])
        assert again["partial"]
        assert 3 < again["seconds"] < result["seconds"]


@pytest.mark.parametrize("source_id", [None, ""], ids=["with an id", "without"])
def test_the_sender_dies_and_returns(spawn, tmp_path, call, source_id):
    name, first = send(spawn, source_id=source_id)
    station = start_session(spawn, f"lsl:{name}", rest_protocol(tmp_path, 9, extend=90))
    wait_until(lambda: recorded(tmp_path).seconds > 3)
    first.kill()
    station.wait_for(code="stall", active=True)
    send(spawn, name, source_id=source_id, seed=1)
    result = station.finish()
    assert station.find(code="stall", active=False)
    assert (result["status"], result["partial"]) == ("scored", False)
    start, end = (events(tmp_path, label)[0] for label in ("block_start", "block_end"))
    assert 9 * 250 <= int(end["sample"]) - int(start["sample"]) < 14 * 250
    assert float(end["lsl_time"]) - float(start["lsl_time"]) > 10
    seams = np.flatnonzero(np.diff(samples(recorded(tmp_path))[-1]) != 1) + 1
    assert len(seams)
    assert set(seams) <= {int(row["sample"]) for row in events(tmp_path, "BAD_gap")}
    assert call("score", "rtmci-data", "--json").records == [result]


def test_a_sender_that_never_returns_ends_the_rest_at_its_limit(spawn, tmp_path):
    name, first = send(spawn)
    station = start_session(spawn, f"lsl:{name}", rest_protocol(tmp_path, 5, 1, test=False))
    recorded(tmp_path)
    first.kill()
    result = station.finish()
    assert (station.process.returncode, result["score"], result["gaps"]) == (3, None, {"stall": 1})
    assert any("time limit" in warning for warning in result["warnings"])


def test_faulty_samples_are_counted_and_marked(spawn, tmp_path, call):
    name, _ = send(spawn, faults={"125": "drop", "145": "nan", "165": "repeat", "185": "jump"})
    station = start_session(spawn, f"lsl:{name}", rest_protocol(tmp_path, 12))
    result = station.finish()
    counted = {"dropped": 1, "not_finite": 1, "repeated": 1, "clock_jump": 1}
    assert counted.items() <= result["gaps"].items()
    assert all(station.find(code=code, active=True) for code in counted)
    recording = recorded(tmp_path)
    counter = samples(recording)[-1]
    gaps = [m for m in recording.markers if m.fields.get("reason") in counted]
    left_out = [value for m in gaps for value in counter[m.sample : m.sample + m.skipped]]
    assert left_out == [1452, 1453, 1454, *range(1650, 1660)]
    assert [counter[m.sample] for m in gaps if not m.skipped] == [1260, 1850]
    assert not set(range(1250, 1260)) & set(counter)
    assert call("score", "rtmci-data", "--json").records == [result]
