"""Nobody in a cohort's table is merged with another, or dropped, in silence."""

import openpyxl
import pytest

from rtmci.core.errors import RtmciError
from rtmci.formats.tables import read_table
from rtmci.training.cohort import read_cohort

GROUPS = ["MCI", "Control"] * 6
HEAD = ("participant", "group", "file")
ROWS = [(n + 1, group, f"{n}.edf") for n, group in enumerate(GROUPS)]


def table(path, rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def workbook(path, *sheets, merged=()):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Site {number}")
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path)
    return path


def read(path, **options):
    return read_cohort(path, values=["MCI", "Control"], **options)


def people(cohort):
    """How many patients, controls and people there are."""
    sides = [{v.participant for v in cohort.visits if v.label == label} for label in GROUPS[:2]]
    return len(sides[0]), len(sides[1]), len(sides[0] | sides[1])


@pytest.mark.parametrize("numbers", [[n // 2 for n in range(12)], [n % 6 for n in range(12)]])
def test_in_bids_numbers_within_a_group_or_a_site_raise_no_question(tmp_path, numbers):
    rows = [(f"sub-{n}", GROUPS[n], 1001 + numbers[n]) for n in range(12)]
    table(tmp_path / "participants.tsv", [("participant_id", "group", "ID"), *rows])
    for n in range(12):
        (tmp_path / f"sub-{n}").mkdir()
        (tmp_path / f"sub-{n}" / "rest.edf").touch()
    assert (people(cohort := read(tmp_path)), cohort.warnings) == ((6, 6, 12), ())


@pytest.mark.parametrize(("column", "asked"), [("participant", None), ("ID", None), ("Nr", "Nr")])
def test_groups_that_each_count_from_one_are_different_people(tmp_path, column, asked):
    rows = [(n // 2 % 6 + 1, GROUPS[n % 2], f"{n}.edf") for n in range(24)]
    cohort = read(table(tmp_path / "t.csv", [(column, *HEAD[1:]), *rows]), people=asked)
    assert people(cohort) == (6, 6, 12)
    assert "numbers its people" in cohort.warnings[0]


def test_sites_that_each_count_from_one_are_different_people(tmp_path):
    rows = [(n % 6 + 1, GROUPS[n], f"{n}.edf", "AB"[n // 6]) for n in range(12)]
    cohort = read(table(tmp_path / "t.csv", [(*HEAD, "Site"), *rows]))
    assert people(cohort) == (6, 6, 12)
    assert "numbers its people" in cohort.warnings[0]


@pytest.mark.parametrize(("column", "converted"), [("timepoint", 12), ("date", 6)])
def test_a_follow_up_does_not_make_two_people_of_one(tmp_path, column, converted):
    rows = [(n, "Control", f"{n}a.edf", 2020) for n in range(12)]
    rows += [(n, GROUPS[n >= converted], f"{n}b.edf", 2023) for n in range(12)]
    assert people(read(table(tmp_path / "t.csv", [(*HEAD, column), *rows]))) == (converted, 12, 12)


def test_redcap_columns_may_come_in_any_order(tmp_path):
    rows = [("eeg", group, file, who) for who, group, file in ROWS]
    head = ("redcap_repeat_instrument", "group", "file", "subject_id")
    assert people(read(table(tmp_path / "t.csv", [head, *rows]))) == (6, 6, 12)


@pytest.mark.parametrize("converted", [range(1, 13), (3, 7, 8, 11)])
def test_people_whose_label_changes_stay_themselves(tmp_path, converted):
    rows = [(n, "Control", f"{n}a.edf", 1) for n in range(1, 13)]
    rows += [(n, "MCI", f"{n}b.edf", 2) for n in converted]
    cohort = read(table(tmp_path / "t.csv", [(*HEAD, "visit"), *rows]))
    assert people(cohort) == (len(converted), 12, 12)
    assert cohort.warnings[0].startswith(f"{len(converted)} people have more than one label")


@pytest.mark.parametrize(
    ("head", "form", "recording"),
    [
        (("record_id", "redcap_repeat_instrument"), "", "eeg"),
        (("study_no", "redcap_event_name"), "enrolment", "year_1"),
        (("Record ID", "Repeat Instrument"), "", "EEG"),
        (("participant", "form"), "diagnosis", "eeg"),
    ],
)
def test_a_persons_rows_give_the_label_and_the_file_apart(tmp_path, head, form, recording):
    rows = [r for n, g, file in ROWS for r in ((n, form, g, 70, ""), (n, recording, "", "", file))]
    rows.append((13, form, "MCI", 80, ""))
    cohort = read(table(tmp_path / "t.csv", [(*head, "diagnosis", "age", "file"), *rows]))
    assert (people(cohort), cohort.people_known) == ((6, 6, 12), True)
    assert {visit.age for visit in cohort.visits} == {70}
    assert [(each.name, each.reason) for each in cohort.left_out] == [("13", "It names no file.")]


def test_a_label_is_not_carried_to_another_visit(tmp_path):
    rows = [(1, "Control", "", 1), (1, "", "a.edf", 2), (2, "MCI", "", 1), (2, "", "b.edf", 1)]
    cohort = read(table(tmp_path / "t.csv", [(*HEAD, "visit"), *rows]))
    assert [visit.label for visit in cohort.visits] == ["", "MCI"]


def test_merged_cells_stand_in_each_of_their_rows(tmp_path):
    rows = [(*row, 28, 27) for row in ROWS[::2] + ROWS[1::2]]
    top = [["Memory clinic"], [*HEAD, "Scores"], [None] * 3 + ["MMSE", "MoCA"]]
    merged = ["A1:E1", "A2:A3", "B2:B3", "C2:C3", "D2:E2", "B4:B9", "B10:B15"]
    cohort = read(path := workbook(tmp_path / "t.xlsx", top + rows, merged=merged))
    assert list(read_table(path)[0]) == [*HEAD, "MMSE", "MoCA"]
    assert (people(cohort), cohort.left_out, cohort.warnings) == ((6, 6, 12), (), ())


def test_further_sheets_are_named(tmp_path):
    sheets = [HEAD, *ROWS[::2]], [["A remark"]], [HEAD, *ROWS[1::2]]
    cohort = read(workbook(tmp_path / "t.xlsx", *sheets))
    assert "not read: Site 2." in cohort.warnings[0]
    assert "not read: Site 2." in cohort.lacking(["Control"])


def test_codes_for_a_missing_value_are_no_age_or_score(tmp_path):
    cells = ["999", "-99", "0", "888.00", "99", "30"]
    rows = [(*row, cell, cell) for row, cell in zip(ROWS, cells, strict=False)]
    visits = read(table(tmp_path / "t.csv", [(*HEAD, "age", "MMSE"), *rows])).visits
    assert [visit.age for visit in visits] == [None, None, None, None, 99, 30]
    assert [visit.mmse for visit in visits] == [None, None, 0, None, None, 30]


def test_an_unfetched_table_says_so(tmp_path):
    (tmp_path / "participants.tsv").write_text("/annex/objects/MD5E-s90--ab.tsv\n")
    with pytest.raises(RtmciError, match="datalad get"):
        read(tmp_path)
