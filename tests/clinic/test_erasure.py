"""After a purge, no byte that rtmci wrote tells of the person."""

import io
import json
import shutil
import tempfile
import zipfile
from contextlib import closing

import pytest

from rtmci.clinic.records import Address, Missing
from rtmci.clinic.store import read_session, signal_file
from rtmci.clinic.upload_settings import Settings
from rtmci.core.errors import RtmciError
from rtmci.core.scratch import Scratch
from rtmci.formats import open_recording
from rtmci.formats.fingerprint import fingerprints
from rtmci.publish.outbox import Outbox
from rtmci.recording.codes import hashed
from rtmci.recording.dataset import person_id
from rtmci.training import cache
from rtmci.training.learned_from import plain_hash
from rtmci.training.local.accuracy import Accuracy
from tests.clinic.folders import clinic_at, filed, released, send, uploaded, with_signal
from tests.signals import simulated, write_edf
from tests.waiting import wait_until

CODE = "Zq-7731"


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Every place where rtmci writes."""
    (home := tmp_path / "home").mkdir()
    (home / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(home / "temp"))
    monkeypatch.setenv("RTMCI_STATE", str(home / "state"))
    monkeypatch.setenv("RTMCI_CACHE", str(home / "cache"))
    return home


def unpacked(name, content):
    yield name, name.encode() + content
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.namelist():
                yield from unpacked(f"{name}/{member}", archive.read(member))


def traces(home, needles):
    """Each needle that is in a name or in the bytes of anything there, with the places."""
    files = (
        part
        for path in home.rglob("*")
        for part in unpacked(
            str(path.relative_to(home)), path.read_bytes() if path.is_file() else b""
        )
    )
    found = {}
    for name, content in files:
        for needle in needles:
            if (needle.encode() if isinstance(needle, str) else needle).lower() in content.lower():
                found.setdefault(needle, []).append(name)
    return found


def guessable(root, code):
    """The code, and all that counting through likely codes would find of it."""
    label = code.replace("-", "")
    hashes = (hashed(name)[:8] for name in (code, label, f"sub-{label}"))
    return [code, label, *hashes, plain_hash(root.name, label.casefold())]


def finished(accuracy, kind):
    accuracy.start(kind, ["Lewy"], ["well"])
    wait_until(lambda: accuracy.work()[kind]["status"] != "running", 120)
    assert accuracy.work()[kind]["status"] == "done", accuracy.work()


def test_a_purge_leaves_no_byte_of_the_person_anywhere(home, tmp_path):
    root, file = home / "data", tmp_path / "Quillfeather.edf"
    write_edf(file, simulated(40, "cap8", sfreq=128.0, seed=7, slowed=True))
    with_signal(root, "P1", cap="cap8")
    moved = filed(root, "P1", 5)
    with closing(uploaded(root, {CODE: file}, date="2019-07-23")) as uploads:
        clinic, visit = uploads._clinic, Address("sub-Zq7731", "ses-01")
        clinic.edit_person("sub-P1", {}, {"diagnosis": "well"})
        clinic.edit_person(visit.person, {}, {"diagnosis": "Lewy"})
        clinic.edit_visit(visit, {}, {"note": "Tremor"})
        clinic.move(moved, CODE)
        clinic.remove_visit(Address(visit.person, "ses-02"), to_bin=True)
        folder, kept = clinic.folder(visit), Outbox("broker").put("result", '{"id": "another"}')
        result = read_session(folder).result
        Outbox("broker").put("result", json.dumps(result.to_dict()))
        card = send(uploads, "Quillfeather-2.edf", file.read_bytes())[-1]
        uploads.keep(card["id"], Settings(code=CODE))
        shutil.copy(file, (crashed := Scratch("uploads")).make())
        crashed._lock.release()
        cache.store(cache.folder() / "features.npz", {"features": [result.score]})
        (home / "state" / "start.log").write_text(f"Recorded in {folder.path}")
        accuracy = Accuracy(clinic)
        finished(accuracy, "pack")
        clinic.sessions()

        signal = fingerprints(open_recording(signal_file(folder)))
        needles = [*guessable(root, CODE)[:-1], "Quillfeather", "Lewy", "Tremor", "2019-07-23"]
        needles += [result.id, moved.id, person_id(folder.path.parent), *signal]
        needles += [folder.files(".eeg")[0].read_bytes()[4000:4064], file.read_bytes()[9000:9064]]
        assert traces(home, needles).keys() == set(needles)
        entry = clinic.remove_person(visit.person, CODE, to_bin=True)["bin"]
        with pytest.raises(Missing, match="removed or changed"):
            accuracy.own_pack()
        assert clinic.purge(entry) == {"warnings": []}
        assert traces(home, [*needles, *guessable(root, CODE)]) == {}
        assert not list(home.rglob("*.np[yz]"))
        assert (uploads.view(), accuracy.work()["pack"]["status"]) == ([], "withdrawn")
        assert kept.path.exists()
        assert [each["text"] for each in clinic.participant("sub-P1")["log"]][-2:] == [
            "Edited: Diagnosis",
            "Moved to another code",
        ]


def test_another_station_erases_its_own_copies_when_it_next_looks(home, monkeypatch):
    visit, other = filed(home / "data", CODE), filed(home / "data", "P1", 1)
    letters = [Outbox("broker").put("result", json.dumps({"id": v.id})) for v in (visit, other)]
    here, in_use = clinic_at(home / "data"), Scratch("uploads")
    in_use.make()
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("RTMCI_STATE", str(home / "other-state"))
        clinic_at(home / "data", "lab").remove_person(visit.person, CODE)
    assert letters[0].path.exists()
    here.sessions()
    assert [letter.is_gone for letter in letters] == [True, False]
    assert in_use.path.is_dir()
    in_use.close()


def test_a_card_cannot_bring_back_a_removed_visit(home, tmp_path):
    write_edf(file := tmp_path / "short.edf", simulated(3, "cap8", sfreq=128.0))
    with closing(uploaded(home / "data", {CODE: file})) as uploads:
        (card,) = uploads.view()
        assert card["state"] == "declined"
        clinic_at(home / "data", "lab").remove_person("sub-Zq7731", CODE, to_bin=True)
        with pytest.raises(RtmciError, match="no longer here"):
            uploads.score(card["id"], Settings(code=CODE, date="2026-03-04"))
        assert traces(home / "temp", ["short.edf"]) == {}


def test_a_purge_in_the_last_releases_records_leaves_no_hash_of_the_code(home):
    root = released(home / "data", "c7e56b9", "records")
    needles = ["sub-R4", hashed("R4")[:8]]
    assert traces(home, needles).keys() == set(needles)
    clinic = clinic_at(root)
    clinic.purge(clinic.bin()[0]["id"])
    assert traces(home, needles) == {}
    assert clinic.participant(next(root.glob("sub-*")).name)["log"]
