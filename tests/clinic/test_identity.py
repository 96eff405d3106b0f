"""People, entries of the bin and a station's choices by id, also in folders of earlier releases."""

import hashlib
import json
import os
import shutil
import stat

import pytest

from rtmci.clinic import location, station
from rtmci.clinic.bin import BIN, CodeReused
from rtmci.clinic.check import check
from rtmci.core.errors import RtmciError
from rtmci.core.installation import private_file, state_folder
from rtmci.models.catalogue import DEFAULT, choose
from rtmci.recording.identity import RecordsFolder
from rtmci.training.local.model_store import ModelStore
from tests.clinic.folders import clinic_at, filed, released
from tests.conftest import SHARED


@pytest.fixture(autouse=True)
def own_state(monkeypatch, tmp_path):
    monkeypatch.setenv("RTMCI_STATE", str(tmp_path / "state"))


@pytest.fixture
def clinic(tmp_path):
    (tmp_path / "data").mkdir()
    return clinic_at(tmp_path / "data")


@pytest.mark.parametrize(
    "stored", ["bf47df4/sessions", "cca9ad0/sessions", "c7e56b9/sessions", "c7e56b9/records"]
)
def test_a_released_folder_gains_ids_and_nothing_else(tmp_path, stored):
    release, name = stored.split("/")
    root = released(tmp_path / "sessions", release)
    if name != "sessions":
        source = SHARED.parent / "released" / stored
        root = shutil.copytree(source, tmp_path / name, copy_function=shutil.copyfile)
        for folder in filter(os.path.isdir, [root, *root.rglob("*")]):
            folder.chmod(0o755)
    before = {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}
    people = [path.name for path in root.glob("sub-*")]
    first, second = clinic_at(root), clinic_at(root, "lab")
    ids = [[each.participant(person)["id"] for person in people] for each in (first, second)]
    assert (ids[0], first.records.id) == (ids[1], second.records.id)
    assert len({first.records.id, *ids[0], None}) == len(people) + 2
    new = [path for path in root.rglob("*") if path.is_file() and path not in before]
    assert {path.name[:3] for path in new} == {"id-"}
    assert ({path: path.read_bytes() for path in before}, check(root)) == (before, [])
    for entry in first.bin():
        assert first.participant(first.restore(entry["id"], "")["person"])["id"]


def test_a_restore_asks_before_it_joins_two_holders_of_a_code(clinic):
    visit = clinic.remove_visit(filed(clinic.root, "P1"), to_bin=True)["bin"]
    filed(clinic.root, "P1", 1)
    clinic.restore(visit, "")  # nobody had given up the code
    first = clinic.participant("sub-P1")["id"]
    entry = clinic.remove_person("sub-P1", "P1", to_bin=True)["bin"]
    clinic.restore(entry, "")
    assert clinic.participant("sub-P1")["id"] == first
    entry = clinic.remove_person("sub-P1", "P1", to_bin=True)["bin"]
    filed(clinic.root, "P1", 2)
    with pytest.raises(CodeReused) as refusal:
        clinic.restore(entry, "")
    clinic.restore(entry, refusal.value.current["id"])
    assert len(clinic.participant("sub-P1")["visits"]) == 3


def test_a_stale_bin_erases_nothing_and_a_purge_names_who_is_left(clinic):
    visit, _ = filed(clinic.root, "P1"), filed(clinic.root, "P1", 1)
    own = clinic.remove_visit(visit, to_bin=True)["bin"]
    entry = clinic.remove_person("sub-P1", "P1", to_bin=True)["bin"]
    with pytest.raises(RtmciError, match="has changed since"):
        clinic.purge(entry, [])
    clinic.restore(own)
    with pytest.raises(RtmciError, match="has changed since"):
        clinic.purge(entry, [own])
    assert "still in the records" in clinic.purge(entry, [])["warnings"][0]
    assert (clinic.bin(), len(clinic.participant("sub-P1")["visits"])) == ([], 1)


@pytest.mark.parametrize("stations", ["aaa", "bab"])
def test_entries_without_ids_are_purged_by_no_comparison_of_two_clocks(clinic, stations):
    visit, _ = filed(clinic.root, "P1"), filed(clinic.root, "P1", 1)
    names = [clinic.remove_visit(visit, to_bin=True)["bin"]]
    names += [clinic.remove_person("sub-P1", "P1", to_bin=True)["bin"]]
    names += [clinic.remove_visit(filed(clinic.root, "P1", 2), to_bin=True)["bin"]]
    minutes = (1, 2, 3) if stations == "aaa" else (3, 2, 1)
    for name, where, minute in zip(names, stations, minutes, strict=True):
        path = clinic.root / BIN / name / "entry.json"
        as_then = {"station": where, "removed": f"2026-03-04T10:0{minute}:00+00:00"}
        path.write_text(json.dumps(json.loads(path.read_text()) | as_then))
        for id_file in path.parent.glob("id-*"):
            id_file.unlink()
    assert "may be somebody else's" in clinic.purge(names[1])["warnings"][0]
    assert [entry["id"] for entry in clinic.bin()] == names[2:]


def test_no_station_uses_a_model_that_took_the_name_of_its_own(clinic):
    store = ModelStore(clinic.records)
    name = store.add_model(choose(DEFAULT), "trained")
    key = hashlib.sha256(str(clinic.root.resolve()).encode()).hexdigest()[:16]
    (state_folder() / f"station-{key}.json").write_text(json.dumps({"format": 1, "model": name}))
    path = store.models.path(name)
    assert clinic_at(clinic.root).models == [str(path)]
    moved = shutil.copytree(clinic.root, clinic.root.with_name("moved"))
    assert station.recall(moved)["model"] == name

    shown = station.file_id(path)
    store.remove(store.models, name, shown)
    again = store.add_model(choose(DEFAULT), "trained")
    assert again != name
    store.models.path(again).rename(path)  # as an earlier release would name it
    with pytest.raises(RtmciError, match="has been replaced"):
        station.station_models(clinic.root, [])
    with pytest.raises(RtmciError, match="is not here"):
        store.remove(store.models, name, shown)


def test_the_chosen_folder_is_known_after_a_restart(tmp_path):
    (root := tmp_path / "data").mkdir()
    (state_folder() / "records.json").write_text(json.dumps({"format": 1, "folder": str(root)}))
    assert location.chosen_folder().state() == "ready"
    root.rename(tmp_path / "away")
    root.mkdir()
    assert (location.chosen_folder().state(), [*root.iterdir()]) == ("missing", [])
    RecordsFolder(root).verify()
    assert location.chosen_folder().state() == "other"


@pytest.mark.skipif(os.name != "posix", reason="needs modes")
@pytest.mark.parametrize(("made", "left"), [(0o755, 0o700), (0o1777, 0o1777)])
def test_the_state_is_private_however_it_was_made(tmp_path, made, left):
    (state := tmp_path / "state").mkdir()
    state.chmod(made)
    (state / "start.log").touch(0o644)
    paths = state_folder(), private_file(state / "start.log")
    assert [stat.S_IMODE(path.stat().st_mode) for path in paths] == [left, 0o600]
