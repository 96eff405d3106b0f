"""The commands on files and on the simulator."""

import json
import shutil
from pathlib import Path

import jsonschema
import mne
import pytest

import rtmci
from tests.eeg import only, person
from tests.signals import simulated, write_edf
from tools.rebuild.slow_waves import POLYMORPHIC, diffuse

SCHEMA = json.loads((Path(__file__).parents[2] / "docs" / "messages.schema.json").read_text())
PATIENT = "cohorts/ahepa/sub-001/eeg/sub-001_task-eyesclosed_eeg.edf"
FRONT = "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 Cz C4 T4"
LIVE = ("--participant", "T1", "--headless")


@pytest.fixture(scope="module")
def rest(tmp_path_factory):
    return write_edf(tmp_path_factory.mktemp("rest") / "rest.edf", simulated(70, sfreq=128))


def test_demo_runs_the_whole_default_protocol(call):
    done = call("demo", "--headless", "--json")
    *updates, result = done.records
    assert (done.status, result["status"], result["flagged"]) == (0, "scored", False)
    assert all(record["test_signal"] for record in done.records)
    assert (result["dmts"]["trials"], len(result["similarity"]["raw"])) == (30, 6)
    assert result["seconds"] > 600
    assert {update["id"] for update in updates} == {result["id"]}
    for record in (updates[0], result):
        jsonschema.validate(record, SCHEMA)


def test_a_test_signal_is_called_so_in_words(call):
    done = call("demo", "--headless", "--slowed", "--protocol", "rest", "--cap", "cap8")
    scores = [line for line in done.out.splitlines() if "provisional" in line]
    assert scores
    assert all("test signal" in line for line in scores)
    assert "FLAGGED" in done.out
    assert "TEST SIGNAL" in done.out


@pytest.mark.parametrize("name", [PATIENT, "files/eegmat/Subject02_1.edf"])
def test_replay_and_score_agree_on_real_eeg(call, data, name):
    *updates, replayed = call(
        "replay", data / name, "--speed", "max", "--headless", "--json"
    ).records
    (scored,) = call("score", data / name, "--json").records
    assert len(updates) > 60
    assert (scored["status"], scored["test_signal"]) == ("scored", False)
    assert replayed["score"] == pytest.approx(scored["score"], abs=1e-6)


def test_a_paced_replay_agrees_too_and_saves_its_result(call, rest, tmp_path):
    done = call("replay", rest, "--speed", "60", "--headless", "--json", "--out", "saved")
    assert done.records[-1]["score"] == pytest.approx(rtmci.score(rest).score, abs=1e-6)
    (saved,) = (tmp_path / "saved").glob("*_result.json")
    assert json.loads(saved.read_text()) == done.records[-1]
    assert len(list((tmp_path / "saved").glob("*_report.html"))) == 1


def test_a_replay_that_the_model_refuses_still_describes_the_background(call, tmp_path):
    eeg = diffuse(30, POLYMORPHIC, 30)(person(30))
    given = (
        write_edf(tmp_path / "slow.edf", only(eeg, FRONT).recording()),
        "--model",
        "slowing-19",
        "--json",
    )
    replayed, scored = (
        call("replay", *given, "--headless").records[-1],
        call("score", *given).records[0],
    )
    assert (replayed["checks"][0]["code"], replayed["needs_reading"]) == (
        "missing_electrodes",
        True,
    )
    assert replayed["background"] == scored["background"]


def test_python_takes_a_path_or_a_raw(rest):
    result = rtmci.score(str(rest), eyes="closed")
    raw = mne.io.read_raw_edf(rest, verbose="error")
    assert rtmci.score(raw).score == pytest.approx(result.score, abs=1e-6)
    assert rtmci.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result
    with pytest.raises(rtmci.RtmciError, match="eyes must be"):
        rtmci.score(rest, eyes="shut")


