"""Boards as their drivers' sources describe them, on a stand-in for the driver."""

import numpy as np
import pytest

from rtmci.acquisition import brainflow, ports
from rtmci.acquisition.boards import board_facts
from rtmci.core.errors import RtmciError
from rtmci.formats import open_recording
from rtmci.session.files import ScoringJob
from rtmci.session.headsets import headsets
from tests.acquisition.boards import Bench, person, score_as_file
from tests.signals import samples
from tests.waiting import gather

EEG = person()


@pytest.fixture
def bench(monkeypatch):
    return Bench(monkeypatch)


def scattered(share, size=1):
    packets = np.flatnonzero(np.random.default_rng(0).random(EEG.shape[1] // size) < share)
    return (packets[packets > 0, None] * size + np.arange(size)).ravel()


def test_one_percent_of_loss_is_bridged_marked_and_moves_no_score(bench, tmp_path):
    signal = EEG + 80 * np.sin(2 * np.pi * 50 * np.arange(EEG.shape[1]) / 250)
    lost = scattered(0.01)
    source = bench.open("cyton", signal, burst=120, lost=lost)
    result, alarms = bench.session(source, tmp_path)
    recording = open_recording(next(tmp_path.rglob("*.vhdr")))
    bridges = [m for m in recording.markers if m.label == "bridged"]
    marked = [m.sample + n for m in bridges for n in range(m.lost)]
    assert marked == lost[lost < recording.n_samples].tolist()
    error = samples(recording) - signal[:, : recording.n_samples]
    assert np.abs(np.delete(error, marked, axis=1)).max() < 1e-3
    assert np.median(np.abs(error[:, marked])) < 5  # a straight line would miss the hum by 40
    assert (result.gaps, alarms) == ({"bridged": len(bridges)}, {})
    assert any(f"marked: {len(marked)} " in warning for warning in result.warnings)
    start, end = (m.sample for m in recording.markers if m.label.startswith("block_"))
    assert result.score == pytest.approx(score_as_file(source.info, signal[:, start:end]), abs=0.02)
    assert ScoringJob.of(recording, None, []).score().score == result.score


@pytest.mark.parametrize("lost", [scattered(0.15), scattered(0.05, 8)], ids=["single", "runs"])
def test_heavy_loss_is_named_as_radio_loss(bench, tmp_path, lost):
    result, alarms = bench.session(bench.open("cyton", EEG, lost=lost), tmp_path)
    assert result.score is None
    assert result.reasons[0].startswith("Radio loss")
    assert "receiver" in result.reasons[0]
    assert alarms["loss"][0] < 5


@pytest.mark.parametrize(
    ("board", "size", "counts"),
    [
        ("explore_8_chan", 16, lambda n: (n // 16 + 200) % 256),
        ("muse_2", 12, lambda n: (n // 12 + 65400) % 65536),
        ("ganglion", 2, lambda n: n // 2 % 100 + 101),
        ("ganglion", 2, lambda n: n // 2 % 100),
        ("unicorn", 1, lambda n: n + 1),
    ],
)
def test_a_counter_of_packets_shows_their_loss(bench, board, size, counts):
    lost = scattered(0.02, size)
    source = bench.open(board, EEG[:4], burst=48, lost=lost, counts=counts)
    _, times, markers = gather(source, 6000)
    assert sum(m.lost for m in markers) == np.sum(bench.true[lost] < times[-1]) > 0
    assert {m.fields.get("reason", m.label) for m in markers} <= {"dropped", "bridged", "rate"}


def test_a_wrong_rate_is_told_at_once_and_is_the_reason(bench, tmp_path):
    source = bench.open("cyton", EEG, rate=500, burst=60)
    result, alarms = bench.session(source, tmp_path, seconds=20)
    assert alarms["rate"][0] < 4
    assert result.gaps == {}
    assert "says 250 Hz but sent 500.0" in result.reasons[0]


def test_a_crown_is_timed_by_arrival(bench):
    source = bench.open("crown", EEG, stamps=lambda true: true - 3)
    _, times, markers = gather(source, 2500)
    assert np.abs(times - bench.true[: len(times)]).max() < 0.02
    assert not [m for m in markers if m.label == "gap"]
    assert any("clock of its own" in warning for warning in source.info.warnings)


@pytest.mark.parametrize("commands", [(), ("sampling_rate:1000",)])
def test_ant_neuro_sends_volts_at_the_rate_that_it_is_told(bench, commands):
    rate = 1000 if commands else 500
    source = bench.open("ant_neuro_ee_221", EEG * 1e-6, rate=rate, cap="cap16", commands=commands)
    data = gather(source, 500)[0]
    assert (source.info.sfreq, bench.commands) == (rate, ["sampling_rate:500", *commands])
    assert data[:8] == pytest.approx(EEG[:, : data.shape[1]])


def test_a_cap_never_renames_fixed_electrodes(bench):
    info = bench.open("unicorn", EEG, cap="cap8").info
    assert list(info.electrodes)[:3] == ["Fz", "C3", "Cz"]
    assert "the cap given was not used" in info.warnings[0]


def test_pieeg_is_refused_for_its_driver_and_its_recording_too(bench, tmp_path):
    with pytest.raises(RtmciError, match=r"drops the sign.*--model none"):
        bench.session(bench.open("pieeg", np.abs(EEG)), tmp_path)
    bench.session(bench.open("pieeg", np.abs(EEG)), tmp_path, seconds=2, models=["none"])
    again = ScoringJob.of(open_recording(next(tmp_path.rglob("*.vhdr"))), None, []).score()
    assert "drops the sign" in again.reasons[0]


def test_a_missing_daisy_is_caught_even_if_no_electrode_was_on_at_first(bench, tmp_path):
    halves = np.vstack([EEG[:, 1::2], EEG[:, ::2]])
    counting = {"counts": lambda n: 2 * n % 256}
    with pytest.raises(RtmciError, match="no Daisy"):
        bench.open("cyton_daisy", halves, **counting)
    halves[:, :500] = 187_500
    result, alarms = bench.session(bench.open("cyton_daisy", halves, **counting), tmp_path, 12)
    assert "no Daisy" in alarms["daisy"][1]
    assert "no Daisy" in result.reasons[0]


@pytest.mark.parametrize("seconds", [4, 30])
def test_a_stuck_buffer_is_a_gap(bench, seconds):
    own = (seconds + 1) * 250
    looped = np.hstack([EEG[:, :own], np.tile(EEG[:, 250:own], 3)])
    data, _, markers = gather(bench.open("cyton", looped), own + 2000)
    gaps = [m for m in markers if m.label == "gap"]
    assert {m.fields["reason"] for m in gaps} == {"repeated"}
    assert own <= gaps[0].sample < own + 16
    assert sum(m.skipped for m in gaps) == data.shape[1] - gaps[0].sample


def test_a_stuck_buffer_is_the_reason(bench, tmp_path):
    result, alarms = bench.session(bench.open("cyton", np.tile(EEG[:, :1000], 20)), tmp_path)
    assert "repeats of earlier signal" in result.reasons[0]
    assert alarms["repeated"][0] < 3


@pytest.mark.parametrize("typed", ["com10", " Com10: ", r"\\.\COM10"])
def test_a_windows_port_is_spelled_as_brainflow_needs(typed):
    assert brainflow._parameters({"serial_port": typed}).serial_port == "COM10"
    assert ports.port_name("/dev/cu.usbserial-com1") == "/dev/cu.usbserial-com1"


def test_dongles_are_listed_first_and_by_name(monkeypatch):
    from serial.tools.list_ports_common import ListPortInfo

    built_in, dongle = (ListPortInfo(name, skip_link_detection=True) for name in ("COM1", "COM7"))
    dongle.vid, dongle.pid = 0x0403, 0x6015
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [built_in, dongle])
    assert ports.ports_in_words() == "Serial ports: COM7 (OpenBCI Cyton dongle), COM1."


def test_the_table_says_which_boards_give_a_score():
    boards = {board["name"]: board for board in headsets()}
    scored = [boards[name]["can_score"] for name in ("cyton", "freeeeg32", "pieeg", "callibri_eeg")]
    assert scored == [True, True, False, False]
    assert len({board["title"] for board in boards.values()}) == len(boards)
    assert all(board["electrodes"] for board in boards.values() if board["fixed"])
    assert board_facts("some_new_one").title == "Some New One"
