import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmci.core.errors import RtmciError
from rtmci.formats.limits import MAX_TABLE_BYTES
from rtmci.formats.tables import find_column, parse_number, participant_key, read_table, write_csv
from rtmci.formats.text import decode

ROWS = [
    ["participant_id", "Group", "Âge", "note"],
    ["sub-01", "A", "71,5", "tired; slept"],
    ["sub-02", "C", "68,0", ""],
    ["sub-03", "Témoin", "", 'said "no", twice'],
]


def table_of(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


@settings(max_examples=150)
@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.sampled_from([[], ["Memory clinic"], ["Memory clinic", "", "", ""], ["Clinic, May; draft"]]),
    st.lists(st.tuples(st.integers(0, 5), st.sampled_from([0, 4])), max_size=3),
    st.integers(2, 4),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_every_dialect_reads_as_the_clean_table(
    tmp_path, encoding, delimiter, end, title, blanks, width, quoting
):
    clean = [row[:width] for row in ROWS]
    rows = [title[:width], *clean]
    for at, cells in blanks:
        rows.insert(at, [""] * cells)
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(rows)
    (tmp_path / "t.csv").write_bytes(text.getvalue().encode(encoding))
    assert read_table(tmp_path / "t.csv") == table_of(clean)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nid;group\n1;A\n2;C\n",
        "id\tgroup\t\t\n 1 \tA\xa0\n2\tC",
        ",id,group\n0,1,A\n1,2,C\n",
        "Clinic, May 2024\n\nid,group\n1,A\n2,C\n",
        "Clinic, May 2024\nid,group\n1,A\n2,C\n",
        "# a remark, with a comma\nid,group\n1,A\nid,group\n2,C\n",
        "id group\n1 A\n2  C\n",
        "id,group,\n1,A,moved\n2,C,late\n",
    ],
)
def test_oddities(text, tmp_path):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    assert read_table(tmp_path / "t.csv") == [{"id": "1", "group": "A"}, {"id": "2", "group": "C"}]


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["Группа", "контроль", "деменция"]),
        ("gbk", ["组别", "健康对照", "痴呆"]),
        ("cp932", ["グループ", "健常者", "認知症"]),
        ("cp1252", ["Größe", "Témoin", "Démence"]),
    ],
)
def test_legacy_code_pages(encoding, words, tmp_path):
    rows = [["id", words[0]], *([str(n), words[1 + n % 2]] for n in range(20))]
    (tmp_path / "t.csv").write_bytes("\n".join(map(",".join, rows)).encode(encoding))
    assert read_table(tmp_path / "t.csv") == table_of(rows)


def test_xlsx_with_a_cover_sheet_a_title_and_numbers(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in (["Memory clinic"], [], [None, "ID", "Age"], [None, 1.0, 71.5], [None, "sub-02"]):
        sheet.append(row)
    book.save(tmp_path / "t.XLSX")
    assert read_table(tmp_path / "t.XLSX") == [
        {"ID": "1", "Age": "71.5"},
        {"ID": "sub-02", "Age": ""},
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", b"\n\n", "empty"),
        ("t.csv", b"id,Group,group\n1,A,C\n", "more than one column called 'Group'"),
        ("t.csv", b"id,age\n1,70\n2,71,5\n3,69\n", "Row 3 of t.csv has 3 cells"),
        ("t.csv", b'id,group\n1,"A\n2,C\n3,C\n', "never closed"),
        ("t.csv", bytes(range(256)), "not a text file"),
        ("t.xlsx", b"id,group\n", "cannot be read as xlsx"),
        ("t.xls", b"\xd0\xcf", "Save as xlsx"),
    ],
)
def test_a_bad_table_gets_a_reason(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(RtmciError, match=message):
        read_table(tmp_path / name)


def test_a_table_over_the_limit(tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        file.truncate(MAX_TABLE_BYTES + 1)
    with pytest.raises(RtmciError, match="limit for this kind of file is 16 MB"):
        read_table(tmp_path / "t.csv")


@settings(max_examples=100)
@given(st.binary(max_size=60) | st.text('a1,;"\t\r\n #', max_size=60).map(str.encode))
def test_any_bytes_are_read_or_declined(tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    try:
        rows = read_table(tmp_path / "t.csv")
    except RtmciError as error:
        assert "t.csv" in str(error)
    else:
        assert all(row.keys() == rows[0].keys() for row in rows)


@given(
    st.lists(st.sampled_from(["a", "é ", "5 €", "\n", " "]), min_size=1).map(" ".join),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
)
def test_decoding_gives_the_text_back(tmp_path, text, encoding):
    (tmp_path / "t").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert decode(tmp_path / "t", 10_000) == text


def test_look_ups():
    assert find_column(["Participant ID", "GROUP"], "id", "participant_id") == "Participant ID"
    assert find_column(["a"], "b") is None
    assert len({participant_key(n) for n in ("sub-01", "SUB-01", " 01", "1", "1.0")}) == 1
    assert len({participant_key(n) for n in ("sub-01", "sub-10", "sub-A01", "sub-0")}) == 4
    numbers = [parse_number(n) for n in ("71,5", "-1e2", "n/a", "nan", "1e999", "1,234.5")]
    assert numbers == [71.5, -100, None, None, None, None]


@given(st.lists(st.text("=+-@\t\r 1a(,\"'", max_size=6), min_size=1, max_size=5))
def test_written_text_is_never_a_formula(tmp_path, cells):
    write_csv(tmp_path / "t.csv", cells, [cells, [-1.5, None, "-2"]])
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        *texts, numbers = csv.reader(file)
    assert numbers == ["-1.5", "", "-2"]
    for row in texts:
        for written, cell in zip(row, cells, strict=True):
            assert written in (cell, f"'{cell}")
            assert parse_number(written) or not written.lstrip().startswith(tuple("=+-@"))


@pytest.mark.parametrize(
    ("encoding", "ill", "well"),
    [("gbk", "患者", "对照"), ("cp932", "患者", "健常"), ("cp1250", "łagodne", "zdrów")],
)
def test_the_labels_asked_for_settle_the_code_page(encoding, ill, well, tmp_path):
    path = tmp_path / "labels.csv"
    path.write_bytes(f"id,group\n1,{ill}\n2,{well}\n".encode(encoding))
    for expected in ([ill, well], [f"{ill}, other"]):
        assert [row["group"] for row in read_table(path, expected)] == [ill, well]
