"""Fixtures for every test. Nothing here or below may leave this machine."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Keep LSL on loopback and apart from other runs, and user folders out of the real home."""
    home = Path(tempfile.mkdtemp(prefix="rtmci-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    (home / "lsl_api.cfg").write_text(
        "[ports]\nIPv6 = disable\n"
        "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        "Interfaces = {127.0.0.1}\n"
        f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n"
        "[log]\nlevel = -3\n"
    )
    os.environ["LSLAPICFG"] = str(home / "lsl_api.cfg")
    os.environ["RTMCI_CACHE"] = str(home / "cache")
    os.environ["RTMCI_STATE"] = str(home / "state")
    os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={home / 'no-bus'}"  # for staying awake
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command would compile rtmci anew
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # antropy brings numba, which users do not have, and whose compiling takes many seconds.
    os.environ.update(NUMBA_DISABLE_JIT="1", MNE_USE_NUMBA="false")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has the recordings, the browser and the broker, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not SHARED.is_dir():
        pytest.skip("needs the real recordings in ../shared/data")
    return SHARED


@pytest.fixture
def cli(tmp_path):
    """Run ``rtmci`` in its own process, in a scratch folder; ``records`` are its JSON lines."""

    def run(*words, timeout=200, env=None):
        done = subprocess.run(
            [sys.executable, "-m", "rtmci", *map(str, words)],
            capture_output=True,
            encoding="utf-8",
            cwd=tmp_path,
            timeout=timeout,
            env=os.environ | {"PYTHONUTF8": "1"} | (env or {}),
            check=False,
        )
        assert "Traceback" not in done.stderr, done.stderr
        lines = done.stdout.splitlines() if "--json" in words else []
        records = [json.loads(line) for line in lines]
        return SimpleNamespace(
            status=done.returncode, out=done.stdout, err=done.stderr, records=records
        )

    return run


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """Like ``cli``, but in this process, which saves a second or two of imports."""
    from rtmci.cli.main import main

    def run(*words):
        monkeypatch.chdir(tmp_path)
        capsys.readouterr()
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        records = [json.loads(line) for line in out.splitlines()] if "--json" in words else []
        return SimpleNamespace(status=status, out=out, err=err, records=records)

    return run


@pytest.fixture
def spawn(tmp_path):
    """Start background processes that end with the test."""
    started = []

    def start(*words, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": tmp_path} | options
        started.append(subprocess.Popen([str(w) for w in words], encoding="utf-8", **options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
