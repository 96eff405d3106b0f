"""Sessions and files as MNE's Raw and Epochs."""

import sys
from collections import Counter
from dataclasses import replace

import mne
import numpy as np
import pytest

import rtmci
from rtmci.api import to_mne
from rtmci.core.markers import gap, marker
from rtmci.formats.recording import in_order
from tests.sessions import SFREQ, SHORT, session
from tests.signals import simulated, write_edf


@pytest.fixture
def stored(monkeypatch, tmp_path):
    """Gives a path under which a recording in memory is opened."""

    def path_of(recording, *added):
        marks = in_order([*recording.markers, *added], SFREQ)
        monkeypatch.setattr(to_mne, "open_recording", lambda *_: replace(recording, markers=marks))
        return tmp_path / "session.vhdr"

    return path_of


def onsets(recording, phase):
    return [m.sample for m in recording.markers if m.fields.get("phase") == phase]


def bad(raw):
    marks = raw.annotations
    found = zip(marks.description, marks.onset.round(3), marks.duration.round(3), strict=True)
    return [each for each in found if each[0].startswith("BAD_")]


def test_a_raw_is_in_volts_with_its_montage_and_scores_as_its_session(stored):
    recording = session(cap="cap30")
    raw = rtmci.read_raw(stored(recording, gap(500, "dropped", 150)))
    np.testing.assert_allclose(raw.get_data(), recording.read(0, recording.n_samples) * 1e-6)
    assert Counter(raw.get_channel_types()) == {"eeg": 32, "eog": 2}
    places = raw.get_montage().get_positions()["ch_pos"]
    assert places["A1"][0] < places["C3"][0] < 0 < places["T4"][0]
    assert bad(raw) == [("BAD_dropped", 5.0, 1.5)]
    assert rtmci.score(raw, model="slowing").clean_seconds == 30


def test_the_clean_raw_is_what_the_model_got_and_marks_what_it_did_not(tmp_path):
    rest = simulated(40, sfreq=128.0)
    data = rest.read(0, rest.n_samples).copy()
    data[:, 20 * 128 : 21 * 128] += np.random.default_rng(0).normal(0, 300, (19, 128))
    path = write_edf(tmp_path / "a.edf", replace(rest, read=lambda a, b: data[:, a:b]))
    raw = rtmci.read_raw(path, clean=True, eyes="closed")
    got = rtmci.score(path, eyes="closed")._job.usage().signal
    expected = got.read(0, rest.n_samples)
    ours = raw.get_data(got.names, reject_by_annotation="NaN", units="uV", verbose="error")
    np.testing.assert_allclose(ours, expected, atol=1e-3)
    ((reason, start, seconds),) = bad(raw)
    assert (reason, start <= 20, start + seconds >= 21, seconds < 4) == ("BAD_artefact", 1, 1, 1)
    assert np.isfinite(raw.get_data()).all()
    assert not bad(rtmci.read_raw(path))


def test_epochs_are_named_by_kind_and_load_and_only_cleaning_drops_any(stored):
    recording = session()
    path = stored(recording, gap(onsets(recording, "probe")[0] + 20, "dropped"))
    every, clean = (rtmci.read_epochs(path, "probe", clean=each) for each in (False, True))
    assert every.events[:, 0].tolist() == onsets(recording, "probe")
    assert (len(clean), clean.drop_log[0]) == (11, ("BAD_dropped",))
    assert (len(every["seven_circles"]), len(every["load_3"])) == (4, 8)
    answers = [m.fields for m in recording.markers if m.label == "response"]
    for column, kind in (("correct", int), ("match", int), ("response_time", float)):
        assert every.metadata[column].tolist() == [kind(each[column]) for each in answers]
    with pytest.raises(rtmci.RtmciError, match="It has 'between', 'sample'"):
        rtmci.read_epochs(path, "Sample")
    with pytest.raises(rtmci.RtmciError, match="All 12 epochs"):
        rtmci.read_epochs(path, "sample", tmax=500, clean=False)


def test_epochs_hold_the_attempt_that_counts_without_practice_or_pandas(stored, monkeypatch):
    recording = session()
    tried = [
        replace(m, fields={**m.fields, "practice": "1"}) if m.fields.get("trial") == "1" else m
        for m in recording.markers
    ]
    recording = replace(recording, markers=tuple(tried))
    at, trial = recording.timeline.spans[-1].start + 100, {"block": "dmts", "trial": 1}
    again = [marker("block_start", 0, at, name="dmts", kind="dmts")]
    again += [marker("phase", 0, at + 100, phase="sample", kind="three_shapes", **trial)]
    again += [marker("response", 0, at + 300, kind="three_shapes", **trial)]
    monkeypatch.setitem(sys.modules, "pandas", None)
    counted = {"aborted": onsets(recording, "sample")[1:], "complete": [at + 100]}
    for status, expected in counted.items():
        path = stored(recording, *again, marker("block_end", 0, at + 400, status=status))
        epochs = rtmci.read_epochs(path, "sample", clean=False)
        assert (epochs.events[:, 0].tolist(), epochs.metadata) == (expected, None)
        assert [each[0] for each in bad(rtmci.read_raw(path))] == ["BAD_attempt_not_counted"]


def test_another_programs_markers_count_also_between_blocks(stored):
    rest = replace(SHORT.blocks[1], settle_seconds=9)
    recording = session(protocol=replace(SHORT, blocks=(rest,)))
    notes = [marker("note", 0, at, text=text) for at, text in ((300, "odd"), (1500, "usual"))]
    epochs = rtmci.read_epochs(stored(recording, *notes), ["odd", "usual"], baseline=False)
    assert epochs["odd"].events[:, 0].tolist() == [300]
    assert np.abs(epochs.get_data().mean(axis=1)).max() < 1e-15


@pytest.mark.parametrize(
    ("file", "event"), [("eeglab/eeglab_data.set", "square"), ("bdf/Newtest17-256.bdf", 254)]
)
def test_a_files_annotations_and_triggers_give_the_epochs_of_mne(data, file, event):
    raw = mne.io.read_raw(data / "files" / file, verbose="error")
    if event == "square":
        events = mne.events_from_annotations(raw, {event: 1}, verbose="error")[0]
    else:
        events = mne.find_events(raw, consecutive=True, mask=0xFFFF, verbose="error")
        events = mne.pick_events(events, event)
    ours = rtmci.read_epochs(data / "files" / file, event, clean=False)
    theirs = mne.Epochs(raw, events, None, -0.2, 0.8, preload=True, verbose="error")
    np.testing.assert_allclose(ours.get_data([3]), theirs.get_data([3]), atol=1e-9)


def test_the_sessions_of_every_release_open(data):
    folders = [beh.parent for beh in data.parent.glob("released/*/sessions/*/*/beh")]
    assert len(folders) >= 3
    for folder in folders:
        epochs = rtmci.read_epochs(folder, "sample")
        assert (len(epochs), len(epochs["seven_circles"])) == (6, 2)
        assert set(epochs.metadata["attempt"]) == {1}
