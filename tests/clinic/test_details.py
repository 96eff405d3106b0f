"""Details in the BIDS tables."""

import io
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest

from rtmci.clinic.details import EditConflict, session_details
from rtmci.clinic.export import session_rows
from rtmci.core.errors import RtmciError
from rtmci.publish.rows import table_bytes
from rtmci.recording.dataset import SessionFolder, claim_session
from rtmci.training.cohort import read_cohort
from tests.clinic.folders import edit_person, edit_visit, released, with_result, with_signal


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_a_users_own_columns_and_bytes_stay(tmp_path, encoding):
    table = tmp_path / "participants.tsv"
    own = '\ufeffparticipant_id\tGroup\tward\r\nsub-P0\tC\t"two\r\nlines"\r\n'
    table.write_bytes(f"{own}sub-P1\r\n".encode(encoding))
    person = with_result(tmp_path, "P1").path.parent
    assert edit_person(person, {}, {"diagnosis": "A"})["diagnosis"] == "A"
    assert table.read_bytes() == f"{own}sub-P1\tA\tn/a\r\n".encode(encoding)


@pytest.mark.parametrize("note", ['"Tired", she said', "=1+1", "- slept", "müde; 眠い, x", 'a " b'])
def test_a_note_comes_back_as_typed_and_is_no_formula(tmp_path, note):
    folder = with_result(tmp_path, "P1")
    assert edit_visit(folder, {}, {"note": note, "mmse": "27,5"})["note"] == note
    assert session_details(folder)["mmse"] == "27.5"
    cells = (tmp_path / "sub-P1/sub-P1_sessions.tsv").read_text("utf-8").split()
    assert not any(cell.startswith(("=", "-")) for cell in cells)


@pytest.mark.parametrize(
    "wrong", [{"mmse": "31"}, {"age": "old"}, {"sedating_medicine": "x"}, {"note": "\0"}, {"a": ""}]
)
def test_a_wrong_detail_saves_nothing(tmp_path, wrong):
    folder = with_result(tmp_path, "P1")
    with pytest.raises(RtmciError):
        edit_visit(folder, {}, {"moca": "20"} | wrong)
    assert session_details(folder)["moca"] == ""


def test_stations_that_edit_at_once_lose_nothing(tmp_path):
    folders = [with_result(tmp_path, f"P{number}") for number in range(4)]
    edits = [{"sex": "F"}, {"education": "12"}, {"diagnosis": "MCI"}]
    jobs = [(folder.path.parent, {}, edit) for edit in edits for folder in folders]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda job: edit_person(*job), jobs))
    for folder in folders:
        assert session_details(folder).items() >= (edits[0] | edits[1] | edits[2]).items()


def test_two_edits_of_one_cell_clash(tmp_path):
    folder = with_result(tmp_path, "P1")
    edit_visit(folder, {"mmse": ""}, {"mmse": "28"})
    with pytest.raises(EditConflict, match="MMSE to '28'") as clash:
        edit_visit(folder, {"mmse": "", "moca": ""}, {"mmse": "22", "moca": "20"})
    assert (clash.value.current["mmse"], session_details(folder)["moca"]) == ("28", "")


@pytest.mark.parametrize(("text", "encoding"), [(";", "utf-8"), ("\t", "cp1252")])
def test_a_table_in_another_form_is_read_but_not_spoiled(tmp_path, text, encoding):
    folder = with_result(tmp_path, "P1")
    saved = f"participant_id{text}sex{text}town\nsub-P1{text}F{text}Köln\n".encode(encoding)
    (tmp_path / "participants.tsv").write_bytes(saved)
    assert session_details(folder)["sex"] == "F"
    with pytest.raises(RtmciError, match="no longer UTF-8"):
        edit_person(folder.path.parent, {}, {"diagnosis": "Démence"})
    assert (tmp_path / "participants.tsv").read_bytes() == saved


def test_what_is_given_at_set_up_reaches_the_tables(tmp_path):
    details = session_details(claim_session(tmp_path, "P-1", 71.5, 12)[0])
    assert (details["age"], details["education"]) == ("71.5", "12")


def test_a_released_session_keeps_its_age(tmp_path):
    folder = SessionFolder(released(tmp_path / "data") / "sub-R1" / "ses-01")
    assert session_details(folder)["age"] == "70"
    edit_visit(folder, {}, {"mmse": "29"})
    (visit,) = read_cohort(tmp_path / "data").visits
    assert (visit.age, visit.mmse) == (70, 29)


def test_training_takes_the_folder_as_it_is(tmp_path, call):
    root, people = tmp_path / "data", {}
    for number in range(5):
        for code, slowed in ((f"MC-2027_01{number}", True), (f"MC2027-01{number}", False)):
            folder = with_signal(root, code, cap="cap8", seed=2 * number + slowed, slowed=slowed)
            people[folder.path.parent.name] = "Alzheimer's dementia" if slowed else "Healthy"
            details = {"diagnosis": people[folder.path.parent.name], "sex": "F", "education": "9"}
            edit_person(folder.path.parent, {}, details)
    edit_visit(folder, {"age": "70"}, {"age": "81", "mmse": "24", "note": '"so, so"; tired'})
    with_signal(root, "MC-2027_010", "2027-03-04", "cap8", seed=20, slowed=True)
    with_signal(root, "undiagnosed", cap="cap8", seed=21)
    visits = {visit.name: visit for visit in read_cohort(root).visits}
    assert {name: visits[f"{name}_ses-01"].label for name in people} == people
    last = visits["sub-MC2027014x2_ses-01"]
    assert (last.age, last.sex, last.mmse) == (81, "F", 24)
    labels = ("--positive", "Alzheimer's dementia", "--negative", "Healthy")
    done = call("train", root, *labels, "--out", "own.rtmci", "--json")
    assert (done.status, done.records[-1]["n"]) == (0, 10), done.err


@pytest.mark.parametrize("note", ["Ge\xaddächtnis", "نمی\u200cخوابد", "#N/A", "#DIV/0!"])
def test_ordinary_text_is_taken_and_stays_text_in_a_workbook(tmp_path, note):
    assert edit_visit(with_result(tmp_path, "P1"), {}, {"note": note})["note"] == note
    book = openpyxl.load_workbook(io.BytesIO(table_bytes(session_rows(tmp_path)[0], ".xlsx")))
    assert [cell.data_type for cell in book.active[2] if cell.value == note] == ["s"]
