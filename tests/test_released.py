"""What each release stored still opens, and what was written against it still runs."""

import importlib
import inspect
import json
import pkgutil
import shutil
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest

import rtmci
from rtmci.cli.main import main
from tests.conftest import SHARED
from tests.signals import simulated, write_edf
from tests.stations import Mosquitto
from tests.waiting import wait_until
from tests.web.servers import Server

RELEASED = SHARED.parent / "released"
RELEASES = sorted(path.parent for path in RELEASED.glob("*/expected.json"))
WITH_PYTHON = [
    path for path in RELEASES if '"python"' in (path / "expected.json").read_text("utf-8")
]
WITH_RECORDS = [path for path in RELEASES if (path / "records").is_dir()]
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="needs ../shared/released"))

#: Released scores, each with what it is now. The cleaning used to take some of the brain's own slow
#: waves for eye movements or a noisy electrode, which was wrong for every model.
CORRECTED = {
    0.8922701978: 0.8887966519,
    0.4835378481: 0.4846618733,
    0.1586087254: 0.1589204064,
    0.5054458173: 0.4908744738,
    0.3727390037: 0.3748610745,
    0.371947938: 0.3722599627,
    0.1587824947: 0.1590932283,
    0.125069045: 0.1253236312,
    0.6329827941: 0.634273051,
}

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


#: What the home page's routes answered with in cca9ad0.
ANSWERS = {
    "list": "folder sessions unread problem diagnoses",
    "line": "person code session state started test_signal partial model clean_seconds faulty "
    "score interval threshold flagged borderline",
    "person": "person code details diagnoses visits problems",
    "visit": "session state score details can_score reasons warnings source faulty_names task "
    "spectrum setup electrodes",
    "uploads": "uploads caps max_bytes max_files",
    "upload": "id name state settings companions facts error outcome step progress",
    "outcome": "person session id code state notes reasons score",
}
#: What the routes that c7e56b9 added answered with.
ANSWERS |= {
    "reviewed visit": "id can_review review_unscored meaning caveats",
    "review": "code first reviewed decisions stretches marked_bad",
    "verdict": "state score interval threshold flagged clean_seconds reasons warnings bursts",
    "decision": "action start stop electrode id made text",
    "overview": "seconds used_seconds page_seconds electrodes has_cleaned has_banana blocks breaks "
    "left_out eyes_removed interpolated bursts",
    "page": "start rate traces samples",
    "bin": "id code whole removed station visits",
    "log": "time station text session",
    "accuracy": "problem undiagnosed diagnoses models in_use given_models packs work",
    "pack": "name labels",
    "folder": "folder state cloud changeable",
}


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def named(release):
    return getattr(release, "name", "none")


def holds(new, old):
    """Whether a record has every field of an earlier one, with its value."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


with_records = pytest.mark.parametrize(
    "release", WITH_RECORDS or [ABSENT], ids=named, indirect=True
)


@pytest.fixture(params=RELEASES or [ABSENT], ids=named)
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
        score = CORRECTED.get(wanted["score"], wanted["score"])
        assert done.records[-1]["score"] == pytest.approx(score, abs=1e-6), name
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
            main([command, "--help-all" if "--anatomy" in options else "--help"])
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


def test_rows_keep_their_cells(release, call):
    rows = call("results", release / "sessions", "--json").records
    assert len(rows) == len(list(release.glob("sessions/sub-*/ses-*")))
    for wanted in read_json(release / "expected.json").get("rows", []):
        assert [row for row in rows if holds(row, wanted)], wanted


@pytest.mark.parametrize("stored", WITH_PYTHON or [ABSENT], ids=named)
def test_python_names_keep_their_arguments_in_order(stored):
    for name, arguments in read_json(stored / "expected.json")["python"].items():
        found, released = pkgutil.resolve_name(name), arguments.split()
        if released:
            taken = inspect.signature(found).parameters
            assert [each for each in taken if each in released] == released, name
            by_place = [n for n, p in taken.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
            added = [each for each in by_place if each not in (*released, "self")]
            assert by_place[len(by_place) - len(added) :] == added, name
            assert all(taken[each].default is not inspect.Parameter.empty for each in added), name


@pytest.fixture
def serve(release, spawn, monkeypatch):
    monkeypatch.setenv("RTMCI_STATE", str(release / "station"))
    return lambda folder: asking(Server(spawn, "run", "--out", release / folder))


def asking(server):
    """Ask the home page's routes, as a program written against a release does."""
    opener = build_opener(ProxyHandler({}))

    def ask(path, body=None, method=None, status=200):
        raw = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        request = Request(f"{server.console}api/{path}", raw, method=method)
        request.add_header("Content-Type", "application/json")
        try:
            response = opener.open(request, timeout=120)
        except HTTPError as refusal:
            response = refusal
        with response:
            content = response.read()
        assert response.status == status, content
        return json.loads(content) if "json" in response.headers["Content-Type"] else content

    return ask


