"""What the console and the home page say beside a verdict, in Chromium."""

import json
from dataclasses import replace

import numpy as np
import pytest

from rtmci.clinic.filing import Filing
from rtmci.clinic.store import read_facts
from rtmci.core.findings import stated
from rtmci.pipeline.checks.cleaning import cleaning_decides
from rtmci.publish.verdict import NOT_EXAMINED, NOT_FLAGGED
from rtmci.session.files import ScoringJob
from tests.clinic.folders import clinic_at, with_result
from tests.signals import samples, simulated
from tests.stations import rest_protocol

expect = pytest.importorskip("playwright.sync_api").expect
SHIPPED = {"finds": "dementia_slowing"}


def test_the_home_page_gives_the_meaning_and_both_scores(server, visit, tmp_path):
    both = cleaning_decides(0.3, 0.7, 0.5, 40)
    with_result(tmp_path / "data", "P1", score_if_kept=0.7, **stated([], [both]))
    with_result(
        tmp_path / "data", "P2", score=0.5655, threshold=0.566, flagged=False, details=SHIPPED
    )
    reviewed = with_result(tmp_path / "data", "P3", needs_reading=True)
    reviewed.reviewed.write_bytes(reviewed.result.read_bytes())
    page = visit(server("run", "--out", tmp_path / "data").home)
    expect(page.get_by_text("Before review: 0.30, have the EEG read (not flagged)")).to_be_visible()
    expect(page.get_by_text(NOT_FLAGGED)).to_be_visible()
    expect(page.locator("tbody tr", has_text="P1")).to_contain_text(both.text)
    expect(page.locator("tbody tr", has_text="P2")).to_contain_text("0.5655")
    page.get_by_role("link", name="P1", exact=True).click()
    expect(page.locator(".visit")).to_contain_text("is no reassurance")
    expect(page.locator(".visit").get_by_text(both.text)).to_have_count(1)


def test_an_older_visit_is_examined_and_then_asks_for_a_reader(server, visit, tmp_path):
    well = simulated(45, sfreq=128.0)
    signal = samples(well).copy()
    left = [well.info.electrodes[site] for site in ("F7", "T3", "T5")]
    signal[left] += 50 * np.sin(2 * np.pi * np.cumsum(np.linspace(1.8, 3, signal.shape[1])) / 128)
    clinic = clinic_at(tmp_path / "data")
    job = ScoringJob.of(replace(well, read=lambda a, b: signal[:, a:b]), None)
    folder = clinic.folder(clinic.file(job.recording, job.models, Filing("P1", None, 70.0))[0])
    older = {"score": 0.3, "interval": [0.2, 0.4], "flagged": False, "status": "scored"}
    stored = job.score().to_dict() | older | {"id": read_facts(folder)["id"], "reasons": []}
    del stored["needs_reading"], stored["background"]
    folder.result.write_text(first := json.dumps(stored))
    with_result(tmp_path / "data", "P2")
    page = visit(server("run", "--out", tmp_path / "data").home)
    row = page.locator("tbody tr", has_text="P1")
    expect(row).to_contain_text(NOT_EXAMINED)
    page.get_by_role("button", name="Examine them").click()
    expect(row.locator(".pill")).to_have_text("Have the EEG read")
    expect(row).to_contain_text("focal slowing on the left")
    for shown, code in (("Not flagged", "P2"), ("Have the EEG read", "P1")):
        page.get_by_role("combobox", name="Show").select_option(shown)
        expect(page.locator("tbody th")).to_have_text([code])
    page.get_by_role("link", name="P1", exact=True).click()
    expect(page.locator(".visit .pill")).to_have_text("Have the EEG read")
    assert folder.result.read_text() == first
    assert "Have the EEG read (score 0.30: not flagged)" in folder.report.read_text("utf-8")


def test_the_console_says_that_slowing_open_was_at_chance(server, visit, tmp_path):
    protocol = rest_protocol(tmp_path, 35)
    protocol.write_text(protocol.read_text().replace("closed", "open"))
    words = ("--protocol", protocol, "--cap", "cap8", "--model", "slowing-open", "--speed", 30)
    served = server("demo", *words)
    verdict = visit(served.console).locator("#outcome .verdict")
    visit(served.display)
    expect(verdict).to_contain_text("at chance on the only patients tried with open eyes")
    expect(verdict).to_contain_text(NOT_FLAGGED)
