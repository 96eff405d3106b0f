import itertools
import math
import random
from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from rtmci.protocol.trials import RADIUS, TRIAL_KINDS, make_trials


def apart(first, second):
    return math.dist((first.x, first.y), (second.x, second.y))


@given(st.integers(0, 2**32), st.booleans())
def test_trials_are_fair(seed, shuffle):
    trials = make_trials(list(TRIAL_KINDS), 10, random.Random(seed), shuffle)
    assert set(Counter((trial.kind, trial.match) for trial in trials).values()) == {5}
    for trial in trials:
        for picture in (trial.sample, trial.probe):
            assert sorted(shape.form for shape in picture) == sorted(TRIAL_KINDS[trial.kind])
            assert all(RADIUS < v < 1 - RADIUS for s in picture for v in (s.x, s.y))
            assert all(apart(*pair) > 2.5 * RADIUS for pair in itertools.combinations(picture, 2))
        novelty = max(
            min(apart(new, old) for old in trial.sample if old.form == new.form)
            for new in trial.probe
        )
        assert novelty == 0 if trial.match else novelty > 2.5 * RADIUS


def test_the_seed_decides_the_trials():
    first, again, other = (make_trials(["three_shapes"], 4, random.Random(s)) for s in (1, 1, 2))
    assert first == again != other
