"""Files that keep the faults of the stream that they were recorded from."""

import numpy as np
import pytest

from rtmci.core.counter import PacketCounter
from rtmci.core.repeats import RepeatFinder
from rtmci.formats import ReadOptions, open_recording
from rtmci.formats.timing import rate_and_breaks
from tests.acquisition.boards import person
from tests.acquisition.links import deliveries, sample_times
from tests.formats import makers
from tests.sender import CAP8
from tests.signals import samples

EEG = person()[:, : 40 * 250]
TIMES = sample_times(40)
LOST = np.flatnonzero(np.random.default_rng(0).random(len(TIMES)) < 0.01)


def xdf(path, data=EEG, stamps=TIMES, notes=(), **options):
    streams = [makers.xdf_stream(1, data.T, stamps, CAP8, **options)]
    if notes:
        times, texts = zip(*notes, strict=True)
        streams.append(makers.xdf_stream(2, list(texts), times, kind="Markers", sfreq=0))
    return makers.xdf_file(path / "a.xdf", *streams)


def score(call, path, *words):
    return call("score", path, "--json", "--eyes", "closed", *words).records[0]


def test_scattered_loss_is_bridged_and_notes_keep_their_place(tmp_path, call):
    whole = score(call, xdf(tmp_path))["score"]
    path = xdf(tmp_path, np.delete(EEG, LOST, 1), np.delete(TIMES, LOST), [(TIMES[9000], "x")])
    recording = open_recording(path)
    bridges = [m for m in recording.markers if m.label == "bridged"]
    assert [m.sample + n for m in bridges for n in range(m.lost)] == LOST.tolist()
    assert [m.sample for m in recording.markers if m.label == "note"] == [9000]
    assert score(call, path)["score"] == pytest.approx(whole, abs=0.02)


def test_a_cytons_text_with_bursts_and_loss(tmp_path, call):
    stamps = np.concatenate([d.stamps for d in deliveries(TIMES, 120, "bunched", 0.01, LOST)])
    table = np.zeros((len(stamps), 24))
    table[:, 0] = np.delete(np.arange(len(TIMES)) % 256, LOST)
    table[:, 1:9], table[:, 22] = np.delete(EEG, LOST, 1).T, stamps + 1.7e9
    np.savetxt(tmp_path / "board.csv", table, "%.6f", "\t")
    result = score(call, tmp_path / "board.csv", "--cap", "cap8")
    assert list(result["gaps"]) == ["bridged"]
    assert result["score"] == pytest.approx(score(call, xdf(tmp_path))["score"], abs=0.02)


@pytest.mark.parametrize("size", [10, 120, 250])
@pytest.mark.parametrize("stamping", ["bunched", "backdated"])
def test_stamps_made_at_the_push_give_no_break(size, stamping):
    stamps = np.concatenate([d.stamps for d in deliveries(TIMES, size, stamping, 0.01)])
    rate, breaks = rate_and_breaks(stamps)
    assert (rate, len(breaks)) == (pytest.approx(250, rel=2e-3), 0)


def test_a_wrong_rate_gives_no_score_until_it_is_settled(tmp_path, call):
    path = xdf(tmp_path, sfreq=125)
    assert "says 125 Hz, but its time stamps give 250.0" in score(call, path)["reasons"][0]
    assert score(call, path, "--rest", "0-70")["score"] is None
    assert score(call, path, "--sfreq", 250)["status"] == "scored"


def test_markers_on_another_clock(tmp_path, call):
    assert score(call, xdf(tmp_path, notes=[(1.6e9, "trial 1")]))["status"] == "scored"
    path = xdf(tmp_path, notes=[(1.6e9, "eyes open"), (1.6e9 + 5, "eyes closed")])
    assert "another clock" in score(call, path)["reasons"][0]
    assert score(call, path, "--rest", "5-40")["status"] == "scored"


def test_a_scaling_factor(tmp_path):
    path = xdf(tmp_path, 10 * EEG, unit="uV</unit><scalingfactor>0.1</scalingfactor><unit>")
    assert samples(open_recording(path, ReadOptions())) == pytest.approx(EEG, abs=1e-3)


@pytest.mark.parametrize("seconds", [2, 4, 29])
def test_a_looped_buffer_gives_no_score(tmp_path, call, seconds):
    looped = np.tile(EEG[:, : seconds * 250], 60 // seconds + 1)
    result = score(call, makers.edf(tmp_path / "a.edf", looped, CAP8))
    assert result["score"] is None
    assert "repeats of earlier signal" in result["reasons"][0]


def test_coarse_signal_repeats_only_when_it_does():
    coarse = (EEG[:4] / 8).round()
    assert not RepeatFinder(4, 250).find(coarse).any()
    found = RepeatFinder(4, 250).find(np.hstack([coarse, coarse[:, -1000:]]))
    assert found[coarse.shape[1] :].mean() > 0.5
    assert not found[: coarse.shape[1] - 2].any()


@pytest.mark.parametrize(("step", "wrap"), [(1, 256), (2, 256), (1, 250), (1, 65536)])
def test_a_counter_wraps_wherever_it_does(step, wrap):
    counts = np.delete(np.arange(2000.0) * step % wrap, [*range(508, 515), 900])
    counter = PacketCounter()
    missing = np.concatenate([counter.missing(part) for part in np.array_split(counts, 97)])
    assert {int(i): missing[i] for i in np.flatnonzero(missing)} == {508: 7, 893: 1}


@pytest.mark.parametrize("counts", [np.zeros(500), EEG[0, :500], np.abs(EEG[0, :500]).round()])
def test_what_is_no_counter_is_not_trusted(counts):
    assert PacketCounter().missing(counts) is None
