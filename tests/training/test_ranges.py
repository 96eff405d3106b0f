"""Healthy ranges and day-to-day variation."""

from dataclasses import replace

import numpy as np
import pytest

from rtmci.core.change import score_change
from rtmci.core.results import Result
from rtmci.formats.visit import Visit
from rtmci.models.catalogue import choose
from rtmci.models.file import load_model, save_model
from rtmci.pipeline.ranges import compare
from rtmci.report.task import task_parts
from rtmci.session.files import ScoringJob
from rtmci.training.calibrate import calibrate
from rtmci.training.cohort import Cohort
from rtmci.training.learned_from import keyed_hash, plain_hash, user_secret
from rtmci.training.ranges import ScoredVisit, day_to_day, healthy_ranges
from tests.sessions import SFREQ, SHORT, session
from tests.signals import simulated

SITES = ("O1", "O2")


def scored(seconds=1.0, age=None, valid=True, trials=30, **fields):
    task = {"trials": trials, "valid": valid, "reaction_time": seconds}
    fields = {"dmts": task, "reactivity": {"db": seconds}, "age": age, "score": 0.5} | fields
    return ScoredVisit(Result(id="", participant="", status="scored", **fields), SITES)


def person(rng):
    """Slower by 2% a year."""
    age = rng.uniform(50, 90)
    return scored(np.exp(0.02 * (age - 70) + rng.normal(0, 0.1)), age)


def range_of(norms, visit, sites=SITES):
    return compare(norms, vars(visit.result), sites, visit.result.age)


@pytest.mark.parametrize(("count", "by_age"), [(6, False), (25, True)])
def test_a_range_holds_nine_in_ten_new_people(count, by_age):
    rng, found = np.random.default_rng(0), []
    for _ in range(30):
        norms = healthy_ranges([[person(rng)] for _ in range(count)])
        found += [range_of(norms, person(rng))["ranges"]["dmts.reaction_time"] for _ in range(20)]
    assert np.mean([each["outside"] is None for each in found]) == pytest.approx(0.9, abs=0.06)
    assert (np.mean([each["by_age"] for each in found]) > 0.9) == by_age
    young, old = (range_of(norms, scored(1, age))["ranges"] for age in (58, 82))
    assert (young["dmts.reaction_time"]["high"] < old["dmts.reaction_time"]["low"]) == by_age


def test_there_is_no_norm_for_what_was_measured_otherwise():
    people = [[scored(1 + n / 10, 60 + n)] for n in range(5)]
    norms = healthy_ranges([*people, [scored(0.1, valid=False)], [scored(9, trials=6)]])
    assert norms["ranges"]["dmts.reaction_time"]["n"] == 5
    assert healthy_ranges(people[:4]) is None
    for visit, sites, left, note in [
        (scored(trials=12), SITES, ["reactivity.db"], "12 trials"),
        (scored(valid=False), SITES, ["reactivity.db"], "[]"),
        (scored(), ("O1",), ["dmts.reaction_time"], "other electrodes"),
        (scored(age=30), SITES, ["dmts.reaction_time", "reactivity.db"], "aged 60 to 64"),
    ]:
        found = range_of(norms, visit, sites)
        assert (list(found["ranges"]), note in str(found["notes"])) == (left, True)


def test_a_p3_is_held_only_against_those_with_its_reference():
    def visit(mean, *reference):
        p3 = {"mean": mean, "reference": [*reference]}
        return scored(1 + mean / 10, task_eeg={"evoked": {"p3": p3}})

    name, people = "task_eeg.evoked.p3.mean", [[visit(n, "A1", "A2")] for n in range(5)]
    norms = healthy_ranges([*people, [visit(9, "T5", "T6")]])
    assert (norms["ranges"][name]["n"], norms["ranges"]["reactivity.db"]["n"]) == (5, 6)
    same, other = (range_of(norms, visit(2, *each)) for each in (("A1", "A2"), ("T5", "T6")))
    assert set(same["ranges"]) - set(other["ranges"]) == {name}
    assert "another reference" in other["notes"][0]
    recording = session(cap="cap30", protocol=replace(SHORT, blocks=SHORT.blocks[2:3]))
    model, norms = choose(None, recording.info), norms | {"sites": list(recording.info.electrodes)}
    older = {key: value for key, value in norms.items() if key != "p3_reference"}
    for stored, reference in ((norms, ["A1", "A2"]), (older, ["T5", "T6"])):
        result = ScoringJob(recording, [replace(model, norms={"measures": stored})]).score()
        assert result.task_eeg["evoked"]["p3"]["reference"] == reference


