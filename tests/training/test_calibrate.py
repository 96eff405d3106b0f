"""A site's threshold: its statistics, and the command."""

import numpy as np
import pytest
from scipy import stats

from rtmci import score
from rtmci.models.catalogue import choose, shipped
from rtmci.validation.calibration import threshold_for
from tests.signals import simulated, write_edf


@pytest.mark.parametrize(("people", "wanted"), [(10, 0.9), (40, 0.8), (25, 0.95)])
def test_the_specificity_is_right_on_average_and_within_its_interval(people, wanted):
    healthy = stats.beta(2, 5)
    found = [threshold_for(scores, wanted) for scores in healthy.rvs((400, people), 0)]
    real, (low, high) = healthy.cdf([each.value for each in found]), found[0].specificity
    ideal = healthy.ppf(wanted)
    assert real.mean() == pytest.approx(wanted, abs=0.015)
    assert 0.92 < np.mean((low <= real) & (real <= high)) < 0.99
    assert np.mean([each.interval[0] <= ideal <= each.interval[1] for each in found]) > 0.93


def test_too_few_people_give_a_threshold_above_them_all():
    found = threshold_for(np.array([0.1, 0.15, 0.2, 0.3, 0.35]), 0.99)
    assert found.extrapolated
    assert 0.35 < found.value < 1
    assert found.specificity == pytest.approx((0.025 ** (1 / 5), 1))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Six healthy people, one of them twice; one whose rest is too short; and a patient."""
    folder, rows = tmp_path_factory.mktemp("site"), ["file,participant,group,age"]
    people = [
        *((f"p{n}", "HC", 35) for n in (0, 1, 2, 3, 4, 5, 0)),
        ("p6", "HC", 9),
        ("p7", "AD", 35),
    ]
    for seed, (who, group, seconds) in enumerate(people):
        rest = simulated(seconds, "cap8", sfreq=128.0, seed=seed, slowed=group == "AD")
        write_edf(folder / f"{seed}.edf", rest)
        rows.append(f"{seed}.edf,{who},{group},{60 + seed}")
    (folder / "people.csv").write_text("\n".join(rows))
    (folder / "few.csv").write_text("\n".join(rows[:4]))
    (folder / "bare.csv").write_text("\n".join(row.split(",")[0] for row in rows[:6]))
    return folder


def test_calibrate_replaces_the_backgrounds_ranges(site, call, tmp_path):
    call("calibrate", site / "people.csv", "--out", "own.rtmci", "--jobs", 1)
    own = [score(site / f"{seed}.edf", model="own.rtmci").background for seed in (0, 1, 2, 3, 4, 5)]
    assert own[0]["healthy"].startswith("6 healthy people of this clinic, aged 60 to 65")
    hz = [each["measures"]["rhythm_left"] for each in own]
    ends = stats.t.interval(0.9, 5, np.mean(hz), np.std(hz, ddof=1) * (1 + 1 / 6) ** 0.5)
    usual = own[0]["ranges"]["rhythm_left"]
    assert (usual["low"], usual["high"]) == pytest.approx(ends, abs=0.01)
    slowed = score(site / "8.edf", model="own.rtmci").background
    assert slowed["ranges"]["rhythm_left"]["outside"] == "below"


def test_calibrate_changes_the_threshold_and_norms_but_no_score(site, call, tmp_path):
    done = call("calibrate", site / "people.csv", "--specificity", "80%", "--jobs", 1, "--json")
    (record,), path = done.records, tmp_path / "slowing-people.rtmci"
    assert (done.status, record["n"], record["calibrated_from"]) == (3, 6, "slowing-8")
    assert [each["name"] for each in record["declined"]] == ["7.edf"]
    assert {each["name"] for each in record["left_out"]} == {"6.edf", "8.edf"}
    before = [score(site / f"{seed}.edf") for seed in range(6)]
    scores = [result.score for result in before]
    assert record["threshold"] == pytest.approx(np.quantile(scores, 0.8, method="weibull"))
    after = score(site / "0.edf", model=path, age=75)
    assert (after.score, after.threshold) == (scores[0], record["threshold"])
    assert any("calibrated on people aged 60 to 65" in text for text in after.warnings)
    values = [d["value"] for r in before for d in r.details["drivers"] if "peak" in d["name"]]
    old, new = choose("slowing-8").norms["features"], choose(path).norms["features"]
    assert new["control_mean"][1] == pytest.approx(np.mean(values), abs=0.05)
    np.testing.assert_array_equal(new["mean"], old["mean"])
    assert "threshold was set at a clinic" in call("models", path).out


def test_people_without_labels_are_taken_as_healthy_and_a_calibration_can_be_redone(site, call):
    for model in ("slowing", "new.rtmci"):
        done = call(
            "calibrate", site / "bare.csv", "--model", model, "--out", "new.rtmci", "--jobs", 1
        )
        assert done.status == 0
        for words in ("slowing-8 on 5 healthy", "taken as healthy", "extrapolated", "48% to 100%"):
            assert words in done.out


@pytest.mark.parametrize(
    ("table", "more", "words"),
    [
        ("few.csv", [], "at least 5 are needed"),
        ("people.csv", ["--negative", "well"], "the labels are HC, AD"),
        ("people.csv", ["--eyes", "open"], "eyes closed"),
        ("people.csv", ["--ica"], "goes with rtmci train"),
        ("people.csv", ["--model", "quickening"], "no model called"),
        ("people.csv", ["--out", "own.rtmci"], "not a calibrated model"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(site, call, tmp_path, table, more, words):
    own = shipped()["slowing-8"].read_bytes()
    (tmp_path / "own.rtmci").write_bytes(own)
    done = call("calibrate", site / table, "--jobs", 1, *more)
    assert done.status == 2
    assert words in done.err
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [own]
