"""A recording played by other programs arrives sample for sample, and scores as the file does.

To be quick, the players are told a rate ten times the true one.
"""

import gc
import time
import uuid
from dataclasses import replace

import numpy as np
import pytest
from brainflow import BoardIds, BoardShim, DataFilter

from rtmci.acquisition.brainflow import BrainFlowSource
from rtmci.acquisition.lsl import LslSource
from rtmci.acquisition.player import playing
from rtmci.core.caps import CAPS
from rtmci.core.markers import marker
from rtmci.formats import ReadOptions, open_recording
from rtmci.session.files import ScoringJob
from tests.signals import samples, simulated, write_edf
from tests.stations import RTMCI, Watched
from tests.waiting import gather


@pytest.fixture
def clip(data):
    whole = open_recording(data / "cohorts/kyiv/sub-02/eeg/sub-02_task-eyesclosed_eeg.edf")
    return replace(whole, n_samples=70 * 125, markers=())


def score(recording, info=None, data=None):
    if info:
        info = replace(info, sfreq=recording.info.sfreq)
        recording = replace(recording, info=info, read=lambda a, b: data[:, a:b])
    result = ScoringJob.of(recording, None, ["slowing-16"]).score()
    assert result.status == "scored"
    return result.score


def test_over_lsl_by_mne_lsl(clip):
    name, sent = uuid.uuid4().hex, samples(clip)
    notes = tuple(marker("note", sample=s, text=f"at {s}") for s in range(0, clip.n_samples, 1000))
    quick = replace(clip, info=replace(clip.info, sfreq=1250.0), markers=notes)
    with playing(quick, name), LslSource(name, ReadOptions(unit="V")) as source:
        got, times, markers = gather(source, clip.n_samples)
    first = int(np.abs(sent - got[:, :1]).sum(axis=0).argmin())  # the player loops
    got = np.roll(got[:, : clip.n_samples], first, axis=1)
    assert got == pytest.approx(sent, abs=1e-9)
    assert score(clip, source.info, got) == pytest.approx(score(clip), abs=1e-6)
    heard = [m for m in markers if m.label == "note" and times[0] < m.time < times[-1]]
    places = [(first + np.abs(times - m.time).argmin()) % clip.n_samples for m in heard]
    for note, place in zip(heard, places, strict=True):
        assert int(note.fields["text"][3:]) in [(place + n) % clip.n_samples for n in (-1, 0, 1, 2)]
    assert heard


def test_by_brainflows_playback_board(clip, tmp_path):
    layout = BoardShim.get_board_descr(BoardIds.CYTON_DAISY_BOARD)
    sent = samples(clip)[[clip.info.electrodes[site] for site in CAPS["cap16"].electrodes]]
    table = np.zeros((layout["num_rows"], clip.n_samples))
    table[layout["eeg_channels"]] = sent
    table[layout["package_num_channel"]] = 2 * np.arange(clip.n_samples) % 256
    table[layout["timestamp_channel"]] = time.time() + np.arange(clip.n_samples) / 1250
    DataFilter.write_file(table, str(tmp_path / "board.csv"), "w")
    parameters = {"file": str(tmp_path / "board.csv"), "master_board": "cyton_daisy"}
    with BrainFlowSource("playback", parameters, ReadOptions()) as source:
        got, _, _ = gather(source, clip.n_samples)
    assert got == pytest.approx(sent, abs=1e-6)  # its files have six decimals
    assert score(clip, source.info, got) == pytest.approx(score(clip), abs=1e-6)


def test_a_board_is_released_and_can_be_taken_again():
    for _ in range(2):
        with BrainFlowSource("synthetic", {}, ReadOptions()) as source:
            gc.collect()
            assert source._shim.is_prepared()
            assert list(source.info.electrodes) == list(CAPS["cap16"].electrodes)
        assert not source._shim.is_prepared()


def test_the_play_command(spawn, tmp_path):
    name, path = uuid.uuid4().hex, write_edf(tmp_path / "rest.edf", simulated(5, "cap8"))
    Watched(spawn(*RTMCI, "play", path, "--name", name, "--json")).wait_for(source=f"lsl:{name}")
    with LslSource(name, ReadOptions()) as source:
        got, _, _ = gather(source, 100)
    assert np.abs(samples(open_recording(path)) - got[:, -1:]).sum(axis=0).min() < 1e-6
    assert source.info.warnings == ("This stream is a recording played by rtmci play.",)
