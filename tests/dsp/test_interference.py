"""Lines of interference: found, taken out, and told from a person's own rhythms."""

import numpy as np
import pytest

from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.interference import described
from rtmci.dsp.quality import interference, line_frequencies
from tests.eeg import clean, line, only, person, rms


@pytest.mark.parametrize(
    ("hz", "drift"), [(2.6, 0), (5.3, 0), (4.5, 0.8), (9.0, 0), (17.2, -0.5)], ids=str
)
def test_a_line_goes_with_its_harmonics_and_the_brain_stays(hz, drift):
    eeg = person(60)
    added = line(eeg, hz, drift=drift)
    cleaned, cleaner = clean(eeg.plus(added).recording())
    assert rms((cleaned - clean(eeg.recording())[0])[:, 128:-128]) < 0.2 * rms(added)
    assert cleaner.summary.frequent_lines[0] == pytest.approx(hz + drift / 2, abs=0.45)


def test_four_channels_are_enough():
    eeg = only(person(60), "T3 T4 O1 O2")
    added = line(eeg, 5.3, 20)
    assert rms(clean(eeg.plus(added).recording())[0] - clean(eeg.recording())[0]) < 0.2 * rms(added)


@pytest.mark.parametrize("slowed", [False, True])
def test_a_persons_own_rhythms_are_untouched(slowed):
    recording = person(60, slowed=slowed).recording()
    np.testing.assert_allclose(clean(recording)[0], clean(recording, lines=False)[0], atol=1e-9)


def test_stored_settings_leave_a_line_in():
    eeg = person()
    added = line(eeg, 5.3)
    cleaned, cleaner = clean(eeg.plus(added).recording(), version=1)
    assert rms(cleaned - clean(eeg.recording())[0]) > 0.8 * rms(added)
    assert not cleaner.summary.lines


def test_the_alarm_lasts_as_long_as_the_line():
    eeg = person(90)
    eeg = eeg.plus(line(eeg, 5.3) * ((eeg.times > 20) & (eeg.times < 60)))
    cleaner, heard = eeg_frontend(eeg.recording().info, eeg.sites, {}), []
    for second in np.split(eeg.data, 90, axis=1):
        cleaner.push(second)
        heard.append(cleaner.alarms.get("interference", ""))
    assert not any(heard[:20] + heard[70:])
    assert all("5.3 Hz" in text for text in heard[36:60])


def test_the_electrode_check_names_a_line():
    eeg = person(16)
    spoiled = eeg.plus(line(eeg, 5.3))
    assert "Interference at 5.3 Hz" in interference(spoiled.data, 128)
    assert interference(eeg.data, 128) is None
    assert line_frequencies(spoiled.data[:, : 5 * 128], 128) == []


@pytest.mark.parametrize("value", [0.0, 187_500.0, np.nan])
def test_a_dead_cap_has_no_lines(value):
    assert line_frequencies(np.full((19, 2048), value), 128) == []


def test_harmonics_are_not_listed():
    assert described([11.2, 5.6, 5.7, 16.9, 9.1]) == "5.6 and 9.1 Hz"
