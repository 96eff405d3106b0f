"""From the zip to a report, as a clinic would, on Windows' own Python."""

import re
import shutil
import time
import zipfile

import pytest
from playwright.sync_api import expect

from rtmci.core.version import __version__
from tests.formats import vendors
from tests.signals import samples, simulated, write_edf
from tests.wine import stand_ins
from tests.wine.conftest import PATIENCE, ROOT, windows_path

QUICK = ("--protocol", "quick", "--participant", "T1", "--headless", "--json")


@pytest.fixture
def files(tmp_path):
    (folder := tmp_path / "José の脳波").mkdir()
    return folder


def test_the_zip_has_what_users_need_and_nothing_of_wine(built, figures):
    with zipfile.ZipFile(built) as archive:
        names, licences = archive.namelist(), archive.read("Licences.txt").decode()
        size = sum(entry.file_size for entry in archive.infolist())
        assert b"<h1" in archive.read("Guide.html")
        assert b"\n" not in archive.read("Start rtmci.cmd").replace(b"\r\n", b"")
    top = {"Start rtmci.cmd", "rtmci.cmd", "Guide.html", "Licences.txt", "python"}
    assert {name.split("/")[0] for name in names} == top
    assert not [name for name in names if name.split("/")[-1].lower() in stand_ins.NAMES]
    assert {"python/_wmi.pyd", "python/msvcp140.dll"} <= set(names)
    assert not [name for name in names if name.endswith((".so", ".dylib"))]
    assert max(map(len, names)) < 130  # half of what Windows allows a path
    for words in ("Business Source License 1.1", "Unicorn.dll, in brainflow", "Chris Liechti"):
        assert words in licences
    for package in (
        "SimpleBLE",
        "liblsl",
        "Python",
        "numpy",
        "brainflow",
        "antio",
        "colorama",
        "msvc_runtime",
    ):
        assert re.search(rf"^{package} \d", licences, re.MULTILINE), package
    figures.append(f"The zip: {built.stat().st_size / 1e6:.0f} MB, {size / 1e6:.0f} MB unzipped.")


def double_click(wine):
    """Return the launcher, the home page's address, and the time at which it was started."""
    began, launcher = time.monotonic(), wine.start(wine.folder / "Start rtmci.cmd", "--no-browser")
    return launcher, launcher.wait_for(r"Home page: (\S+)\s")[1], began


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def test_from_a_double_click_to_a_report(wine, visit, files, figures):
    first, address, began = double_click(wine)
    page = visit(address)
    page.set_default_timeout(1000 * PATIENCE)
    expect.set_options(timeout=1000 * PATIENCE)
    expect(page.get_by_label("Records folder")).to_have_value(re.compile(r"^C:\\.*rtmci records"))
    cold = time.monotonic() - began
    with visit.refusals():
        page.get_by_label("Records folder").fill(windows_path(wine.folder / "records"))
        press(page, "Keep the records here")
        expect(page.get_by_text("in the program's own folder")).to_be_visible()
    with visit.refusals("net::ERR_"):  # while the pages are served anew
        page.get_by_label("Records folder").fill(f'"{windows_path(files)}"')
        press(page, "Keep the records here")
        expect(page.get_by_text(f"The records are kept in {windows_path(files)}")).to_be_visible()

    second, again, _ = double_click(wine)
    assert (again, second.wait()) == (address, 0)
    assert "<h1" in page.request.get(address.removesuffix("home") + "api/guide").text()

    press(page, "Check the headset", "link")
    page.get_by_label("Signal source").select_option("brainflow:synthetic")
    press(page, "Listen for 10 seconds")
    expect(page.get_by_role("row", name="Model")).to_contain_text("slowing-16")

    page.goto(f"{address}#/demo")
    expect(page.get_by_text("DEMO").first).to_be_visible()
    page.wait_for_url(re.compile(r"/console/\w+/#home="))

    page.goto(f"{address}#/score")
    page.set_input_files("input[type=file]", write_edf(files.parent / "安静.edf", simulated(60)))
    page.get_by_label("Participant code").fill("P001")
    page.locator(".upload .primary").click()
    with page.expect_popup() as opened:
        page.get_by_role("link", name=re.compile("report", re.IGNORECASE)).click()
    expect(opened.value.locator("body")).to_contain_text("P001")
    assert len(list(files.glob("sub-P001/ses-*/rtmci/result.json"))) == 1
    press(page, "Close rtmci")
    press(page.get_by_role("dialog"), "Close rtmci")
    assert first.wait() == 0, first.text
    (log,) = wine.drive.glob("users/*/AppData/Local/rtmci/rtmci/start.log")
    assert "Traceback" not in log.read_text("utf-8")

    _, address, began = double_click(wine)
    page.goto(address)
    expect(page.get_by_role("link", name="P001", exact=True)).to_be_visible()
    figures.append(f"The first page: {cold:.1f} s at first, then {time.monotonic() - began:.1f} s.")


