"""A reader on the review page, in Chromium."""

import json
import re

import pytest

from tests.clinic.reviewing import filed
from tests.web.accessibility import serious_faults

expect = pytest.importorskip("playwright.sync_api").expect


def test_a_reader_pages_through_the_eeg_overrules_the_cleaning_and_undoes_it(
    tmp_path, server, visit
):
    stored = filed(tmp_path / "data")
    first = stored.folder.result.read_bytes()
    page = visit(server("run", "--out", tmp_path / "data").home + "#/participant/sub-P1")
    sizes = []
    page.on("response", lambda r: sizes.append(int(r.headers.get("content-length", 0))))
    traces, results = page.get_by_role("img", name="traces of"), page.locator(".results")

    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def shows(text):
        expect(traces).to_have_accessible_name(re.compile(text))

    def picture():
        return traces.evaluate("canvas => canvas.toDataURL()")

    page.get_by_role("link", name="Review the EEG").click()
    shows("19 traces of cleaned EEG from 0:00$")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    shows("from 0:20. Burst: theta, left")
    before = picture()
    page.keyboard.press("ArrowUp")
    assert picture() != before
    page.keyboard.press("ArrowDown")
    assert picture() == before
    page.get_by_label("Montage").select_option("Double banana")
    page.get_by_label("Signal").select_option("Raw")
    shows("18 traces of raw EEG from 0:20")
    box = traces.bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 100)
    page.mouse.up()
    press("Leave out")
    expect(page.locator(".decisions")).to_contain_text("Left out 0:23 to 0:26")
    expect(results).to_contain_text("1 decision not scored yet")
    press("Undo: Left out 0:23 to 0:26")
    expect(page.locator(".decisions")).to_have_count(0)

    strip = page.get_by_role("slider")
    strip.click(position={"x": 0.85 * strip.bounding_box()["width"], "y": 20})
    shows("from 1:2.. Left out: drowsiness")
    traces.click()
    expect(page.get_by_label("To", exact=True)).to_have_value("1:40")
    press("Keep")
    expect(page.locator(".decisions li")).to_have_count(1)
    page.get_by_role("combobox", name="Electrode").select_option("C3")
    press("Mark bad")
    expect(page.locator(".decisions li")).to_have_count(2)
    press("Score again")
    expect(results).to_contain_text("After review")
    shows(r"from 1:2\d(?!.*Left out)")
    reviewed = json.loads(stored.folder.reviewed.read_bytes())["score"]
    expect(results).to_contain_text(re.compile(f"{stored.result.score:.2f}.*{reviewed:.2f}"))
    assert not serious_faults(page)
    page.set_viewport_size({"width": 1366, "height": 650})
    page.evaluate("scrollTo(0, 0)")
    expect(results).to_contain_text("100 s clean")
    parts = [part.bounding_box() for part in (traces, strip, page.locator(".deciding"))]
    bottoms = [part["y"] + part["height"] for part in parts]
    assert bottoms[1] <= parts[2]["y"] < bottoms[2] <= 650

    page.get_by_label("From", exact=True).fill("5:00")
    page.get_by_label("To", exact=True).fill("5:10")
    with visit.refusals():
        press("Keep")
        expect(page.get_by_text("outside the recording's rests")).to_be_visible()
    page.get_by_role("link", name="Sessions").click()
    expect(page.locator("tbody tr")).to_contain_text(re.compile("reviewed", re.IGNORECASE))
    assert stored.folder.result.read_bytes() == first
    assert 0 < max(sizes) < next(stored.folder.path.rglob("*.eeg")).stat().st_size / 5
