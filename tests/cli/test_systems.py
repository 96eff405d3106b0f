"""What differs between Windows, macOS and Linux, as far as it can be tried on any of them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from rtmci.acquisition.boards import board_facts
from rtmci.cli.main import main
from rtmci.clinic import location
from rtmci.core.errors import RtmciError
from rtmci.report.guide import guide_page
from tests.signals import simulated, write_edf
from tools import env
from tools.portable import embeddable, licences


def test_a_wildcard_that_the_shell_left_is_expanded(call, tmp_path):
    for name in ("a [1].edf", "b.edf"):
        write_edf(tmp_path / name, simulated(2))
    (tmp_path / "._b.edf").write_bytes(b"\0")
    assert len(call("info", tmp_path / "*.edf", "--json").records) == 2
    assert "*.bdf" in call("info", tmp_path / "*.bdf").err


def test_no_message_suggests_quotes_that_cmd_would_keep():
    sources = (env.ROOT / "rtmci").rglob("*.py")
    assert not [path for path in sources if "pip install '" in path.read_text("utf-8")]


@pytest.mark.parametrize(
    ("board", "system", "words"),
    [
        ("unicorn", "win32", "serial_number="),
        ("brainbit", "darwin", "serial_number="),
        ("muse_2", "linux", "mac_address="),
        ("unicorn", "darwin", "no driver"),
        ("ant_neuro_ee_411", "darwin", "no driver"),
        ("brainbit", "linux", "no driver"),
        ("brainbit_bled", "linux", "--serial-port"),
    ],
)
def test_the_advice_for_a_board_suits_the_system(board, system, words, monkeypatch):
    monkeypatch.setattr(sys, "platform", system)
    assert words in board_facts(board).advice()


@pytest.mark.skipif(os.name == "nt", reason="the environment's layout is that of Linux and macOS")
def test_a_broken_environment_is_made_anew_and_its_path_file_is_ascii(tmp_path, monkeypatch):
    root = tmp_path / "デスクトップ"
    python = root / ".venv" / "bin" / "python"
    python.parent.mkdir(parents=True)
    python.write_text("broken")
    (root / "pyproject.toml").write_text("")
    (root / "marker_of_the_checkout.py").write_text("")

    def install(*_, **__):
        (site,) = root.glob(".venv/lib/*/site-packages")
        (site / "_editable_impl_rtmci.pth").write_text(str(root), "utf-8")
        return 0

    for name, path in {"ROOT": root, "HOME": root / ".venv", "PYTHON": python}.items():
        monkeypatch.setattr(env, name, path)
    monkeypatch.setattr(subprocess, "call", install)
    env.prepare(for_development=False)
    assert next(root.glob(".venv/lib/*/site-packages/*rtmci.pth")).read_bytes().isascii()
    subprocess.run([python, "-c", "import marker_of_the_checkout"], check=True, cwd=tmp_path)


def test_the_records_never_go_into_the_program_and_get_a_folder_of_their_own(tmp_path):
    with pytest.raises(RtmciError, match="program's own folder"):
        location.folder_for(str(Path(location.__file__).parent / "records"))
    with pytest.raises(RtmciError, match="whole address"):
        location.folder_for("records")
    assert location.folder_for(f'"{tmp_path / "new"}"') == tmp_path / "new"
    (tmp_path / "holiday.jpg").touch()
    assert location.folder_for(str(tmp_path)) == tmp_path / "rtmci records"


def test_a_synchronised_folder_is_recognised(tmp_path):
    assert location.cloud_of(tmp_path / "OneDrive - Hospital" / "records") == "OneDrive"
    assert location.cloud_of(tmp_path / "records") is None


def test_a_python_with_another_hash_is_refused(tmp_path):
    (tmp_path / "python.zip").write_bytes(b"other")
    with pytest.raises(SystemExit, match="nothing was built"):
        embeddable.obtain(str(tmp_path / "python.zip"), embeddable.SHA256)


def test_the_guide_needs_no_other_file():
    page = guide_page()
    assert page.count("<img") == page.count('<img src="data:') > 2
    assert ".md" not in page


def test_only_boards_whose_library_was_left_out_are_refused(tmp_path, monkeypatch):
    (folder := tmp_path / "brainflow" / "lib").mkdir(parents=True)
    needed = {board_facts(name).library for name in ("unicorn", "muse_2", "ant_neuro_ee_411")}
    for name in (*needed, "BoardController.dll", "MuseLib.dll"):
        (folder / name).touch()
    monkeypatch.setattr("rtmci.acquisition.boards.portable_folder", lambda: tmp_path)
    board_facts("muse_2").require_library(folder)
    assert {library.name for library in licences.restricted(tmp_path)} == needed
    for library in licences.restricted(tmp_path):
        library.unlink()
    for name in ("cyton", "muse_2_bled", "crown"):
        board_facts(name).require_library(folder)
    with pytest.raises(RtmciError, match=r"needs simpleble-c\.dll, .* its licence"):
        board_facts("muse_2").require_library(folder)


@pytest.mark.parametrize("command", ["run", "score", "report"])
def test_only_the_longer_help_has_the_options_for_meg(command, capsys):
    shown = []
    for flag in ("--help", "--help-all"):
        with pytest.raises(SystemExit):
            main([command, flag])
        shown.append("--anatomy DIR" in capsys.readouterr().out)
    assert shown == [False, True]
