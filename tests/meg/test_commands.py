"""The wavelet method from the command line: simulate, evaluate, train, score, and over LSL."""

import uuid

import mne
import numpy as np
import pytest

from rtmci.acquisition.lsl import LslSource
from rtmci.acquisition.player import playing
from rtmci.cli.main import main
from rtmci.formats import ReadOptions, open_recording
from rtmci.meg.regions import REGIONS
from rtmci.meg.simulation import simulate
from rtmci.methods.wavelet.frontend import ADAPTATION, APPROXIMATE
from rtmci.session.files import one_recording
from tests.signals import samples, simulated, write_edf
from tests.stations import RTMCI, Watched, rest_protocol
from tests.waiting import gather

FITTING = ("--method", "wavelet", "--positive", "patient", "--negative", "control", "--jobs", "1")
COUPLED = ("RT", "RC")


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    assert main(["simulate", str(folder), "--meg", "--people", "5", "--coupled", "rt,rc"]) == 0
    return folder


@pytest.fixture(scope="module")
def model(cohort, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "site.rtmci"
    assert main(["train", str(cohort), *FITTING, "--out", str(path)]) == 0
    return path


@pytest.fixture(scope="module")
def newcomers(tmp_path_factory):
    """A patient and a control whom the model has not seen."""
    paths = [tmp_path_factory.mktemp("new") / f"{who}_raw.fif" for who in ("patient", "control")]
    for seed, (path, coupled) in enumerate(zip(paths, (COUPLED, ()), strict=True), 100):
        simulate(40, coupled, seed).save(path, verbose="error")
    return paths


def test_evaluate_finds_the_planted_regions(call, cohort, tmp_path):
    words = ("--validation", "paper", "--shuffles", "1", "--out", "out", "--json")
    record = call("evaluate", cohort, *FITTING, *words).records[-1]
    assert record["simulated"]
    # A neighbour that the sources leak into may follow them.
    for found in (record["regions"], record["paper"]["choices"], *record["folds"]):
        assert set(found["hyper"][:2]) == set(COUPLED)
    assert set(record["regions"]["hypo"]) >= {"LF", "LT", "LP", "LO", "LC", "RO"}
    pairs = record["regions"]["pairs"]
    assert max(pairs, key=lambda pair: pair["patients"] - pair["controls"])["name"] == "RT-RC"
    assert max(record["markers"], key=lambda marker: abs(marker["t"]))["name"][:2] in COUPLED
    assert min(record["auc"], record["paper"]["auc"]) > 0.9
    page = (tmp_path / "out" / "evaluation.html").read_text(encoding="utf-8")
    for caption in ("the 45 pairs", "nose up", "patients against controls", "number of components"):
        assert caption in page
    assert "Simulated data" in page


def test_a_trained_model_scores_and_replays_new_people(call, model, newcomers):
    patient, control = call("score", *newcomers, "--model", model, "--json").records
    assert (patient["flagged"], control["flagged"]) == (True, False)
    assert {"site was trained on simulated data.", APPROXIMATE} <= set(patient["warnings"])
    assert patient["interval"][0] > 0
    replay = ("replay", newcomers[0], "--speed", "max", "--headless", "--json")
    *updates, result = call(*replay, "--model", model).records
    assert any(update["type"] == "update" for update in updates)
    assert result["score"] == pytest.approx(patient["score"], abs=1e-6)


def test_a_played_file_scores_live_as_the_same_samples_do_on_disk(
    call, spawn, model, newcomers, tmp_path
):
    name, path = uuid.uuid4().hex, newcomers[0]
    Watched(spawn(*RTMCI, "play", path, "--name", name, "--json")).wait_for(source=f"lsl:{name}")
    session = ("--participant", "M1", "--protocol", rest_protocol(tmp_path, 10), "--out", "live")
    scoring = ("--model", model, "--geometry", path, "--json")
    live = call("run", "--source", f"lsl:{name}", "--headless", *session, *scoring).records[-1]
    assert (live["status"], live["test_signal"]) == ("scored", True)
    alone = call("score", "live", "--json").records[-1]
    assert (alone["score"], alone["modality"]) == (pytest.approx(live["score"]), "MEG")
    assert not any("--geometry" in text for text in alone["warnings"])
    (folder,) = (tmp_path / "live").glob("sub-*/ses-*")
    assert {path.name for path in folder.iterdir()} == {"meg", "rtmci"}
    assert "MEG" in (folder / "rtmci" / "report.html").read_text("utf-8")

    raw, recorded = mne.io.read_raw_fif(path), open_recording(one_recording(tmp_path / "live"))
    marks = {marker.label: marker.sample for marker in recorded.markers}
    got, sent = recorded.read(marks["block_start"], marks["block_end"]), raw.get_data()
    first = abs(sent * 1e15 - got[:, :1]).sum(axis=0).argmin()
    same = np.roll(sent, -first, axis=1)[:, : got.shape[1]]  # the player loops
    np.testing.assert_allclose(got, same * 1e15, rtol=1e-6)
    mne.io.RawArray(same, raw.info).save(tmp_path / "same_raw.fif")
    on_disk = call("score", "same_raw.fif", "--model", model, "--json").records[-1]
    assert live["score"] == pytest.approx(on_disk["score"], abs=1e-6)


def test_every_kind_of_real_sensor_arrives_over_lsl_in_its_unit(sample, sample_path):
    name, raw = uuid.uuid4().hex, mne.io.read_raw_fif(sample_path)
    with playing(sample, name), LslSource(name, ReadOptions()) as source:
        got, _, _ = gather(source, 100)
    first = abs(samples(sample) - got[:, :1])[:306].sum(axis=0).argmin()
    for kind, unit in (("mag", "fT"), ("grad", "fT/cm"), ("eeg", "uV")):
        sent = np.roll(raw.get_data(kind, units=unit), -first, axis=1)
        np.testing.assert_allclose(got[source.info.rows(kind), :100], sent[:, :100], rtol=1e-6)


@pytest.fixture
def real(sample_path, tmp_path):
    """The real second, forth and back until it makes an epoch, swelling so that none repeats."""
    raw = mne.io.read_raw_fif(sample_path).pick("meg")
    data = np.tile(np.hstack([raw.get_data(), raw.get_data()[:, ::-1]]), 6)
    data *= np.linspace(1, 1.1, data.shape[1])
    mne.io.RawArray(data, raw.info).save(tmp_path / "real_raw.fif")
    return tmp_path / "real_raw.fif"


def test_info_and_features_of_the_real_recording(call, sample_path, real, forward_path):
    facts = call("info", sample_path, "--json").records[0]
    assert sum(name.startswith("MEG") for name in facts["channels"]) == 306
    short = call("features", sample_path, "--method", "wavelet")
    assert (short.status, "10 s" in short.err) == (2, True)
    sphere, cortex = (
        call("features", real, "--method", "wavelet", "--json", *more).records[0]
        for more in (["--tsss"], ["--forward", forward_path])
    )
    assert APPROXIMATE in sphere["warnings"]
    assert any("tSSS was not applied" in text for text in sphere["warnings"])
    assert APPROXIMATE not in cortex["warnings"]
    for record in (sphere, cortex):
        assert sum(value > 0 for value in record["features"].values()) == 195
    assert sphere["features"]["strength/LF"] != cortex["features"]["strength/LF"]


def test_meg_and_eeg_models_decline_each_others_signal(call, model, newcomers, tmp_path):
    eeg = write_edf(tmp_path / "rest.edf", simulated(2, sfreq=250))
    for words, reason in [
        ((newcomers[0],), "No MEG model ships"),
        ((eeg, "--model", model), "is for MEG on a sphere, but rest.edf gives scalp EEG"),
    ]:
        done = call("score", *words, "--json")
        assert (done.status, done.records[0]["score"]) == (3, None)
        assert reason in done.records[0]["reasons"][0]


def train_on(call, folder, write):
    """``write(name, is_patient, seed)`` makes a recording. Gives the model's training record."""
    people = [(f"p{seed}", seed % 2 == 0, seed) for seed in range(8)]
    rows = [f"{write(*p).name},{'patient' if p[1] else 'control'}\n" for p in people]
    (folder / "cohort.csv").write_text("file,group\n" + "".join(rows), encoding="utf-8")
    return call("train", "cohort.csv", *FITTING, "--out", "m.rtmci", "--json").records[-1]


def test_region_time_courses_train_and_score_in_one_unit(call, tmp_path):
    def write(name, patient, seed, unit=1.0):
        random = np.random.default_rng(seed)
        courses = random.normal(size=(10, 6000)) * random.lognormal(0, 0.4, (10, 1))
        courses[[0, 5]] += 5 * patient * random.normal(size=6000)
        path = tmp_path / f"{name}_raw.fif"
        mne.io.RawArray(unit * courses, mne.create_info(list(REGIONS), 200)).save(path)
        return path

    assert set(train_on(call, tmp_path, write)["card"]["choices"]["hyper"]) == {"LF", "RP"}
    paths = write("new", True, 20), write("other_unit", True, 20, 1e-9)
    same, other = call("score", *paths, "--model", "m.rtmci", "--json").records
    assert (same["flagged"], other["score"]) == (True, None)
    assert "far from anything" in other["reasons"][0]


def test_the_eeg_adaptation_is_named_and_needs_200_hz(call, tmp_path):
    def write(name, patient, seed, sfreq=200):
        recording = simulated(42, "cap16", slowed=patient, seed=seed, sfreq=sfreq)
        return write_edf(tmp_path / f"{name}.edf", recording)

    assert ADAPTATION in train_on(call, tmp_path, write)["card"]["limits"]
    paths = write("new", True, 20), write("slow", True, 20, 128)
    fast, slow = call("score", *paths, "--model", "m.rtmci", "--json").records
    assert (fast["status"], slow["status"]) == ("scored", "no_score")
    assert ADAPTATION in fast["warnings"]
    assert "200 Hz or more" in slow["reasons"][0]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--meg", "--coupled", "LF"), "two or more"),
        (("--meg", "--coupled", "LF,XX"), "two or more"),
        (("--meg", "--effect", "none"), "is for EEG"),
        (("--coupled", "LF,RF"), "goes with --meg"),
    ],
)
def test_simulate_refuses_what_it_would_ignore(call, tmp_path, words, said):
    done = call("simulate", "new", *words)
    assert (done.status, said in done.err) == (2, True)
    assert not (tmp_path / "new").exists()
