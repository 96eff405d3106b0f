"""A cohort's features as one table."""

import pytest

import rtmci
from rtmci.formats.tables import read_table
from tests.signals import simulated, write_edf


@pytest.fixture
def cohort(tmp_path):
    for name, cap in (("a", "cap8"), ("b", "cap8"), ("c", "cap19")):
        write_edf(tmp_path / f"{name}.edf", simulated(12, cap, sfreq=128.0, seed=ord(name)))
    rows = ["a.edf,P07,ill", "b.edf,P07,", "c.edf,P8,well", "lost.edf,P9,well"]
    (tmp_path / "people.csv").write_text("\n".join(["file,participant,group", *rows]))
    return tmp_path / "people.csv"


def test_each_visit_has_a_row_with_the_features_of_its_file(cohort, call, tmp_path):
    done = call("features", cohort, "--table", "out/all.tsv", "--jobs", 1, "--json")
    rows = read_table(tmp_path / "out" / "all.tsv")
    who = [(row["participant"], row["label"]) for row in rows]
    assert who == [("P07", "ill"), ("P07", ""), ("P8", "well"), ("P9", "well")]
    alone = rtmci.features(tmp_path / "c.edf")
    assert {name: float(rows[2][name]) for name in alone} == alone
    assert (done.status, rows[3]["theta_excess"], "lost.edf" in rows[3]["notes"]) == (3, "", True)
    assert "--electrodes" in done.records[0]["warnings"][0]
    table = rtmci.feature_table(cohort, electrodes="cap8")
    assert (table.warnings, table.to_pandas()["theta_excess"].isna().sum()) == ([], 1)
    assert table.rows[0]["theta_excess"] == pytest.approx(float(rows[0]["theta_excess"]))
    assert call("features", cohort, "--table", "out/all.tsv", "--jobs", 1).status == 3


def test_groups_that_each_count_from_one_stay_different_people(cohort):
    rows = [f"{n}{group}.edf,{n},{group}" for n in (1, 2, 3) for group in ("ill", "well")]
    cohort.write_text("\n".join(["file,participant,group", *rows]).replace("1ill", "a"))
    table = rtmci.feature_table(cohort, jobs=1)
    assert len({row["participant"] for row in table.rows}) == 6
    assert "numbers its people" in table.warnings[0]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("people.csv", "--table", "people.csv"), "is no table of features"),
        (("people.csv", "--table", "all.xlsx"), ".csv or .tsv"),
        (("people.csv", "--table", "all.csv", "--set", "x"), "no set 'x'"),
        (("people.csv", "--table", "all.csv", "--method", "brs", "--jobs", 1), "needs 2 rest"),
        (("a.edf", "--table", "all.csv"), "one recording"),
        (("a.edf", "--label", "group"), "--table"),
    ],
)
def test_misuse_is_named_and_writes_nothing(cohort, call, tmp_path, words, said):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = call("features", *words)
    assert (done.status, said in done.err) == (2, True), done.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
