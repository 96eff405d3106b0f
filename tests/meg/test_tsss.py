"""Temporal SSS, piece by piece, against one call of MNE on the whole recording."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from rtmci.core.errors import UnsuitableError
from rtmci.formats import from_mne
from rtmci.meg.options import MegOptions, with_meg
from rtmci.meg.sensors import TYPICAL_CENTRE, TYPICAL_SHIFT, shifted
from rtmci.meg.simulation import simulate
from rtmci.meg.sphere import forward_at
from rtmci.methods.wavelet.features import METHOD

UNCLEANED = replace(METHOD.extraction(), cleaning=None)
TSSS = MegOptions(tsss=True)


@pytest.fixture(scope="module")
def disturbed():
    """44 s of brain, sensor noise, a dead sensor and a magnet by the jaw; and the brain alone."""
    random, centre = np.random.default_rng(0), np.array(TYPICAL_CENTRE)
    info = mne.channels.read_meg_canonical_info("neuromag", verbose="error")
    info["dev_head_t"] = shifted(np.array(TYPICAL_SHIFT))
    info = mne.io.RawArray(np.zeros((306, 5)), info, verbose="error").resample(200, verbose=0).info
    places = random.normal(size=(20, 3))
    places = centre + 0.06 * places / np.linalg.norm(places, axis=1, keepdims=True)
    gain = forward_at(info, centre, np.vstack([places, [0.09, 0.08, -0.05]]))["sol"]["data"]
    brain = gain[:, :-3] @ random.normal(0, 1e-8, (60, 8800))
    magnet = gain[:, -2:-1] @ random.normal(0, 2e-6, (1, 8800))
    floor = np.array([[2e-14 if kind == "mag" else 2e-13] for kind in info.get_channel_types()])
    raw = mne.io.RawArray(
        brain + magnet + floor * random.normal(size=brain.shape), info, verbose="error"
    )
    raw.info["bads"], raw[2] = [raw.ch_names[2]], 0.0
    return raw, mne.io.RawArray(brain, info, verbose="error")


def courses(raw, options, seconds=7.3):
    recording = from_mne(raw)
    made = METHOD.frontend(with_meg(recording.info, options), UNCLEANED)
    pieces = [piece for chunk in recording.chunks(seconds) for piece in made.push(chunk.data)]
    return np.hstack([*pieces, *made.end()[:-1]])


def test_it_is_mnes_and_removes_a_near_artefact(disturbed):
    raw, brain = disturbed
    whole = mne.preprocessing.maxwell_filter(
        raw, origin=TYPICAL_CENTRE, st_duration=10, st_correlation=0.9, st_overlap=False
    )
    ours, expected = courses(raw, TSSS), courses(whole, MegOptions())
    np.testing.assert_allclose(ours, expected, atol=1e-6 * abs(expected).max())
    truth = courses(brain, MegOptions())
    assert np.std(ours - truth) < 0.3 * np.std(courses(raw, MegOptions()) - truth)


def test_a_file_that_had_sss_is_left_alone(sample):
    made = METHOD.frontend(with_meg(sample.info, TSSS), UNCLEANED)
    assert any("has had SSS already" in text for text in made.warnings)
    assert made.push(sample.read(0, 100))[0].shape == (10, 100)


def test_what_needs_sss_or_cannot_have_it_is_declined(disturbed):
    info = from_mne(disturbed[0]).info
    with info.extras["mne_info"]._unlock():
        info.extras["mne_info"]["maxshield"] = True
    with pytest.raises(UnsuitableError, match="active shielding"):
        METHOD.frontend(info, UNCLEANED)
    with pytest.raises(UnsuitableError, match="no gradiometers"):
        METHOD.frontend(with_meg(from_mne(simulate(1)).info, TSSS), UNCLEANED)
