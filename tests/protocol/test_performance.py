import random
from statistics import NormalDist

import numpy as np
import pytest

from rtmci.core.markers import marker
from rtmci.protocol.performance import Performance

KINDS = ["three_circles"] * 10 + ["seven_circles"] * 10 + ["three_shapes"] * 10


def summary(answer, seconds=lambda n: 0.8, count=30):
    """``answer(number, match)`` is True for "same", or None for no answer."""
    performance = Performance()
    for number, kind in enumerate(KINDS[:count]):
        match = number % 2 == 0
        fields = {"block": "dmts", "kind": kind, "match": int(match)}
        if (said := answer(number, match)) is not None:
            fields |= {"correct": int(said == match), "response_time": seconds(number)}
        performance.notice(marker("response", **fields))
    return performance.summary()


def test_the_figures_follow_their_definitions():
    wrong = {1, 10, 11, 13}  # three changes missed, and one false alarm; three of them at load 7
    found = summary(lambda n, match: match != (n in wrong), lambda n: 1 + n / 100 + (10 <= n < 20))
    hits, false_alarms = (NormalDist().inv_cdf((count + 0.5) / 16) for count in (12, 1))
    assert found["d_prime"] == pytest.approx(hits - false_alarms, abs=1e-4)
    assert found["bias"] == pytest.approx(-(hits + false_alarms) / 2, abs=1e-4)
    assert found["capacity"] == pytest.approx(7 * (3 / 5 - 1 / 5))
    assert found["kinds"]["three_circles"]["capacity"] == pytest.approx(3 * 4 / 5)
    assert found["load_cost_accuracy"] == pytest.approx(19 / 20 - 7 / 10)
    assert found["load_cost_time"] == pytest.approx(1)
    assert found["reaction_spread"] == pytest.approx(2.1175 - 1.0725)
    assert (found["valid"], found["reason"], set(found["loads"])) == (True, None, {"3", "7"})


def test_a_perfect_score_is_finite_and_uncertain():
    found = summary(lambda _, match: match)
    assert (found["accuracy"], found["capacity"]) == (1, 7)
    assert found["intervals"]["d_prime"][0] < 3 < found["d_prime"] < 4
    assert found["intervals"]["capacity"][0] < 4


def test_intervals_hold_the_truth_at_thirty_trials(monkeypatch):
    monkeypatch.setattr("rtmci.protocol.performance._DRAWS", 300)
    rng, normal = random.Random(0), NormalDist()
    truth = {"accuracy": 0.8, "d_prime": 2 * normal.inv_cdf(0.8), "bias": 0, "capacity": 4.2}
    truth |= {"reaction_time": 1, "load_cost_accuracy": 0, "load_cost_time": 0}
    truth["reaction_spread"] = 2 * np.sinh(0.3 * normal.inv_cdf(0.75))
    runs = [
        summary(lambda _, m: m == (rng.random() < 0.8), lambda _: rng.lognormvariate(0, 0.3))
        for _ in range(40)
    ]
    for name, value in truth.items():
        ends = np.array([run["intervals"][name] for run in runs])
        assert np.mean((ends[:, 0] <= value) & (value <= ends[:, 1])) >= 0.85, name


@pytest.mark.parametrize(
    ("answer", "seconds", "count", "reason"),
    [
        (lambda n, match: True, 0.26, 6, "One key"),
        (lambda n, match: n == 4, 1.5, 30, "One key"),
        (lambda n, match: match, 0.1, 30, "too fast"),
        (lambda n, match: n % 4 < 2, 0.26, 30, "too fast"),
        (lambda n, match: match if n % 3 == 0 else None, 1, 30, "20 of the 30 trials"),
        (lambda n, match: None, 1, 30, "30 of the 30 trials"),
        (lambda n, match: n % 4 < 2, 1.2, 30, None),  # at chance
        (lambda n, match: not match, 1.2, 30, None),
        (lambda n, match: match, 0.26, 30, None),  # ready for the question
    ],
)
def test_only_a_task_that_was_not_tried_is_invalid(answer, seconds, count, reason):
    found = summary(answer, lambda _: seconds, count)
    assert found["valid"] is (reason is None)
    assert (reason or "None") in str(found["reason"])
