"""A simulated clinic goes from typed diagnoses to a model of its own, in Chromium."""

import re

import pytest

import rtmci
from rtmci.clinic.filing import Filing
from rtmci.session.files import ScoringJob
from tests.clinic.folders import clinic_at, edit_person, with_signal
from tests.signals import simulated
from tests.stations import rest_protocol
from tests.training.test_packs import clinic
from tests.web.accessibility import serious_faults

expect = pytest.importorskip("playwright.sync_api").expect
#: The work yields to every other process, such as the other tests.
WORK_MS = 120_000


def press(where, name, role="button"):
    where.get_by_role(role, name=name, exact=True).click()


def stored(root):
    return {path: path.read_bytes() for path in root.glob("sub-*/**/*") if path.is_file()}


@pytest.fixture
def root(tmp_path):
    """Five people of each group, of whom P0's diagnosis is still to be typed, and two others."""
    root = tmp_path / "data"
    with_signal(root, "P0", cap="cap8", slowed=True)
    for seed, label in enumerate(["well", "ill"] * 4 + ["well", "Stroke, left", ""], 1):
        rest = simulated(40, "cap8", sfreq=128.0, seed=seed, slowed=label == "ill")
        job = ScoringJob.of(rest, None)
        clinic_at(root).file(job.recording, [], Filing(f"P{seed}", "2026-03-04", 70.0))
        edit_person(root / f"sub-P{seed}", {}, {"diagnosis": label})
    return root


def test_from_typed_diagnoses_to_a_model_of_the_clinics_own(root, server, visit, call, tmp_path):
    page = visit(server("run", "--out", root).home + "#/participant/sub-P0")
    page.get_by_label("Diagnosis").fill("ILL")
    page.get_by_label("Diagnosis").press("Enter")
    expect(page.get_by_text("Saved")).to_be_visible()
    before = stored(root)
    press(page, "Accuracy here", "link")

    def card(title):
        return page.locator("section").filter(has=page.get_by_role("heading", name=title))

    measuring, training = card("Measure a model"), card("Train your own model")
    with visit.refusals():
        press(page, "Measure")
        expect(measuring).to_contain_text("Choose at least one diagnosis")
    page.get_by_role("radiogroup", name="ill").get_by_label("Patients").check()
    page.get_by_role("radiogroup", name="well").get_by_label("Controls").check()
    press(page, "Train")
    press(training, "Cancel")
    expect(training).to_contain_text("Cancelled.")

    press(page, "Make a pack")
    page.get_by_label("Your clinic's name").fill("North", timeout=WORK_MS)
    with page.expect_download() as download:
        press(page, "Save the pack", "link")
    download.value.save_as(own := tmp_path / download.value.suggested_filename)
    assert (own.name, rtmci.load_pack(own).summary()["n"]) == ("North.rtpack", 10)
    south = clinic(own, tmp_path / "South.rtpack", 6, 6)
    with visit.refusals():
        page.locator("input[type=file]").set_input_files([south, south])
        expect(training).to_contain_text(re.compile("was added.*given twice"))
    press(page, "Train")
    done = re.compile("learned from 11 patients.*Each clinic was scored")
    expect(training).to_contain_text(done, timeout=WORK_MS)
    (model,) = (root / "derivatives/rtmci/models").iterdir()
    press(page, f"Use {model.stem}")
    expect(page.get_by_label("Model to measure")).to_have_value(model.stem)

    press(page, "Measure")
    expect(measuring).to_contain_text("has learned from all of these 10 people", timeout=WORK_MS)
    expect(measuring.get_by_role("img", name="ROC curve")).to_be_visible()
    expect(measuring).to_contain_text(re.compile(r"about \d+ more patients and \d+ more controls"))
    expect(measuring).to_contain_text("The diagnosis Stroke, left was not chosen. P10 (ses-")
    expect(measuring).to_contain_text("No diagnosis has been typed. P11 (ses-")
    expect(measuring).to_contain_text(re.compile(r"The list has no result yet\. P1 \(ses-01\)"))
    assert not serious_faults(page)
    assert stored(root) == before

    session = ("--source", "simulator", "--cap", "cap8", "--participant", "NEW", "--headless")
    done = call("run", *session, "--protocol", rest_protocol(tmp_path, 1), "--out", root, "--json")
    assert done.records[-1]["model"] == model.stem

    clinic_at(root, "lab").remove_person("sub-P1", "P1", to_bin=True)
    page.reload()
    for title in ("Measure a model", "Share with other", "The model that this station uses"):
        expect(card(title)).to_contain_text("Since it was made, 1 visit was removed.")
    expect(page.get_by_role("link", name="Save the pack")).to_have_count(0)
    page.goto(page.url.replace("#/accuracy", "#/bin"))
    page.get_by_role("button", name="Purge P1").click()
    press(page, "Erase for good")
    expect(page.get_by_text(f"went into the model {model.stem}")).to_be_visible()
