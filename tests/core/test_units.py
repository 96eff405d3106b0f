import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.core.errors import RtmciError
from rtmci.core.labels import identify
from rtmci.core.units import microvolt_factors, mix, reconcile_references
from tests.formats.makers import NAMES, SFREQ, eeg

CHANNELS = identify(NAMES)[0]
SIGNAL = eeg(seconds=2)


def factor(sample, declared, **options):
    factors, warnings = microvolt_factors(CHANNELS, [declared] * 19, sample, **options)
    assert len(set(factors)) == 1
    return factors[0], warnings


@pytest.mark.parametrize(
    ("words", "size"),
    [
        (["V", "volts", "Volt", "0"], 1e6),
        (["mV", "millivolts", "-3"], 1e3),
        (["µV", "μV", "uV", "UV", "microvolts", "micro-volts", "-6", "ÂµV"], 1),
        (["nV"], 1e-3),
    ],
)
def test_a_true_unit_is_taken_without_a_word(words, size):
    for word in words:
        assert factor(SIGNAL / size, word) == (size, [])


@given(
    st.sampled_from([1e6, 1e3, 1.0, 1e-3]),
    st.sampled_from(["V", "mV", "uV", "nV", "", "a.u."]),
    st.floats(0.2, 8),
    st.floats(-3e5, 3e5),
    st.floats(0, 300),
)
def test_the_amplitude_tells_the_unit_through_offset_and_mains(size, declared, gain, offset, hum):
    mains = hum * np.sin(2 * np.pi * 50.03 * np.arange(SIGNAL.shape[1]) / SFREQ)
    found, warnings = factor((gain * SIGNAL + offset + mains) / size, declared)
    assert found == size
    assert bool(warnings) == ({"V": 1e6, "mV": 1e3, "uV": 1, "nV": 1e-3}.get(declared) != size)


def test_an_amplitude_between_units_is_asked_about():
    with pytest.raises(RtmciError, match=r"x\.csv gives no unit.*--unit"):
        factor(SIGNAL * 40, "", name="x.csv")
    assert factor(SIGNAL * 40, "", unit="uV") == (1, [])


def test_the_users_word_is_final_but_doubted():
    found, warnings = factor(SIGNAL, "uV", unit="V")
    assert found == 1e6
    assert "no scalp" in warnings[0]
    with pytest.raises(RtmciError, match="not a unit"):
        factor(SIGNAL, "uV", unit="ohm")


def test_a_quiet_drifting_signal_is_not_scaled_up():
    found, warnings = factor(SIGNAL / 100 + np.linspace(0, 30, SIGNAL.shape[1]), "uV")
    assert found == 1
    assert "no scalp" in warnings[0]


@pytest.mark.parametrize("sample", [SIGNAL * 0 + 7, SIGNAL * np.nan, SIGNAL[:, :0]])
def test_no_signal_keeps_the_declared_unit(sample):
    assert factor(sample, "mV") == (1e3, [])
    assert factor(sample, "")[0] == 1


def test_each_kind_gets_its_own_factor():
    labels = ["O1", "EOG", "ECG", "Status", "A2-A1", "m", "g"]
    channels, _ = identify(labels, ["", "", "", "", "", "mag", "grad"])
    declared = ["uV", "uV", "mV", "uV", "uV", "T", "T/m"]
    factors, _ = microvolt_factors(channels, declared, SIGNAL[:7] * 1e-6)
    assert list(factors) == [1e6, 1e6, 1e3, 1, 1e6, 1e15, 1e13]


@pytest.mark.parametrize("ears", [["A2-A1"], ["A1-A2"], ["A1-REF", "A2-REF"]])
def test_different_ears_become_linked_ears(ears):
    at = dict(zip(["O1", "O2", "A1", "A2", "REF"], eeg(5), strict=True))
    labels = ["O1-A1", "O2-A2", *ears]
    data = np.array([at[label.split("-")[0]] - at[label.split("-")[1]] for label in labels])
    matrix, channels, warnings = reconcile_references(identify(labels)[0])
    linked = np.array([at["O1"], at["O2"]]) - (at["A1"] + at["A2"]) / 2
    np.testing.assert_allclose(mix(matrix, data)[:2], linked, atol=1e-9)
    assert {c.reference for c in channels[:2]} == {"A1+A2"}
    assert "both ears" in warnings[0]


def test_different_ears_with_no_link_are_warned_of():
    matrix, _, warnings = reconcile_references(identify(["O1-A1", "O2-A2"])[0])
    assert matrix is None
    assert "different references (A1 and A2)" in warnings[0]
    assert reconcile_references(identify(["O1-A1", "O2-A1"])[0])[::2] == (None, [])
