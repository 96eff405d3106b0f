"""What ``kerp``'s recipe adds to its features."""

import rtmci
from rtmci.methods.registry import get_recipe
from tests.signals import samples, simulated


def test_the_published_setting_uses_the_papers_reference():
    recipe = get_recipe("kerp")
    assert recipe(preset="published").extraction(["O1"], []).cleaning["reference"] == "mastoids"
    assert "reference" not in recipe().extraction(["O1"], []).cleaning


def test_the_interval_allows_for_change_within_a_sitting():
    def sitting(seed):
        """In the second half, O1 and O2 have traded places with Fp1 and Fp2."""
        data = samples(simulated(90, "cap8", seed=seed, slowed=seed % 2)).copy()
        data[:, data.shape[1] // 2 :] = data[[6, 7, 2, 3, 4, 5, 0, 1], data.shape[1] // 2 :]
        return data

    options = {"cap": "cap8", "sfreq": simulated(1, "cap8").info.sfreq, "classifier": "plain-lda"}
    model = rtmci.train([(sitting(n), n % 2, n) for n in range(8)], "kerp", clean=False, **options)
    assert model.norms["wander"] > 0
