"""Each statistic against a value that was worked out by hand or by another library."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from statsmodels.stats.proportion import proportion_confint

from rtmci.validation import calibration, jackknife, metrics, predictive, statistics

Z = stats.norm.ppf(0.975)


def test_with_one_pair_the_auc_s_interval_is_wilson_s():
    wanted = proportion_confint(1, 1, method="wilson")
    assert metrics.auc_interval(1, 1, 1) == pytest.approx(wanted, abs=2e-4)


@pytest.mark.parametrize("inflation", [1, 1.7])
def test_the_auc_s_interval_solves_newcombe_s_equation(inflation):
    def distance(true):  # Hanley and McNeil's variance, with the mean size for both groups
        shared = true / (2 - true) + 2 * true**2 / (1 + true) - 2 * true**2
        variance = (true * (1 - true) + (32.5 - 1) * shared) / (36 * 29)
        return abs(0.85 - true) - Z * np.sqrt(inflation * variance)

    wanted = [optimize.brentq(distance, *ends) for ends in ((0.1, 0.85), (0.85, 0.9999))]
    assert metrics.auc_interval(0.85, 36, 29, inflation) == pytest.approx(wanted, abs=2e-4)


def test_cross_validated_people_count_for_less():
    y, people = np.arange(80) < 40, np.arange(80)
    flagged = (people < 30) | (people >= 76)
    found = metrics.summarise(y, flagged + people / 1e3, flagged, people, inflation=2)
    halved = proportion_confint(15, 20, method="jeffreys")
    assert found["intervals"]["sensitivity"] == pytest.approx(halved, abs=0.012)
    low, high = found["intervals"]["auc"]
    assert low == metrics.auc_interval(found["auc"], 40, 40, 2)[0]
    assert high == metrics.auc_interval(found["auc"] + 2 / 80, 40, 40, 2)[1]


def test_reliability_weighs_the_groups_alike():
    scores, y = np.repeat([0.2, 0.8], 10), np.isin(np.arange(20), [0, 10, 11, 12, 13])
    # Of 5 patients and 15 controls: (1/5) / (1/5 + 9/15), and (4/5) / (4/5 + 6/15).
    np.testing.assert_allclose(metrics.reliability(scores, y), [[0.2, 0.8], [1 / 4, 2 / 3]])


def test_the_rank_sum_test():
    x, y = np.array([[3.0, 5, 7, 8, 1, 2, 4, 6]]).T, np.arange(8) < 4
    (p,), (higher,) = statistics.rank_sum(x, y)
    assert higher == 13 / 16
    assert p == pytest.approx(2 * stats.norm.sf((13 - 8 - 0.5) / np.sqrt(4 * 4 * 9 / 12)))


def test_predictive_values_follow_bayes():
    rates = {"sensitivity": 0.75, "specificity": 0.9}
    (found,) = predictive.predictive_values(rates, [0.05], sizes=(40, 30))
    # Of 2,000 people, 75 of the 100 ill and 190 of the 1,900 well are flagged.
    assert (found["ppv"], found["npv"]) == pytest.approx((75 / 265, 1710 / 1735))
    grid = (np.arange(400) + 0.5) / 400
    hit, alarm = stats.beta.ppf(grid, 30.5, 10.5)[:, None], stats.beta.ppf(grid, 3.5, 27.5)
    wanted = np.quantile(hit / (hit + 19 * alarm), [0.025, 0.975])
    assert found["intervals"]["ppv"] == pytest.approx(wanted, rel=0.05)


def test_the_people_that_are_needed():
    assert predictive.people_needed(0.8, 50, 0.1) == 67 - 50  # 42/54 * 12/54 * 19.6² = 66.4
    assert predictive.people_needed(0.8, 50, 0.1, inflation=2) == 133 - 50
    assert calibration.people_to_place(0.9) == 9
    assert calibration.people_to_trust(0.9) == 139  # 1.96² * 0.9 * 0.1 / 0.05² = 138.3


def test_a_threshold_is_an_order_statistic():
    found = calibration.threshold_for(np.arange(1, 20) / 20, 0.9)
    assert found.value == pytest.approx(18 / 20)
    low = proportion_confint(18, 19, method="beta")[0]
    high = proportion_confint(17, 19, method="beta")[1]
    assert found.specificity == pytest.approx((low, high))
    assert (found.interval, found.extrapolated) == ((14 / 20, 1), False)


def test_platt_s_scaling_is_a_weighted_logistic_regression():
    y = np.arange(30) < 10
    decisions = 3 + 2 * (y + np.random.default_rng(0).normal(size=30))
    targets, weights = np.where(y, 16 / 17, 1 / 17), np.where(y, 2.0, 1.0)
    fit = sm.GLM(targets, sm.add_constant(decisions), sm.families.Binomial(), var_weights=weights)
    assert calibration.platt(decisions, y) == pytest.approx(fit.fit().params[::-1], abs=1e-6)


def test_the_margin_of_a_mean_is_student_s_for_two_means():
    values, sums = np.random.default_rng(0).normal(size=8), jackknife.BinnedSums()
    sums.add(values)
    wanted = stats.t.ppf(0.975, 7) * np.sqrt(2 * stats.sem(values) ** 2 + 0.3**2)
    assert jackknife.margin(jackknife.replicates([sums]), 0.3) == pytest.approx(wanted, rel=1e-3)


def test_the_drift_covers_95_in_100_second_halves():
    halves = [np.array([step, 0.0, *np.zeros(8)]) for step in range(1, 101)]
    rank = 96  # a new recording falls below the one of rank 0.95 * (100 + 1), rounded up
    assert jackknife.drift_sd(halves) == pytest.approx(rank / stats.t.ppf(0.975, 7), rel=1e-3)