def answers(kind, record):
    assert set(ANSWERS[kind].split()) - set(record) == set(), kind
    return record


def upload(route, path, code):
    route(f"uploads?name={path.name}", path.read_bytes(), "PUT")
    (item,) = answers("uploads", route("uploads/sort", {}))["uploads"]
    settings = {"code": code, "date": "2025-02-03", "age": "70", "eyes": "closed"}
    assert route(f"uploads/{item['id']}/read", settings)["uploads"][0]["facts"]["sfreq"]
    route(f"uploads/{item['id']}/score", settings)
    wait_until(lambda: route("uploads")["uploads"][0]["state"] not in ("waiting", "scoring"), 120)
    outcome = answers("upload", route("uploads")["uploads"][0])["outcome"]
    assert route(f"uploads/{item['id']}/discard", {})["uploads"] == []
    return answers("outcome", outcome)


def test_the_home_page_s_routes_still_answer(release, serve):
    root, route = release / "sessions", serve("sessions")
    lines = answers("list", route("sessions/all"))["sessions"]
    assert len(lines) == len(route("sessions/newest")["sessions"]) == len([*root.glob("*/ses-*")])
    for line in lines:
        person = f"people/{answers('line', line)['person']}"
        assert route(f"codes/{line['code']}")["person"] == line["person"]
        (visit,) = answers("person", route(person))["visits"]
        assert answers("visit", visit)["score"] == line["score"]
        assert b"<html" in route(f"{person}/{line['session']}/report")
        assert line["code"].encode() in route("export.csv")
    assert route("export.xlsx").startswith(b"PK")

    filed = upload(route, write_edf(release / "rest.edf", simulated(45, sfreq=128.0)), "N-1")
    person = f"people/{filed['person']}"
    visit, edit = f"{person}/{filed['session']}", {"before": {}, "after": {"moca": "24"}}
    assert route(f"{person}/details", {"before": {}, "after": {"sex": "F"}})["sex"] == "F"
    assert route(f"{visit}/details", edit)["moca"] == "24"
    stale = route(f"{visit}/details", edit | {"after": {"moca": "25"}}, status=409)
    assert stale["current"]["moca"] == "24"
    (root / filed["person"] / filed["session"] / "rtmci" / "result.json").unlink()
    assert "warnings" in route(f"{visit}/score", {})
    assert route(f"{visit}/move", {"code": line["code"]})["person"] == line["person"]
    person = f"people/{line['person']}"
    (moved,) = (each for each in route(person)["visits"] if each["session"] != line["session"])
    assert (moved["score"], moved["details"]["moca"]) == (filed["score"], "24")

    def traces(text):  # these routes erase for good
        return [f for f in root.rglob("*") if f.is_file() and text.encode() in f.read_bytes()]

    assert traces(filed["id"])
    assert route(f"{person}/{moved['session']}/remove", {})["person"] == line["person"]
    assert traces(filed["id"]) == []
    first = read_json(root / line["person"] / line["session"] / "rtmci" / "result.json")["id"]
    assert "error" in route(f"{person}/remove", {"code": "another"}, status=400)
    route(f"{person}/remove", {"code": line["code"]})
    assert traces(first) == []
    assert "error" in route(person, status=404)
    route("quit", {})


