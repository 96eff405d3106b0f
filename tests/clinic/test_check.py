"""The check of a folder, on what releases and hands have done to one."""

import json
import os
import shutil

import pytest

from rtmci.clinic.check import check, mend
from rtmci.clinic.records import Address
from tests.clinic.faults import contents
from tests.clinic.folders import clinic_at, filed, released

VISIT, TABLE = "sub-P1/ses-01", "sub-P1/sub-P1_sessions.tsv"


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    root = tmp_path_factory.mktemp("sound")
    for seed, code in enumerate(("P-1", "P2")):
        filed(root, code, seed)
    return root


@pytest.fixture
def root(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "data")


def written(name, text):
    def write(root):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
        os.utime(root / name, (1e9, 1e9))

    return write


def found_flat(root):
    path = root / VISIT / "rtmci/result.json"
    quality = {"details": {"quality": {"O1": {"state": "flat", "bad_share": 1}}}}
    path.write_text(json.dumps(json.loads(path.read_text()) | quality))


@pytest.mark.parametrize(
    ("code", "harm"),
    [
        ("no_row", written("participants.tsv", "participant_id\nsub-P2\n")),
        ("no_code", lambda root: (root / "sub-P1/rtmci/participant.json").unlink()),
        ("no_status", found_flat),
        ("leftover", written(".rtmci-draft-1/ses-01/signal.eeg", "signal")),
        ("leftover", written(f"{VISIT}/.{'a' * 32}.tmp", "{")),
    ],
)
def test_what_is_safe_to_mend_is_mended_only_when_asked(root, call, code, harm):
    harm(root)
    before, done = contents(root), call("check", root, "--json")
    assert (done.status, [(r["code"], r["can_mend"]) for r in done.records]) == (3, [(code, True)])
    assert contents(root) == before
    done = call("check", root, "--mend")
    assert (done.status, "Mended: " in done.out, "No problems left" in done.out) == (0, True, True)
    assert clinic_at(root).find("P-1")["person"] == "sub-P1"


@pytest.mark.parametrize(
    ("codes", "harm"),
    [
        ("table", written(TABLE, "session_id\tmoca\nses-01\t45\n")),
        ("table", written(TABLE, "session_id\tmoca\nses-01\t21\nses-01\t28\n")),
        ("table", written("participants.tsv", "participant_id;sex\nsub-P1;F\nsub-P2;M\n")),
        ("no_visit", written(TABLE, "session_id\tmoca\nses-02\t21\n")),
        ("second_version", written("participants-DESKTOP-7.tsv", "participant_id\n")),
        ("second_version", written("sub-P1/sub-P9_sessions.tsv", "session_id\n")),
        ("damaged", written(f"{VISIT}/rtmci/result.json", "{")),
        ("damaged", written(".rtmci/bin/1/entry.json", "{")),
        ("no_signal", lambda root: next((root / VISIT).rglob("*.eeg")).unlink()),
        ("unfinished", written(f".rtmci/work/{'a' * 32}/intent.json", '{"format": 2}')),
        ("misfiled no_visit", lambda root: (root / VISIT).rename(root / "sub-P2/ses-02")),
        ("misfiled twice", lambda root: shutil.copytree(root / VISIT, root / "sub-P2/ses-02")),
    ],
)
def test_what_needs_a_person_is_reported_and_left_alone(root, codes, harm):
    harm(root)
    before = contents(root)
    mended, left = mend(root, "desk")
    assert (mended, sorted(problem.code for problem in left)) == ([], codes.split())
    assert contents(root) == before


def test_a_visit_that_was_dragged_to_its_participant_is_set_right_by_a_move(root):
    (root / VISIT).rename(root / "sub-P2/ses-02")
    (root / TABLE).unlink()
    clinic_at(root).move(Address("sub-P2", "ses-02"), "P2")
    assert check(root) == []


@pytest.mark.parametrize("release", ["bf47df4", "cca9ad0", "c7e56b9"])
def test_a_released_folder_is_sound_and_comes_back_from_the_bin(tmp_path, release):
    root = released(tmp_path / "data", release)
    before = contents(root)
    assert (check(root), contents(root)) == ([], before)
    clinic = clinic_at(root)
    lines = clinic.sessions()["sessions"]
    shown = [clinic.participant(line["person"]) for line in lines]
    for line, view in zip(lines, shown, strict=True):
        clinic.restore(clinic.remove_person(line["person"], line["code"], to_bin=True)["bin"])
        again = clinic.participant(line["person"])
        assert again | {"log": again["log"][: len(view["log"])]} == view
    assert check(root) == []


@pytest.mark.parametrize(("name", "said"), [("nowhere", "does not exist"), (".", "no sessions")])
def test_check_refuses_what_is_no_data_set(call, name, said):
    done = call("check", name)
    assert (done.status, said in done.err) == (2, True)
