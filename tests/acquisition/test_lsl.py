"""Real LSL outlets, described as devices really describe them."""

import os
import subprocess
import sys
import threading
import uuid

import numpy as np
import pytest

from rtmci.acquisition import liblsl, lsl
from rtmci.acquisition.lsl import LslSource
from rtmci.core.errors import RtmciError
from rtmci.formats import ReadOptions
from tests import sender
from tests.waiting import gather, wait_until


@pytest.fixture
def stream():
    """Start senders on threads; each has a name of its own unless it is given one."""
    stop, threads = threading.Event(), []

    def start(name=None, **options):
        name = name or uuid.uuid4().hex
        options |= {"stop": stop}
        threads.append(threading.Thread(target=sender.serve, args=(name,), kwargs=options))
        threads[-1].start()
        return name

    yield start
    stop.set()
    for thread in threads:
        thread.join()


@pytest.mark.parametrize(
    "options",
    [
        {"unit": "volts", "gain": 1e-6},
        {"unit": "millivolts", "gain": 1e-3},
        {"unit": "µV", "offset": 50_000, "dtype": "double64"},
        {"unit": "uV", "dtype": "int16"},
        {"unit": "0", "gain": 1e-6, "dtype": "double64"},
        {"unit": "-6", "rate": 251.3},
        {"unit": "", "gain": 1e-6},
        {"unit": "", "unix": True, "dtype": "int32"},
    ],
    ids=str,
)
def test_microvolts_on_our_clock(stream, options):
    with LslSource(stream(**options), ReadOptions()) as source:
        data, times, markers = gather(source, 300)
    assert source.info.names("eeg") == sender.CAP8
    index = data[8].astype(int)
    assert (np.diff(index) == 1).all()
    error = data[:8] - options.get("offset", 0) - sender.eeg(120)[index].T
    assert np.abs(error).max() <= (0.5 if "int" in options.get("dtype", "") else 1e-3)
    assert np.diff(times) == pytest.approx(1 / options.get("rate", 250), abs=1e-4)
    assert abs(liblsl.clock() - times[-1]) < 30
    assert any("Unix" in warning for warning in source.info.warnings) == ("unix" in options)
    assert not [marker for marker in markers if marker.label == "gap"]


@pytest.mark.parametrize("labels", [None, [f"ch{number}" for number in range(8)]])
def test_unnamed_channels_are_never_guessed(stream, call, labels):
    name = stream(labels=labels)
    done = call("run", "--source", f"lsl:{name}", "--participant", "T1", "--headless")
    assert done.status == 2
    assert "--cap or --channels" in done.err
    named = ReadOptions(channels=(*sender.CAP8, "-")) if not labels else ReadOptions(cap="cap8")
    with LslSource(name, named) as source:
        assert list(source.info.electrodes) == sender.CAP8


def test_two_streams_that_match_are_listed_and_refused(stream):
    name = stream(source_id="first")
    stream(name, source_id="second")
    wait_until(lambda: sum(found["name"] == name for found in lsl.find_streams()) == 2)
    with pytest.raises(RtmciError, match="2 LSL streams match") as error:
        LslSource(name, ReadOptions())
    host = lsl.find_streams()[0]["host"]
    assert str(error.value).count(f" on {host} ") == 2
    with LslSource("second", ReadOptions()) as source:
        assert source.info.identity["source_id"] == "second"


def test_no_stream(stream, call):
    done = call("run", "--source", "lsl", "--participant", "T1", "--headless")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert "No stream found" in done.err


def test_sources_lists_streams_and_boards(stream, call):
    name = stream()
    listed = {record["source"]: record for record in call("sources", "--json").records}
    assert (listed[f"lsl:{name}"]["sfreq"], listed["brainflow:cyton_daisy"]["channels"]) == (
        250,
        16,
    )
    assert f"lsl:{name}" in call("sources").out


def test_discovery_stays_here_unless_asked(tmp_path, monkeypatch):
    """Only the choice of file is tested; nothing is sent under any of them."""
    liblsl.pylsl().resolve_streams(0.01)  # liblsl has now read the tests' own file, for good
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    for network, chosen in ((False, liblsl.LOCAL), (True, liblsl.NETWORK)):
        monkeypatch.setenv("LSLAPICFG", "")
        assert liblsl.configure(network) == chosen
        assert ("Only this machine" in liblsl.scope()) != network
    (tmp_path / "lsl_api.cfg").write_text("")
    monkeypatch.setenv("LSLAPICFG", "")
    assert liblsl.configure().samefile(tmp_path / "lsl_api.cfg")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "missing.cfg"))
    with pytest.raises(RtmciError, match="whole network"):
        liblsl.configure()


def test_our_own_configuration_finds_a_local_stream():
    name = uuid.uuid4().hex
    script = (
        "from rtmci.acquisition import liblsl, lsl; p = liblsl.pylsl();"
        f"outlet = p.StreamOutlet(p.StreamInfo({name!r}, 'Other', 1, 10, 'float32', 'a'));"
        "print(lsl.find_streams())"
    )
    env = os.environ | {"LSLAPICFG": str(liblsl.LOCAL)}
    assert name in subprocess.check_output([sys.executable, "-c", script], env=env, text=True)
