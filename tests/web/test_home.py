"""A clinic's day on the home page, in Chromium, on a folder with the released session."""

import datetime
import json
import re
import shutil

import edfio
import pytest

from rtmci.formats.tables import read_table
from tests.clinic.folders import holding, released, with_result, with_signal
from tests.eeg import person
from tests.formats import makers
from tests.stations import rest_protocol
from tests.waiting import wait_until
from tests.web.accessibility import serious_faults

expect = pytest.importorskip("playwright.sync_api").expect
CODE = "MC-2027_014"


@pytest.fixture
def root(tmp_path):
    return released(tmp_path / "data")


@pytest.fixture
def home(root, server, visit):
    """Serve the folder, and open its home page."""

    def open_home(place=""):
        open_home.served = server("run", "--out", root)
        return visit(open_home.served.home + place)

    return open_home


def press(where, name, role="button"):
    where.get_by_role(role, name=name, exact=True).click()


def test_the_list_searches_sorts_exports_and_scores_what_was_cut_short(root, home, tmp_path):
    crashed = with_signal(root, CODE, "2026-01-05", "cap8")
    whole = json.loads(crashed.result.read_text())["score"]
    crashed.result.unlink()
    with_result(root, "BAD").result.write_text("{")
    for number in range(55):
        with_result(root, f"P-{number}", f"2025-01-01T00:{number:02d}:00+00:00", 0.1 + number / 70)
    page = home()
    rows, codes = page.locator("tbody tr"), page.locator("tbody th")
    expect(page.get_by_text("1 to 50 of 58")).to_be_visible()
    expect(rows.first).to_contain_text(re.compile("R1.*Not flagged.*test signal.*0.14.*40 s clean"))
    assert not serious_faults(page)
    press(page, "Next")
    expect(rows.last).to_contain_text(re.compile("BAD.*Damaged"))
    page.locator("thead").get_by_role("button", name="Score").click()
    expect(codes.first).to_have_text("P-54")
    page.get_by_label("Search").fill("p-5 2025-01")
    expect(codes).to_have_text(["P-54", "P-53", "P-52", "P-51", "P-50", "P-5"])
    press(page, "Show: Cut short or damaged")
    expect(codes).to_have_text([CODE, "BAD"])
    press(page, f"Score {CODE}, 5 Jan 2026")
    expect(codes).to_have_text(["BAD"])
    assert json.loads(crashed.result.read_text())["score"] == whole
    wait_until(crashed.report.is_file)
    for name, ending in (("Export CSV", "csv"), ("Export Excel", "xlsx")):
        with page.expect_download() as download:
            press(page, name)
        download.value.save_as(tmp_path / f"all.{ending}")
        table = {row["participant"]: row for row in read_table(tmp_path / f"all.{ending}")}
        assert (len(table), float(table[CODE]["score"])) == (58, whole)
    page.get_by_role("combobox", name="Show").select_option("Not flagged")
    page.get_by_label("Search").fill("R1")
    with page.expect_popup() as popup:
        page.get_by_role("link", name="Report of R1").click()
    expect(popup.value.locator("body")).to_contain_text("0.14")