@with_records
def test_a_review_the_bin_and_the_log_open_through_their_routes(release, serve):
    route, reviewed = serve("records"), read_json(release / "expected.json")["reviewed"]
    assert route("check")["problems"] == route("check/mend", {})["problems"] == []
    assert answers("folder", route("folder"))["state"] == "ready"
    assert b"<html" in route("guide")
    person = route("people/sub-R3")
    assert "Marked C3 bad" in [answers("log", entry)["text"] for entry in person["log"]]
    assert answers("reviewed visit", person["visits"][0])["score"] == reviewed

    review = "people/sub-R3/ses-01/review"
    state = answers("review", route(review))
    assert answers("verdict", state["reviewed"])["score"] == reviewed != state["first"]["score"]
    assert [answers("decision", each)["action"] for each in state["decisions"]] == [
        "leave_out",
        "bad",
    ]
    overview = answers("overview", route(f"{review}/overview"))
    assert "C3" in overview["interpolated"]
    assert (5, 10) in [(span["start"], span["stop"]) for span in overview["left_out"]]
    assert answers("page", route(f"{review}/page/cleaned/banana/70/10"))["start"] == 10
    added = route(f"{review}/decide", {"action": "leave_out", "start": 20, "stop": 25})
    assert added["reviewed"] is None
    route(f"{review}/undo", {"decision": added["decisions"][-1]["id"]})
    assert route(f"{review}/score", {})["reviewed"]["score"] == pytest.approx(reviewed, abs=1e-6)

    (entry,) = route("bin")
    assert answers("bin", entry)["code"] == "R4"
    assert route(f"bin/{entry['id']}/restore", {})["person"] == "sub-R4"
    restored = route("people/sub-R4")
    assert restored["visits"][0]["details"]["moca"] == "21"
    assert "Edited: MoCA" in [each["text"] for each in restored["log"]]
    binned = route("people/sub-R4/remove?bin=true", {"code": "R4"})["bin"]
    assert "warnings" in route(f"bin/{binned}/purge", {})
    assert route("bin") == []

    (pack,) = answers("accuracy", route("accuracy"))["packs"]
    assert sum(answers("pack", pack)["labels"].values()) == 12
    assert route("accuracy/remove_pack", {"name": pack["name"]})["packs"] == []
    content = (release / "simulated.rtpack").read_bytes()
    assert route("accuracy/packs?name=again.rtpack", content, "PUT")["name"] == "again"
    assert route("accuracy/use_model", {"name": ""})["in_use"] == ""
    assert route("accuracy/work") == route("accuracy/cancel", {}) == {}
    route("quit", {})


@with_records
def test_a_pack_still_trains(release, call):
    pack, wanted = release / "simulated.rtpack", read_json(release / "expected.json")["pack"]
    words = (pack, "--method", "slowing", "--positive", "patient", "--negative", "control")
    assert holds(call("evaluate", *words, "--json").records[-1], wanted)
    assert call("train", *words, "--out", "pooled.rtmci").status == 0
    recording = SHARED.parent / read_json(release / "expected.json")["recording"]
    assert call("score", recording, "--model", "pooled.rtmci", "--eyes", "closed").status == 0


@with_records
def test_a_shipped_model_still_scores_a_pack(release, call):
    words = ("--model", "slowing", "--positive", "patient", "--negative", "control", "--json")
    found = call("evaluate", release / "simulated.rtpack", *words).records[-1]
    assert holds(found, read_json(release / "expected.json")["pack"])
    assert any("older than delta_excess" in text for text in found["warnings"])