def test_a_batch_gives_one_result_for_each_input_in_order(call, rest, tmp_path):
    (tmp_path / "broken.edf").write_text("not a recording")
    shutil.copy(rest, tmp_path / "task-eyesopen.edf")
    readable = (rest, "task-eyesopen.edf", "--model", "slowing-19")
    done = call("score", "broken.edf", *readable, "--json")
    assert [record["status"] for record in done.records] == ["no_score", "scored", "no_score"]
    assert (done.status, call("score", *readable).status) == (2, 3)
    for record in done.records:
        jsonschema.validate(record, SCHEMA)


def test_part_of_a_file_can_be_named_as_the_rest(call, rest):
    (result,) = call("score", rest, "--rest", "5-25", "--eyes", "closed", "--json").records
    assert 10 < result["clean_seconds"] <= 20


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("score", "gone.edf"), "gone.edf"),
        (("replay", "gone.edf", "--headless"), "gone.edf"),
        (("score", "."), "holds no recording"),
        (("run", "--source", "brainflow:cytom", *LIVE), "Did you mean cyton"),
        (
            ("run", "--source", "brainflow:synthetic", "--board-option", "port=1", *LIVE),
            "no parameter",
        ),
        (("run", "--source", "headset", *LIVE), "no source 'headset'"),
        (("run", "--source", "simulator", "--headless"), "--participant"),
        (("run", "--source", "simulator", "--participant", "../T1", "--headless"), "pseudonym"),
        (("run", "--source", "simulator", "--station", "a/#", *LIVE), "station's name"),
        (("run", "--source", "simulator", "--model", "best", *LIVE), "best"),
        (("run", "--source", "simulator", "--mqtt", "http://127.0.0.1", *LIVE), "mqtt://"),
    ],
)
def test_a_mistake_gets_one_clear_message(call, tmp_path, words, said):
    done = call(*words)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert said in done.err
    assert not list(tmp_path.rglob("sub-*"))


@pytest.mark.parametrize("command", [("score",), ("replay", "--headless")])
def test_missing_electrodes_are_named(call, rest, command):
    done = call(*command, rest, "--json", "--channels", "Fp1,Fp2,C3,C4,T5,T6,...")
    (result,) = done.records
    assert done.status == 3
    assert "needs O1, O2" in result["reasons"][0]


def test_simulate_writes_a_labelled_cohort_of_test_signals(call, tmp_path):
    assert call("simulate", "cohort", "--people", "1", "--protocol", "rest").status == 0
    table = (tmp_path / "cohort" / "participants.tsv").read_text(encoding="utf-8-sig")
    rows = [line.split("\t")[:2] for line in table.splitlines()[1:]]
    assert rows == [["sub-SIM001", "patient"], ["sub-SIM002", "control"]]
    results = call("score", "cohort", "--json").records
    assert [(r["flagged"], r["test_signal"]) for r in results] == [(True, True), (False, True)]
    assert "not empty" in call("simulate", "cohort").err


def test_an_effect_of_simulate_grows_with_its_size(call, tmp_path):
    (tmp_path / "p.toml").write_text('[[block]]\nname="r"\nkind="rest"\neyes="closed"\nseconds=12')
    peaks = []
    for name, effect in enumerate(["none", "all,slowing=0", "slowing=0.3", "slowing"]):
        words = ("--people", 1, "--cap", "cap8", "--protocol", "p.toml", "--effect", effect)
        assert call("simulate", name, *words).status == 0
        peaks.append(rtmci.features(tmp_path / str(name) / "sub-SIM001")["peak_frequency"])
    assert peaks[0] == pytest.approx(peaks[1], abs=1e-3)
    assert (peaks[0] - peaks[2]) / (peaks[0] - peaks[3]) == pytest.approx(0.3, abs=0.15)
    for wrong in ("slowing=2", "slowing=", "slowing=nan", "slow=0.1"):
        with pytest.raises(SystemExit, match="2"):
            call("simulate", "new", "--effect", wrong)


def test_a_second_models_warnings_are_the_results_too(call, data):
    done = call("score", data / PATIENT, "--model", "slowing", "--model", "kerp")
    assert "Also kerp: score" in done.out
    assert "Warning: On another amplifier kerp flagged" in done.out
