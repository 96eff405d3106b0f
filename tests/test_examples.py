"""Every script in ``examples/`` runs."""

import os
import subprocess
import sys
import uuid
from pathlib import Path

import pytest

from tests import sender
from tests.signals import simulated, write_edf

EXAMPLES = Path(__file__).parents[1] / "examples"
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


@pytest.mark.parametrize("script", sorted(path.name for path in EXAMPLES.glob("*.py")))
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
