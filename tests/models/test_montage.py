"""Choosing a version for a montage, stand-ins, absent electrodes and open eyes."""

from dataclasses import replace

import numpy as np
import pytest

from rtmci.core.caps import CAPS, HEADSETS
from rtmci.core.labels import identify
from rtmci.core.placement import place
from rtmci.core.signal import StreamInfo
from rtmci.formats import open_recording
from rtmci.models.catalogue import DEFAULT, OPEN, best_version, choose, shipped, versions
from rtmci.models.file import load_model, save_model
from rtmci.models.montage import Layout
from rtmci.session.files import ScoringJob, choose_models
from tests.eeg import person
from tools.rebuild.changes import Eeg, blinks, dead

CLINICAL = CAPS["cap19"].electrodes


def only(eeg, sites):
    return Eeg(eeg.data[[eeg.sites.index(site) for site in sites]], eeg.sfreq, tuple(sites))


def but(*absent):
    return tuple(site for site in CLINICAL if site not in absent)


def result(eeg, *models, eyes="closed"):
    return ScoringJob.of(replace(eeg.recording(), eyes=eyes), None, models).score()


@pytest.fixture(scope="module")
def dense(data):
    """A real rest with eyes closed, on 64 electrodes."""
    return Eeg.of(open_recording(data / "files/eegmmidb/S002R02.edf"))


@pytest.mark.parametrize(
    ("electrodes", "stand_ins", "absent"),
    [
        ("O1 O2 PO7 T3", {}, ()),
        ("Oz PO7 PO8 T3", {"O1": "PO7", "O2": "PO8"}, ()),
        ("Oz TP7", {"O1": "Oz", "T3": "TP7"}, ("O2",)),
        ("T9 Iz Pz", {}, ("O1", "O2", "T3")),
    ],
)
def test_a_near_neighbour_on_the_same_side_stands_in_once(electrodes, stand_ins, absent):
    found = place(("O1", "O2", "T3"), electrodes.split())
    assert (found.stand_ins, found.absent) == (stand_ins, absent)


def test_the_index_describes_the_files():
    listed = [v for family in (DEFAULT, OPEN) for v in versions(family) if not v.withheld]
    assert {v.name for v in listed} == set(shipped()) - {"kerp", "arpe"}
    for version in listed:
        assert Layout.of(load_model(shipped()[version.name])) == version.layout


@pytest.mark.parametrize(
    ("electrodes", "name"),
    [
        (CAPS["biosemi64"].electrodes, "slowing-19"),
        (but("Fp1", "Fp2"), "slowing-19"),
        (but("Cz"), "slowing-16"),
        (but("Fz", "Cz", "Pz", "O2"), "slowing-16"),
        (CAPS["cap8"].electrodes[1:], "slowing-8"),
        (CAPS["unicorn"].electrodes, "slowing-4c"),
        (CAPS["crown"].electrodes, "slowing-6"),
    ],
)
def test_the_version_that_makes_the_most_of_a_montage(electrodes, name):
    assert best_version(DEFAULT, electrodes).name == name


@pytest.mark.parametrize("cap", HEADSETS, ids=lambda cap: cap.name)
def test_a_headset_is_scored_or_told_why_not(cap):
    healthy, slowed = (result(person(45, cap.name, slowed=each)) for each in (False, True))
    version = best_version(DEFAULT, cap.electrodes)
    if not version or version.withheld:
        (reason,) = healthy.reasons
        assert (version.withheld if version else "back of the head") in reason
        assert "--cap" not in reason
        return
    assert (healthy.model, healthy.flagged, slowed.flagged) == (version.name, False, True)
    assert set(healthy.electrodes) <= set(cap.electrodes)
    served = set(healthy.electrodes) - set(healthy.stand_ins.values()) | set(healthy.stand_ins)
    assert served == set(version.layout.sites)
    said = " ".join(healthy.warnings)
    assert "not from this device" in said
    assert all(f"{name} for {site}" in said for site, name in healthy.stand_ins.items())


def test_an_unmeasured_montage_is_told_what_it_lacks():
    found = result(only(person(), ("Fz", "Cz", "C3", "C4", "O1")))
    assert (found.model, found.score) == ("slowing", None)
    assert "also needs O2" in found.reasons[0]


@pytest.mark.parametrize("absent", [("O2",), ("T5",), ("Fp1", "Fp2")])
def test_an_absent_electrode_is_as_a_dead_one(dense, absent):
    whole = only(dense, CLINICAL)
    for site in absent:
        whole = dead(site)(whole)
    found = result(only(dense, but(*absent)))
    assert found.score == pytest.approx(result(whole).score, abs=0.02)
    assert found.electrodes == list(but(*absent))
    assert any("Absent" in text and absent[0] in text for text in found.warnings)
    assert np.shape(next(iter(found.details["maps"].values()))["controls"])[1] == 19 - len(absent)


@pytest.mark.parametrize("cap", ["unicorn", "crown"])
def test_stand_ins_give_nearly_the_score_of_the_sites(dense, cap):
    found = result(only(dense, CAPS[cap].electrodes))
    assert found.stand_ins
    assert found.score == pytest.approx(result(dense, found.model).score, abs=0.1)


def test_a_dead_stand_in_is_called_by_its_own_name():
    assert "PO3 is flat" in result(dead("PO3")(person(45, "crown"))).reasons[0]


def test_a_stored_copy_of_a_fitted_model_keeps_its_score(tmp_path):
    eeg = person(45, "unicorn")
    save_model(choose(None, eeg.recording().info), tmp_path / "copy.rtmci")
    first, again = result(eeg), result(eeg, tmp_path / "copy.rtmci")
    assert (again.score, again.stand_ins) == (first.score, first.stand_ins)
    assert again.warnings == first.warnings


@pytest.mark.parametrize(("right", "warned"), [("M1", True), ("M2", False)])
def test_leads_against_opposite_ears_are_warned_of(right, warned):
    labels = [f"{s}-{'M2' if s[-1] in '13' else right}" for s in CAPS["sleep"].electrodes]
    model = choose(None, StreamInfo("sleep", identify(labels)[0], 256.0))
    assert model.name == "slowing-6"
    assert any("different references" in text for text in model.card["cautions"]) == warned


def test_other_methods_take_no_stand_ins():
    assert "has no O2" in result(only(person(), but("O2")), "kerp").reasons[0]


@pytest.mark.parametrize(
    ("eyes", "names"),
    [
        (["closed"], ["slowing-19"]),
        (["open", "open"], [OPEN]),
        (["closed", "open"], ["slowing-19", OPEN]),
    ],
)
def test_the_default_follows_the_eyes(eyes, names):
    assert [model.name for model in choose_models([], person().recording().info, eyes)] == names


def test_open_eyes_are_scored_through_blinks_as_weaker_evidence(data):
    eeg = Eeg.of(open_recording(data / "files/eegmmidb/S002R01.edf"))
    calm, blinking = (result(each, eyes="open") for each in (eeg, blinks(eeg)))
    assert (calm.model, blinking.score) == (OPEN, pytest.approx(calm.score, abs=0.1))
    assert any("weaker evidence" in text for text in calm.warnings)
    assert result(eeg, DEFAULT, eyes="open").score is None


def test_the_list_of_models_fits_a_screen(call):
    lines = call("models").out.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 100
    assert set(shipped()) <= {word for line in lines for word in line.split()}
