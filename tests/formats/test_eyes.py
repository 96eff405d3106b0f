"""Eye states, from annotations, names and sidecars."""

import itertools
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.core.markers import BLOCK_START, NOTE
from rtmci.formats import open_recording
from rtmci.formats.annotations import eyes_in, to_markers
from rtmci.formats.contents import Note
from tests.formats import makers
from tests.formats.makers import blocks, warned

DATA = makers.eeg(1)


def opened(path, notes=None):
    return open_recording(makers.edf(path, DATA, ["Cz"], notes=notes))


@pytest.mark.parametrize(
    ("state", "texts"),
    [
        ("closed", ["eyes closed", "EYES_CLOSED", "EyesClosed", "EC", "Close your eyes", "閉眼"]),
        ("closed", ["Augen zu", "ojos cerrados", "Comment/Eye closed", "restEC"]),
        ("open", ["Eyes Open", "eyesopen", "EO 2", "open eyes", "occhi aperti"]),
        (None, ["ECG", "door open", "eyes open/closed", "eyes not closed", "EO-EC", "video", ""]),
    ],
)
def test_wording(state, texts):
    assert [eyes_in(text) for text in texts] == [state] * len(texts)


@pytest.mark.parametrize(
    ("notes", "expected"),
    [
        ([(1, 2, "EC"), (4, 3, "EO")], [("closed", 250, 750), ("open", 1000, 1750)]),
        ([(1, 6, "EC"), (3, None, "EO")], [("closed", 250, 750), ("open", 750, 2000)]),
        ([(1, None, "Closed"), (3, None, "open")], [("closed", 250, 750), ("open", 750, 2000)]),
        (
            [(1, None, "EC"), (3, None, "can't close eyes")],
            [("closed", 250, 750), ("open", 750, 2000)],
        ),
        ([(1, None, "EC"), (3, None, "EC")], [("closed", 250, 2000)]),
        ([(1, None, "eyes closed start"), (3, None, "eyes closed end")], [("closed", 250, 750)]),
    ],
)
def test_stretches(notes, expected, tmp_path):
    recording = opened(tmp_path / "a.edf", notes)
    assert blocks(recording) == expected
    assert "outside the annotated eye states" in warned(recording)


def test_the_name_covers_what_the_annotations_do_not(tmp_path):
    recording = opened(tmp_path / "sub-07_task-eyesclosed_eeg.edf", [(3, 2, "eyes open")])
    assert blocks(recording) == [("closed", 0, 750), ("open", 750, 1250), ("closed", 1250, 2000)]
    assert (recording.eyes, recording.participant) == ("closed", "07")


def test_our_own_blocks_come_first(tmp_path):
    notes = [(1, None, "rtmci/block_start name=r kind=rest eyes=open"), (2, None, "eyes closed")]
    assert [m.label for m in opened(tmp_path / "a.edf", notes).markers] == [BLOCK_START, NOTE]


def test_sidecars(tmp_path):
    path = tmp_path / "sub-EO" / "eeg" / "sub-EO_task-rest_eeg.edf"
    path.parent.mkdir(parents=True)
    assert opened(path).eyes is None
    (tmp_path / "task-rest_eeg.json").write_text(json.dumps({"TaskDescription": "Eyes closed."}))
    path.with_suffix(".json").write_text("{broken")
    assert opened(path).eyes == "closed"
    events = "onset\tduration\ttrial_type\n0\t2\teyes_open\n4\tn/a\tclick\n"
    path.with_name("sub-EO_task-rest_events.tsv").write_text(events)
    assert blocks(opened(path)) == [("open", 0, 500), ("closed", 500, 2000)]


TEXTS = st.sampled_from(["EC", "EO", "EC end", "BAD", "boundary"]) | st.text(max_size=8)


@given(
    st.lists(st.builds(Note, st.integers(-50, 1100), st.integers(0, 600), TEXTS), max_size=10),
    st.sampled_from([None, "open", "closed"]),
)
def test_blocks_never_overlap_or_leave_the_file(notes, eyes):
    markers, _ = to_markers(notes, 1000, 100, eyes)
    assert all(0 <= m.sample <= m.sample + m.skipped <= 1000 for m in markers)
    edges = [m.sample for m in markers if m.label.startswith("block")]
    assert all(a <= b for a, b in itertools.pairwise(edges))
    names = [m.fields["name"] for m in markers if m.label == BLOCK_START]
    assert len(set(names)) == len(names) == len(edges) / 2
