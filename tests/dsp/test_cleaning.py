"""The streaming cleaning, against signal whose faults are known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmci.core.errors import RtmciError, UnsuitableError
from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.quality import assess
from rtmci.dsp.settings import pinned
from rtmci.formats import ReadOptions, open_recording
from tests.eeg import clean, noise, only, person, rms, row, with_rows
from tests.signals import simulated
from tools.rebuild import changes

UNTOUCHED = {"lines": False, "ocular": "none", "noisy": 1e6, "burst": 1e6}


def faults(cleaner):
    found = zip(cleaner.names, cleaner.summary.faults, cleaner.summary.bad_share, strict=True)
    return {name: fault for name, fault, share in found if share > 0.5}


@pytest.mark.parametrize(
    ("hz", "passes"), [(0.05, 0), (2, 1), (10, 1), (44, 1), (50, 0), (60, 0), (100, 0), (120, 0)]
)
def test_drift_and_mains_go_and_the_rest_keeps_its_phase(hz, passes):
    eeg = person(12, "cap8", 256.0)
    wave = np.linspace(-3, 3, 8)[:, None] * np.sin(2 * np.pi * hz * eeg.times)
    added = (
        clean(eeg.plus(wave).recording(), **UNTOUCHED)[0] - clean(eeg.recording(), **UNTOUCHED)[0]
    )
    assert rms((added - passes * wave)[:, 256:-256]) < 0.02 * rms(wave)


@settings(max_examples=8)
@given(st.lists(st.integers(1, 14 * 128), max_size=12))
def test_chunks_change_nothing(cuts):
    eeg = changes.muscle(changes.blinks(person(14)))
    cleaner = eeg_frontend(eeg.recording().info, eeg.sites, {})
    pieces = [p for part in np.split(eeg.data, sorted(cuts), axis=1) for p in cleaner.push(part)]
    chunked = np.hstack([piece for piece in pieces + cleaner.end() if piece is not None])
    whole = clean(eeg.recording())[0]
    np.testing.assert_allclose(chunked, whole[:, np.isfinite(whole[0])], atol=1e-9)


def test_version_one_keeps_its_numbers():
    """Stored models rest on these. If they must change, that is a new version of the cleaning."""
    eeg = person(20)
    waves = np.cumsum(np.random.RandomState(0).normal(size=eeg.data.shape), axis=1)
    eeg = replace(eeg, data=np.hstack([eeg.spread(site, 40) for site in eeg.sites]) @ waves)
    cleaned, cleaner = clean(changes.dead("P3")(changes.blinks(eeg)).recording(), version=1)
    assert cleaner.summary.corrected and faults(cleaner) == {"P3": "flat"}
    found = [rms(cleaned[eeg.sites.index(site)]) for site in ("Fp1", "P3", "O2")]
    assert found == pytest.approx([3.495803, 3.413803, 3.282383], rel=1e-6)


@pytest.mark.parametrize("fault", ["flat", "railed", "noisy"])
def test_a_bad_electrode_is_named_and_interpolated(fault):
    eeg = person(20)
    signal = {"flat": 0, "railed": 187_500, "noisy": noise(eeg, 300, 1)}[fault]
    broken = with_rows(eeg, P3=signal)
    (cleaned, cleaner), at = clean(broken.recording()), eeg.sites.index("P3")
    assert faults(cleaner) == {"P3": fault}
    assert np.corrcoef(cleaned[at], clean(eeg.recording())[0][at])[0, 1] > 0.7
    states = assess(broken.data[:, : 4 * 128], 128, eeg.sites)
    assert {name: state for name, state in states.items() if state != "good"} == {"P3": fault}


def test_a_bridge_names_both_electrodes():
    eeg = person(20)
    joined = with_rows(eeg, P3=row(eeg, "Pz") + noise(eeg, 0.1, 1))
    assert faults(clean(joined.recording())[1]) == {"P3": "bridged", "Pz": "bridged"}


def test_an_electrode_marked_bad_is_interpolated():
    recording = person(20).recording()
    channels = tuple(replace(c, bad=c.name == "T5") for c in recording.info.channels)
    marked = replace(recording, info=replace(recording.info, channels=channels))
    assert faults(clean(marked)[1]) == {"T5": "marked bad"}


@pytest.mark.parametrize("sites", ["F3 F4 C3 C4 O1 O2", "Fp1 Fp2 T3 T4 Pz", "Fp1 Fp2 T5 T6"])
def test_blinks_cost_a_small_headset_little(sites):
    eeg = person(eyes="open")
    blinking, still = (only(each, sites).recording() for each in (changes.blinks(eeg), eeg))
    (cleaned, cleaner), wanted = clean(blinking), clean(still)[0]
    assert cleaner.summary.spoiled <= 4
    assert rms(cleaned - wanted) < 0.7 * rms(clean(blinking, **UNTOUCHED)[0] - wanted)


def test_the_reference_electrode_is_not_taken_for_dead():
    eeg = person(20)
    cleaned, cleaner = clean(changes.reference("Cz")(eeg).recording())
    assert not faults(cleaner)
    assert rms(cleaned - clean(eeg.recording())[0]) < 0.01 * rms(cleaned)


def test_only_the_spoiled_seconds_are_rejected():
    eeg = person(30)
    jolt = noise(eeg, 100) * ((eeg.times > 15.1) & (eeg.times < 17.9))
    cleaned, _ = clean(eeg.plus(jolt).recording())
    assert np.flatnonzero(np.isnan(cleaned[0, ::128])).tolist() == [15, 16, 17]


@pytest.mark.parametrize("cap", ["cap30", "cap19"], ids=["eog", "frontal poles"])
def test_blinks_are_regressed_out(cap):
    recording = simulated(40, cap, eyes="open", sfreq=128.0)
    at = list(recording.info.electrodes).index("Fp1")
    before = clean(recording, **UNTOUCHED)[0][at]
    after = clean(recording, **UNTOUCHED | {"ocular": "auto"})[0][at]
    blinking = before > 45
    assert blinking.sum() > 10
    assert rms(after[blinking]) < 0.3 * rms(before[blinking])
    assert np.mean(np.isclose(before, after, atol=1e-6)) > 0.3


@pytest.mark.parametrize(
    ("name", "cap", "site"),
    [
        ("eeglab/eeglab_data.set", None, "Fpz"),
        ("openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt", "cap8", "Fp1"),
    ],
)
def test_real_blinks_do_not_get_through(data, name, cap, site):
    recording = open_recording(data / "files" / name, ReadOptions(cap))
    at = list(recording.info.electrodes).index(site)
    before, after = clean(recording, **UNTOUCHED)[0][at], clean(recording)[0][at]
    blinking = np.abs(before) > 130
    blinking[: 2 * round(recording.info.sfreq)] = False  # the amplifier settling is no blink
    assert blinking.sum() > 50
    assert np.mean(np.abs(after[blinking]) > 80) < 0.1
    assert np.isfinite(after).mean() > 0.7


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"version": 2}, "Upgrade"),
        ({"drift": "x"}, "a number"),
        ({"mains": 50}, "a list"),
        ({"reference": "Cz"}, "one of"),
        ({"lines": 1}, "true or false"),
        ({"notch": 50}, "no setting"),
    ],
)
def test_unknown_settings_are_refused(given, words):
    with pytest.raises(RtmciError, match=words):
        pinned(given)


def test_ica_takes_out_blinks_and_keeps_alpha(data):
    pytest.importorskip("mne_icalabel")
    eeg = changes.Eeg.of(open_recording(data / "files/eegmmidb/S001R01.edf"))
    sites = person().sites
    eeg = changes.Eeg(np.array([row(eeg, site) for site in sites]), eeg.sfreq, sites).part(0, 0.9)
    before, after = (clean(eeg.recording(), **UNTOUCHED, ica=ica)[0] for ica in (False, True))
    front, back = sites.index("Fp1"), sites.index("O1")
    assert rms(after[front]) < 0.5 * rms(before[front])
    alpha = (slice(None), slice(8 * 54, 13 * 54))
    kept, was = (np.abs(np.fft.rfft(signal[[back]]))[alpha] for signal in (after, before))
    assert rms(kept) > 0.8 * rms(was)


def test_ica_needs_enough_electrodes():
    with pytest.raises(UnsuitableError, match="8 or more"):
        eeg_frontend(person().recording().info, ["O1", "O2"], {"ica": True})
