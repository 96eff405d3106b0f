"""The EEG measures against MNE on real recordings, and on noise."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from rtmci.core.markers import marker
from rtmci.formats import ReadOptions, open_recording
from rtmci.formats.visit import Visit, open_visit
from rtmci.methods.measures.epochs import Epocher
from rtmci.methods.measures.evoked import SECONDS, Evoked, Pictures
from rtmci.methods.measures.reactivity import Reactivity
from rtmci.methods.measures.session import CLEANING, SessionMeasures
from rtmci.methods.measures.similarity import relative_similarity
from rtmci.pipeline.blocks import Router
from rtmci.pipeline.extractor import CompanionConsumer
from rtmci.validation.jackknife import students_t


def measured(recording, cleaning):
    measures = SessionMeasures(recording.info, recording.info.electrodes, cleaning)
    router = Router(recording.info, [CompanionConsumer(measures)])
    for chunk in recording.chunks():
        router.push(chunk)
    router.end()
    return measures


@pytest.fixture(scope="module")
def tutorial(data):
    """EEGLAB's squares, 3 s apart, taken in pairs as a trial's sample and probe."""
    path = data / "files" / "eeglab" / "eeglab_data.set"
    recording = open_recording(path)
    squares = [m.sample for m in recording.markers if m.fields.get("text") == "square"][2:-2]
    pairs, marks = (
        np.reshape(squares, (-1, 2)),
        [marker("block_start", 0, 0, name="t", kind="dmts")],
    )
    for number, (sample, probe) in enumerate(pairs.tolist()):
        trial = {
            "block": "t",
            "trial": number,
            "kind": ("three_circles", "seven_circles")[number % 2],
        }
        onsets = {"sample": sample, "delay": probe - 270, "probe": probe}
        marks += [marker("phase", 0, at, phase=name, **trial) for name, at in onsets.items()]
        marks.append(marker("response", 0, probe + 110, **trial))
    raw = mne.io.read_raw_eeglab(path, preload=True, verbose="error")
    raw.rename_channels({"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"})
    return replace(recording, markers=tuple(marks)), raw.apply_function(lambda x: 1e6 * x), pairs


def epochs(raw, onsets, start, stop, baseline=None):
    events = np.column_stack([onsets, 0 * onsets, 0 * onsets + 1])
    return mne.Epochs(raw, events, None, start, stop, baseline, preload=True, verbose="error")


def as_cleaned(raw, sites):
    raw = raw.copy().pick(sites).filter(1, None, l_trans_bandwidth=1, verbose="error")
    return raw.set_eeg_reference(verbose="error")


@pytest.mark.parametrize(
    ("cleaning", "microvolts", "db"), [(None, 0.5, 0.01), (CLEANING, 0.5, 0.5)]
)
def test_the_task_agrees_with_mne(tutorial, cleaning, microvolts, db):
    recording, raw, pairs = tutorial
    measures = measured(recording, cleaning)
    found, raw = measures.task.summary(), as_cleaned(raw, measures.sites) if cleaning else raw
    smooth = raw.copy().filter(None, 8, h_trans_bandwidth=24, verbose="error")
    pictures = epochs(smooth, pairs.ravel(), -0.21, 0.81, (-0.2, 0))
    for name in ("n1", "p3"):
        wave = found["evoked"][name]
        single = pictures.get_data(wave["sites"]).mean(axis=1)
        if wave["reference"]:
            single -= pictures.get_data(wave["reference"]).mean(axis=1)
        expected = np.interp(SECONDS, pictures.times, single.mean(axis=0))
        assert np.sqrt(np.mean((wave["microvolts"] - expected) ** 2)) < microvolts
        error = single[:, pictures.times > 0.13].std(axis=0).mean() / np.sqrt(len(single))
        assert wave["noise"] == pytest.approx(error, rel=0.2)
    if not cleaning:
        assert (found["trials"], found["evoked"]["pictures"]) == (len(pairs), pairs.size)
        latency = SECONDS[expected.argmax()]
        assert found["evoked"]["p3"]["peak"]["seconds"] == pytest.approx(latency, abs=0.011)
    for name, band in {"theta": (4, 7), "alpha": (8, 13)}.items():

        def level(ends, sites=found[name]["sites"], band=band):
            spectra = epochs(raw, ends, -1, -1 / 128).compute_psd(
                "welch", *band, picks=sites, n_fft=128, window="hann", verbose="error"
            )
            return 10 * np.log10(spectra.get_data().mean(axis=(1, 2)))

        changes = (level(pairs[:, 1]) + level(pairs[:, 1] - 64)) / 2 - level(pairs[:, 0])
        assert found[name]["db"] == pytest.approx(changes.mean(), abs=db)
        assert found[name]["by_load"]["7"]["db"] == pytest.approx(changes[1::2].mean(), abs=2 * db)


@pytest.mark.parametrize(("person", "closed"), [("H14", True), ("D22", False)])
def test_reactivity_agrees_with_mne(data, person, closed):
    files = tuple(sorted(data.glob(f"cohorts/kelantan/sub-{person}/eeg/*.edf")))
    recording = open_visit(Visit("", "", files=files), ReadOptions())
    found, levels = measured(recording, None).reactivity.summary(), []
    for file in files:
        raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
        back = [name for name in raw.ch_names if any(site in name for site in found["sites"])]
        windows = mne.make_fixed_length_epochs(raw, 2, overlap=1, verbose="error")
        power = windows.compute_psd(
            "welch", 7, 13, picks=back, n_fft=256, window="hann", verbose="error"
        )
        levels.append(10 * np.log10(power.get_data().mean(axis=(1, 2))).mean())
    assert found["db"] == pytest.approx(levels[0] - levels[1], abs=0.01)
    assert found["confirms_closed"] is closed


def test_short_openings_of_the_eyes_add_up():
    reactivity, rng = Reactivity(["O1"], ["O1"], 100), np.random.default_rng(0)
    for number in range(12):
        assert (reactivity.summary() is None) == (number < 10)
        reactivity.begin(f"{number}", ("closed", "open")[number % 2], after_task=False)
        reactivity.push(rng.normal(0, (2, 1)[number % 2], (1, 500)))
        reactivity.cut()
    low, high = reactivity.summary()["intervals"]["db"]
    assert 4 < low < 20 * np.log10(2) < high < 8


def test_noise_seldom_has_a_peak():
    from scipy.signal import lfilter

    rng, peaks = np.random.default_rng(0), []
    evoked = Evoked(["O1", "Pz"], {"n1": ["O1"], "p3": ["Pz"]}, 100)
    for _ in range(100):
        pictures = Pictures(evoked.length)
        for epoch in lfilter([1], [1, -0.85], rng.normal(size=(20, 2, 200))):
            pictures.add(evoked.measure(epoch[:, evoked.first - evoked.stop :]), "sample", 3)
        peaks += [evoked.summary([pictures])[name]["peak"] for name in ("n1", "p3")]
    assert sum(map(bool, peaks)) <= 0.05 * len(peaks)


def test_relative_similarity_has_no_unit():
    before, after = np.random.default_rng(0).lognormal(size=(2, 36, 1, 7))
    same = relative_similarity(before, after)
    assert same[0] == pytest.approx(1, abs=0.05)
    assert relative_similarity(1e4 * before, 1e4 * after) == pytest.approx(same)
    assert relative_similarity(before, after + 5)[0] < 0.5
    assert np.isnan(relative_similarity(0 * before, 0 * after)).all()


def test_a_span_is_filled_early_or_late_but_never_across_a_break():
    epocher, signal = Epocher(2), np.arange(1000.0)[None]
    early, broken, dropped = epocher.span(5, 25), epocher.span(28, 32), epocher.span(38, 52)
    for first in (0, 10, 20, None, 30, 50):
        epocher.cut() if first is None else epocher.push(first, signal[:, first : first + 10])
    assert early.data.tolist() == epocher.span(5, 25).data.tolist() == [list(range(5, 25))]
    assert (broken.settled, broken.data, dropped.settled, dropped.data) == (True, None, True, None)
    for first in range(60, 1000, 10):
        epocher.push(first, signal[:, first : first + 10])
    assert epocher.span(900, 910).data is None  # memory is bounded


def test_students_t_is_close():
    from scipy.stats import t

    freedom = np.arange(2, 100)
    assert students_t(freedom) == pytest.approx(t.ppf(0.975, freedom), rel=0.001)
