"""Damaged files: the check names them, and none blocks a change or is written over."""

import json
import os
import shutil
import stat

import pytest

from rtmci.clinic import review
from rtmci.clinic.check import check, mend
from rtmci.clinic.filing import Filing
from rtmci.clinic.readers import who_can_read
from rtmci.clinic.records import Address
from rtmci.core.errors import RtmciError
from rtmci.formats.decisions import Decision
from tests.clinic.folders import clinic_at, filed, moment, with_signal

VISIT = Address("sub-P1", "ses-01")
WORK = f".rtmci/work/{'a' * 32}"
HARMS = {
    "emptied": lambda content: b"",
    "zeroed": lambda content: bytes(len(content)),
    "cut off": lambda content: content[: len(content) // 2],
    "half zeroed": lambda content: content[: len(content) // 2].ljust(len(content), b"\0"),
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A visit that has been scored, reviewed and scored again."""
    root = tmp_path_factory.mktemp("sound")
    with_signal(root, "P1", cap="cap8")
    review.decide(clinic_at(root), VISIT, Decision("leave_out", start=5, stop=7))
    review.score_again(clinic_at(root), VISIT)
    assert check(root) == []
    return root


@pytest.fixture
def root(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "data")


@pytest.mark.parametrize(
    "name",
    [
        *("*.eeg", "*.vmrk", "*.vhdr", "*_eeg.json", "model-01.rtmci", "session.json"),
        *("review.json", "result-reviewed.json", "log/*.json", "dataset_description.json"),
    ],
)
def test_the_check_names_a_damaged_file(root, name):
    (path,) = root.rglob(name)
    content = path.read_bytes()
    for kind, harm in HARMS.items():
        path.write_bytes(harm(content))
        named = [(p.code, p.path.with_suffix("")) for p in check(root)]
        assert named == [("damaged", path.with_suffix(""))], kind


@pytest.mark.parametrize("name", ["model-01.rtmci", "session.json"])
def test_the_check_misses_a_file_also_in_the_bin(root, name):
    clinic_at(root).remove_visit(VISIT, to_bin=True)
    (path,) = root.rglob(name)
    path.unlink()
    assert [(problem.path, problem.text) for problem in check(root)] == [(path, "It is missing.")]


@pytest.mark.parametrize("journal", ["", "{", "[" * 100_000, '{"format": 1, "steps": 3}'], ids=len)
def test_a_damaged_journal_is_set_aside_with_what_it_held(root, journal):
    (root / WORK).mkdir(parents=True)
    (root / WORK / "intent.json").write_text(journal)
    (root / WORK / "taken-out").write_text("signal")
    clinic = clinic_at(root)
    assert clinic.edit_visit(VISIT, {}, {"moca": "21"})["moca"] == "21"
    (problem,) = check(root)
    assert (problem.code, (problem.path / "taken-out").read_text()) == ("set_aside", "signal")
    assert problem.path.name in " ".join(clinic.remove_person("sub-P1", "P1")["warnings"])


def test_a_later_release_s_journal_is_left_for_it(root):
    (root / WORK).mkdir(parents=True)
    (root / WORK / "intent.json").write_text('{"format": 2}')
    with pytest.raises(RtmciError, match="A later rtmci"):
        clinic_at(root).edit_visit(VISIT, {}, {"moca": "21"})
    assert "upgrade" in check(root)[0].remedy


@pytest.mark.parametrize("damage", ['{"format": 1, "log": [{"ti', '{"format": 1, "log": [7]}'])
@pytest.mark.parametrize("by_the_check", [False, True])
def test_a_damaged_log_is_kept_until_its_person_is_erased(root, damage, by_the_check):
    (log,), clinic = root.glob(".rtmci/log/*"), clinic_at(root)
    log.write_text(damage)
    assert "damaged" in clinic.participant("sub-P1")["problems"][0]
    if by_the_check:
        mend(root, "desk")
    clinic.edit_visit(VISIT, {}, {"moca": "21"})
    (problem,) = check(root)
    assert (problem.path.read_text(), len(json.loads(log.read_text())["log"])) == (damage, 1)
    clinic.remove_person("sub-P1", "P1")
    assert check(root) == []


def test_a_twin_in_the_bin_is_noticed(tmp_path):
    clinic = clinic_at(tmp_path)
    entry = clinic.remove_visit(filed(tmp_path, "P1"), to_bin=True)["bin"]
    assert clinic.file(moment(1), [], Filing("P3", "2026-03-04"))[1] == []
    (warning,) = clinic.file(moment(), [], Filing("P2", "2026-03-04"))[1]
    assert "as a visit of P1" in warning
    assert [p.text for p in check(tmp_path)] == [
        "This recording of P2 is also in the bin, under P1."
    ]
    clinic.purge(entry)
    assert check(tmp_path) == []


@pytest.mark.skipif(os.name != "posix", reason="needs modes")
def test_the_check_says_who_can_read_the_folder(root, call, monkeypatch):
    root.chmod(0o700)
    assert "read by its owner and the computer's administrators" in call("check", root).out
    real = type(root).stat

    def opened(path, **options):  # as if the folder were not among pytest's private ones
        status = list(real(path, **options))
        status[0] |= 0o755 * (path in root.parents)
        return os.stat_result(status)

    monkeypatch.setattr(type(root), "stat", opened)
    for mode, said in ((stat.S_IRWXG, "its owner, the group"), (0o055, "every user")):
        root.chmod(0o700 | mode)
        assert said in who_can_read(root)
