"""Each entry of the table of checks, on either side of its limit."""

import json
from dataclasses import replace
from pathlib import Path

import jsonschema
import pytest

from rtmci.core import markers
from rtmci.core.markers import marker
from rtmci.core.results import Result
from rtmci.dsp.cleaning import LEFT_OUT
from rtmci.models.catalogue import choose
from rtmci.pipeline.checks import CHECKS
from tests.pipeline.checks import of_attempts, of_recording, of_signal  # noqa: F401 - they register cases
from tests.pipeline.checks.cases import CASES
from tests.pipeline.checks.of_score import MODEL, rest, scored
from tests.pipeline.checks.pages import assert_within_reach
from tools import checks_page

DOCS = Path(__file__).parents[3] / "docs"


def codes(found):
    if isinstance(found, Result):
        assert [check["text"] for check in found.checks] == [*found.reasons, *found.warnings]
        return {*found.reason_codes, *found.warning_codes}
    return {each.code for each in found if each}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.code)
def test_either_side_of_the_limit(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    within, beyond = codes(case.probe(case.passing)), codes(failed := case.probe(case.failing))
    assert case.code in beyond - within
    assert within | beyond <= set(CHECKS)
    checks = getattr(failed, "checks", None) or [f.to_dict("reason") for f in failed if f]
    assert_within_reach([check["text"] for check in checks], checks)


def test_no_entry_lacks_a_case():
    assert {case.code for case in CASES} == set(CHECKS)


def test_each_reason_of_the_cleaning_has_an_entry():
    told_otherwise = ("artefact", "short")  # by "spoiled", and by the ICA's own warning
    assert {f"left_out_{why}" for why in LEFT_OUT if why not in told_otherwise} <= set(CHECKS)


def test_the_manual_lists_the_table():
    assert (DOCS / "checks.md").read_text("utf-8") == checks_page.page(), "run tools/checks_page.py"


def test_a_result_has_codes_and_values_for_each_model():
    result = scored(rest(20), MODEL, replace(choose("slowing-8"), name="other", simulated=True))
    record = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    jsonschema.validate(record, json.loads((DOCS / "messages.schema.json").read_text("utf-8")))
    measured = {"code": "too_short", "kind": "reason", "value": 20, "limit": 30, "unit": "s"}
    assert record["checks"][0] == measured | {"text": result.reasons[0]}
    assert result.warning_codes == ["simulated_model"]
    assert [len(entry["checks"]) for entry in record["models"]] == [1, 2]
    assert Result.from_dict(record).reason_codes == ["too_short"]


def test_a_result_from_before_the_codes_opens():
    record = scored(rest(4), MODEL).to_dict()
    del record["checks"]
    older = Result.from_dict(record)
    assert (bool(older.reasons), older.checks, older.reason_codes) == (True, [], [])


@pytest.mark.parametrize(("seconds", "reasons"), [(4, ["The true cause."]), (32, [])])
def test_a_root_cause_replaces_the_models_reasons_but_bars_no_score(seconds, reasons):
    cause = marker(markers.CAUSE, sample=0, text="The true cause.", alone=1)
    assert scored(replace(rest(seconds), markers=(cause,)), MODEL).reasons == reasons
