"""Visits by id, the bin, the log, and what travels with a visit."""

import json
import shutil
from dataclasses import replace

import pytest

from rtmci.clinic.check import check
from rtmci.clinic.details import session_details
from rtmci.clinic.export import session_rows
from rtmci.clinic.filing import Filing
from rtmci.clinic.records import Address, Missing
from rtmci.clinic.store import read_facts, read_session
from rtmci.core.errors import RtmciError
from rtmci.core.files import write_json
from rtmci.formats import open_recording
from rtmci.formats.tables import read_table
from rtmci.recording.channel_status import note_bad_electrodes
from rtmci.recording.dataset import claim_session
from rtmci.session.files import ScoringJob
from rtmci.training.cohort import read_cohort
from tests.clinic.faults import Crash, contents, faulty
from tests.clinic.folders import clinic_at, filed, holding, moment, released, with_result
from tests.eeg import person, row, with_rows


@pytest.fixture
def clinic(tmp_path):
    return clinic_at(tmp_path / "data")


def test_a_second_try_is_the_same_visit_with_its_details(clinic):
    first = filed(clinic.root, "P1")
    clinic.edit_visit(first, {"age": "70"}, {"moca": "21", "age": "71"})
    second, _ = clinic.file(moment(gain=1000), [], Filing("P1", "2026-03-04", 70.0), first)
    assert second == first
    third, _ = clinic.file(moment(), [], Filing("P2", "2026-03-04", 70.0), second)
    details = session_details(clinic.folder(third))
    assert (third.id, details["moca"], details["age"]) == (first.id, "21", "71")
    assert [path.name for path in clinic.root.glob("sub-*")] == ["sub-P2"]


def test_a_change_to_a_visit_that_has_gone_is_refused(clinic):
    old = filed(clinic.root, "P1")
    clinic.move(old, "P2")
    assert filed(clinic.root, "P1", 1).session == "ses-02"
    (clinic.root / "sub-P1/ses-02").rename(clinic.root / "sub-P1/ses-01")  # as a release numbers
    before = contents(clinic.root)
    for change in (clinic.remove_visit, clinic.score, lambda visit: clinic.move(visit, "P3")):
        with pytest.raises(Missing, match="moved or removed"):
            change(old)
    assert contents(clinic.root) == before


def test_a_live_session_takes_no_number_that_a_row_or_an_erased_person_had(clinic):
    filed(clinic.root, "P-1")
    clinic.remove_person("sub-P1", "P-1")
    assert claim_session(clinic.root, "P-1")[0].path.name == "ses-02"
    (clinic.root / "sub-P1/sub-P1_sessions.tsv").write_text("session_id\tmoca\nses-03\t12\n")
    assert claim_session(clinic.root, "P-1")[0].path.name == "ses-04"


def test_the_bin_is_out_of_sight_and_gives_everything_back(clinic, call):
    visits = [filed(clinic.root, code, seed) for seed, code in enumerate(("P0", "P-1", "P-1"))]
    clinic.edit_visit(visits[1], {}, {"moca": "21"})
    for name in ("sub-P0", "sub-P1"):
        clinic.edit_person(name, {}, {"diagnosis": "MCI"})
    (clinic.root / "sub-P1/consent.pdf").write_text("signed")
    before = session_rows(clinic.root)
    entries = [clinic.remove_visit(visits[1], to_bin=True)["bin"]]
    entries += [clinic.remove_person("sub-P1", "P-1", to_bin=True)["bin"]]
    assert [(entry["code"], entry["whole"]) for entry in clinic.bin()] == [
        ("P-1", True),
        ("P-1", False),
    ]
    assert [line["code"] for line in clinic.sessions()["sessions"]] == ["P0"]
    assert [row["participant"] for row in session_rows(clinic.root)[0]] == ["P0"]
    assert [visit.name for visit in read_cohort(clinic.root).visits] == ["sub-P0_ses-01"]
    assert len(call("score", clinic.root, "--json").records) == 1
    for entry in entries:
        clinic.restore(entry)
    assert (session_rows(clinic.root), clinic.bin(), check(clinic.root)) == (before, [], [])
    assert (clinic.root / "sub-P1/consent.pdf").read_text() == "signed"
    with pytest.raises(Missing, match="restored or purged"):
        clinic.purge(entries[0])