def test_a_start_that_fails_says_why_and_keeps_a_log(wine, tmp_path):
    shutil.copy(wine.folder / "Start rtmci.cmd", tmp_path)
    assert "Extract All" in wine.run(tmp_path / "Start rtmci.cmd", status=2).text
    library = wine.python.parent / "Lib" / "site-packages" / "uvicorn"
    away = library.rename(tmp_path / "quarantined")
    try:
        text = wine.run(wine.folder / "Start rtmci.cmd", "--no-browser", status=2).text
    finally:
        away.rename(library)
    assert re.search(r"uvicorn.*start\.log", text, re.DOTALL), text
    assert re.search(r"rtmci has stopped.*any key", text, re.DOTALL), text
    (log,) = wine.drive.glob("users/*/AppData/Local/rtmci/rtmci/start.log")
    assert "Traceback" in log.read_text("utf-8")


def test_the_demo_and_the_synthetic_board_end_with_a_score(wine, files):
    assert __version__ in wine.rtmci("--version").text
    assert wine.rtmci("demo", "--headless", "--json").records[-1]["status"] == "scored"
    board = wine.rtmci("run", "--source", "brainflow:synthetic", *QUICK, cwd=files)
    assert board.records[-1]["status"] == "scored"
    assert list(files.glob("rtmci-data/sub-T1/ses-*/**/*.html"))


def test_two_jobs_score_a_wildcard_as_linux_does(wine, files, call):
    paths = [write_edf(files / f"{seed} 安静.edf", simulated(60, seed=seed)) for seed in (1, 2)]
    there = wine.rtmci("score", "*.edf", "--jobs", 2, "--json", cwd=files).records
    here = call("score", *paths, "--jobs", 1, "--json").records
    assert [r["score"] for r in there] == pytest.approx([r["score"] for r in here], abs=1e-3)


def test_the_optional_readers_read_under_a_path_of_other_letters(wine, files):
    data = samples(simulated(10))[: len(vendors.NAMES)]
    paths = vendors.ant(files / "ant.cnt", data), vendors.micromed(files / "m.trc", data)
    for record in wine.rtmci("info", *paths, "--json").records:
        assert len(record["channels"]) == len(data)


def test_the_libraries_for_ica_and_anatomy_load(wine):
    network = (
        "import nibabel, picard, numpy as np; from mne_icalabel.iclabel import run_iclabel;"
        "from mne_icalabel.iclabel.network.onnx import _run_iclabel as run;"
        "curve = np.zeros((1, 100, 1, 1)); print(run(np.zeros((32, 32, 1, 1)), curve, curve).shape)"
    )
    assert "(1, 7)" in wine.run(wine.python, "-c", network).text


def test_lsl_reads_its_configuration_under_such_a_path(wine, files):
    """Without it, LSL would multicast. Asking for the protocol's version opens no socket."""
    (config := files / "lsl_api.cfg").write_text("[tuning]\nUseProtocolVersion = 100\n")
    ask = (
        "from rtmci.acquisition import liblsl as l;"
        "print('versions', l.pylsl().protocol_version(), l.mne_lsl().protocol_version())"
    )
    asked = wine.run(wine.python, "-c", ask, env={"LSLAPICFG": windows_path(config)})
    assert "versions 100 100" in asked.text


def test_a_session_on_an_lsl_stream(wine, files):
    played = write_edf(files / "rest.edf", simulated(60, "cap8"))
    wine.start(wine.folder / "rtmci.cmd", "play", played, "--json").wait_for("lsl:rtmci-play")
    session = wine.rtmci("run", "--source", "lsl:rtmci-play", *QUICK, cwd=files)
    assert session.records[-1]["status"] == "scored"


def test_a_folder_that_windows_knows_as_synchronised(wine, files):
    key = r"HKLM\SOFTWARE\Microsoft\Windows\CurrentVersion\Explorer\SyncRootManager"
    value = ("/v", "S-1-5-21", "/d", files)
    wine.run("reg", "add", rf"{key}\OneDrive!S-1-5-21!Business1\UserSyncRoots", *value, "/f")
    ask = (
        "from pathlib import Path; from rtmci.clinic.location import cloud_of;"
        "print(cloud_of(Path('records')), cloud_of(Path('..')))"
    )
    assert "OneDrive None" in wine.run(wine.python, "-c", ask, cwd=files).text


def test_the_records_with_files_held_open(wine, tmp_path):
    """The ordinary tests, away from the checkout, so that they meet the folder's own rtmci."""
    shutil.copytree(ROOT / "tests", tmp_path / "tests", ignore=shutil.ignore_patterns("*.pyc"))
    tools = ("pytest", "pytest-timeout", "hypothesis")
    stand_ins.pip("install", "--target", tmp_path, *stand_ins.WINDOWS, *tools)
    stand_ins.pip("install", "--target", tmp_path, *stand_ins.WINDOWS, "--no-deps", "edfio")
    main = "import sys; sys.path.append('.'); import pytest; sys.exit(pytest.main(sys.argv[1:]))"
    words = ("--import-mode=importlib", "-q", "tests/clinic/test_held_open.py")
    ran = wine.run(wine.python, "-c", main, *words, cwd=tmp_path, env={"CI": "true"})
    assert re.search(r"\d+ passed", ran.text)
