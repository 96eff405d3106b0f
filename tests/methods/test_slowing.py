"""The default model: its features, its scores and its cards."""

import numpy as np
import pytest

from rtmci import score
from rtmci.dsp.settings import DEFAULTS
from rtmci.dsp.spectral_shape import delta_excess
from rtmci.formats import open_recording
from rtmci.methods.slowing.features import HZ, peak_frequency, theta_excess
from rtmci.models.catalogue import choose
from rtmci.validation.jackknife import margin
from tests.eeg import person, verdict
from tools.rebuild.changes import TESTS, Eeg
from tools.rebuild.slow_waves import diffuse, sweat

VERSIONS = {"cap19": "slowing-19", "cap16": "slowing-16", "cap8": "slowing-8"}


def bump(hz, height):
    return height * np.exp(-(((HZ - hz) / 0.8) ** 2))


@pytest.mark.parametrize(("gain", "tilt"), [(0, 0), (20, -3), (-9, -7)])
def test_features_see_rhythms_and_not_gain_or_tilt(gain, tilt):
    background = gain + tilt * np.log2(np.maximum(HZ, 0.1))
    assert theta_excess(HZ, background) == pytest.approx(0, abs=1e-9)
    assert theta_excess(HZ, background + 3 * (abs(HZ - 5.5) <= 1.5)) == pytest.approx(3)
    for hz in (6.5, 8.25, 11):
        assert peak_frequency(HZ, background + bump(hz, 12)) == pytest.approx(hz, abs=0.05)


@pytest.mark.parametrize(
    ("delta", "slowest", "excess"),
    [(8, 0, 0), (11, 0, 3 + 3), (20, 20, 12 + 6), (20, 21.25, (12 + 6) / 2), (20, 22.5, 0)],
)
def test_delta_counts_beyond_the_usual_unless_slower_waves_are_stronger(delta, slowest, excess):
    db = 7 + np.select([HZ <= 1, HZ <= 3], [slowest, delta])
    assert delta_excess(HZ, db) == pytest.approx(excess)


@pytest.mark.parametrize("cap", ["cap19", "brainbit"])
def test_delta_does_not_lower_a_score_and_sweat_does_not_raise_it(cap):
    patient, healthy = person(45, cap, slowed=True), person(45, cap)
    before = verdict(patient).estimate.score
    for microvolts in (10, 25):
        assert verdict(diffuse(microvolts, degrees=30)(patient)).estimate.score >= before - 0.01
    assert verdict(sweat(healthy)).estimate.score <= verdict(healthy).estimate.score + 0.01


@pytest.mark.parametrize("cap", VERSIONS)
@pytest.mark.parametrize("slowed", [False, True])
def test_simulated_people_fall_on_their_sides(cap, slowed):
    for seed in range(3):
        found = verdict(person(45, cap, slowed=slowed, seed=seed))
        low, high = found.estimate.interval
        assert found.model.name == VERSIONS[cap]
        assert (found.estimate.score >= found.model.threshold) == slowed
        assert low < found.estimate.score < high


@pytest.fixture(scope="module")
def undecided(data):
    """A real recording with a score near the middle, where changes move it most."""
    eeg = Eeg.of(open_recording(data / "files/eegmat/Subject04_1.edf")).part(0, 0.35)
    before = verdict(eeg).estimate.score
    assert 0.3 < before < 0.7
    return eeg, before


@pytest.mark.parametrize("test", [test for test in TESTS if "likewise" not in test])
def test_the_score_withstands(undecided, test):
    (eeg, before), (goal, changes) = undecided, TESTS[test]
    for change in changes:
        assert verdict(change(eeg)).estimate.score == pytest.approx(before, abs=goal or 1e-3)


@pytest.mark.parametrize("bins", [5, 12, 32])
def test_the_margin_covers_a_repeat(bins):
    random, covered = np.random.default_rng(0), []
    for first, second in random.normal(size=(2000, 2, bins)):
        replicates = (first.sum() - first) / (bins - 1)
        covered.append(abs(first.mean() - second.mean()) <= margin(replicates))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(("who", "flagged"), [("sub-001", True), ("sub-041", False)])
def test_clear_cases_of_the_training_cohort(data, who, flagged):
    result = score(data / "cohorts" / "ahepa" / who)
    assert result.flagged is flagged
    theta = next(d for d in result.details["drivers"] if d["name"] == "theta_excess")
    assert (theta["value"] > theta["controls"][1]) is flagged


@pytest.mark.parametrize("name", VERSIONS.values())
def test_a_card_is_complete_and_agrees_with_its_scores(name, call):
    model = choose(name)
    assert model.extraction.cleaning.keys() == DEFAULTS.keys()
    patients, controls = (np.array(v) for v in model.card["held_out_scores"].values())
    auc = np.mean(patients[:, None] > controls)
    assert model.card["validation"]["auc"] == pytest.approx(auc, abs=0.002)
    text = call("models", name).out
    for words in ("sex F", "age under 65", "MMSE under 18", "Frontotemporal", "5%", "20%"):
        assert words in text
    for words in ("MCI", "one clinic", "been cleaned", "optimistic", "is not known", "kyiv"):
        assert words in text