def test_two_stations_edit_details_then_move_and_remove(root, home, visit):
    with_signal(root, CODE, "2025-03-04")
    with_signal(root, CODE, "2026-03-04", "cap16", slowed=True)
    page = home(f"#/code/{CODE}")
    other = visit(f"{home.served.home}#/code/{CODE}")
    expect(page.get_by_role("heading", level=1)).to_have_text(CODE)
    expect(page.locator(".chart .point")).to_have_count(2)
    expect(page.locator(".chart .curve")).to_have_count(2)
    expect(page.get_by_text("other model and cap than before")).to_be_visible()
    expect(page.get_by_text("From visit 1 to visit 2: unknown")).to_be_visible()

    def save(where, name, **values):
        form = where.get_by_role("form", name=name)
        for field, value in values.items():
            control = form.locator(f"[name={field}]")
            listed = field in ("sex", "sedating_medicine")
            control.select_option(value) if listed else control.fill(value)
        press(form, "Save")
        return form

    own, second = "Participant's details", "Details of visit 2"
    expect(save(page, own, sex="F", education="12")).to_contain_text("Saved")
    expect(save(other, own, diagnosis="MCI").get_by_label("Sex")).to_have_value("F")
    expect(save(page, second, mmse="24", sedating_medicine="yes")).to_contain_text("Saved")
    with visit.refusals():
        expect(save(other, second, moca="31")).to_contain_text("MoCA: '31' is not a number from 0")
        expect(save(other, second, moca="21", mmse="25")).to_contain_text("changed MMSE to '24'")
    assert not serious_faults(other)
    expect(save(other, second, note="Slept <b>badly</b>")).to_contain_text("Saved")
    person_row = read_table(root / "participants.tsv")[1]
    assert [*person_row.values()] == ["sub-MC2027014", CODE, "F", "12", "MCI"]

    page.get_by_role("button", name="Move to another code").first.click()
    page.get_by_label("The right code").fill("R1")
    assert not serious_faults(page)
    press(page, "Move the visit")
    expect(page.get_by_role("heading", level=1)).to_have_text("R1")
    expect(page.locator(".visit")).to_have_count(2)
    (row,) = read_table(root / "sub-R1" / "sub-R1_sessions.tsv")
    wanted = {"mmse": "25", "moca": "21", "sedating_medicine": "yes", "note": "Slept <b>badly</b>"}
    assert row == wanted | {"session_id": "ses-02", "age": "70"}
    assert holding(root / "sub-R1", CODE) == []

    other.reload()
    press(other, "Remove participant")
    other.get_by_label(f"Type {CODE}").fill("R1")
    with visit.refusals():
        press(other, "Remove the participant")
        expect(other.get_by_text("nothing was removed")).to_be_visible()
    other.get_by_label(f"Type {CODE}").fill(CODE)
    press(other, "Remove the participant")
    expect(other.locator("tbody th")).to_have_text(["R1", "R1"])
    press(other, "Undo")
    expect(other.get_by_label("Diagnosis")).to_have_value("MCI")
    logged = other.get_by_role("table", name="Changes")
    expect(logged).to_contain_text(re.compile("Restored.*Moved to R1.*Edited: Diagnosis"))
    assert not serious_faults(other)
    page.goto(f"{home.served.home}#/code/{CODE}")
    expect(page.get_by_role("heading", level=1)).to_have_text(CODE)
    press(other, "Remove")
    press(other, "Remove the visit")
    expect(other.get_by_text("on 4 Mar 2025 is in the bin")).to_be_visible()
    with visit.refusals():  # a page that was open before
        expect(save(page, "Details of visit 1", moca="20")).to_contain_text("is not here")
    press(other, "Remove participant")
    other.get_by_label(f"Type {CODE}").fill(CODE)
    press(other, "Remove the participant")
    press(other, "Bin", "link")
    expect(other.locator("tbody th")).to_have_text([CODE, CODE])
    assert not serious_faults(other)
    other.get_by_role("button", name=f"Purge {CODE}. The participant").click()
    press(other, "Erase for good")
    expect(other.get_by_text("The bin is empty")).to_be_visible()
    assert holding(root, CODE) == holding(root, "MC2027014") == []

    (root / "participants.tsv").write_text("participant_id\n")
    other.goto(f"{home.served.home}#/check")
    expect(other.locator("tbody")).to_contain_text("R1 has no row in participants.tsv")
    assert not serious_faults(other)
    press(other, "Mend 1 problem")
    expect(other.get_by_text("No problem was found")).to_be_visible()