def test_restoring_overwrites_no_detail_and_doubles_no_recording(clinic):
    filed(clinic.root, "P1")
    clinic.edit_person("sub-P1", {}, {"sex": "F"})
    entry = clinic.remove_person("sub-P1", "P1", to_bin=True)["bin"]
    again = filed(clinic.root, "P1")
    clinic.edit_person("sub-P1", {}, {"sex": "M"})
    with pytest.raises(RtmciError, match="with the sex 'M', and the bin has 'F'"):
        clinic.restore(entry)
    clinic.edit_person("sub-P1", {"sex": "M"}, {"sex": ""})
    with pytest.raises(RtmciError, match="already has this recording"):
        clinic.restore(entry)
    clinic.remove_visit(again)
    assert clinic.participant(clinic.restore(entry)["person"])["details"]["sex"] == "F"


@pytest.mark.parametrize("by_the_bin", [True, False])
def test_a_purge_leaves_nothing_of_the_person(clinic, by_the_bin):
    code = "Zq-77"
    visits = [filed(clinic.root, code, seed, "2019-07-23") for seed in range(3)]
    clinic.edit_person("sub-Zq77", {}, {"diagnosis": "Lewy"})
    clinic.edit_visit(visits[0], {}, {"note": "Tremor"})
    clinic.move(visits[2], "P2")
    clinic.remove_visit(Address("sub-P2", "ses-01"))
    clinic.sessions()
    clinic.remove_visit(visits[0], to_bin=True)
    shutil.copytree(clinic.folder(visits[1]).path, clinic.root / ".rtmci-draft-1/ses-02")
    done = clinic.remove_person("sub-Zq77", code, by_the_bin)
    if by_the_bin:
        clinic.purge(done["bin"])
    for text in ("Zq", "Lewy", "Tremor", "2019-07-23", "Edited", *(visit.id for visit in visits)):
        assert holding(clinic.root, text) == []
    filed(clinic.root, code)
    assert [each["text"] for each in clinic.participant("sub-Zq77")["log"]] == [
        "Uploaded",
        "Scored",
    ]


def test_no_report_keeps_the_score_of_a_removed_visit(clinic, monkeypatch):
    first, second = (filed(clinic.root, "P1", n, f"202{n}-01-01") for n in range(2))
    monkeypatch.setattr(clinic, "renew_reports", lambda *_: [])  # as after a crash
    clinic.remove_visit(first)
    assert not clinic.folder(second).report.exists()


def test_the_log_says_when_where_and_what_but_no_value(clinic):
    visit, _ = filed(clinic.root, "P1"), filed(clinic.root, "P1", 1)
    clinic_at(clinic.root, "lab").edit_visit(visit, {}, {"note": "Tremor", "moca": "21"})
    clinic.move(visit, "P2")
    *stayed, move = clinic.participant("sub-P1")["log"]
    *history, edit, arrival = clinic.participant("sub-P2")["log"]
    assert [each["text"] for each in history] == ["Uploaded", "Scored"]
    assert {each["session"] for each in stayed} == {"ses-02"}
    assert edit | {"time": ""} == {
        "time": "",
        "station": "lab",
        "session": "ses-01",
        "text": "Edited: Note, MoCA",
    }
    assert (move["text"], move["time"] > edit["time"]) == ("Moved to P2", True)
    assert arrival["text"] == "Moved here from P1"
    assert holding(clinic.root / ".rtmci", "Tremor") == holding(clinic.root / ".rtmci", "P2") == []


@pytest.mark.parametrize("theirs", [None, 16.0])
def test_a_moved_visit_takes_the_education_of_its_new_participant(clinic, theirs):
    filed(clinic.root, "P1")
    clinic.edit_person("sub-P1", {}, {"education": "7"})
    visit = filed(clinic.root, "P1", 1)
    assert read_session(clinic.folder(visit)).result.education == 7
    shutil.rmtree(claim_session(clinic.root, "P2", education=theirs)[0].path)
    clinic.move(visit, "P2")
    folder = clinic.folder(Address("sub-P2", "ses-01", visit.id))
    job = ScoringJob.of(open_recording(folder.files(".vhdr")[0]), None, ["none"])
    found = read_facts(folder)["education"], read_session(folder).result.education
    found += (job.demographics.education,)
    assert found == (theirs,) * 3
    assert holding(folder.path, "education=7") == []


@pytest.mark.parametrize("gain", [1, 1000, 1e-6])
def test_one_recording_is_refused_under_a_second_code_in_any_unit(clinic, gain):
    filed(clinic.root, "P1")
    before = contents(clinic.root)
    with pytest.raises(RtmciError, match=r"P1 already has this recording.*If it is P2's, move"):
        clinic.file(moment(gain=gain), [], Filing("P2", "2026-03-04"))
    assert contents(clinic.root) == before


