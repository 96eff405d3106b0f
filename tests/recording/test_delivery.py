"""A live session whose records folder goes away, is another one, or is locked."""

import json
import math
import shutil
import subprocess
import sys

import pytest

from rtmci.acquisition.simulator import Simulator
from rtmci.clinic.check import check
from rtmci.clinic.records import Address
from rtmci.core.caps import CAPS
from rtmci.core.errors import RtmciError
from rtmci.core.events import Alarm
from rtmci.core.installation import state_folder
from rtmci.protocol.spec import Protocol, Rest
from rtmci.recording.identity import RecordsFolder
from rtmci.recording.local_copy import local_copies
from rtmci.recording.transaction import file_lock
from rtmci.session.live import LiveSession, Plan
from tests.clinic.faults import contents
from tests.clinic.folders import clinic_at, filed
from tests.stations import rest_protocol, start_session
from tests.waiting import wait_until

SECONDS = 6


@pytest.fixture(autouse=True)
def own_state(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("RTMCI_STATE", str(tmp_path_factory.mktemp("state")))
    for name in ("live._COPY_SECONDS", "live._RETRY_SECONDS", "recorder._WRITE_SECONDS"):
        monkeypatch.setattr(f"rtmci.recording.{name}", 0.02)
    monkeypatch.setattr("rtmci.recording.delivery._RETURN_SECONDS", 0.1)


@pytest.fixture
def root(tmp_path):
    return tmp_path / "data"


class Script:
    """An output that does each thing once the session has got so many seconds far."""

    code, trouble = "script", None

    def __init__(self, session, steps):
        self.session, self.steps, self.alarms = session, steps, []

    def send(self, event):
        if isinstance(event, Alarm) and event.code == "disk":
            self.alarms.append(event)
        if self.steps and self.session.status().seconds >= min(self.steps):
            self.steps.pop(min(self.steps))(self.session)


def record(root, steps):
    """Run a session of P1 as fast as it goes; give it with its result and its alarms."""
    protocol = Protocol(
        "short", (Rest("rest", "closed", SECONDS, "", 0, extend_seconds=0),), text="test = true"
    )
    source = Simulator(CAPS["cap8"], speed=math.inf)
    session = LiveSession(source, Plan("P1", protocol, [], 0, root, responder=source.respond))
    session.outputs.append(script := Script(session, steps))
    session.start()
    result = session.run()
    assert (script.trouble, steps) == (None, {})
    return session, result, script.alarms


def has_signal(root):
    return any(path.stat().st_size for path in root.glob("sub-*/*/eeg/*.eeg"))


def has_trouble(session):
    return session._recording.trouble


def assert_whole(root, result, call):
    """The records give the live result again, and nothing of the session is left elsewhere."""
    wait_until(lambda: not [*state_folder().glob("recordings/*")])
    again = [each for each in call("score", root, "--json").records if each["id"] == result.id]
    assert [each["seconds"] for each in again] == [result.seconds]
    assert (result.seconds >= SECONDS, check(root)) == (True, [])


@pytest.mark.parametrize("returns", ["as it went", "with less signal", "without the session"])
def test_all_signal_is_written_when_the_folder_returns(root, tmp_path, call, returns):
    def goes(session):
        wait_until(lambda: has_signal(root))
        root.rename(tmp_path / "away")
        wait_until(lambda: has_trouble(session))

    def comes_back(session):
        assert not root.exists()
        back = shutil.copytree(tmp_path / "away", tmp_path / "back")
        (signal,) = back.rglob("*.eeg")
        if returns == "with less signal":
            signal.write_bytes(signal.read_bytes()[:1000] + bytes(1001))
        elif returns == "without the session":
            shutil.rmtree(back / "sub-P1")
        back.rename(root)
        wait_until(lambda: not has_trouble(session))

    session, result, alarms = record(root, {2: goes, 4: comes_back})
    assert ("cannot be found" in alarms[0].text, alarms[-1].active) == (True, False)
    assert session.folder == root / "sub-P1" / "ses-01"
    assert "not_saved" not in [each["code"] for each in result.checks]
    assert_whole(root, result, call)


def test_another_folder_is_left_alone_and_the_session_waits_for_its_own(root, tmp_path, call):
    filed(other := tmp_path / "other", "P1")
    before = contents(other)

    def swap(session):
        root.rename(tmp_path / "away")
        wait_until(lambda: has_trouble(session))
        other.rename(root)
        wait_until(lambda: "is not the one" in has_trouble(session))

    session, result, _ = record(root, {2: swap})
    assert (session.folder, contents(root)) == (None, before)
    assert any("not in the records yet" in text for text in result.warnings)
    root.rename(other)
    (tmp_path / "away").rename(root)
    assert_whole(root, result, call)


def test_a_session_waits_for_no_station_and_outlasts_what_that_one_then_does(root, call):
    filed(root, "P1")
    with file_lock(root / ".lock"):
        session, result, alarms = record(root, {})
        assert (session.folder.name, alarms) == ("ses-02", [])
        assert json.loads((session.folder / "rtmci/result.json").read_text())["id"] == result.id
        shutil.rmtree(root / "sub-P1")  # it wakes, in the middle of removing P1
    assert_whole(root, result, call)


@pytest.fixture(scope="module")
def stranded(tmp_path_factory):
    """The records and the state of a real process, whose folder went and did not return."""
    home = tmp_path_factory.mktemp("stranded")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RTMCI_STATE", str(home / "state"))
        words = ("--out", str(home / "data"), "--cap", "cap8", "--model", "none")

        def spawn(*command):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
            return subprocess.Popen([*map(str, command)], text=True, **pipes)

        station = start_session(spawn, "simulator", rest_protocol(home, 5, 0), *words)
        with station.process:
            wait_until(lambda: has_signal(home / "data"))
            (home / "data").rename(home / "away")
            station.wait_for(code="disk", active=True)
            result = station.finish()
    assert not (home / "data").exists()
    return home, result


@pytest.mark.skipif(sys.platform == "win32", reason="renames a folder with an open file")
@pytest.mark.parametrize("meanwhile", ["nothing", "scored", "moved", "erased"])
def test_the_next_opening_delivers_unless_the_visit_was_erased(
    stranded, root, tmp_path, monkeypatch, meanwhile
):
    (home, result), visit = stranded, Address("sub-T1", "ses-01")
    elsewhere = clinic_at(shutil.copytree(home / "away", root))
    if meanwhile == "scored":
        elsewhere.score(visit)
    elif meanwhile == "moved":
        elsewhere.move(visit, "T2")
    elif meanwhile == "erased":
        elsewhere.remove_visit(visit)
    monkeypatch.setenv("RTMCI_STATE", str(shutil.copytree(home / "state", tmp_path / "state")))
    lines = clinic_at(root).sessions()["sessions"]
    assert [*local_copies()] == []
    stored = [json.loads(path.read_text()) for path in root.glob("sub-T1/*/rtmci/result.json")]
    assert [each["seconds"] for each in stored] == [result["seconds"]] * (meanwhile != "erased")
    assert len(lines) == {"moved": 2, "erased": 0}.get(meanwhile, 1)
    assert [problem.code for problem in check(root)] == ["twice"] * (meanwhile == "moved")


def test_a_folder_that_has_gone_is_not_made_anew_for_the_next_session(root):
    (records := RecordsFolder(root)).make()
    shutil.rmtree(root)
    with pytest.raises(RtmciError, match="cannot be found"):
        record(records, {})
    assert not root.exists()
