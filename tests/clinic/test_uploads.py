"""What lies behind the home page: uploads, and how visits compare."""

import tempfile
from dataclasses import replace

import pytest

from rtmci.clinic.filing import Filing
from rtmci.clinic.participant import participant_view
from rtmci.clinic.records import Clinic
from rtmci.clinic.upload_settings import Settings
from rtmci.clinic.uploads import TooLarge, Uploads
from rtmci.core.errors import RtmciError
from rtmci.formats import open_recording
from rtmci.models.catalogue import choose
from rtmci.models.file import save_model
from rtmci.session.files import ScoringJob
from tests.clinic.folders import clinic_at, holding, send, with_result
from tests.eeg import person
from tests.formats import makers
from tests.waiting import wait_until

USUAL = {"sd": 0.3, "least_change": 0.83, "people": 20, "models": ["one"]}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    (tmp_path / "scratch").mkdir()
    return tmp_path / "scratch"


@pytest.fixture
def uploads(tmp_path, scratch):
    uploads = Uploads(Clinic(tmp_path / "data", [], lambda folder, result: "report"))
    yield uploads
    uploads.close()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("name", ["山田\u3000太郎.edf", "Ruhe\xadEEG.edf", "می\u200cخواب.edf"])
def test_a_name_in_any_script_is_taken(uploads, name):
    assert [card["name"] for card in send(uploads, name, b"signal")] == [name]


@pytest.mark.parametrize(
    "name",
    ["../a.edf", "/a.edf", "..\\a.edf", "C:a.edf", "..", "", "a\0.edf", "NUL.edf", "a" * 300],
)
def test_an_upload_cannot_name_a_path(uploads, tmp_path, name):
    with pytest.raises(RtmciError, match="not a plain file name"):
        send(uploads, name, b"signal")
    assert holding(tmp_path, "signal") == []


def test_the_limit_holds_for_a_file_that_does_not_state_its_size(uploads, scratch, monkeypatch):
    monkeypatch.setattr("rtmci.clinic.uploads.MAX_FILE_BYTES", 10)
    with pytest.raises(TooLarge, match="over the limit"):
        send(uploads, "a.edf", b"signal", b"signal")
    assert (uploads.view(), holding(scratch, "signal")) == ([], [])


def test_a_file_never_replaces_another(uploads):
    send(uploads, "a.edf", b"first")
    with pytest.raises(RtmciError, match="already here"):
        send(uploads, "A.EDF", b"second")


def test_a_header_cannot_reach_a_file_that_was_not_uploaded(uploads, tmp_path):
    path = makers.brainvision(tmp_path / "rest.vhdr", makers.eeg())
    header = path.read_text("utf-8").replace("DataFile=", f"DataFile={tmp_path}/")
    (item,) = send(uploads, path.name, header.encode())
    uploads.read(item["id"], Settings())
    assert "lacks its data file" in uploads.view()[0]["error"]


def test_a_recording_that_no_model_suits_is_filed_without_its_name(uploads, tmp_path):
    path = makers.brainvision(tmp_path / "Quillfeather.vhdr", person().data[:2], ["Fp1", "Fp2"])
    for file in (path.with_suffix(".eeg"), path):
        (item,) = send(uploads, file.name, file.read_bytes())
    assert (item["name"], item["companions"]) == (path.name, ["Quillfeather.eeg"])
    with pytest.raises(RtmciError, match="cannot have been made"):
        uploads.score(item["id"], Settings(code="P1", date="2999-01-01"))
    for code in ("P1", "P2"):  # a second try replaces the first
        uploads.score(item["id"], Settings(code=code, date="2020-01-01"))
        wait_until(lambda: uploads.view()[0]["state"] not in ("waiting", "scoring"))
        (item,) = uploads.view()
        assert (item["error"], item["outcome"]["state"]) == (None, "no_score")
        assert [path.parent.name for path in tmp_path.glob("data/*/ses-*")] == [f"sub-{code}"]
    uploads.discard(item["id"])
    assert any("lacks its marker file" in note for note in item["outcome"]["notes"])
    assert holding(tmp_path / "data", "Quill") == holding(tmp_path / "scratch", "Quill") == []


@pytest.mark.parametrize(
    ("later", "verdict", "differs"),
    [
        ({"score": 0.8}, "unknown", []),
        ({"score": 0.8, "day_to_day": USUAL}, "real", []),
        ({"score": 0.35, "day_to_day": USUAL}, "not_real", []),
        ({"score": 0.8, "day_to_day": USUAL, "test_signal": True}, "unknown", []),
        ({"score": 0.8, "day_to_day": USUAL, "model_id": "two"}, "unknown", ["model"]),
        ({"details": {"quality": {"O1": {"state": "good", "bad_share": 0}}}}, "unknown", ["cap"]),
    ],
)
def test_a_change_is_real_only_against_day_to_day_variation(tmp_path, later, verdict, differs):
    with_result(tmp_path, "P1", "2025-01-01")
    folder = with_result(tmp_path, "P1", "2026-01-01", **later)
    first, second = participant_view(folder.path.parent)["visits"]
    assert (second["change"]["verdict"], second["differs"]) == (verdict, differs)
    assert (first["setup"] != second["setup"]) == bool(differs)


def test_the_stations_calibrated_model_judges_earlier_visits_of_its_own_kind(tmp_path):
    model, path = choose("slowing-19", None), tmp_path / "clinic.rtmci"
    save_model(replace(model, norms=model.norms | {"day_to_day": USUAL}), path)
    for kind, verdict in (("one", "real"), ("two", "unknown")):
        with_result(tmp_path, kind, "2025-01-01", model_id=kind)
        folder = with_result(tmp_path, kind, "2026-01-01", 0.8, model_id=kind)
        _, second = participant_view(folder.path.parent, [str(path)])["visits"]
        assert second["change"]["verdict"] == verdict


def test_a_reason_is_kept_without_the_files_name(tmp_path):
    makers.edf(path := tmp_path / "Ada Lovelace.edf", 20 * (makers.eeg() / 20).round())
    job = ScoringJob.of(open_recording(path), None)
    clinic = clinic_at(tmp_path / "records")
    visit, _ = clinic.file(job.recording, job.models, Filing("P1", "2026-03-04", 70, [path.name]))
    clinic.score(visit)
    stored = clinic.folder(visit).result.read_text("utf-8")
    assert "The file is too coarse" in stored
    assert "Lovelace" not in stored
