"""The unit of a live stream, whatever its first seconds are like."""

import numpy as np
import pytest

from rtmci.acquisition.scaling import Scaling
from rtmci.core.caps import CAPS
from rtmci.core.labels import identify
from tests.acquisition.boards import person

EEG = person()[:, : 40 * 250]
CHANNELS = identify(CAPS["cap8"].electrodes)[0]


def judge(signal, stated, given=None):
    """The factor after each second, whether that second was in doubt, and the last warning."""
    scaling = Scaling("It", CHANNELS, [stated] * 8, signal[:, :250], 250, given)
    factors, doubts = [], []
    for second in np.split(signal, 40, axis=1):
        scaling.hear(second)
        factors.append(scaling.factors[0])
        doubts.append(scaling.unsettled)
    return factors, doubts, scaling.warning


def opening(kind, seconds):
    noise = np.random.default_rng(0).normal(size=EEG.shape)
    first = {"loud": 1000 * EEG, "flat": 0 * EEG, "shorted": 0.1 * noise}[kind]
    return np.where(np.arange(EEG.shape[1]) < seconds * 250, first, EEG)


@pytest.mark.parametrize("kind", ["loud", "flat", "shorted"])
@pytest.mark.parametrize("stated", ["uV", ""])
def test_an_opening_of_any_length_never_overrules_microvolts(kind, stated):
    factors, doubts, warning = judge(opening(kind, 20), stated)
    assert (set(factors), warning) == ({1}, None)
    assert doubts == [kind == "loud"] * 20 + [False] * 20


@pytest.mark.parametrize("kind", ["loud", "flat"])
@pytest.mark.parametrize(("stated", "size"), [("V", 1e6), ("mV", 1e3), ("", 1e6), ("", 1e3)])
def test_other_units_are_right_once_the_electrodes_are_on(kind, stated, size):
    factors, doubts, _ = judge(opening(kind, 3) / size, stated)
    assert set(factors[7:]) == {size}
    assert all(doubt or f == size for f, doubt in zip(factors[3:], doubts[3:], strict=True))
    assert not stated or set(factors) == {size}


@pytest.mark.parametrize(("stated", "size"), [("V", 1), ("uV", 1e6), ("uV", 1e3), ("mV", 1)])
def test_a_wrong_statement_is_overruled_only_after_some_seconds(stated, size):
    factors, doubts, warning = judge(EEG / size, stated)
    assert size not in factors[:3]
    assert all(doubts[: factors.index(size)])
    assert set(factors[10:]) == {size}
    assert f"says it is in {stated}" in warning


def test_electrodes_that_come_off_change_nothing():
    signal = np.hstack([EEG[:, :5000], 1000 * EEG[:, 5000:]]) / 1e6
    assert set(judge(signal, "")[0]) == {1e6}


def test_the_users_word_is_final():
    assert set(judge(EEG, "uV", given="mV")[0]) == {1e3}
