"""The wake lock, against stand-ins for each system's own."""

import ctypes
import os
import sys
from types import SimpleNamespace

import pytest

from rtmci.session import awake as module
from rtmci.session.awake import awake
from tests.acquisition.boards import Bench, person
from tests.waiting import wait_until

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")


def stand_in(monkeypatch, folder, platform, program):
    """Return the file in which the program notes its arguments, and its end."""
    log, path = folder / "log", folder / program
    path.write_text(f'#!/bin/sh\necho "$@" >> {log}\ncat\necho released >> {log}\n')
    path.chmod(0o755)
    log.touch()
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform=platform))
    return log


@posix
@pytest.mark.parametrize(
    ("platform", "program", "words"),
    [("linux", "systemd-inhibit", "--what=idle:sleep"), ("darwin", "caffeinate", "-dis")],
)
def test_the_lock_is_held_and_released(monkeypatch, tmp_path, platform, program, words):
    log = stand_in(monkeypatch, tmp_path, platform, program)
    with awake() as held:
        assert held
        assert wait_until(log.read_text).startswith(words)
        assert "released" not in log.read_text()
    assert log.read_text().endswith("released\n")


@posix
def test_a_headless_session_holds_it(monkeypatch, tmp_path):
    log, bench = stand_in(monkeypatch, tmp_path, "linux", "systemd-inhibit"), Bench(monkeypatch)
    bench.session(bench.open("cyton", person()), tmp_path, seconds=1, models=["none"])
    assert "--who=rtmci" in log.read_text()


def test_windows(monkeypatch):
    states = []
    kernel = SimpleNamespace(SetThreadExecutionState=lambda s: states.append(s.value) or 1)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    with awake() as held:
        assert (held, states) == (True, [0x80000003])
    assert states[1:] == [0x80000000]


def test_without_the_program_the_session_goes_on(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(module, "sys", SimpleNamespace(platform="linux"))
    with awake() as held:
        assert not held
