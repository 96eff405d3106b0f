"""Every script in ``examples/`` runs."""

import os
import re
import runpy
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from tests import sender
from tests.signals import simulated, write_edf

EXAMPLES = Path(__file__).parents[1] / "examples"
BY_LOAD = EXAMPLES / "evoked_by_load.py"
TASK = 'name = "task"\n[[block]]\nname = "dmts"\nkind = "dmts"\ntrials_per_kind = 2\n'
STREAM = uuid.uuid4().hex
RUNS = {
    "score_recording.py": (["0.edf"], "flagged: False"),
    "stream_chunks.py": (["0.edf"], "provisional"),
    "mne_lsl_callback.py": ([STREAM, "2"], "of clean signal"),
    "train_and_evaluate.py": (["cohort.csv", "ill", "well"], "site.rtmci"),
    "scikit_learn_pipeline.py": (["cohort.csv"], "AUC 1.0"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place, rows = tmp_path_factory.mktemp("examples"), ["file,participant,label"]
    for person in range(8):
        write_edf(place / f"{person}.edf", simulated(45, "cap8", seed=person, slowed=person > 3))
        rows.append(f"{person}.edf,P{person},{'ill' if person > 3 else 'well'}")
    (place / "cohort.csv").write_text("\n".join(rows))
    return place


def test_the_responses_by_load_in_mne_are_those_of_the_report(call, monkeypatch, capsys, tmp_path):
    (tmp_path / "task.toml").write_text(TASK)
    call("simulate", "study", "--people", 1, "--cap", "cap30", "--protocol", "task.toml")
    monkeypatch.setattr(sys, "argv", ["", "study/sub-SIM002/ses-01"])
    runpy.run_path(str(BY_LOAD))
    said = re.findall(r"(\d) shapes: (\S+) µV in MNE, (\S+) µV", capsys.readouterr().out)
    assert [load for load, *_ in said] == ["3", "7"]
    for _, in_mne, reported in said:
        assert float(in_mne) == pytest.approx(float(reported), abs=0.2)  # ours is smoothed


@pytest.mark.parametrize("script", sorted(p.name for p in EXAMPLES.glob("*.py") if p != BY_LOAD))
def test_an_example_runs(script, folder, spawn):
    words, expected = RUNS[script]
    if STREAM in words:
        spawn(*sender.COMMAND, STREAM)
    done = subprocess.run(
        [sys.executable, EXAMPLES / script, *words],
        cwd=folder,
        env=os.environ | {"PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert expected in done.stdout