def test_recordings_that_are_only_alike_are_accepted(clinic):
    for number, recording in enumerate([moment(), moment(gain=1.01), *[moment(gain=0)] * 2]):
        clinic.file(recording, [], Filing(f"P{number}", "2026-03-04"))
    assert len(clinic.sessions()["sessions"]) == 4


def test_a_recording_from_a_release_is_known_again(tmp_path):
    clinic = clinic_at(released(tmp_path / "data"))
    recording = open_recording(next(clinic.root.rglob("*.vhdr")))
    with pytest.raises(RtmciError, match="R1 already has this recording"):
        clinic.file(recording, [], Filing("P2", "2026-03-04"))


def test_bad_electrodes_get_their_status_and_the_score_stays(clinic, call):
    recording = with_rows(eeg := person(), F3=0 * row(eeg, "F3")).recording()
    channels = tuple(replace(c, bad=c.name == "C4") for c in recording.info.channels)
    job = ScoringJob.of(replace(recording, info=replace(recording.info, channels=channels)), None)
    visit, _ = clinic.file(job.recording, job.models, Filing("P1", "2026-03-04"))
    clinic.score(visit)
    stored = read_session(clinic.folder(visit))

    def bad(marked=None):
        with clinic.changing(visit) as (change, folder):
            if marked is not None:
                note_bad_electrodes(change, folder, stored.result, marked)
        rows = read_table(folder.files("_channels.tsv")[0])
        assert {each["status"] for each in rows} == {"good", "bad"}
        return {each["name"] for each in rows if each["status"] == "bad"}

    assert bad() == {"F3", "C4"}
    assert call("score", stored.folder.path, "--json").records[0]["score"] == stored.result.score
    assert bad({"O1": True, "F3": False, "C4": False}) == {"O1"}
    assert bad({}) == {"F3", "C4"}


def test_the_list_and_the_export_give_both_scores_of_a_reviewed_visit(clinic):
    folder = with_result(clinic.root, "P1", score=0.3)
    assert "first" not in clinic.sessions()["sessions"][0]
    second = {"score": 0.7, "interval": [0.6, 0.8], "flagged": True}
    write_json(folder.reviewed, json.loads(folder.result.read_text()) | second)
    (line,), ((exported,), _) = clinic.sessions()["sessions"], session_rows(clinic.root)
    assert (line["score"], line["flagged"], line["first"]["score"]) == (0.7, True, 0.3)
    assert (exported["reviewed"], exported["score"], exported["first_score"]) == (True, 0.7, 0.3)
    clinic.move(Address.of(folder), "P2")
    assert holding(clinic.root, '"P1"') == []
    assert clinic.participant("sub-P2")["visits"][0]["first"]["flagged"] is False


def test_a_table_that_was_edited_after_a_crash_is_kept_beside_the_earlier_one(clinic):
    visit = filed(clinic.root, "P1")
    shutil.copytree(clinic.root, trial := clinic.root.with_name("trial"))
    with faulty(trial) as operations:
        clinic_at(trial).move(visit, "P2")
    with pytest.raises(Crash), faulty(clinic.root, "crash", operations.index("unlink")):
        clinic.move(visit, "P2")
    (clinic.root / "participants.tsv").write_text("participant_id\tsex\nsub-P1\tF\n")
    (problem,) = check(clinic.root)
    assert (problem.code, problem.path.read_text()) == (
        "second_version",
        "participant_id\nsub-P1\n",
    )
    assert session_details(clinic.folder(visit))["sex"] == "F"


def test_what_a_mac_or_windows_leaves_in_the_folder_is_ignored(tmp_path, call):
    clinic = clinic_at(root := released(tmp_path / "data"))
    visit = filed(root, "P1")
    clinic.folder(visit).result.unlink()
    clinic.remove_visit(filed(root, "P3", 3), to_bin=True)
    for path in [*root.rglob("*"), root / "rest_result.json"]:
        for name in (
            f"._{path.name}",
            "~$notes.xlsx",
            ".DS_Store",
            "Thumbs.db",
            "desktop.ini",
        ):
            path.with_name(name).write_bytes(b"\0\5\x16\7")
    clinic.score(visit)
    clinic.move(visit, "P2")
    clinic.restore(clinic.bin()[0]["id"])
    assert (check(root), holding(root, "sub-P1")) == ([], [])
    assert [row["participant"] for row in session_rows(root)[0]] == ["P2", "P3", "R1"]
    assert clinic.participant("sub-R1")["visits"][0]["electrodes"] > 0
    assert read_session(clinic.folder(Address("sub-P2", "ses-01"))).has_result