def test_dropped_files_are_settled_scored_and_filed(root, home, tmp_path, call):
    eeg = person(cap="cap8")
    patient = edfio.Patient(name="Quillfeather_Ada", birthdate=datetime.date(1951, 8, 2))
    made = edfio.Recording(startdate=datetime.date(2024, 5, 6))
    numbers = [f"Ch{number + 1}" for number in range(8)]
    unnamed = tmp_path / "Quillfeather.edf"
    makers.edf(unnamed, eeg.data, numbers, 128, patient=patient, recording=made)
    header = makers.brainvision(tmp_path / "rest.vhdr", eeg.data, eeg.sites, 128)
    page = home("#/score")
    expect(page.get_by_text("Up to 2 GB a file")).to_be_visible()
    page.set_input_files("input[type=file]", [unnamed, header])
    first, second = (page.locator(".upload", has_text=path.name) for path in (unnamed, header))
    expect(second).to_contain_text("lacks its data file")
    for ending in (".eeg", ".vmrk"):
        dropped = page.evaluate_handle(
            """([name, text]) => {
                const bytes = Uint8Array.from(text.match(/../g), (pair) => parseInt(pair, 16));
                const files = new DataTransfer();
                files.items.add(new File([bytes], name));
                return files;
            }""",
            [f"rest{ending}", header.with_suffix(ending).read_bytes().hex()],
        )
        page.dispatch_event(".drop", "drop", {"dataTransfer": dropped})
    expect(second).to_contain_text("with rest.eeg, rest.vmrk")
    expect(second).to_contain_text("8, with 8 at a known site")
    expect(first).to_contain_text(re.compile("will get no score.*taken as closed"))
    assert not serious_faults(page)
    first.get_by_label(re.compile("^Cap")).select_option("cap8")
    first.get_by_label("Eyes").select_option("closed")
    first.get_by_label(re.compile("^Unit")).select_option("uV")
    expect(first).not_to_contain_text(re.compile("will get no score|taken as closed"))
    first.get_by_label("Participant code").fill(CODE)
    second.get_by_label("Participant code").fill("R1")
    expect(second).to_contain_text("Already here, with 1 visit")
    press(page, "Score all 2 recordings")
    expect(second.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_role("link", name="Open the report")).to_have_count(2)
    assert not serious_faults(page)
    (direct,) = call("score", unnamed, "--cap", "cap8", "--json").records
    expect(first).to_contain_text(f"Score {direct['score']:.2f}")
    press(first, f"Details and visits of {CODE}", "link")
    expect(page.locator(".visit summary")).to_contain_text("6 May 2024")
    assert holding(root, "Quillfeather") == holding(root, "AUG-1951") == []


def test_a_session_is_listed_while_it_runs_and_scored_after_a_crash(root, home, server, tmp_path):
    shutil.rmtree(root)
    page = home()
    expect(page.get_by_text("No sessions yet")).to_be_visible()
    assert not serious_faults(page)
    words = ("--protocol", rest_protocol(tmp_path, 7200), "--cap", "cap8", "--speed", 10)
    station = server("demo", *words, "--participant", CODE, "--out", root)
    wait_until(lambda: any(path.stat().st_size > 200_000 for path in root.rglob("*.eeg")))
    page.reload()
    expect(page.locator("tbody")).to_contain_text("In progress")
    station.process.kill()
    station.finish()
    page.reload()
    press(page, CODE, "link")
    press(page, "Score what was recorded")
    expect(page.locator(".visit summary")).to_contain_text(re.compile("flagged.*partial", re.I))
    press(page.get_by_role("main"), "New session", "link")
    expect(page.get_by_label("Participant code")).to_have_value(CODE)
    press(page, "Sessions", "link")
    expect(page.locator("tbody th")).to_have_text([CODE])
    press(page, "Close rtmci")
    press(page.get_by_role("dialog"), "Close rtmci")
    expect(page.get_by_role("heading", level=1)).to_have_text("rtmci is closed")
    home.served.finish()
    assert home.served.process.returncode == 0
