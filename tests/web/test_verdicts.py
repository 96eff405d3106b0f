"""What the console and the home page say beside a verdict, in Chromium."""

import pytest

from rtmci.core.findings import stated
from rtmci.pipeline.checks.cleaning import cleaning_decides
from rtmci.publish.verdict import NOT_FLAGGED
from tests.clinic.folders import with_result
from tests.stations import rest_protocol

expect = pytest.importorskip("playwright.sync_api").expect
SHIPPED = {"finds": "dementia_slowing"}


def test_the_home_page_gives_the_meaning_and_both_scores(server, visit, tmp_path):
    both = cleaning_decides(0.3, 0.7, 0.5, 40)
    with_result(tmp_path / "data", "P1", score_if_kept=0.7, details=SHIPPED, **stated([], [both]))
    with_result(tmp_path / "data", "P2", score=0.5655, threshold=0.566, flagged=False)
    page = visit(server("run", "--out", tmp_path / "data").home)
    expect(page.get_by_text(NOT_FLAGGED)).to_be_visible()
    expect(page.locator("tbody tr", has_text="P1")).to_contain_text(both.text)
    expect(page.locator("tbody tr", has_text="P2")).to_contain_text("0.5655")
    page.get_by_role("link", name="P1", exact=True).click()
    expect(page.locator(".visit")).to_contain_text(NOT_FLAGGED)
    expect(page.locator(".visit").get_by_text(both.text)).to_have_count(1)


def test_the_console_says_that_slowing_open_was_at_chance(server, visit, tmp_path):
    protocol = rest_protocol(tmp_path, 35)
    protocol.write_text(protocol.read_text().replace("closed", "open"))
    words = ("--protocol", protocol, "--cap", "cap8", "--model", "slowing-open", "--speed", 30)
    served = server("demo", *words)
    visit(served.display)
    verdict = visit(served.console).locator("#outcome .verdict")
    expect(verdict).to_contain_text("at chance on the only patients tried with open eyes")
    expect(verdict).to_contain_text(NOT_FLAGGED)
