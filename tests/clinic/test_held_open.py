"""Files that Excel, a virus scanner or OneDrive holds: for real on Windows, and mocked elsewhere.

This file needs nothing but rtmci and pytest, so that it also runs in a bare Windows Python.
"""

import os
import stat
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest

from rtmci.cli.main import main
from rtmci.clinic.check import check
from rtmci.clinic.details import session_details
from rtmci.clinic.filing import Filing
from rtmci.clinic.records import Clinic
from rtmci.core.errors import RtmciError
from rtmci.core.files import write_whole
from rtmci.core.signal import Channel, StreamInfo
from rtmci.formats import Recording
from rtmci.formats.visit import with_blocks
from rtmci.recording.dataset import SessionFolder, claim_session

PEOPLE, VISITS = "participants.tsv", "sub-P1/sub-P1_sessions.tsv"
EVENTS = "sub-P1/ses-01/eeg/sub-P1_ses-01_task-rest_events.tsv"


@contextmanager
def refusing(refuses, names=("replace", "rename", "unlink", "rmdir")):
    """Refuse these operations on the paths for which ``refuses`` is true."""

    def guarded(real):
        def operation(*args, **options):
            for path in (Path(arg) for arg in args if isinstance(arg, str | Path)):
                if refuses(path):
                    raise PermissionError(13, "Access is denied", str(path))
            return real(*args, **options)

        return operation

    with pytest.MonkeyPatch.context() as patch:
        for name in names:
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield


