"""What a session leaves on disk."""

import json
import math
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import mne_bids
import numpy as np
import pytest

from rtmci.acquisition.simulator import Simulator
from rtmci.cli.main import main
from rtmci.core.caps import CAPS
from rtmci.core.errors import RtmciError
from rtmci.core.markers import marker
from rtmci.formats.tables import read_table
from rtmci.pipeline.pipeline import Pipeline
from rtmci.recording.dataset import check_folder, claim_session, pseudonym
from rtmci.recording.events import event_rows
from rtmci.recording.waiting import flush_pending_rows

DEMO = ["demo", "--headless", "--protocol", "quick", "--participant", "P1", "--age", "71"]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """Two sessions of one participant."""
    folder = tmp_path_factory.mktemp("data set é")
    for seed in "12":
        assert main([*DEMO, "--seed", seed, "--out", str(folder)]) == 0
    return folder


def stored(session):
    return json.loads((session / "rtmci" / "result.json").read_text())


def test_the_bids_validator_finds_no_error(root):
    program = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)
    if not program:
        pytest.skip("needs bids-validator-deno")
    done = subprocess.run([program, "--json", root], capture_output=True, text=True, check=False)
    report = json.loads(done.stdout)
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert report["summary"]["sessions"] == ["01", "02"]


def test_mne_bids_reads_the_raw_signal_and_its_events(root):
    path = mne_bids.BIDSPath("P1", "01", "quick", root=root, datatype="eeg")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert raw.get_channel_types().count("eog") == 2
    assert list(raw.annotations.description).count("response") == 6
    named = list(raw.annotations.description)
    assert named.count("phase/sample") == named.count("phase/probe") == 6
    sent = Simulator(CAPS["cap30"], seed=1, speed=math.inf).pull(500, 0).data
    assert raw.get_data(stop=500) * 1e6 == pytest.approx(sent, abs=1e-3)


def test_score_gives_the_live_results_again(root, call):
    sessions = sorted(root.glob("sub-P1/ses-*"))
    assert call("score", root, "--json").records == [stored(session) for session in sessions]
    assert call("score", sessions[1], "--json").records == [stored(sessions[1])]
    replayed = call("replay", sessions[0], "--speed", "max", "--headless", "--json").records[-1]
    assert replayed["score"] == pytest.approx(stored(sessions[0])["score"], abs=1e-6)
    assert replayed["dmts"] == stored(sessions[0])["dmts"]


def test_the_session_says_how_it_was_made(root):
    session = root / "sub-P1" / "ses-02"
    facts = json.loads((session / "rtmci" / "session.json").read_text())
    assert (facts["format"], facts["seed"], facts["source"]["kind"]) == (1, 2, "simulator")
    assert facts["versions"]["numpy"] == np.__version__
    assert 'name = "quick"' in (session / "rtmci" / "protocol.toml").read_text()
    assert "<html" in (session / "rtmci" / "report.html").read_text(encoding="utf-8")
    trials = read_table(next(session.glob("beh/*.tsv")))
    assert [row["sample_shapes"] == row["probe_shapes"] for row in trials] == [
        row["match"] == "1" for row in trials
    ]
    assert sum(row["correct"] == "1" for row in trials) == stored(session)["dmts"]["correct"]


def test_markers_are_within_a_sample_of_their_time(root):
    events = read_table(next(root.glob("sub-P1/ses-01/eeg/*events.tsv")))
    offsets = [float(row["lsl_time"]) - int(row["sample"]) / 500 for row in events]
    assert len(events) > 40
    assert np.ptp(offsets) <= 1.01 / 500


