"""Events that are timed by another clock than the samples: CAUEEG's lists and Micromed's .EVT."""

import json

import mne
import numpy as np
import pytest

from rtmci.formats import from_mne, open_recording
from rtmci.formats.exclusions import left_out_seconds, not_understood
from tests.formats import makers, vendors
from tests.formats.makers import blocks, gaps

DATA = makers.eeg(1, 100, 200)
PAUSE = "10 Paused|40 Recording Resumed"


def caueeg(folder, script, data=DATA):
    lines = (line.split(" ", 1) for line in f"0 Start Recording|0 Eyes Open|{script}".split("|"))
    (folder / "00001.json").write_text(json.dumps([[200 * int(at), text] for at, text in lines]))
    return makers.edf(folder / "00001.edf", data, ["CZ-AVG"], 200)


def closed(recording):
    return [(a // 200, b // 200) for eyes, a, b in blocks(recording) if eyes == "closed"]


def is_doubted(recording):
    return "notes_unplaced" in [warning.code for warning in recording.info.warnings]


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        (f"{PAUSE}|60 Eyes Closed|90 Eyes Open|129 Paused", (30, 60)),
        (f"{PAUSE}|60 Eyes Closed|90 Eyes Open|99 Paused", (60, 90)),
        (f"{PAUSE}|60 Eyes Closed|120 Eyes Open", (30, 90)),
        (f"{PAUSE}|50 Paused|53 Recording Resumed|63 Eyes Closed|133 Paused", (30, 100)),
        ("10 Patient Disconnected|40 Recording Resumed|60 Eyes Closed|130 Paused", (30, 100)),
        ("10 Patient Disconnected|40 Recording Resumed|60 Eyes Closed|100 Paused", (60, 100)),
        ("5 Patient Disconnected|20 Paused|40 Recording Resumed|60 EC|120 Paused", (40, 100)),
        ("60 Eyes Closed|70 Move", (60, 100)),
    ],
)
def test_each_file_decides_by_where_its_events_end(script, expected, tmp_path):
    recording = open_recording(caueeg(tmp_path, script))
    assert closed(recording) == [expected]
    assert not (is_doubted(recording) or not_understood(recording))


def test_padding_is_no_part_of_the_signal(tmp_path):
    padded = np.hstack([DATA, np.zeros((1, 30 * 200))])
    path = caueeg(tmp_path, f"{PAUSE}|60 Eyes Closed|90 Eyes Open|130 Paused", padded)
    assert closed(open_recording(path)) == [(30, 60)]
    raw = mne.io.read_raw_edf(path, verbose="error").crop(20, 80)
    assert closed(from_mne(raw)) == [(10, 40)]


@pytest.mark.parametrize("last", ["115 Paused", "80 blink"])
def test_what_no_reading_settles_is_left_out(last, tmp_path):
    recording = open_recording(caueeg(tmp_path, f"{PAUSE}|75 Eyes Closed|{last}"))
    assert is_doubted(recording)
    assert left_out_seconds(recording) == {"unsure": 60}  # the pause, and 45 to 75 s


def test_a_pause_that_is_stored_flat_settles_it(tmp_path):
    stored = DATA.copy()
    stored[:, 2000:8000] = 0
    recording = open_recording(caueeg(tmp_path, f"{PAUSE}|75 Eyes Closed", stored))
    assert (closed(recording), is_doubted(recording)) == ([(75, 100)], False)


def test_events_beyond_a_file_with_no_pause_are_only_warned_of(tmp_path):
    recording = open_recording(caueeg(tmp_path, "60 Eyes Closed|150 Paused"))
    assert (closed(recording), is_doubted(recording), gaps(recording)) == ([(60, 100)], True, [])


def test_a_disconnection_that_never_ends_is_not_understood(tmp_path):
    assert not_understood(open_recording(caueeg(tmp_path, "60 Patient Disconnected"))) == 1


TRC = makers.eeg(19, 20)


def test_micromeds_marked_stretches(tmp_path):
    path = vendors.micromed(tmp_path / "a.TRC", TRC, marked=("Artefatto", (2, 5), (10, 14)))
    recording = open_recording(path)
    assert (gaps(recording), not_understood(recording)) == ([(500, 750), (2500, 1000)], 0)


def evt(*events):
    """Each event is a begin, an end and a text; the recording began at midnight."""
    listed = "".join(
        f"<Event><EventDefinitionGuid>A1</EventDefinitionGuid><Begin>2020-01-02T{begin}Z</Begin>"
        f"<End>2020-01-02T{end}Z</End><Text>{text}</Text></Event>"
        for begin, end, text in events
    )
    kinds = '<Category><Definition Name="Seizure"><Guid>a1</Guid></Definition></Category>'
    return f"<EventFile><EventTypes>{kinds}</EventTypes><Events>{listed}</Events></EventFile>"


def test_micromeds_event_file_is_placed_across_its_segments(tmp_path):
    path = vendors.micromed(tmp_path / "a.TRC", TRC, segments=[(0, 0), (60 * 250, 2500)])
    events = [("00:00:02.0000000", "00:00:02", "Eyes closed"), ("00:01:02", "00:01:06.000", "")]
    (tmp_path / "a.EVT").write_text(evt(*events))
    recording = open_recording(tmp_path / "a.EVT")
    assert (recording.info.name, blocks(recording)) == (path.name, [("closed", 500, 5000)])
    assert (gaps(recording), is_doubted(recording)) == ([(2500, 0), (3000, 1000)], False)


@pytest.mark.parametrize(
    "text", ["", "<Other/>", evt(("noon", "", "x")), evt(("01:00:00", "01:00:05", "sleep"))]
)
def test_an_event_file_that_cannot_be_used_is_warned_of(text, tmp_path):
    (tmp_path / "a.evt").write_text(text)
    assert is_doubted(open_recording(vendors.micromed(tmp_path / "a.TRC", TRC)))