@contextmanager
def in_excel(path):
    """Hold a file for reading and writing, and share it for reading only."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            import _winapi

            access = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE
            handle = _winapi.CreateFile(str(path), access, 1, 0, _winapi.OPEN_EXISTING, 0, 0)
            stack.callback(_winapi.CloseHandle, handle)
        else:
            stack.enter_context(refusing(lambda other: other == path))
        # Windows renames no folder with an open file in it, but Wine does.
        stack.enter_context(refusing(lambda other: other in path.parents, ("replace", "rename")))
        yield


def scanner():
    """Every file and folder is refused the first time that it is to be renamed or deleted."""
    scanned = set()
    return refusing(lambda path: path not in scanned and not scanned.add(path))


def upload(clinic, code, seed):
    data = np.random.default_rng(seed).normal(0, 10, (2, 256))
    info = StreamInfo("The file", tuple(Channel(s, "eeg", s) for s in ("O1", "O2")), 128.0)
    recording = with_blocks(Recording(info, 256, lambda a, b: data[:, a:b]), "closed")
    visit, _ = clinic.file(recording, [], Filing(code, "2026-03-04", 70.0))
    clinic.score(visit)
    return visit


def contents(root):
    paths = (path for path in root.rglob("*") if path.name not in (".lock", ".recording"))
    return {p: p.is_file() and p.read_bytes() for p in paths if p.is_file() or "sub-" in p.name}


@pytest.fixture
def clinic(tmp_path):
    return Clinic(tmp_path / "data", [], lambda folder, result: "A report")


@pytest.fixture
def visit(clinic):
    visit = upload(clinic, "P1", 1)
    clinic.edit_visit(visit, {}, {"moca": "21"})
    return visit


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr("rtmci.core.files.RETRY_SECONDS", 0.02)


CHANGES = {
    "move": lambda clinic, visit: clinic.move(visit, "P2"),
    "remove": lambda clinic, visit: clinic.remove_visit(visit, to_bin=True),
    "erase": lambda clinic, visit: clinic.remove_visit(visit),
    "erase person": lambda clinic, visit: clinic.remove_person("sub-P1", "P1"),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    ("held", "named"), [(PEOPLE, PEOPLE), (VISITS, "sub-P1"), (EVENTS, "sub-P1/ses-01")]
)
def test_an_open_file_is_named_and_nothing_changes(clinic, visit, hasty, change, held, named):
    before = contents(clinic.root)
    said = f"^{named}.* open in another program.* Close it.* Nothing was changed"
    with in_excel(clinic.root / held), pytest.raises(RtmciError, match=said):
        CHANGES[change](clinic, visit)
    assert contents(clinic.root) == before
    CHANGES[change](clinic, visit)
    assert not (clinic.root / "sub-P1").exists()
    assert check(clinic.root) == []


def test_an_edit_of_an_open_table_is_refused(clinic, visit, hasty):
    before = contents(clinic.root)
    with in_excel(clinic.root / VISITS), pytest.raises(RtmciError, match=f"^{VISITS} is open"):
        clinic.edit_visit(visit, {}, {"mmse": "28"})
    assert contents(clinic.root) == before


def test_new_sessions_do_not_wait_for_a_table_and_get_their_rows_later(clinic, visit, monkeypatch):
    with in_excel(clinic.root / PEOPLE), in_excel(clinic.root / VISITS):
        with monkeypatch.context() as patch:
            patch.setattr(time, "sleep", lambda seconds: pytest.fail("The session waited."))
            again, _ = claim_session(clinic.root, "P1", 71)
            new, warnings = claim_session(clinic.root, "P-2", 80, 12)
        upload(clinic, "P3", 3)
        assert (warnings, session_details(new)["age"]) == ([], "80")
        assert "waiting_row" in {problem.code for problem in check(clinic.root)}
    clinic.sessions()
    rows = (clinic.root / PEOPLE).read_text().splitlines()
    assert rows[2:] == ["sub-P2\tP-2\t12", "sub-P3\tn/a\tn/a"]
    assert session_details(again)["age"] == "71"


def test_a_row_that_waited_does_not_overwrite_a_later_edit(clinic, visit, monkeypatch):
    with in_excel(clinic.root / PEOPLE):
        claim_session(clinic.root, "P1", education=12)
    with monkeypatch.context() as patch:  # as if Excel closed just after the last try
        patch.setattr("rtmci.recording.delivery.flush_pending_rows", lambda *_: [])
        clinic.edit_person("sub-P1", {}, {"education": "16"})
    assert clinic.participant("sub-P1")["details"]["education"] == "16"


def test_a_file_that_is_held_for_a_moment_is_written(tmp_path):
    (path := tmp_path / "result.json").write_text("old")
    with ExitStack() as holding:
        holding.enter_context(in_excel(path))
        threading.Timer(0.05, holding.close).start()
        write_whole(path, "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_a_scanner_holds_up_no_change(clinic, visit):
    with scanner():
        assert clinic.move(visit, "P2") == {"person": "sub-P2", "warnings": []}
    assert check(clinic.root) == []


def test_a_live_session_outlasts_a_scanner(tmp_path):
    (protocol := tmp_path / "rest.toml").write_text(
        "test = true\n[[block]]\nkind = 'rest'\neyes = 'closed'\nseconds = 2\nsettle_seconds = 0\n"
    )
    words = ["demo", "--headless", "--model", "none", "--cap", "cap8", "--participant", "P1"]
    with scanner():
        main([*words, "--protocol", str(protocol), "--out", str(tmp_path / "data")])
    folder = SessionFolder(tmp_path / "data/sub-P1/ses-01")
    assert (folder.result.is_file(), folder.report.is_file()) == (True, True)
    assert check(tmp_path / "data") == []


def test_read_only_files_and_folders_are_erased(clinic, visit):
    session = clinic.folder(visit).path
    for path in [*session.rglob("*")][::-1]:
        path.chmod(stat.S_IREAD | stat.S_IEXEC)

    def is_read_only(path):  # which an administrator's account would not notice
        return path.exists() and not path.stat().st_mode & stat.S_IWRITE

    with refusing(is_read_only, ("unlink", "rmdir")):
        assert clinic.remove_visit(visit)["warnings"] == []
    assert not [*clinic.root.rglob("*.eeg")]
    assert session_details(clinic.folder(upload(clinic, "P1", 2)))["moca"] == ""


def test_signal_that_cannot_be_erased_at_once_is_erased_at_the_next_opening(clinic, visit, hasty):
    with refusing(lambda path: path.suffix == ".eeg", ("unlink",)):
        (warning,) = clinic.remove_visit(visit)["warnings"]
        assert "could not be erased" in warning
        assert [problem.code for problem in check(clinic.root)] == ["unfinished"]
    assert (clinic.sessions()["sessions"], [*clinic.root.rglob("*.eeg")]) == ([], [])
