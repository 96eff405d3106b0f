import datetime

import edfio
import numpy as np
import pytest

from tests.formats import makers
from tests.formats.makers import NAMES, eeg

DATA = eeg(20)


@pytest.fixture
def personal(tmp_path):
    patient = edfio.Patient(name="Ada_Byron", birthdate=datetime.date(1915, 12, 10))
    notes = [(1, None, "Mrs Byron coughs"), (2, 1, "BAD Byron"), (4, None, "Byron eyes closed")]
    return makers.edf(tmp_path / "a.edf", DATA, [*NAMES, "ECG"], notes=notes, patient=patient)


def test_json(call, personal):
    (facts,) = call("info", personal, "--json").records
    assert (facts["channels"], facts["n_channels"]) == (NAMES, 19)
    assert (facts["sfreq"], facts["seconds"]) == (250, 8)
    assert facts["gaps"] == {"artefact": 1, "marked bad": 1}
    assert facts["left_out"] == {"artefact": 4, "marked bad": 1}
    assert facts["median_sd_uv"] == pytest.approx(np.median(DATA[:19].std(axis=1)), rel=1e-3)
    assert [(b["eyes"], b["start"], b["stop"]) for b in facts["blocks"]] == [("closed", 4, 8)]


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_no_name_or_birth_date_is_shown(call, personal, flags):
    done = call("info", personal, *flags)
    assert "ECG" in done.out
    assert not any(secret in done.out + done.err for secret in ("Byron", "1915"))


def test_notes_are_listed_on_request(call, personal):
    (facts,) = call("info", personal, "--notes", "--json").records
    assert [(n["onset"], n["duration"], n["text"], n["taken_for"]) for n in facts["notes"]] == [
        (1, 0, "Mrs Byron coughs", "artefact"),
        (2, 1, "BAD Byron", "marked bad"),
        (4, 0, "Byron eyes closed", "eyes closed"),
    ]
    shown = call("info", personal, "--notes", "--exclude", "6-end").out
    assert "eyes closed  Byron eyes closed" in shown
    assert "6.0-8.0 s (excluded)" in shown


def test_the_options_reach_the_reader(call, tmp_path):
    path = makers.csv(tmp_path / "a.csv", DATA[:3] * 1e3, names="abc", time=None)
    assert "--sfreq" in call("info", path).err
    done = call("info", path, "--sfreq", 250, "--unit", "nV", "--channels", "T7, -, O1")
    assert done.status == 0
    assert "a as T3, c as O1" in done.out
    assert "Warning" not in done.out


def test_one_bad_file_does_not_stop_the_rest(call, personal, tmp_path):
    (tmp_path / "b.edf").write_text("not this")
    done = call("info", "b.edf", personal, "--json")
    assert done.status == 2
    assert [("error" in record, record["file"]) for record in done.records] == [
        (True, "b.edf"),
        (False, "a.edf"),
    ]