def test_the_tables_have_a_column_for_each_condition_and_agree(root):
    session = root / "sub-P1" / "ses-01"
    events, trials = (read_table(next(session.glob(f"*/*_{n}.tsv"))) for n in ("events", "beh"))
    described = json.loads(next(session.glob("eeg/*events.json")).read_text())
    assert set(events[0]) - set(described) == {"onset", "duration"}
    assert [float(row["onset"]) for row in events] == sorted(float(row["onset"]) for row in events)
    shared = ("block", "attempt", "trial", "kind", "match", "correct", "response_time")
    for phase, column in (("sample", "onset"), ("probe", "probe_onset")):
        rows = [row for row in events if row["phase"] == phase]
        assert [row["onset"] for row in rows] == [row[column] for row in trials]
        assert [[r[c] for c in shared] for r in rows] == [[r[c] for c in shared] for r in trials]
    assert all("n/a" not in row.values() for row in trials)
    ends = [(r["block"], r["attempt"], r["kind"]) for r in events if r["trial_type"] == "block_end"]
    assert ("dmts", "1", "n/a") in ends


def test_a_trial_that_was_cut_short_keeps_its_rows_and_gets_no_outcome():
    def trial(label, sample, attempt, **fields):
        return marker(label, 0, sample, block="dmts", attempt=attempt, trial=1, **fields)

    said = [trial("phase", 1, 1, phase="sample"), marker("note", 0, 2, text="odd")]
    said += [marker("pause", 0, 3), trial("phase", 4, 2, phase="sample")]
    said += [trial("response", 5, 2, correct=1), trial("phase", 6, 2, phase="between")]
    rows = event_rows(said, 1)
    assert [row.get("correct") for row in rows] == [None, None, None, "1", "1", None]
    assert [row["value"] for row in rows] == ["sample", "odd", "", "sample", "", "between"]


def test_stations_sharing_a_folder_never_get_the_same_session(tmp_path):
    (tmp_path / "participants.tsv").write_bytes(b"participant_id\tGroup\r\nsub-P0\tC\xe9")
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda n: claim_session(tmp_path, f"P{n % 2}")[0], range(16)))
    assert len(set(claims)) == 16
    flush_pending_rows(tmp_path)
    table = (tmp_path / "participants.tsv").read_bytes()
    assert table == b"participant_id\tGroup\r\nsub-P0\tC\xe9\r\nsub-P1\tn/a\r\n"


def test_a_table_saved_in_another_form_is_left_alone(tmp_path):
    saved = b"participant_id;Group\n"
    (tmp_path / "participants.tsv").write_bytes(saved)
    assert "sub-P1" in claim_session(tmp_path, "P1")[1][0]
    assert (tmp_path / "participants.tsv").read_bytes() == saved


@pytest.mark.parametrize("text", ["", "../x", "a/b", "a b", "P#", "P+", "Jörg", "P1\n2", "x" * 33])
def test_only_pseudonyms_reach_a_path(text):
    with pytest.raises(RtmciError, match="pseudonym"):
        pseudonym(text)


def test_a_folder_that_cannot_take_the_session_is_refused(root, tmp_path, call, monkeypatch):
    with pytest.raises(RtmciError, match="already has a participant P1"):
        check_folder(root, "p1", 0)
    (tmp_path / "file").write_text("")
    done = call(*DEMO, "--out", "file/data")
    assert (done.status, done.out) == (2, "")
    assert "Nothing can be recorded" in done.err
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1 << 20))
    assert "1 MB free" in call(*DEMO, "--out", "data").err


def test_a_failing_analysis_does_not_cost_the_recording(tmp_path, call, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "push", lambda *_: 1 / 0)
        done = call(*DEMO, "--out", "data", "--json")
    assert (done.status, done.records[0]["code"]) == (3, "analysis")
    (again,) = call("score", "data", "--json").records
    assert (again["status"], again["partial"], again["dmts"]["trials"]) == ("scored", False, 6)


def test_a_session_of_a_later_format_is_refused_but_damaged_notes_are_no_bar(root, tmp_path, call):
    session = shutil.copytree(root / "sub-P1" / "ses-01", tmp_path / "sub-P1" / "ses-01")
    (session / "rtmci" / "session.json").write_text('{"format": 2}')
    done = call("score", session)
    assert (done.status, done.out) == (2, "")
    assert "format 2" in done.err
    (session / "rtmci" / "session.json").write_text("")
    assert call("score", session, "--json").records == [stored(session)]
