"""A reader's decisions: what they do to the score, where they are kept, and who gets them."""

import base64
import json
import shutil
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from rtmci.clinic.export import session_rows
from rtmci.clinic.records import Address
from rtmci.clinic.review import Viewers, decide, review_state, score_again, undo
from rtmci.clinic.store import read_session, signal_file
from rtmci.clinic.viewer import View, Viewer
from rtmci.core.errors import RtmciError
from rtmci.core.markers import GAP, KEEP, gap
from rtmci.formats import open_recording
from rtmci.formats.annotations import noted_gap
from rtmci.formats.decisions import Decision, applied
from rtmci.formats.visit import Visit
from rtmci.pipeline.extractor import extract
from rtmci.report.writing import session_page
from rtmci.session.files import ScoringJob
from rtmci.training.cases import Reading
from tests.clinic.folders import clinic_at
from tests.clinic.reviewing import BURST, DROWSY, SECONDS, filed, signal
from tests.eeg import clean, noise, only, person, row, with_rows
from tools.rebuild.slow_waves import POLYMORPHIC, diffuse

VISIT = Address("sub-P1", "ses-01")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    filed(root := tmp_path_factory.mktemp("review"))
    return root


@pytest.fixture
def clinic(original, tmp_path):
    return clinic_at(shutil.copytree(original, tmp_path / "data"))


def traces(page):
    names = ["-".join(trace["electrodes"]) for trace in page["traces"]]
    samples = np.frombuffer(base64.b64decode(page["samples"]), "<f4").reshape(len(names), -1)
    return dict(zip(names, samples, strict=True))


def marked_unscored(clinic):
    """Whether the list, and the export, say that the review has yet to be scored."""
    lines = [*clinic.sessions()["sessions"], *session_rows(clinic.root)[0]]
    return [line["review_unscored"] for line in lines]


def test_keep_says_what_it_cannot_keep(tmp_path):
    eeg = deepcopy(signal().part(0, 0.5))
    eeg.data[:, 10 * 128 : 20 * 128] = np.nan
    filed(tmp_path, eeg.recording())
    clinic, said = clinic_at(tmp_path), []
    for decision in (Decision("keep", *span) for span in ((12, 18), (15, 30), (35, 40))):
        said.append(" ".join(decide(clinic, VISIT, decision)["warnings"]))
    assert [text.partition(" of ")[0] for text in said] == ["Nothing", "Only 10 s", ""]
    assert "no valid samples" in said[0]


def test_a_kept_stretch_is_scored_beside_the_first_result_and_can_be_undone(clinic):
    folder = clinic.folder(VISIT)
    before, first = folder.result.read_bytes(), read_session(folder).result
    assert first.clean_seconds < DROWSY[0] + 5
    assert marked_unscored(clinic) == [False, False]
    state = decide(clinic, VISIT, keep := Decision("keep", 60, 500))
    assert [each["text"] for each in state["decisions"]] == ["Kept 1:00 to 1:40"]
    assert not state["reviewed"]
    assert marked_unscored(clinic) == [True, True]
    reviewed = score_again(clinic, VISIT)["reviewed"]
    assert reviewed["clean_seconds"] == SECONDS
    assert reviewed["score"] > first.score
    (line,), _ = session_rows(clinic.root)
    assert line["reviewed"]
    assert (line["first_score"], line["score"]) == (first.score, reviewed["score"])
    assert 0 < line["bursts_share"] < 0.15
    state = decide(clinic, VISIT, bad := Decision("bad", electrode="C3"))
    assert not state["reviewed"]
    assert marked_unscored(clinic) == [True, True]
    assert score_again(clinic, VISIT)["reviewed"]["faulty"] == 1
    assert marked_unscored(clinic) == [False, False]
    undo(clinic, VISIT, bad.id)
    assert score_again(clinic, VISIT)["reviewed"] == reviewed
    undo(clinic, VISIT, keep.id)
    assert not folder.decisions.exists()
    assert not folder.reviewed.exists()
    assert folder.result.read_bytes() == before
    with pytest.raises(RtmciError, match="undone already"):
        undo(clinic, VISIT, keep.id)
    with pytest.raises(RtmciError, match="no decision"):
        score_again(clinic, VISIT)


def test_decisions_travel_with_a_visit_and_reach_score_training_and_the_report(clinic, call):
    first = read_session(clinic.folder(VISIT)).result
    decide(clinic, VISIT, Decision("leave_out", 20, 30))
    reviewed = score_again(clinic, VISIT)["reviewed"]
    assert reviewed["clean_seconds"] == pytest.approx(first.clean_seconds - 10, abs=3)
    assert (first.bursts["count"], reviewed["bursts"]["count"]) == (1, 0)
    clinic.move(VISIT, "P2")
    folder = clinic.folder(moved := Address("sub-P2", "ses-01"))
    assert review_state(clinic, moved)["reviewed"]["score"] == reviewed["score"]
    (scored,) = call("score", folder.path, "--json").records
    assert (scored["score"], scored["review"]["first"]["score"]) == (reviewed["score"], first.score)
    assert "Reviewed: Left out 0:20 to 0:30" in call("score", folder.path).out
    recording = Reading().open(Visit("P2", "P2", files=(signal_file(folder),)))
    extraction = ScoringJob.of(recording, None).models[0].extraction
    assert extract(recording, extraction).buffer.seconds == reviewed["clean_seconds"]
    assert call("report", folder.path).status == 0
    report = folder.report.read_text("utf-8")
    for text in (
        "Left out 0:20 to 0:30",
        f"first was {first.score:.2f}",
        f"Score {reviewed['score']:.2f}",
    ):
        assert text in report
    assert "The EEG as it was scored" in report
    folder.result.write_text("{")
    clinic.score(moved)
    assert read_session(folder).result.score == first.score


