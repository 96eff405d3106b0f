"""What a clinic's pages and its report say of an uploaded file's reasons and warnings."""

import json
import re

from rtmci.core.results import Result
from rtmci.publish.verdict import ResultView
from rtmci.report.session import render

#: What only somebody at a terminal, or with a headset at hand, could act on.
OUT_OF_REACH = re.compile(
    r"(?<![\w(-])--[a-z]+\b(?!:)|\w=[ .,]|restart the headset"
    r"|rtmci[ .](train|calibrate|info|models)",
    re.IGNORECASE,
)


def shown(texts, checks=()):
    """Return what the page and the report of a stored result with these sentences hold."""
    stored = Result(id="1", participant="P", status="no_score", source="Uploaded file (EDF)")
    stored = stored.to_dict() | {"reasons": texts, "warnings": texts, "checks": list(checks)}
    result = Result.from_dict(json.loads(json.dumps(stored | {"details": {"limits": texts}})))
    page = json.dumps(ResultView(result).for_page(), ensure_ascii=False)
    return page, render(result).partition("</style>")[2]


def assert_within_reach(texts, checks=()):
    for text in shown(texts, checks):
        assert not OUT_OF_REACH.search(text), OUT_OF_REACH.search(text)
