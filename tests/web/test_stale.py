"""Pages that stay open while the folder goes away, or a code changes hands."""

import pytest

from tests.clinic.folders import clinic_at, filed
from tests.web.accessibility import serious_faults

expect = pytest.importorskip("playwright.sync_api").expect


def test_a_page_changes_only_what_it_showed(server, visit, tmp_path):
    filed(root := tmp_path / "data", "P1")
    home, lab = server("run", "--out", root).home, clinic_at(root, "lab")
    page = visit(f"{home}#/participant/sub-P1")
    form, dialog = (
        page.get_by_role("form", name="Participant's details"),
        page.get_by_role("dialog"),
    )
    form.get_by_label("Diagnosis").fill("MCI")

    def refused(place, button, said):
        with visit.refusals():
            place.get_by_role("button", name=button).click()
            expect(place.get_by_role("alert")).to_contain_text(said)

    root.rename(tmp_path / "away")
    expect(page.locator("#folder-alarm")).to_contain_text("cannot be found")
    assert not serious_faults(page)
    refused(form, "Save", "cannot be found")
    assert not root.exists()
    (tmp_path / "away").rename(root)
    expect(page.locator("#folder-alarm")).to_be_hidden()

    filed(root, "P1", 1)
    page.get_by_role("button", name="Remove participant").click()
    dialog.get_by_role("textbox").fill("P1")
    refused(dialog, "Remove the participant", "a visit that this page does not show")
    lab.remove_person("sub-P1", "P1", to_bin=True)
    filed(root, "P1", 2)
    refused(dialog, "Remove the participant", "has been used again")
    dialog.get_by_role("button", name="Cancel").click()
    refused(form, "Save", "has been used again")
    assert lab.participant("sub-P1")["details"]["diagnosis"] == ""

    page = visit(f"{home}#/bin")
    with visit.refusals():
        page.get_by_role("button", name="Restore").click()
        page.get_by_role("button", name="Yes, put them together").click()
    expect(page.get_by_text("3 visits")).to_be_visible()
