"""What an operator does in a hurry, in Chromium."""

import pytest

from tests.waiting import wait_until
from tests.web.servers import events, task_protocol

expect = pytest.importorskip("playwright.sync_api").expect

REST = (
    "[[block]]\nkind = 'rest'\nname = 'closed'\neyes = 'closed'\nseconds = 1\nsettle_seconds = 0\n"
)


def press(page, *names):
    for name in names:
        page.get_by_role("button", name=name, exact=True).click()


def test_the_right_person_a_test_tone_and_a_rejected_rest(server, visit, tmp_path):
    protocol = task_protocol(tmp_path, sample=60)
    protocol.write_text(protocol.read_text().replace("test = true\n", REST))
    words = ("--source", "simulator", "--cap", "cap8", "--protocol", protocol, "--photodiode")
    served = server("run", *words, "--participant", "P1")
    console = visit(served.home)
    expect(console.locator("#open-session")).to_contain_text("An electrode check is open for P1")
    console.goto(f"{served.console}#new=P2")
    press(console, "Close it and set up P2")
    expect(console.get_by_label("Participant code")).to_have_value("P2")
    console.locator("#age").fill("70")
    console.get_by_label("Language").select_option("de")
    press(console, "Check the electrodes", "Start on this screen", "Yes, they hear it")
    display = console.frame_locator("iframe")
    display.locator("#proceed").click()
    expect(display.locator("#text")).to_have_text("Look, then answer.")
    expect(display.locator("#photodiode")).to_have_css("background-color", "rgb(0, 0, 0)")
    console.go_back()
    expect(console.locator("#console")).to_be_hidden()

    console.get_by_role("button", name="Staff").click()
    press(console, "Repeat block")
    expect(console.get_by_role("dialog")).to_contain_text("Repeat the rest with eyes closed?")
    press(console, "Repeat")
    console.get_by_role("button", name="Staff").click()
    expect(console.locator("#timeline")).to_contain_text("attempt 2")
    expect(console.locator("#repeat")).to_be_hidden()
    press(console, "Skip block", "Skip")
    expect(display.locator("#text")).to_have_text("Look, then answer.")
    display.locator("#proceed").click()
    expect(display.locator("#photodiode")).to_have_css("background-color", "rgb(255, 255, 255)")
    console.get_by_role("button", name="Staff").click()
    wait_until(lambda: events(tmp_path, "pause"))
    press(console, "Abort", "Abort the session")
    expect(console.locator("#outcome")).to_contain_text("The operator rejected attempt 1")

    press(console, "Next participant")
    expect(console.get_by_label("Participant code")).to_be_visible()
    expect(console.get_by_label("Language")).to_have_value("")
    console.get_by_label("Participant code").fill("P2")
    expect(console.locator("#returning")).to_contain_text("P2 is already in use: one visit")
    console.locator("#age").fill("55")
    press(console, "Check the electrodes")
    expect(console.get_by_role("dialog")).to_contain_text("aged 70, and so cannot be 55 now")