def test_one_healthy_return_in_twenty_is_called_a_real_change():
    rng, verdicts = np.random.default_rng(0), []

    def visits():
        logits = rng.normal(-2, 1.5) + rng.normal(0, 0.4, 2)
        return [scored(score=float(1 / (1 + np.exp(-each)))) for each in logits]

    for _ in range(100):
        usual = day_to_day([visits() for _ in range(8)])
        for _ in range(20):
            records = [vars(each.result) | {"day_to_day": usual} for each in visits()]
            verdicts.append(score_change(*records).verdict)
    assert verdicts.count("real") / len(verdicts) == pytest.approx(0.05, abs=0.025)
    assert "unknown" not in verdicts


def test_two_visits_of_one_day_show_no_daily_variation():
    def people(second):
        days = ("2027-01-04T09:00:00+00:00", second)
        return [[scored(score=0.2 + n / 9, started=day) for n, day in enumerate(days)]] * 5

    assert day_to_day(people("2027-01-04T11:00:00+00:00")) is None
    assert day_to_day(people("2027-01-11T09:00:00+00:00"))["people"] == 5


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({}, "real"),
        ({"model_id": "recalibrated"}, "real"),
        ({"score": 0.25}, "not_real"),
        ({"interval": [0.001, 0.999]}, "not_real"),
        ({"score": None}, "unknown"),
        ({"day_to_day": None}, "unknown"),
        ({"model_id": "another"}, "unknown"),
        ({"electrodes": ["O1"]}, "unknown"),
    ],
)
def test_a_change_is_judged_only_between_like_visits(change, verdict):
    earlier = {"score": 0.2, "interval": [0.15, 0.25], "model_id": "a", "electrodes": SITES}
    usual = {"least_change": 1.0, "people": 9, "models": ["a", "recalibrated"]}
    later = earlier | {"score": 0.7, "interval": [0.6, 0.8], "day_to_day": usual} | change
    assert score_change(earlier, later).verdict == verdict


def test_a_calibrated_model_brings_its_ranges_and_variation_to_a_result(tmp_path):
    visits = []
    for n in (0, 2, 4, 6, 8):
        again = simulated(40, sfreq=SFREQ, seed=n, visit=1)
        visits += [
            Visit(f"{n}.{k}", f"{n}", recording=r) for k, r in enumerate([session(n), again])
        ]
    base = replace(choose("slowing-19"), clean_seconds=SHORT.blocks[0].seconds - 5)
    done = calibrate(base, Cohort("clinic", tmp_path, None, tuple(visits)), 0.9, "ours")
    save_model(done.model, tmp_path / "ours.rtmci")
    model = load_model(tmp_path / "ours.rtmci")
    assert len(model.card["calibrated_on"]["signals"]) == 10
    people = model.card["calibrated_on"]["people"]
    assert keyed_hash(user_secret(), plain_hash("clinic", visits[0].participant)) in people
    assert done.record["healthy_ranges"]["dmts.d_prime"]["n"] == 5
    before = ScoringJob(session(0), [base]).score()
    ill = ScoringJob(session(0, slowed=True, change="parietal"), [model]).score()
    for name in ("reactivity.db", "similarity.relative.parietal"):
        assert ill.healthy_ranges["ranges"][name]["outside"] == "below"
    assert all("5 healthy people" in part.text for part in task_parts(ill))
    assert score_change(before.to_dict(), ill.to_dict()).verdict == "real"
