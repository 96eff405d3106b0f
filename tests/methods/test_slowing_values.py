"""The features of slowing, against their definitions worked out with SciPy's spectra."""

import numpy as np
import pytest
from scipy.signal import spectrogram

from rtmci.methods.slowing.features import SlowingBuffer
from tests.eeg import person, row


def worked_out(eeg):
    def spectrum(sites):
        rows = np.array([row(eeg, site) for site in sites.split()])
        hz, _, power = spectrogram(rows, eeg.sfreq, "hann", 256, 128)
        return dict(zip(hz, 10 * np.log10(power).mean(axis=(0, 2)), strict=True))

    def bins(low, high):
        return np.arange(low, high + 0.25, 0.5)

    def mean(db, band):
        return np.mean([db[hz] for hz in bins(*band)])

    def over_power_law(db, band, *anchors):
        points = [(np.log(bins(*each)).mean(), mean(db, each)) for each in anchors]
        line = np.polyfit(*zip(*points, strict=True), 1)
        return np.array([db[hz] - np.polyval(line, np.log(hz)) for hz in bins(*band)])

    temples, back = spectrum("T3 T4 T5 T6"), spectrum("T5 P3 P4 T6 O1 O2")
    middle = spectrum("F3 Fz F4 C3 Cz C4")
    power = 10 ** (over_power_law(back, (4, 14), (2, 3.5), (14, 24)) / 10)
    fast, slow = (mean(back, band) - mean(middle, band) for band in ((8, 20), (2, 7)))
    return {
        "theta_excess": over_power_law(temples, (4, 7), (2, 3), (9, 18)).mean(),
        "peak_frequency": np.average(bins(4, 14), weights=power**3),
        "posterior_speed": fast - slow,
    }


@pytest.mark.parametrize("slowed", [False, True])
def test_each_feature_has_the_value_of_its_definition(slowed):
    eeg = person(slowed=slowed)
    buffer = SlowingBuffer(eeg.sites, eeg.sfreq, {})
    buffer.begin("rest")
    buffer.push(eeg.data)
    found, wanted = dict(zip(buffer.names, buffer.features(), strict=True)), worked_out(eeg)
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, abs=1e-9)
