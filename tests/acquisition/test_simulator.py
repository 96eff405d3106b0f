import math

import numpy as np
import pytest
from scipy.signal import welch

from rtmci.acquisition.simulator import Simulator
from rtmci.core.caps import CAPS
from tests.signals import samples, simulated


def power(recording, site, low, high):
    data = samples(recording)[recording.info.electrodes[site]]
    hz, spectrum = welch(data, recording.info.sfreq, nperseg=round(2 * recording.info.sfreq))
    band = (hz >= low) & (hz <= high)
    return spectrum[band].mean(), hz[band][spectrum[band].argmax()]


def test_the_spectrum_is_plausible():
    closed, opened = simulated(60), simulated(60, eyes="open")
    slowed = simulated(60, slowed=True)
    assert power(closed, "O1", 8, 12)[0] > 3 * power(opened, "O1", 8, 12)[0]
    assert power(closed, "O1", 8, 12)[0] > 3 * power(closed, "Fz", 8, 12)[0]
    assert power(closed, "O1", 5, 14)[1] > 9 > power(slowed, "O1", 5, 14)[1]
    assert power(closed, "Cz", 1, 3)[0] > 10 * power(closed, "Cz", 30, 40)[0]
    assert power(closed, "Cz", 40, 60)[1] == 50
    assert power(opened, "Fp1", 1, 3)[0] > 1.5 * power(opened, "O1", 1, 3)[0]


@pytest.mark.parametrize("cap", ["cap30", "cap19", "cap16", "cap8"])
def test_the_seed_alone_decides_the_signal(cap):
    def pulled(seed, size):
        source = Simulator(CAPS[cap], seed=seed, speed=math.inf)
        return np.hstack([source.pull(size, 0).data for _ in range(600 // size)])

    assert np.array_equal(pulled(1, 600), pulled(1, 12))
    assert not np.array_equal(pulled(1, 600), pulled(2, 600))
    assert len(CAPS[cap].electrodes) == int(cap[3:])
