"""The course of a session, with stand-ins for the pages."""

import re
import signal
import sys
import time

import pytest
from websockets.exceptions import ConnectionClosed

from rtmci.acquisition.liblsl import clock
from tests.web.servers import Client, events, table, task_protocol

FORM = {"participant": "P1", "source": "simulator", "protocol": "quick", "cap": "cap8"}
PHASES = ("between", "sample", "delay", "probe", "response")


def test_a_full_command_line_fails_on_the_command_line(call):
    done = call("run", "--source", "nothing", "--participant", "P1", "--no-browser")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "There is no source 'nothing'" in done.err


def test_a_demo_that_nobody_watches_ends_by_itself_with_the_headless_score(call):
    words = ("demo", "--protocol", "quick", "--cap", "cap8", "--speed", "max", "--json")
    served, headless = call(*words, "--no-browser"), call(*words, "--headless")
    assert served.status == 0
    assert served.records[-1]["score"] == headless.records[-1]["score"]
    assert len(re.findall(r"http://127\.0\.0\.1:\d+/", served.err)) == 2


def begin_trial(display):
    scene = display.until("scene", kind="instructions")
    display.send("proceed", scene=scene["id"])
    return display.until("scene", lambda found: found["id"] > scene["id"], kind="trial")


def answer(display, scene):
    """Report every phase as 0.4 s past, and an answer 0.25 s after the question."""
    at = display.now() - 0.4
    for phase in PHASES:
        display.send("shown", scene=scene["id"], phase=phase, at=at)
    display.send("answer", scene=scene["id"], same=True, at=at + 0.25)
    return at


def test_a_lost_display_gets_a_fresh_trial_and_learns_no_result(server, tmp_path):
    rest = "[[block]]\nkind = 'rest'\neyes = 'closed'\nseconds = 7\nsettle_seconds = 0\n"
    protocol = task_protocol(tmp_path, more=rest)
    served = server("run", "--source", "simulator", "--participant", "P1", "--protocol", protocol)
    with Client(served.console) as console:
        console.send("start")
        with Client(served.display) as first:
            lost = begin_trial(first)
            first.send("shown", scene=lost["id"], phase="between", at=first.now())
        console.until("status", lambda status: status["scene"]["reason"] == "display")
        with Client(served.display) as second, Client(served.display, behind=1234.5) as display:
            with pytest.raises(ConnectionClosed, match="4000"):
                second.until("nothing")
            fresh = begin_trial(display)
            assert fresh["trial"]["sample"] != lost["trial"]["sample"]

            console.send("pause")  # a pause of the operator's does not end by itself
            display.until("scene", kind="paused")
            display.send("stalled", at=display.now())
            paused = console.until("status", lambda status: status["scene"]["reason"] == "operator")
            seconds = paused["seconds"]
            status = console.until("status", lambda status: status["seconds"] > seconds + 0.3)
            assert status["scene"]["reason"] == "operator"
            console.send("resume")

            trial = begin_trial(display)
            stamp = answer(display, trial) + 1234.5 + clock() - time.perf_counter()
            answer(display, display.until("scene", lambda scene: scene["id"] > trial["id"]))
            display.send("proceed", scene=display.until("scene", kind="instructions")["id"])
            display.until("scene", kind="done")
        result = console.until("result")
        console.until("desk", step="result")
        console.send("quit")
        console.until("desk", step="closed")
    assert served.finish()["score"] == result["score"] is not None
    assert served.process.returncode == 0

    assert set(display.latest) == {"ping", "scene"}
    assert not re.search(r'score|match|P1|"correct": (true|false)', "".join(display.heard))
    assert [row["response_time"] for row in table(tmp_path, "beh")] == ["0.2500"] * 2
    assert len(events(tmp_path, "trial_dropped")) >= 2
    assert events(tmp_path, "display_lost")
    bound = float(events(tmp_path, "display_clock")[1]["detail"].partition("=")[2]) / 1000
    asked = next(row for row in events(tmp_path, "phase") if "phase=response" in row["detail"])
    assert float(asked["lsl_time"]) == pytest.approx(stamp, abs=bound + 0.02)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("started", "status"), [(False, 0), (True, 3)])
def test_ctrl_c_quits_and_keeps_a_session_under_way(server, tmp_path, started, status):
    served = server("run")
    with Client(served.console) as console:
        console.until("desk", step="setup")
        if started:
            console.send("open", **FORM)
            console.until("desk", step="session")
            console.send("start")
            console.until("status", state="running")
        served.process.send_signal(signal.SIGINT)
        console.until("desk", step="closed")
    last = served.finish()
    assert served.process.returncode == status
    assert (bool(last and last["partial"]), any(tmp_path.rglob("result.json"))) == (started,) * 2


def test_a_folder_that_fails_at_the_start_is_said_on_the_page_and_loses_nothing(server, tmp_path):
    served = server("run", "--out", "data", "--host", "localhost")
    with Client(served.console) as console:
        console.send("open", **FORM)
        console.until("desk", step="session")
        (tmp_path / "data" / "sub-P1").touch()
        console.send("start")
        console.until("status", lambda status: "kept on this computer" in str(status))
        (tmp_path / "data" / "sub-P1").unlink()
        console.until("status", lambda status: "kept on this computer" not in str(status))
        assert list(tmp_path.glob("data/sub-P1/ses-01/eeg/*.eeg"))
