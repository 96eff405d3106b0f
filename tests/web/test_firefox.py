"""A whole session in Firefox."""

import shutil

import pytest
from websockets.sync.client import connect

from tests.waiting import wait_until
from tests.web.firefox import Firefox, launch
from tests.web.servers import Client, events, table, task_protocol

REST = "[[block]]\nkind = 'rest'\neyes = 'closed'\nseconds = 7\nsettle_seconds = 0\n"


@pytest.fixture
def firefox(spawn, tmp_path):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        pytest.skip("needs Firefox on the PATH")
    with connect(launch(spawn, program, tmp_path / "profile"), proxy=None, max_size=None) as socket:
        browser = Firefox(socket)
        try:
            yield browser
        finally:
            browser.call("browser.close")
    assert not [fault for fault in browser.faults if "/favicon.ico" not in fault]


def next_question(display):
    """Go through any instructions until the question is asked (True), or the session is over."""
    while not display.visible("#same"):
        if display.visible("[data-kind=done]"):
            return False
        if display.visible("#proceed"):
            display.press("Space")
        wait_until(lambda: any(map(display.visible, ("#proceed", "#same", "[data-kind=done]"))))
    return True


def test_a_whole_session_on_one_screen(server, firefox, tmp_path):
    protocol = task_protocol(tmp_path, more=REST)
    served = server("run", "--protocol", protocol, "--language", "fr", "--out", "data")
    console = firefox.page("about:blank")
    console.goto(f"{served.console}home")
    console.click('a[href="./#new"]')
    firefox.page("/console/").expect("#participant")
    console.click("#participant")
    console.press(*"MC-2027_014")
    console.choose("#source", "simulator")
    console.choose("#cap", "cap8")
    console.click("#open")
    console.expect("#tally", "8 of 8 good")
    console.expect("#notices", "The French words are model-translated")

    console.click("#start")
    display = firefox.page("/display/")
    display.expect("#proceed", "Continuer")
    with Client(served.console) as watcher:
        watcher.until("display", sound=True)
    for key in ("ArrowLeft", "ArrowRight"):
        assert next_question(display)
        display.expect("#same", "Identiques")
        before = len(table(tmp_path / "data", "beh"))
        display.press(key)
        wait_until(lambda before=before: len(table(tmp_path / "data", "beh")) > before)
    assert not next_question(display)
    display.expect("#text", "C’est terminé")
    result = served.wait_for(type="result")
    assert (result["participant"], result["status"]) == ("MC-2027_014", "scored")
    assert [row["answer"] for row in table(tmp_path / "data", "beh")] == ["same", "different"]
    assert [row["detail"] for row in events(tmp_path, "tone")][:1] == ["eyes=closed"]

    console.click("#uncover")
    console.click("#yes")
    console.expect("#outcome h1", f"Score {result['score']:.2f}")
    console.click("#report[href]")
    firefox.page("/report/").expect("body", f"{result['score']:.2f}")
