"""``rtmci doctor``, on boards whose faults are known."""

import socket

import numpy as np
import pytest

from rtmci.cli import doctor
from tests.acquisition.boards import Bench, person
from tests.acquisition.test_senders import Sender
from tests.stations import Mosquitto

EEG = person()


@pytest.fixture
def examine(call, monkeypatch):
    def run(board, signal, *words, **faults):
        source = Bench(monkeypatch).open(board, signal, **faults)
        monkeypatch.setattr(doctor, "open_source", lambda *_: source)
        done = call("doctor", "--source", f"brainflow:{board}", "--json", *words)
        return done.status, {check["name"]: check for check in done.records[0]["checks"]}

    return run


def test_a_sound_cyton_with_its_default_driver(examine, tmp_path):
    status, checks = examine("cyton", EEG, burst=120, lost=[1000, 2000])
    assert status == 0
    assert checks["rate"]["values"]["measured"] == pytest.approx(250, abs=0.1)
    assert checks["bursts"]["values"]["seconds"] == pytest.approx(0.48, abs=0.02)
    assert "Latency Timer" in checks["bursts"]["remedy"]
    assert checks["loss"]["values"]["bridged"] == 2
    assert checks["unit"]["values"]["unit"] == "uV"
    assert set(checks["electrodes"]["values"].values()) == {"good"}
    assert checks["model"]["found"] == "slowing-8"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "board", "signal", "faults", "remedy"),
    [
        ("rate", "cyton", EEG, {"rate": 200}, "Correct the rate"),
        ("loss", "cyton", EEG, {"lost": range(3, 9000, 6)}, "receiver"),
        ("unit", "cyton", 1000 * EEG, {}, "--unit"),
        ("electrodes", "cyton", EEG * (np.arange(8) < 5)[:, None], {}, "plugged in"),
        ("electrodes", "explore_8_chan", EEG, {}, "--channels"),
        ("signal", "cyton", np.tile(EEG[:, :1000], 9), {}, "restart"),
        ("signal", "pieeg", np.abs(EEG), {}, "over LSL"),
        ("model", "callibri_eeg", EEG[:1], {"channels": ("Cz",)}, "train"),
    ],
)
def test_each_fault_has_its_remedy(examine, name, board, signal, faults, remedy):
    status, checks = examine(board, signal, **faults)
    assert (status, checks[name]["verdict"]) == (3, "problem")
    assert remedy in checks[name]["remedy"]


def test_the_disk_and_the_broker(examine, tmp_path, spawn):
    broker = Mosquitto(tmp_path, spawn).start()
    assert examine("cyton", EEG, "--mqtt", broker.url)[1]["broker"]["found"] == "connected"
    broker.stop()
    _, checks = examine("cyton", EEG, "--mqtt", broker.url, "--out", "mosquitto.conf/data")
    assert [checks[name]["verdict"] for name in ("broker", "disk")] == ["problem"] * 2
    assert "127.0.0.1" not in str(checks)


def test_no_name_is_given_away(call, tmp_path):
    labels = ["Fp1", "Fp2", "C3", "C4", "T5", "T6", "O1", "Byron"]
    senders = [Sender("Ada O'Byron", labels=labels, source_id=f"Byron{n}") for n in (1, 2)]
    try:
        words = ("doctor", "--seconds", 1, "--out", tmp_path / "Byron", "--source")
        heard, refused = call(*words, "lsl:Byron1"), call(*words, "lsl:Ada O'Byron")
    finally:
        for sender in senders:
            sender.stop()
    assert "uV RMS" in heard.out
    assert (refused.status, "2 LSL streams match" in refused.out) == (2, True)
    said = heard.out + heard.err + refused.out + refused.err
    assert not [word for word in ("Byron", socket.gethostname(), str(tmp_path)) if word in said]
