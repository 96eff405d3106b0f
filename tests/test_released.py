"""What each release stored still opens, and what was written against it still runs."""

import importlib
import inspect
import json
import shutil
from pathlib import Path

import pytest

import rtmci
from rtmci.cli.main import main
from tests.conftest import SHARED
from tests.stations import Mosquitto

RELEASED = SHARED.parent / "released"
RELEASES = sorted(path.parent for path in RELEASED.glob("*/expected.json"))
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="needs ../shared/released"))

#: The documented Python names, with the arguments that each takes.
DOCUMENTED = {
    "rtmci": {
        "score": "recording model eyes age cap channels unit sfreq",
        "Result": "id participant status score interval threshold flagged model clean_seconds "
        "test_signal reasons warnings partial source started seconds models dmts similarity gaps "
        "details",
    },
    "rtmci.models.estimators": {
        "FisherSelector": "n most",
        "ForwardSelector": "",
        "KernelComponents": "components sigma",
        "LinearDiscriminant": "",
        "QuadraticDiscriminant": "ridge",
        "SupportVectorMachine": "kernel C gamma",
        "ExtremeLearningMachine": "units random_state",
    },
}


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def holds(new, old):
    """Whether a record has every field of an earlier one, with its value."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.fixture(params=RELEASES or [ABSENT], ids=lambda path: getattr(path, "name", "none"))
def release(request, tmp_path):
    """A writable copy of what one release stored."""
    copy = shutil.copytree(request.param, tmp_path / "release", copy_function=shutil.copyfile)
    for folder in (copy, *filter(Path.is_dir, copy.rglob("*"))):
        folder.chmod(0o755)
    return copy


def test_sessions_rescore(release, call):
    results = sorted(release.glob("sessions/sub-*/ses-*/rtmci/result.json"))
    assert results
    for path in results:
        stored, (again,) = read_json(path), call("score", path.parents[1], "--json").records
        for old, new in zip([stored, *stored["models"]], [again, *again["models"]], strict=True):
            assert (new["model"], new["flagged"]) == (old["model"], old["flagged"])
            assert new["score"] == pytest.approx(old["score"], abs=1e-6)
        assert (again["id"], again["participant"]) == (stored["id"], stored["participant"])
        assert set(stored) <= set(again)
        assert holds(json.loads(json.dumps(rtmci.Result.from_dict(stored).to_dict())), stored)
        assert call("report", path, "--out", release / "report.html").status == 0


def test_models_keep_their_scores(release, call):
    expected = read_json(release / "expected.json")
    recording = SHARED.parent / expected["recording"]
    for name, wanted in expected["models"].items():
        done = call("score", recording, "--model", release / name, *wanted["options"], "--json")
        assert done.records[-1]["score"] == pytest.approx(wanted["score"], abs=1e-6), name
    for model in release.glob("models/*.rtmci"):
        assert "Flags scores of" in call("models", model).out


def test_protocols_run(release, call):
    protocols = [*release.glob("*.toml"), *release.glob("sessions/*/*/rtmci/protocol.toml")]
    assert protocols
    for protocol in protocols:
        result = call("demo", "--headless", "--json", "--protocol", protocol).records[-1]
        assert (result["status"], result["partial"]) == ("scored", False)


def test_the_outbox_delivers(release, call, spawn, tmp_path, monkeypatch):
    broker = Mosquitto(tmp_path, spawn).start()
    heard = broker.subscribe()
    (stored,) = (release / "state" / "outbox").iterdir()
    folder = stored.rename(stored.with_name(f"127.0.0.1_{broker.port}"))
    letters = [read_json(path) for path in folder.glob("*.json")]
    monkeypatch.setenv("RTMCI_STATE", str(release / "state"))
    assert letters
    assert call("outbox", "--mqtt", broker.url).status == 0
    for letter in letters:
        assert holds(heard.wait_for(topic=letter["topic"]), json.loads(letter["payload"]))
    assert not list(folder.glob("*.json"))


def test_every_option_is_still_accepted(release, capsys):
    for command, options in read_json(release / "expected.json")["options"].items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        offered = capsys.readouterr().out.replace("[", " ").replace("]", " ").replace(",", " ")
        assert set(options.split()) - set(offered.split()) == set(), command


@pytest.mark.parametrize(
    "name", ["slowing", "slowing-19", "slowing-16", "slowing-8", "kerp", "arpe"]
)
def test_shipped_names_keep_working(name, call):
    assert call("models", name).status == 0


@pytest.mark.parametrize("module", DOCUMENTED)
def test_documented_python_names_keep_their_arguments(module):
    for name, arguments in DOCUMENTED[module].items():
        taken = inspect.signature(getattr(importlib.import_module(module), name)).parameters
        assert set(arguments.split()) <= set(taken), name
    with pytest.raises(rtmci.RtmciError):
        rtmci.score("no such file.edf")
