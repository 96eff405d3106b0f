"""Reading a folder of sessions back: results, the list, and export."""

import json
import os

import openpyxl
import pytest

from rtmci.clinic import listing
from rtmci.clinic.listing import SessionList
from rtmci.clinic.store import earlier_results, read_results, read_session
from rtmci.core.measures import MEASURES
from rtmci.formats.tables import read_table
from rtmci.recording.dataset import claim_session
from tests.clinic.folders import edit_visit, released, with_result


def states(root):
    return {line["code"]: line["state"] for line in SessionList(root).lines()[0]}


def test_visits_are_in_the_order_of_their_dates(tmp_path):
    dates = ["2026-03-04T10:00:00+00:00", "2024-01-02", "2027-01-01T00:00:00+00:00"]
    first, *_ = [with_result(tmp_path, "P-10", date) for date in dates]
    with_result(tmp_path, "P-9")
    assert [result.started for result in earlier_results(first.path)] == dates[1:2]
    found = [(result.participant, result.started) for result in read_results(tmp_path)]
    assert found == [("P-9", dates[0]), *(("P-10", date) for date in sorted(dates))]
    assert len(read_results(first.path.parent)) == 3


@pytest.mark.parametrize(
    "damage",
    [
        b"",
        b"\xff{",
        b"[1]",
        {"schema": 2},
        {"score": "x"},
        {"interval": None},
        {"started": 3},
        {"clean_seconds": 1e999},
        {"details": []},
        {"status": "?"},
        {"details": {"quality": [1]}},
        {"score": float("nan")},
        {"models": [{"status": "no_score", "warnings": None}]},
    ],
    ids=str,
)
def test_one_damaged_result_hides_no_other(tmp_path, call, damage):
    with_result(tmp_path, "P1")
    path = with_result(tmp_path, "P2").result
    if isinstance(damage, dict):
        damage = json.dumps(json.loads(path.read_text()) | damage).encode()
    path.write_bytes(damage)
    assert states(tmp_path) == {"P1": "scored", "P2": "damaged"}
    done = call("results", tmp_path, "--json")
    assert [row["score"] for row in done.records] == [0.3, None]
    assert (done.status, "sub-P2" in done.err) == (0, True)


def test_a_running_session_is_told_from_one_that_was_cut_short(tmp_path):
    folder, _ = claim_session(tmp_path, "P1")
    assert read_session(folder).state == "damaged"
    for name in ("rtmci", "eeg"):
        (folder.path / name).mkdir()
    (folder.path / "eeg" / "a.vhdr").touch()
    with folder.recording_lock():
        assert states(tmp_path) == {"P1": "recording"}
    assert states(tmp_path) == {"P1": "unscored"}


def test_the_list_reads_only_what_has_changed(tmp_path, monkeypatch):
    folders = [with_result(tmp_path, f"P{number}") for number in range(3)]
    SessionList(tmp_path).lines()
    read = []
    monkeypatch.setattr(listing, "read_session", lambda *a: read.append(a[0]) or read_session(*a))
    folders[1].result.write_text(folders[1].result.read_text().replace("0.3,", "0.31,"))
    scores = {line["code"]: line["score"] for line in SessionList(tmp_path).lines()[0]}
    assert (scores, read) == ({"P0": 0.3, "P1": 0.31, "P2": 0.3}, folders[1:2])
    (tmp_path / ".rtmci-list.json").write_text("[")
    assert len(states(tmp_path)) == 3


def test_a_list_that_is_short_of_time_gives_the_newest(tmp_path):
    content = with_result(tmp_path, "P0").result.read_bytes()
    for number in range(1, 150):
        (own := tmp_path / f"sub-P{number}/ses-01/rtmci").mkdir(parents=True)
        (own / "result.json").write_bytes(content)
        os.utime(own / "result.json", (1e9 - number, 1e9 - number))
    sessions = SessionList(tmp_path)
    lines, unread = sessions.lines(0)
    assert ([line["code"] for line in lines], unread) == ([f"P{n}" for n in range(100)], 50)
    assert (len(sessions.lines(0)[0]), sessions.lines(0)[1]) == (150, 0)


@pytest.mark.parametrize("name", ["all.csv", "all.XLSX", "new/all.tsv"])
def test_export_has_a_row_for_each_session_with_every_measure(tmp_path, call, name):
    root = released(tmp_path / "data")
    folder = with_result(root, "MC-2027_014", age=71, warnings=["=1+1\x07"])
    edit_visit(folder, {}, {"note": "müde", "moca": "22"})
    assert call("results", root, "--out", name).out == f"Wrote 2 rows to {name}\n"
    new, old = read_table(tmp_path / name)
    assert (new["participant"], new["note"], new["warnings"]) == ("MC-2027_014", "müde", "'=1+1")
    assert (float(new["age"]), float(new["moca"]), float(old["age"])) == (71, 22, 70)
    stored = json.loads((root / "sub-R1/ses-01/rtmci/result.json").read_text())
    assert float(old["score"]) == stored["score"]
    assert float(old["model2_score"]) == stored["models"][1]["score"]
    assert float(old["dmts_reaction_time"]) == stored["dmts"]["reaction_time"]
    assert float(old["similarity_raw_frontal"]) == stored["similarity"]["raw"]["frontal"]
    assert {measure.replace(".", "_") for measure in MEASURES} <= set(old)
    if name.endswith("XLSX"):
        header, cells, _ = openpyxl.load_workbook(tmp_path / name).active.values
        assert cells[header.index("score")] == 0.3


def test_results_lists_sessions_and_saved_results(tmp_path, call):
    folder = with_result(tmp_path / "data", "MC-1", score=0.8)
    line = call("results", "data").out.splitlines()[1]
    assert line.split() == ["MC-1", "ses-01", "2026-03-04", "0.80", "flagged", "slowing-19"]
    folder.result.rename(tmp_path / "rest_1234_result.json")
    assert [row["score"] for row in call("results", ".", "--json").records] == [0.8]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["nowhere"], "does not exist"),
        (["."], "holds no sessions"),
        (["data", "--out", "table.pdf"], "End it in .csv"),
        (["data", "--out", "data/participants.tsv"], "own table"),
    ],
)
def test_results_refuses_clearly(tmp_path, call, words, said):
    with_result(tmp_path / "data", "P1")
    done = call("results", *words)
    assert (done.status, said in done.err) == (2, True)
