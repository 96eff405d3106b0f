"""What gets no score, what gets a warning, and what a test signal gets in their place."""

from dataclasses import replace

import numpy as np
import pytest

from rtmci import score
from rtmci.core.errors import UnsuitableError
from rtmci.core.signal import Channel
from rtmci.models.catalogue import choose
from tests.eeg import noise, person, verdict, with_rows
from tests.signals import simulated
from tools.rebuild import changes


def instead(make):
    return lambda eeg: replace(eeg, data=make(eeg))


def tones(eeg):
    phases = np.random.default_rng(0).uniform(0, 6, (len(eeg.sites), 1))
    return 30 * np.sin(2 * np.pi * 10 * eeg.times + phases) + noise(eeg, 3)


def smooth_noise(eeg):
    return np.hstack([eeg.spread(site, 50) for site in eeg.sites]) @ noise(eeg, 10)


UNFIT = {
    "white noise": (instead(lambda eeg: noise(eeg, 20)), "nothing in common"),
    "noise that is smooth over the scalp": (instead(smooth_noise), "spectrum is flat"),
    "sines": (instead(tones), "steady tones"),
    "unplugged, silent": (changes.gain(0), "19 of 19"),
    "unplugged, railed": (instead(lambda eeg: 187_500 + 0 * eeg.data), "railed"),
    "unplugged, humming": (
        lambda eeg: changes.mains(50)(replace(eeg, data=noise(eeg, 1).cumsum(axis=1))),
        "not EEG",
    ),
    "volts": (changes.gain(1e-6), "--unit"),
    "misnamed": (instead(lambda e: np.random.default_rng(0).permutation(e.data)), "misnamed"),
    "low-passed": (changes.device_filter("lowpass", 14, 6), "low-pass"),
    "high-passed": (changes.device_filter("highpass", 3, 4), "high-pass"),
    "five dead": (lambda eeg: with_rows(eeg, O1=0, O2=0, T3=0, F4=0, P3=0), "Too many bad"),
    "short": (lambda eeg: eeg.part(0, 0.5), "s of clean signal"),
}


@pytest.mark.parametrize("kind", UNFIT)
def test_unfit_signal_gets_a_reason_and_a_test_signal_a_score(kind):
    change, words = UNFIT[kind]
    eeg = change(person())
    real, test = verdict(eeg), verdict(eeg, test_signal=True)
    assert real.estimate is None
    assert words in real.reasons[0]
    assert 0 <= test.estimate.score <= 1
    assert not test.reasons
    assert any("Real signal would get no score" in warning for warning in test.warnings)


def test_features_far_from_training_get_no_score():
    model = choose("slowing-19")
    usual = model.norms["features"]
    far = usual | {"mean": usual["mean"] + 10 * usual["sd"]}
    found = verdict(person(), replace(model, norms=model.norms | {"features": far}))
    assert "far from anything" in found.reasons[0]


def test_a_low_rate_and_a_bipolar_montage_are_refused_at_the_start():
    with pytest.raises(UnsuitableError, match="sampled at 40 Hz"):
        verdict(changes.resample(40)(person()))
    recording, sites = person().recording(), person().sites
    pairs = tuple(Channel(f"{site}-{sites[i - 1]}", "eeg") for i, site in enumerate(sites))
    with pytest.raises(UnsuitableError, match="bipolar"):
        verdict(replace(recording, info=replace(recording.info, channels=pairs)))


def test_open_eyes_are_declined_if_known():
    found = verdict(simulated(40, eyes="open", sfreq=128.0))
    assert found.estimate is None
    assert "only rest with eyes open" in found.reasons[0]


@pytest.mark.parametrize(("run", "warned"), [("S001R01", True), ("S001R02", False)])
def test_open_eyes_are_warned_of_if_unknown(data, run, warned):
    result = score(data / "files" / "eegmmidb" / f"{run}.edf")
    assert result.status == "scored"
    assert any("eyes may have been open" in text for text in result.warnings) == warned


def test_an_eyes_closed_model_declines_tehran(data):
    result = score(data / "cohorts" / "tehran" / "sub-001", model="slowing-19")
    assert "eyes open" in result.reasons[0]


@pytest.mark.parametrize(("age", "warned"), [(25, True), (65, False), (90, True), (None, False)])
def test_an_age_outside_training_is_warned_of(age, warned):
    assert any("aged 49 to 79" in text for text in verdict(person(), age=age).warnings) == warned


def test_the_cleanings_warnings_reach_the_verdict():
    model = choose("slowing-19")
    extraction = replace(model.extraction, cleaning={"reference": "mastoids"})
    found = verdict(with_rows(person(), P3=0), replace(model, extraction=extraction))
    assert "A1 and A2" in found.warnings[0]
    assert "P3 (flat)" in found.warnings[1]


def test_a_model_without_cleaning_still_declines_noise():
    model = choose("slowing-19")
    raw = replace(model, extraction=replace(model.extraction, cleaning=None))
    assert verdict(person(), raw).estimate
    assert "not EEG" in verdict(UNFIT["white noise"][0](person()), raw).reasons[0]


def test_a_model_no_better_than_chance_says_so():
    model = choose("slowing-19")
    weak = replace(model, card={"validation": {"intervals": {"auc": [0.4, 0.9]}}})
    assert not verdict(person(), model).warnings
    assert "chance" in verdict(person(), weak).warnings[0]


def test_eight_electrodes_cannot_spare_a_central_one():
    eeg = person(45, "cap8")
    assert "C4 is railed" in verdict(with_rows(eeg, C4=187_500)).reasons[0]
    assert verdict(with_rows(eeg, O1=187_500)).estimate


def test_lids_that_never_rest_get_no_score():
    assert verdict(changes.blinks(person())).estimate
    assert "lids fluttered" in verdict(changes.blinks(person(), apart=(1, 1.5))).reasons[0]


def test_an_electrode_with_only_the_amplifiers_noise_is_flat():
    found = verdict(with_rows(person(), T5=noise(person(), 0.7, rows=1)[0]))
    assert "T5 (flat)" in found.warnings[0]
