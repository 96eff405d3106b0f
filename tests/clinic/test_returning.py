"""Which ages the set-up form queries."""

from datetime import UTC, datetime

import pytest

from rtmci.clinic.returning import returning
from rtmci.core.files import write_json
from rtmci.core.results import Result


@pytest.mark.parametrize(
    ("started", "age", "queried"),
    [
        *(("2024-03-01", age, False) for age in (None, 72, 73)),
        *(("2024-03-01", age, True) for age in (70, 71, 74, 27)),
        (None, 90, False),
        (None, 60, True),
    ],
)
def test_an_age_is_held_against_the_last_that_was_given(tmp_path, started, age, queried):
    own = tmp_path / "sub-P1" / "ses-01" / "rtmci"
    own.mkdir(parents=True)
    result = Result(id="1", participant="P1", status="no_score", started=started)
    write_json(own / "result.json", result.to_dict())
    write_json(own / "session.json", {"format": 1, "participant": "P1", "age": 70})
    said = returning(tmp_path / "sub-P1", age, datetime(2026, 9, 1, tzinfo=UTC))
    assert ("on 1 March 2024, aged 70" in said["note"]) == bool(started)
    assert bool(said["query"]) == queried
