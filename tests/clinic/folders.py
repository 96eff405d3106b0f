"""Small data sets for tests: results alone, or recordings that are filed and scored."""

import asyncio
import shutil
from dataclasses import replace

import numpy as np
import pytest

from rtmci.clinic.filing import Filing
from rtmci.clinic.records import Address, Clinic
from rtmci.clinic.upload_settings import Settings
from rtmci.clinic.uploads import Uploads
from rtmci.core.files import write_json
from rtmci.core.results import Result
from rtmci.core.signal import Channel, StreamInfo
from rtmci.formats import Recording
from rtmci.formats.visit import with_blocks
from rtmci.recording.dataset import claim_session
from rtmci.session.files import ScoringJob
from tests.conftest import SHARED
from tests.signals import simulated
from tests.waiting import wait_until


def clinic_at(root, station="desk"):
    """The folder as a station has it, with reports that take no time to draw."""
    return Clinic(root, [], lambda folder, result: f"{result.participant} {result.score}", station)


def edit_person(person, before, after):
    return clinic_at(person.parent).edit_person(person.name, before, after)


def edit_visit(folder, before, after):
    return clinic_at(folder.path.parents[1]).edit_visit(Address.of(folder), before, after)


def with_result(root, code, started="2026-03-04T10:00:00+00:00", score=0.3, **fields):
    """A session that has a result and nothing else."""
    folder, _ = claim_session(root, code, fields.get("age"))
    folder.own.mkdir()
    scored = {"score": score, "interval": (score - 0.02, score + 0.02), "threshold": 0.5}
    scored |= {"flagged": score >= 0.5, "model": "slowing-19", "model_id": "one"}
    scored["needs_reading"] = False
    result = Result(id=str(folder.path), participant=code, status="scored", started=started)
    write_json(folder.result, replace(result, **scored | fields).to_dict())
    return folder


def with_signal(root, code, date="2026-03-04", cap="cap19", age=70.0, **options):
    """A session with 45 s of simulated rest, not marked as a test, and its result."""
    job = ScoringJob.of(simulated(45, cap, sfreq=128.0, **options), None)
    clinic = clinic_at(root)
    visit, _ = clinic.file(job.recording, job.models, Filing(code, date, age))
    clinic.score(visit)
    clinic.folder(visit).report.unlink()
    return clinic.folder(visit)


def send(uploads, name, *pieces):
    """Drop a file on the page, and return the cards."""

    async def stream():
        for piece in pieces:
            yield piece

    asyncio.run(uploads.receive(name, 0, stream()))
    uploads.sort()
    return uploads.view()


def uploaded(root, files, **settings):
    """A station's uploads, once each code's file has been scored. The caller closes them."""
    uploads = Uploads(clinic_at(root))
    for code, file in files.items():
        card = send(uploads, file.name, file.read_bytes())[-1]
        uploads.score(card["id"], Settings(**{"code": code, "date": "2026-03-04"} | settings))
        wait_until(lambda: uploads.view()[-1]["state"] not in ("waiting", "scoring"))
    return uploads


def moment(seed=0, gain=1.0):
    """Two seconds of noise at O1 and O2, as a rest: quick to file, and too little for a score."""
    data = gain * np.random.default_rng(seed).normal(0, 10, (2, 256))
    channels = tuple(Channel(site, "eeg", site) for site in ("O1", "O2"))
    recording = Recording(StreamInfo("The file", channels, 128.0), 256, lambda a, b: data[:, a:b])
    return with_blocks(recording, "closed")


def filed(root, code, seed=0, date="2026-03-04"):
    """The address of a visit that holds a ``moment``, and its result."""
    visit, _ = clinic_at(root).file(moment(seed), [], Filing(code, date, 70.0))
    clinic_at(root).score(visit)
    return visit


def released(root, release="bf47df4", part="sessions"):
    """A copy of a release's data set. The first has the participant R1."""
    source = SHARED.parent / "released" / release / part
    if not source.is_dir():
        pytest.skip("needs ../shared/released")
    shutil.copytree(source, root, copy_function=shutil.copyfile)
    for folder in filter(lambda path: path.is_dir(), [root, *root.rglob("*")]):
        folder.chmod(0o755)
    return root


def holding(root, text):
    """The files of a folder that have this text in their name or their bytes."""
    files = (path for path in root.rglob("*") if path.is_file())
    return [f for f in files if text in str(f.relative_to(root)) or text.encode() in f.read_bytes()]
