"""Correcting a visit's date, unit or eye state in place."""

import csv
import shutil
from dataclasses import replace

import pytest

from rtmci.clinic.check import check
from rtmci.clinic.correction import Correction, correct, correctable
from rtmci.clinic.details import session_details
from rtmci.clinic.filing import Filing
from rtmci.clinic.records import Address, Clinic
from rtmci.clinic.returning import near_miss
from rtmci.clinic.review import decide, score_again
from rtmci.clinic.scoring import stored_job
from rtmci.clinic.store import read_session
from rtmci.core.errors import RtmciError
from rtmci.formats.decisions import Decision
from rtmci.session.files import ScoringJob
from tests.clinic.folders import clinic_at, filed, released
from tests.signals import simulated

VISIT = Address("sub-P1", "ses-01")
REST = simulated(45, "cap19", sfreq=128.0)


def scored(root, gain=1.0):
    recording = replace(REST, read=lambda start, stop: gain * REST.read(start, stop), eyes=None)
    job, clinic = ScoringJob.of(recording, None), clinic_at(root)
    clinic.score(clinic.file(job.recording, job.models, Filing("P1", "2026-03-04", 70.0))[0])
    clinic.edit_visit(VISIT, {}, {"moca": "21"})
    return clinic


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return scored(tmp_path_factory.mktemp("right")).root


@pytest.fixture
def clinic(original, tmp_path):
    return clinic_at(shutil.copytree(original, tmp_path / "data"))


def shown(clinic):
    return clinic.participant("sub-P1")["visits"][0]


def test_a_wrong_unit_is_corrected_once_and_the_first_result_is_kept(clinic, tmp_path):
    wrong = scored(tmp_path / "wrong", gain=1e-3)
    before = shown(wrong)
    assert before["state"] == "no_score"
    for _ in range(2):  # the second comes from a stale page
        correct(wrong, VISIT, Correction(exponent=3))
    after = shown(wrong)
    assert after["score"] == pytest.approx(shown(clinic)["score"], abs=1e-3)
    assert (after["id"], after["details"]["moca"]) == (before["id"], "21")
    assert after["uncorrected"]["state"] == "no_score"
    assert any("1,000 times larger" in text for text in after["warnings"])
    assert correctable(wrong, VISIT)["exponent"] == 3
    assert check(wrong.root) == []


def test_other_eyes_bring_their_model_and_the_review_is_scored_again(clinic):
    first = clinic.folder(VISIT).result.read_bytes()
    decide(clinic, VISIT, Decision("leave_out", 0, 4))
    reviewed = score_again(clinic, VISIT)["reviewed"]
    correct(clinic, VISIT, Correction(eyes="open"))
    folder, opened = clinic.folder(VISIT), shown(clinic)
    assert (opened["model"], opened["review_unscored"]) == ("slowing-open", False)
    assert not any("does not say whether" in text for text in opened["warnings"])
    with folder.files("_events.tsv")[0].open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert ["eyes=open" in r["detail"] for r in rows if r["trial_type"] == "block_start"] == [True]
    correct(clinic, VISIT, Correction(eyes="closed"))
    assert shown(clinic)["score"] == reviewed["score"]
    assert sum("was corrected" in text for text in shown(clinic)["warnings"]) == 1
    assert folder.uncorrected.read_bytes() == first


def test_a_date_reorders_the_visits_and_moves_no_score(clinic):
    filed(clinic.root, "P1", 1, "2026-05-01")
    before = shown(clinic)
    for day in ("2999-01-01", "soon"):
        with pytest.raises(RtmciError, match="date"):
            correct(clinic, VISIT, Correction(date=day))
    correct(clinic, VISIT, Correction(date="2026-06-01"))
    page = clinic.participant("sub-P1")
    last = page["visits"][-1]
    assert (last["id"], last["score"], last["uncorrected"]) == (before["id"], before["score"], None)
    assert stored_job(clinic.folder(VISIT)).score().started == last["started"] == "2026-06-01"
    assert page["log"][-1]["text"] == "Corrected: Date"


def test_a_live_session_of_the_first_release_keeps_its_time_and_its_events(tmp_path):
    clinic, visit = clinic_at(released(tmp_path / "data")), Address("sub-R1", "ses-01")
    folder = clinic.folder(visit)
    before, events = read_session(folder).result, folder.files("_events.tsv")[0].read_text("utf-8")
    correct(clinic, visit, Correction(date="2026-12-20"))
    after = read_session(folder).result
    assert (after.started[10:], after.score) == (before.started[10:], before.score)
    assert correctable(clinic, visit)["date"] == "2026-12-20"
    now = folder.files("_events.tsv")[0].read_text("utf-8")
    assert now == events.replace(before.started, after.started)


def test_a_saved_report_follows_the_details(clinic):
    def draw(folder, result):
        return " ".join(session_details(folder).values())

    clinic, report = Clinic(clinic.root, [], draw), clinic.folder(VISIT).report
    clinic.edit_visit(VISIT, {}, {"note": "Tremor"})
    assert "Tremor" in report.read_text()
    clinic.edit_person("sub-P1", {}, {"diagnosis": "Lewy"})
    assert "Lewy" in report.read_text()


@pytest.mark.parametrize(
    ("code", "queried"), [("MC014", True), ("MC_014", True), ("MC-014", False), ("MC-015", False)]
)
def test_a_code_that_differs_only_by_a_hyphen_is_queried(tmp_path, code, queried):
    filed(tmp_path, "MC-014")
    assert ("use MC-014" in (near_miss(tmp_path, code) or "")) == queried
