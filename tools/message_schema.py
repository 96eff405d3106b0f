"""Writes docs/messages.schema.json from the types of the messages.

Run ``python tools/message_schema.py`` after changing a result, or one of its records.
"""

import json
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict

import msgspec

from rtmci.core.events import Alarm
from rtmci.core.older_results import LATER_KEYS
from rtmci.core.results import SCHEMA, Result, Update

#: What every release has put in a result. The class has defaults for most of it.
_IN_EVERY_RESULT = (
    "id participant status score interval threshold flagged model clean_seconds test_signal "
    "reasons warnings partial source seconds models dmts similarity gaps details"
)
_OF_A_SCORE = ("score", "interval", "flagged")
#: A verdict has either a score or the reasons why it has none.
_SCORE_OR_REASONS = {
    "if": {"properties": {"status": {"const": "scored"}}},
    "then": {
        "properties": {key: {"not": {"type": "null"}} for key in _OF_A_SCORE}
        | {"reasons": {"maxItems": 0}}
    },
    "else": {
        "properties": {key: {"type": "null"} for key in _OF_A_SCORE} | {"reasons": {"minItems": 1}}
    },
}


class Status(TypedDict):
    """What a station is doing."""

    station: str
    state: Literal["waiting", "running", "paused", "done", "offline"]
    block: NotRequired[str | None]
    test_signal: NotRequired[bool]
    reason: NotRequired[Literal["closed", "connection lost"]]


def schema() -> dict[str, Any]:
    """Return the schema, which the messages of every release satisfy."""
    messages = (Result, Update, Alarm, Status)
    references, records = msgspec.json.schema_components(messages)
    for kind, later in LATER_KEYS.items():
        record = records[kind.__name__]
        record["required"] = [key for key in record["required"] if key not in later]
    for name in (kind.__name__ for kind in messages):
        records[name]["properties"]["type"] = {"const": name.lower()}
    records["Result"]["required"] = _IN_EVERY_RESULT.split()
    records["Alarm"]["required"].append("active")
    records["Update"]["required"].append("status")
    records["Update"]["properties"]["status"] = {"const": "provisional"}
    for name in ("Result", "ModelVerdict"):
        records[name] |= _SCORE_OR_REASONS
    for record in records.values():
        if "description" in record:
            record["description"] = " ".join(record["description"].replace("``", "`").split())
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"rtmci message, schema {SCHEMA}",
        "description": "A line of --json output, result.json, or an MQTT payload. Later releases "
        "may add keys. Written by tools/message_schema.py.",
        "type": "object",
        "required": ["schema", "type"],
        "properties": {"schema": {"const": SCHEMA}},
        "oneOf": list(references),
        "$defs": records,
    }


def _laid_out(value: Any, depth: int = 0) -> str:
    """JSON with a line for each property of a record."""
    if not isinstance(value, dict) or depth > 3:
        return json.dumps(value, sort_keys=True)
    indent = "  " * depth
    lines = (f'{indent}  "{key}": {_laid_out(item, depth + 1)}' for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    path = Path(__file__).parents[1] / "docs" / "messages.schema.json"
    path.write_text(_laid_out(schema()) + "\n", "utf-8", newline="\n")