@pytest.mark.parametrize("examined_later", [False, True])
def test_leaving_too_little_to_describe_does_not_clear_an_abnormal_eeg(tmp_path, examined_later):
    folder = filed(tmp_path, diffuse(30, POLYMORPHIC, 30)(person(25)).recording()).folder
    if examined_later:
        first = json.loads(folder.result.read_bytes())
        found = {key: first.pop(key) for key in ("needs_reading", "background")}
        folder.result.write_text(json.dumps(first))
        folder.examined.write_text(json.dumps(found | {"format": 1}))
    decide(clinic := clinic_at(tmp_path), VISIT, Decision("leave_out", start=0, stop=20))
    assert score_again(clinic, VISIT)["reviewed"]["shown"]["word"] == "Have the EEG read"
    assert not read_session(folder).reviewed.background["measures"]


def test_the_first_report_shows_the_burst_while_decisions_wait_to_be_scored(clinic):
    decide(clinic, VISIT, Decision("leave_out", 20, 30))
    report = session_page(clinic.folder(VISIT))
    for text in ("The clearest burst, shaded: theta over the left", "normal in old age", "not yet"):
        assert text in report


def test_a_good_electrode_is_no_longer_interpolated(tmp_path):
    eeg = signal().part(0, 0.45)
    filed(tmp_path, with_rows(eeg, P3=row(eeg, "P3") + noise(eeg, 80, 1)[0]).recording())
    clinic = clinic_at(tmp_path)
    viewers = Viewers(clinic)
    assert "P3" in viewers.overview(VISIT)["interpolated"]
    decide(clinic, VISIT, Decision("good", electrode="P3"))
    assert "P3" not in viewers.overview(VISIT)["interpolated"]


def test_a_later_decision_overrules_earlier_ones_and_notes_but_not_lost_samples():
    marks = noted_gap(1280, 3840, "drowsiness"), gap(2560, "dropped", 128)
    decisions = [Decision("leave_out", 5, 16), Decision("keep", 15, 25)]
    decisions += [Decision("bad", electrode="T3"), Decision("good", electrode="T3")]
    found = applied(replace(signal().recording(), markers=marks), decisions)
    spans = [
        (m.label, m.fields.get("reason"), m.time, int(m.fields["samples"]) / 128)
        for m in found.markers
    ]
    assert spans == [
        (GAP, "reader", 5, 10),
        (GAP, "drowsiness", 10, 5),
        (KEEP, None, 15, 10),
        (GAP, "dropped", 20, 1),
        (GAP, "drowsiness", 25, 5),
    ]
    assert [(c.name, c.bad) for c in found.info.channels if c.good or c.bad] == [("T3", False)]


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"action": "keep", "start": 9, "stop": 9}, "must end after"),
        ({"action": "keep", "start": -1, "stop": 9}, "start and stop"),
        ({"action": "keep", "start": 200, "stop": 210}, "outside the recording's rests"),
        ({"action": "bad"}, "give its name"),
        ({"action": "bad", "electrode": "T9"}, "no such electrode"),
        ({"action": "blur", "start": 1, "stop": 2}, "not keep, leave_out"),
    ],
)
def test_a_decision_that_cannot_apply_is_refused(clinic, fields, error):
    with pytest.raises(RtmciError, match=error):
        decide(clinic, VISIT, Decision(**fields))
    assert not clinic.folder(VISIT).decisions.exists()


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("{", "is damaged"),
        ({"format": 1, "decisions": [{"action": "keep", "start": "0", "stop": 5}]}, "is damaged"),
        ({"format": 1, "decisions": [{"action": "bad", "electrode": "X"}]}, "no such electrode"),
        ({"format": 2}, "upgrade"),
    ],
)
def test_decisions_that_cannot_be_read_are_never_passed_over(clinic, content, error):
    folder = clinic.folder(VISIT)
    folder.decisions.write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(RtmciError, match=error):
        open_recording(signal_file(folder))


def test_pages_hold_the_recorded_and_the_cleaned_samples_in_each_montage(clinic):
    viewers, eeg = Viewers(clinic), signal()
    overview = viewers.overview(VISIT)
    (burst,), left_out = overview["bursts"], overview["left_out"][-1]
    assert burst["start"] == pytest.approx(BURST[0], abs=1)
    assert (left_out["reason"], left_out["stop"]) == ("drowsiness", SECONDS)
    shown = slice(20 * 128, 30 * 128)
    raw = traces(viewers.page(VISIT, View(20, "banana", "raw", 0)))
    assert (len(raw), list(raw)[:2]) == (18, ["Fp1-F7", "F7-T3"])
    assert np.ptp(raw["F7-T3"] - (row(eeg, "F7") - row(eeg, "T3"))[shown]) < 0.01
    cleaned = traces(viewers.page(VISIT, View(20, "average", "cleaned", 0)))
    expected = clean(eeg.recording())[0][eeg.sites.index("T3"), shown]
    assert cleaned["T3"] == pytest.approx(expected, abs=0.01)
    assert len(traces(viewers.page(VISIT, View(95)))["T3"]) == 5 * 128
    with pytest.raises(RtmciError, match="no page"):
        viewers.page(VISIT, View(SECONDS))


def test_a_recording_that_no_model_takes_is_shown_raw_with_its_missing_samples():
    eeg = only(signal().part(0, 0.2), "Fp1 C3 O1")
    eeg.data[1, 300:400] = np.nan
    job = ScoringJob.of(eeg.recording(), None)
    viewer = Viewer(job.usage())
    assert not viewer.overview()["has_cleaned"]
    shown = traces(viewer.page(View(0, "recorded")))
    assert [int(np.isnan(each).sum()) for each in shown.values()] == [0, 0, 100]
