import shutil
import subprocess
from dataclasses import replace

import pytest

from rtmci.core.demographics import Demographics
from rtmci.report.session import render
from rtmci.session.files import ScoringJob
from tests.signals import simulated
from tests.web.conftest import browser  # noqa: F401 - a fixture

DETAILS = {"sex": "F", "education": "12", "mmse": "26", "moca": "22", "sedating_medicine": "no"}
WARNING = "Warning {}: something about this recording that takes a line and a half to say, as most "
WARNING += "of the real ones do, and that must not be missed."


@pytest.fixture(scope="module")
def screened():
    job = ScoringJob.of(simulated(60, sfreq=128), None, demographics=Demographics(70))
    result = replace(job.score(), participant='MC-2027_"014"', started="2026-03-04T05:06:00+00:00")
    return result, job.usage()


@pytest.mark.parametrize("count", [0, 2, 8, 14])
def test_the_first_printed_page_stands_alone(browser, screened, count):  # noqa: F811
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext")
    warnings = [WARNING.format(number) for number in range(count)]
    result = replace(screened[0], warnings=warnings)
    kept = {key: result.details[key] for key in ("training", "limits", "quality")}
    usage = screened[1] if count < 8 else None
    with browser.new_page() as page:
        page.set_content(render(replace(result, details=kept), usage, [result], DETAILS))
        printed = page.pdf(format="Letter")
    text = subprocess.check_output(["pdftotext", "-raw", "-", "-"], input=printed).decode()
    first, second, *_ = (" ".join(each.split()) for each in text.split("\f"))
    expected = [f"Score {result.score:.2f}", "70 years", "last earlier score", "Page 1 of"]
    expected += [*warnings, "not a diagnosis", "Theta/alpha ratio", "does not look for spikes"]
    assert [each for each in expected if each not in first] == []
    assert result.participant in second


def test_axe_finds_nothing_even_on_a_phone(browser, screened):  # noqa: F811
    axe = pytest.importorskip("axe_playwright_python.sync_playwright")
    result, found = screened
    with browser.new_page(viewport={"width": 380, "height": 700}) as page:
        page.set_content(render(result, found, [result], DETAILS))
        assert [fault["id"] for fault in axe.Axe().run(page).response["violations"]] == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
