"""Correcting a visit, and keeping what was typed, in Chromium."""

import pytest

from tests.clinic.folders import filed
from tests.signals import simulated, write_edf
from tests.web.accessibility import serious_faults

expect = pytest.importorskip("playwright.sync_api").expect


def press(where, name, role="button"):
    where.get_by_role(role, name=name, exact=True).click()


def test_typed_text_survives_and_a_wrong_upload_is_corrected(tmp_path, server, visit):
    filed(tmp_path / "data", "MC-1")
    write_edf(file := tmp_path / "rest.edf", simulated(40, "cap8", sfreq=128.0))
    page = visit(server("run", "--out", tmp_path / "data").home + "#/score")
    page.locator("input[type=file]").set_input_files(file)
    expect(page.get_by_role("button", name="Score", exact=True)).to_be_enabled()
    page.get_by_label("Participant code").fill("MC1")
    page.get_by_label("Unit").select_option("Nanovolts")
    expect(page.get_by_text("which no scalp gives")).to_be_visible()
    with page.expect_response("**/keep"):
        page.get_by_label("Age").fill("71")
    press(page, "Sessions", "link")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.go_back()
    expect(page.get_by_label("Age")).to_have_value("71")
    press(page, "Score")
    expect(page.get_by_role("dialog")).to_contain_text("MC-1 is already here")
    press(page, "File it under MC1")
    expect(page.get_by_role("button", name="Score again")).to_be_enabled()
    press(page, "Details and visits of MC1", "link")

    page.get_by_label("MoCA").fill("21")
    with page.expect_event("dialog") as asked:
        page.evaluate("history.back()")
    asked.value.dismiss()
    page.get_by_label("MoCA").press("Enter")
    expect(page.get_by_text("Saved", exact=True)).to_be_visible()
    press(page, "Correct")
    page.get_by_label("Unit").select_option("3")
    assert not serious_faults(page)
    press(page, "Correct the visit")
    expect(page.get_by_text("Before correction: no score")).to_be_visible()
    expect(page.locator(".visit .figures b")).to_be_visible()
    expect(page.get_by_label("MoCA")).to_have_value("21")
    press(page, "Score a recording", "link")
    expect(page.get_by_role("button", name="Choose files")).to_be_visible()
    expect(page.locator(".upload")).to_have_count(0)
