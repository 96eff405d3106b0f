"""Findings keep their codes on the way, and remedies are worded for each door."""

import pickle

import pytest

from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding
from rtmci.core.markers import WARNING, Marker, marker
from rtmci.core.remedies import DOORS, REMEDIES, remedy, worded
from rtmci.core.stored_findings import from_marker, reworded
from rtmci.pipeline.checks import CHECKS
from tests.pipeline.checks.pages import assert_within_reach, shown

#: As release 0.3 stored them: what was found, and the advice.
RELEASED = [
    ("It has only rest with eyes open.", "Leave out --model, for slowing-open to score it."),
    (
        "The signal is far from anything that slowing-8 was trained on.",
        "Check the electrodes and the device's filters, or train on this equipment with rtmci "
        "train.",
    ),
    (
        "The parts of the rest disagree: the score could be anything from 0.10 to 0.90.",
        "Record again for longer with the person awake and still, or leave out what is not waking "
        "rest with --exclude.",
    ),
    (
        "The figures of slowing-8 come from clinical caps cut down to its 8 sites.",
        "rtmci calibrate sets a threshold for it.",
    ),
    (
        "20 s are repeats of earlier signal, as from a driver that is stuck, and were left out.",
        "Restart the headset and its program, and record again.",
    ),
    (
        "1 note in the rest was not understood, and left nothing out.",
        "rtmci info --notes lists them, and exclude= leaves one out.",
    ),
    ("Left out as not waking rest: 6 s named with", "--exclude."),
    ("Bipolar pairs, not electrodes: F3-C3.", "--cap or --channels names the electrodes."),
]


def test_an_error_names_a_flag_a_keyword_or_a_control():
    advice = remedy("Give {cap:{}}, or {sample_bits:16}.", "egi32")
    error = RtmciError("a--b {1}.edf:", RtmciError("It is unnamed.", advice))
    copy = pickle.loads(pickle.dumps(error))
    assert [worded(copy, door).removeprefix("a--b {1}.edf: It is unnamed. ") for door in DOORS] == [
        "Give --cap egi32, or --sample-bits 16.",
        'Give cap="egi32", or sample_bits=16.',
        "Give “Cap”, or “Sample width”.",
    ]
    assert str(error) == worded(error, "terminal")


def test_a_page_leaves_out_advice_for_which_it_has_no_control():
    error = RtmciError("No.", remedy("Add {no_clean}, or use {rtmci:train}."))
    assert [worded(error, door) for door in DOORS] == [
        "No. Add --no-clean, or use rtmci train.",
        "No. Add clean=False, or use rtmci.train.",
        "No.",
    ]


def test_a_marker_keeps_the_code_whatever_the_words():
    found = Finding("unit_guessed", "It is a bipolar montage.", 2.5, remedy="confirm_unit")
    back = from_marker(Marker.parse(found.marker(WARNING).text).fields, "other")
    assert vars(back) == vars(found) == vars(pickle.loads(pickle.dumps(found)))


def test_the_marker_of_an_earlier_release_is_known_by_its_words():
    old = marker(WARNING, text="a.edf was cut off or never closed; read the 12.5 s that are whole.")
    assert (found := from_marker(old.fields, "other")).code == "cut_off"
    assert found.value == 12.5
    assert from_marker({"text": "Anything else."}, "other").code == "other"


def test_every_remedy_is_reworded_from_its_stored_form():
    assert {check.advice for check in CHECKS.values()} - {None} <= set(REMEDIES)
    findings = [Finding("code", "It failed.", remedy=name) for name in REMEDIES]
    for found in findings:
        for stored in ("terminal", "python"):
            assert [reworded(worded(found, stored), door) for door in DOORS] == [
                worded(found, door) for door in DOORS
            ]
    assert_within_reach([found.text for found in findings])


@pytest.mark.parametrize(("fact", "advice"), RELEASED)
def test_a_page_keeps_a_released_fact_and_not_its_advice_for_the_terminal(fact, advice):
    assert_within_reach([f"{fact} {advice}"])
    assert all(fact in text for text in shown([f"{fact} {advice}"]))
