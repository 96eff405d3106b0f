import copy
import json
from pathlib import Path

import pytest

from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from tools.message_schema import schema

#: As the first release wrote it, but shorter.
VERDICT = {"model": "slowing-16", "status": "scored", "score": 0.5, "interval": [0.4, 0.6]}
VERDICT |= {"threshold": 0.545, "flagged": False, "clean_seconds": 40.0}
VERDICT |= {"reasons": [], "warnings": []}
TRIALS = {"trials": 2, "correct": 1, "timed_out": 0, "accuracy": 0.5, "reaction_time": 0.8}
TRAINING = {"patients": [0.9], "controls": [0.1], "control_label": "healthy older people"}
FIRST = {
    "schema": 1,
    "id": "a",
    "participant": "R1",
    **VERDICT,
    "models": [VERDICT],
    "dmts": TRIALS | {"kinds": {"three_circles": TRIALS}},
    "similarity": {"raw": {"frontal": 0.4}, "standardised": None},
    "details": {"training": TRAINING | {"patient_label": "Alzheimer's dementia"}},
}


def test_what_the_first_release_did_not_store_is_filled_in():
    stored = copy.deepcopy(FIRST)
    result = Result.from_dict(stored)
    assert stored == FIRST
    assert result.interval == (0.4, 0.6)
    assert result.borderline is result.models[0]["borderline"] is True
    assert (result.models[0]["checks"], result.similarity["relative"]) == ([], {})
    assert (result.dmts["valid"], result.dmts["kinds"]["three_circles"]["bias"]) == (True, None)
    assert result.details["finds"] == "dementia_slowing"
    assert json.loads(json.dumps(result.models)) == result.models
    assert Result.from_dict(result.to_dict()) == result


@pytest.mark.parametrize(
    "damage",
    [
        {"models": [VERDICT | {"warnings": None}]},
        {"models": [VERDICT | {"interval": None}]},
        {"models": [None]},
        {"flagged": None},
        {"threshold": None},
        {"status": "no_score"},
        {"score": 7},
        {"dmts": TRIALS | {"kinds": {"three_circles": {}}}},
        {"dmts": []},
        {"checks": [{"code": "flat"}]},
        {"review": {"decisions": [], "first": {"score": 0.2}}},
        {"details": {"spectrum": {"hz": "x", "db": [], "unit": ""}}},
    ],
    ids=lambda damage: next(iter(damage)),
)
def test_damage_at_any_depth_is_refused(damage):
    with pytest.raises(RtmciError, match="damaged"):
        Result.from_dict(FIRST | damage)


def test_the_schema_is_that_of_the_types():
    written = (Path(__file__).parents[2] / "docs" / "messages.schema.json").read_text("utf-8")
    assert json.loads(written) == schema(), "Run tools/message_schema.py."
