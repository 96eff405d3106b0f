"""Where the rests lie, by notes, codes and names, and what is done about a task."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtmci
from rtmci.core.markers import NOTE, OBJECTION
from rtmci.core.timeline import Timeline
from rtmci.formats import ReadOptions, open_recording
from rtmci.formats.annotations import to_markers
from rtmci.formats.blocks import with_blocks
from rtmci.formats.contents import Note
from rtmci.formats.exclusions import not_understood
from rtmci.formats.naming import eyes_of, task_of
from rtmci.formats.notes.vocabulary import vocabulary
from rtmci.formats.visit import named_rests
from rtmci.publish.verdict import ResultView
from rtmci.training.cohort import read_cohort
from tests.eeg import person
from tests.formats import makers

DATA = makers.eeg(1, 100, 100)


def told(spans, sfreq=100):
    each = (f"{s.block.eyes or '?'} {s.start / sfreq:g}-{s.stop / sfreq:g}" for s in spans)
    return " ".join(each)


def rests(script, default=None):
    """``script`` has notes as ``SECONDS[+LENGTH] TEXT`` or ``FIRST:END:STEP TEXT``, in 300 s."""
    notes = []
    for times, text in (line.split(" ", 1) for line in script.split("|")):
        start, _, length = times.partition("+")
        onsets = np.arange(*map(float, start.split(":"))) if ":" in start else [float(start)]
        notes += [Note(round(100 * at), 100 * int(length or 0), text) for at in onsets]
    return told(Timeline(to_markers(notes, 30_000, 100, default)[0], 30_000).spans)


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("0 eyes_closed|60 rest_end|61 eyes_open", "closed 0-60"),
        ("0 EC|60 Ruhe Ende|200 EC", "closed 0-60 closed 200-300"),
        ("0 EO|60 rest_end|70 EC|200 rest_end", "open 0-60 closed 70-200"),
        ("10 restStart|60 restEnd|100 restStart|150 restStop", "? 10-60 ? 100-150"),
        ("10 rest start|60 rest start|60 rest end|90 rest end", "? 10-60 ? 60-90"),
        ("10 rest start|10 EC|60 rest end|100 EC", "closed 10-60"),
        ("10 rest start|60 rest end|61 eyes open", "? 10-60"),
        ("10 start_rest_EC|60 end_rest_EC", "closed 10-60"),
        ("5 rest instructions|10 rest start|60 end", "? 10-60"),
        ("10 eyes closed|60 end|100 eyes closed|150 STOP", "closed 10-60 closed 100-150"),
        ("10 EC|60 block_end|70 EO|99 End of condition", "closed 10-60 open 70-99"),
        ("10 EC|60 artefact|65 end|100 photic|130 stop|150 video stop", "closed 10-300"),
        ("0 EC|60 rest recording end", "closed 0-60"),
        ("10+60 rest|70+60 oddball", "? 10-70"),
        ("60 end of rest", "? 0-60"),
        ("60 eyes closed end", "closed 0-60"),
        ("0 rest end", "? 0-0"),
        ("0 resting_start|46 instructed_toOpenEyes|66 EC", "open 46-66 closed 66-300"),
        # A task interrupts a rest, but may also be a name for it.
        ("10 EC|60 task_start|100 task_end", "closed 10-60 closed 100-300"),
        ("0 task|60 rest|150 task", "? 60-150"),
        ("0 EC|1 task_start|290 task_end", "closed 0-300"),
        ("0 EC|20 eyes closed task|50 memory complaints", "closed 0-300"),
        # Remarks bound nothing.
        ("0 EC|20+4 patient resting|100 back to baseline|150 rest not finished", "closed 0-300"),
        ("20 resting comfortably", ""),
        # Ticks, and a technician's reminders.
        ("26:86:1 Eyes Closed: Every 1000 ms|130:190:1 EO", "closed 26-86 open 130-190"),
        ("20:60:2 EC|62:80:2 EC|200:220:2 EC|250 EC", "closed 20-80 closed 200-220 closed 250-252"),
        ("20:50:0.5 EC: Every 500 ms|20:50:2 EC: Every 2000 ms", "closed 20-50"),
        ("20:50:1 EC|50:80:1 EO|80:99:1 EC", "closed 20-50 open 50-80 closed 80-99"),
        ("20:80:1 rest", "? 20-80"),
        ("0 EC|2 EC|3 EC|20 EC|47 EC|48 EC|90 EC|95 EC|130 EC", "closed 0-300"),
        ("0:200:20 EC", "closed 0-300"),
    ],
)
def test_where_the_notes_put_the_rests(script, expected):
    assert rests(script) == expected


def test_the_name_fills_in_only_a_state_that_the_notes_do_not_time():
    assert rests("20:50:1 EO", "closed") == "closed 0-20 open 20-50 closed 50-300"
    assert rests("20:50:1 EO|100:150:1 EC", "closed") == "open 20-50 closed 100-150"
    assert rests("20 rest start|50 rest end", "open") == "open 20-50"


TEXTS = ["EC", "EO", "EC end", "rest", "rest start", "rest end", "task", "task end", "end"]
NOTES = st.builds(Note, st.integers(-50, 1100), st.integers(0, 600), st.sampled_from(TEXTS))


@given(st.lists(NOTES, max_size=12), st.sampled_from([None, "open", "closed"]))
def test_rests_are_in_order_and_inside_the_file(notes, eyes):
    edges = [m.sample for m in to_markers(notes, 1000, 10, eyes)[0] if m.label.startswith("block")]
    assert [0, *edges, 1000] == sorted([0, *edges, 1000])


def edf(path, notes=None):
    path.parent.mkdir(parents=True, exist_ok=True)
    return makers.edf(path, DATA, ["Cz"], 100, notes)


def codes(recording):
    objections = [m.fields["code"] for m in recording.markers if m.label == OBJECTION]
    return objections or [warning.code for warning in recording.info.warnings]


def test_a_noted_rest_takes_the_eye_state_that_is_given(tmp_path):
    opened = open_recording(edf(tmp_path / "a.edf", [(10, 50, "rest")]))
    assert told(with_blocks(opened, "open").timeline.rests) == "open 10-60"
    assumed = with_blocks(opened)
    assert (told(assumed.timeline.rests), codes(assumed)[-1]) == ("closed 10-60", "eyes_assumed")
    assert with_blocks(assumed) == assumed


@pytest.mark.parametrize(
    ("kind", "eyes", "labels"),
    [
        ("rest", "closed", "resteyesc restEC restec EyesClosed closed resteyesclosedoff"),
        ("rest", "open", "resteyeso restingstateeyesopen EO1 rseo restOpen"),
        ("rest", None, "RestingState RSEEG baseline postrest restAfterOddball ECEO spontaneous"),
        ("task", None, "mathematic sternberg auditoryoddball 40HzAuditoryEntrainment music 2back"),
        ("task", None, "RestAndOddball sleep photomark"),
        ("task", "closed", "mathEC"),
        ("unknown", None, "SimonConflict forrest interest prestim restless closedloop"),
        ("", None, "Default T1 EEG unnamed clinical run1"),
    ],
)
def test_what_a_tasks_label_says(kind, eyes, labels, tmp_path):
    paths = {label: tmp_path / f"sub-1_task-{label}_eeg.edf" for label in labels.split()}
    found = {label: (task_of(p, vocabulary()).kind, eyes_of(p)) for label, p in paths.items()}
    assert found == dict.fromkeys(paths, (kind, eyes))


TRIALS = [(second, None, "S 7") for second in range(60, 90)]
TICKS = [(second, None, "EC") for second in range(10, 50)]


@pytest.mark.parametrize(
    ("name", "notes", "said", "expected"),
    [
        ("task-oddball", [(0, None, "eyes closed")], "", "not_rest"),
        ("task-oddball", [(0, 20, "Rest"), (60, 20, "Rest")], "", "not_rest"),
        ("task-oddball", None, "Sit resting, with eyes closed.", "not_rest"),
        ("task-xyz", TRIALS, "", "not_rest"),
        ("task-xyz", None, "A flanker task.", "not_rest"),
        ("task-xyz", None, "They could rest between blocks.", "rest_in_doubt"),
        ("task-xyz", None, "The task was five minutes of resting EEG.", None),
        ("task-rest", TRIALS, "Before an oddball.", None),
        ("p01_oddball", None, "", "rest_in_doubt"),
        ("p01", TRIALS, "", "rest_in_doubt"),
        ("p01", TRIALS[:3], "", None),
        ("memory_clinic_Mathilde", None, "", None),
    ],
)
def test_signs_of_a_task(name, notes, said, expected, tmp_path):
    (tmp_path / f"{name}.json").write_text(json.dumps({"TaskDescription": said}))
    found = codes(with_blocks(open_recording(edf(tmp_path / f"{name}.edf", notes))))
    assert {*found} & {"not_rest", "rest_in_doubt"} == {expected} - {None}


def test_a_rest_that_is_marked_within_a_task_is_used_alone(tmp_path):
    path = edf(tmp_path / "sub-1_task-oddball_eeg.edf", [*TICKS, (55, None, "EO"), *TRIALS])
    recording = with_blocks(open_recording(path))
    assert told(recording.timeline.rests) == "closed 10-50"
    assert "only the 40 s that its notes mark as rest" in makers.warned(recording)


def test_a_task_is_scored_only_when_asked_and_then_with_a_caveat(tmp_path):
    eeg = person(40, "cap8")
    path = makers.edf(tmp_path / "sub-1_task-sternberg_eeg.edf", eeg.data, eeg.sites, 128)
    refused, asked = rtmci.score(path, eyes="closed"), rtmci.score(path, rest="0-end")
    assert (refused.score, refused.reason_codes) == (None, ["not_rest"])
    assert "not_rest" not in refused.warning_codes
    assert any("'sternberg', which is not a rest" in text for text in ResultView(asked).caveats)


def test_a_cohort_takes_no_task_for_a_missing_rest(tmp_path):
    from rtmci.training.cases import Reading

    for who, tasks in enumerate(["rest mathematic xyz", "mathematic", "xyz"]):
        for task in tasks.split():
            edf(tmp_path / f"sub-{who}/eeg/sub-{who}_task-{task}_eeg.edf")
    (tmp_path / "participants.tsv").write_text("participant_id\tgroup\n0\tA\n1\tB\n2\tA\n")
    cohort, reading = read_cohort(tmp_path), Reading(eyes="closed")
    assert [codes(reading.open(visit)) for visit in cohort.visits] == [[], ["not_rest"]]
    assert [each.reason for each in cohort.left_out] == ["It has no recording of a rest."]
    chosen = read_cohort(tmp_path, task="mathematic").visits
    assert [codes(reading.open(visit)) for visit in chosen] == [["rest_in_doubt"]] * 2


@pytest.mark.parametrize(
    ("written", "level"), [("S  4", "S 4"), ("S4", "s  4"), ("Stimulus/S  4", "S 4"), ("4.0", "4")]
)
def test_a_code_matches_its_sidecar_whatever_the_spaces(written, level, tmp_path):
    path = edf(tmp_path / "sub-1_task-rest_eeg.edf", [(20, None, written), (70, None, "S 44")])
    rows = f"onset\tduration\tValue\n20\tn/a\t{written}\n70\tn/a\tS 44\n"
    (tmp_path / "sub-1_task-rest_events.tsv").write_text(rows)
    levels = {"value": {"Levels": {level: "Eyes-closed condition start"}}}
    (tmp_path / "task-rest_events.json").write_text(json.dumps(levels))
    recording = open_recording(path)
    assert (told(recording.timeline.rests), not_understood(recording)) == ("closed 20-100", 1)
    assert told(named_rests(recording, level)) == "closed 20-70"


def xdf(path, values, times, **stream):
    signal = makers.xdf_stream(1, DATA.T, np.arange(10_000) / 100, ["Cz"], sfreq=100)
    stream = {"name": "Psy", "kind": "Markers", "sfreq": 0} | stream
    rows = np.array(values, float).reshape(len(times), -1)
    return makers.xdf_file(path, signal, makers.xdf_stream(2, rows, times, **stream))


@pytest.mark.parametrize(
    ("values", "times", "stream", "notes", "rest"),
    [
        ([10, 20, 10], [0, 20, 60], {}, "10 20 10", "? 20-60"),
        ([20, 0, 0, 1.5], [20, 20.01, 60, 70], {"kind": ""}, "20 0 1.5", "? 20-60"),
        ([[20, 0], [0, 7]], [20, 60], {}, "20 7", "? 20-60"),
        ([20] * 40, range(20, 60), {}, " ".join(["20"] * 40), "? 20-60"),
        ([0] * 20 + [20] * 40 + [0] * 40, range(100), {"sfreq": 1}, "20", "? 20-60"),
        ([61, 62, 63], [0, 1, 2], {"kind": "HeartRate"}, "", None),
    ],
)
def test_numbers_in_an_xdf_stream_are_notes(values, times, stream, notes, rest, tmp_path):
    recording = open_recording(xdf(tmp_path / "a.xdf", values, times, **stream))
    assert " ".join(m.fields["text"] for m in recording.markers if m.label == NOTE) == notes
    assert not_understood(recording) == len(notes.split())
    assert not rest or told(named_rests(recording, "20")) == rest


def test_numbers_can_be_given_a_meaning(tmp_path):
    (tmp_path / "words.toml").write_text('closed = ["20"]\nopen = ["10"]')
    path = xdf(tmp_path / "a.xdf", [10, 20, 10], [0, 20, 60])
    recording = open_recording(path, ReadOptions(words=str(tmp_path / "words.toml")))
    assert told(recording.timeline.rests) == "open 0-20 closed 20-60 open 60-100"


@pytest.mark.parametrize(
    ("name", "options", "line", "blocks"),
    [
        ("a", [], "70.0-100.0 s  not used", [("closed", 20, 70)]),
        ("a", ["--eyes", "open"], "rest, eyes open", [("open", 20, 70)]),
        ("a", ["--rest", "30-90"], "30.0-90.0 s   rest, eyes closed", [("closed", 30, 90)]),
        ("task-math", [], "No score", []),
    ],
)
def test_info_shows_the_timeline(name, options, line, blocks, call, tmp_path):
    notes = [(20, None, "rest start"), (70, None, "rest end")] if blocks else None
    path = edf(Path(tmp_path, f"{name}.edf"), notes)
    assert line in call("info", path, *options).out
    found = call("info", path, *options, "--json").records[0]["blocks"]
    assert [(block["eyes"], block["start"], block["stop"]) for block in found] == blocks
