"""A visit is cleaned once for each result, and again only when something has changed."""

import shutil
from dataclasses import replace
from functools import partialmethod

import pytest

from rtmci.clinic import cleaning_store
from rtmci.clinic.records import Address
from rtmci.clinic.review import Viewers, decide, score_again
from rtmci.clinic.scoring import stored_job
from rtmci.clinic.viewer import View
from rtmci.core.errors import RtmciError
from rtmci.formats import Recording
from rtmci.formats.decisions import Decision
from rtmci.models.catalogue import choose
from rtmci.report.writing import session_page
from rtmci.session.files import ScoringJob
from tests.clinic.folders import clinic_at
from tests.clinic.reviewing import SECONDS, filed

VISIT = Address("sub-P1", "ses-01")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    filed(root := tmp_path_factory.mktemp("cleaned"))
    return root


@pytest.fixture
def clinic(original, tmp_path):
    return clinic_at(shutil.copytree(original, tmp_path / "data"))


@pytest.fixture
def cleanings(monkeypatch):
    """Gains an entry for each pass over the whole recording."""
    passes, traced = [], ScoringJob.traced

    def counted(job, progress=None):
        passes.extend([job] * (job.recording.seconds == SECONDS))
        return traced(job, progress)

    monkeypatch.setattr(ScoringJob, "traced", counted)
    return passes


def test_a_doctor_s_round_cleans_once_more_for_the_new_score(clinic, cleanings):
    folder, viewers = clinic.folder(VISIT), Viewers(clinic)
    assert "The EEG as it was scored" in session_page(folder)
    before = viewers.overview(VISIT)["used_seconds"]
    viewers.page(VISIT, View(30))
    decide(clinic, VISIT, Decision("keep", 70, 80))
    assert cleanings == []
    after = viewers.overview(VISIT)["used_seconds"]
    assert score_again(clinic, VISIT)["reviewed"]["clean_seconds"] == after > before
    assert "The EEG as it was scored" in session_page(folder)
    assert len(cleanings) == 1
    sizes = [path.stat().st_size for path in folder.own.glob("cleaning*")]
    assert len(sizes) == 2
    assert sum(sizes) < folder.files(".eeg")[0].stat().st_size / 20


@pytest.mark.parametrize("what", ["deleted", "damaged", "signal", "model", "release"])
def test_it_is_made_again(clinic, cleanings, monkeypatch, what):
    folder = clinic.folder(VISIT)
    job, kept = stored_job(folder), folder.own / "cleaning.zip"
    first = cleaning_store.usage(folder, job)
    if what == "deleted":
        kept.unlink()
    elif what == "damaged":
        kept.write_bytes(kept.read_bytes().replace(b"\0\0\0", b"\0\1\0"))
    elif what == "signal":
        with folder.files(".eeg")[0].open("r+b") as file:
            file.write(bytes(100_000))
    elif what == "model":
        job = replace(job, models=[choose("slowing-8")])
    else:
        monkeypatch.setattr(cleaning_store, "__version__", "99")
    again, _ = (cleaning_store.usage(folder, job) for _ in range(2))
    assert len(cleanings) == 1
    assert (again.used[0, 0] > first.used[0, 0]) == (what == "signal")
    assert len(again.signal.names) == (8 if what == "model" else 19)


def test_an_overview_follows_a_decision_that_came_during_its_cleaning(clinic, monkeypatch):
    later, traced = [Decision("leave_out", 20, 30)], ScoringJob.traced

    def interrupted(job, progress):
        while later:
            decide(clinic, VISIT, later.pop())
        return traced(job, progress)

    decide(clinic, VISIT, Decision("leave_out", 5, 10))
    monkeypatch.setattr(ScoringJob, "traced", interrupted)
    starts = [span["start"] for span in Viewers(clinic).overview(VISIT)["left_out"]]
    assert starts[:2] == [5, 20]


def test_a_cleaning_tells_its_progress_and_gives_way_to_a_later_decision(clinic, monkeypatch):
    monkeypatch.setattr(Recording, "chunks", partialmethod(Recording.chunks, 30))
    folder, told = clinic.folder(VISIT), []
    decide(clinic, VISIT, Decision("leave_out", 5, 10))

    def meanwhile(share):
        told.append(cleaning_store.progress_of(folder))
        if share > 0.5:
            cleaning_store._wanted[folder.own / "cleaning-reviewed.zip"] = "a later key"

    with pytest.raises(RtmciError, match="changed meanwhile"):
        cleaning_store.score(folder, stored_job(folder), meanwhile)
    assert told == [0, 0.3, 0.6]
    assert cleaning_store.progress_of(None) is None
    assert not (folder.own / "cleaning-reviewed.zip").exists()
