"""A model knows its people again, and its file does not tell their codes."""

from dataclasses import replace

import pytest

import rtmci
from rtmci.formats import open_recording
from rtmci.formats.fingerprint import fingerprints
from rtmci.models.catalogue import choose
from rtmci.models.file import load_model, model_id
from rtmci.training.cases import Reading
from rtmci.training.clinics import read_clinics
from rtmci.training.cohort import read_cohort
from rtmci.training.learned_from import plain_hash, without_plain_hashes
from rtmci.training.overlap import overlap
from tests.clinic.folders import uploaded
from tests.signals import simulated, write_edf

CODES = [f"p{number}" for number in range(8)]


def ward(folder, seeds, codes=CODES):
    folder.mkdir(exist_ok=True)
    for seed in seeds:
        write_edf(
            folder / f"{seed}.edf", simulated(40, "cap8", sfreq=128.0, seed=seed, slowed=seed % 2)
        )
    rows = (f"{seed}.edf,{code},{'CA'[seed % 2]}" for seed, code in zip(seeds, codes, strict=False))
    (folder / "ward.csv").write_text("\n".join(["file,participant,group", *rows]))
    return folder / "ward.csv"


def known(model, path):
    cohort = read_cohort(path)
    return overlap(model, read_clinics([cohort], [cohort], Reading())).people


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return ward(tmp_path_factory.mktemp("ward"), range(8))


@pytest.fixture(scope="module")
def model(table):
    return load_model(rtmci.train(table, positive="A", negative="C").save(table.parent / "m.rtmci"))


@pytest.fixture(scope="module")
def earlier(model):
    """The same model, with the hashes that releases before 0.4 wrote."""
    entry = {"signals": model.card["trained_on"]["signals"]}
    entry["people"] = [plain_hash("ward", code) for code in CODES]
    return replace(model, card={**model.card, "trained_on": entry})


def test_codes_are_known_only_with_the_secret(model, earlier, tmp_path, monkeypatch):
    later = ward(tmp_path / "later", [10, 11, 12], ["p0", "p1", "stranger"])
    handed_on = without_plain_hashes(earlier)
    assert model_id(handed_on) == model_id(earlier)
    assert [known(each, later) for each in (model, earlier, handed_on)] == [2, 2, 2]
    monkeypatch.setenv("RTMCI_STATE", str(tmp_path / "elsewhere"))
    assert [known(each, later) for each in (model, earlier, handed_on)] == [0, 2, 0]


def test_a_public_data_set_keeps_its_plain_hashes():
    shipped = choose("slowing-19")
    assert without_plain_hashes(shipped).card == shipped.card
    assert plain_hash("ahepa", "1") in shipped.card["trained_on"]["people"]


def test_an_upload_is_known_by_a_model_that_learned_from_its_file(table, model, earlier, tmp_path):
    root = tmp_path / "data"
    write_edf(tmp_path / "new.edf", simulated(40, "cap8", sfreq=128.0, seed=20))
    uploaded(root, {"U1": table.with_name("0.edf"), "U2": tmp_path / "new.edf"}).close()
    assert known(model, root) == known(earlier, root) == 1
    (header,) = root.glob("sub-U1/*/eeg/*.vhdr")
    assert fingerprints(open_recording(header))[0] in model.card["trained_on"]["copies"]
