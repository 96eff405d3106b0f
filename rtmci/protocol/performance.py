"""Accuracy and reaction time in the task, from its markers."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from rtmci.core.markers import BLOCK_START, RESPONSE, Marker


def _reaction_time(row: Mapping[str, str]) -> float | None:
    try:
        return float(row["response_time"])
    except (KeyError, ValueError):
        return None


def _summary(rows: Sequence[Mapping[str, str]]) -> dict[str, Any]:
    times = [seconds for row in rows if (seconds := _reaction_time(row)) is not None]
    correct = sum(row.get("correct") == "1" for row in rows)
    return {
        "trials": len(rows),
        "correct": correct,
        "timed_out": len(rows) - len(times),
        "accuracy": correct / len(times) if times else None,
        "reaction_time": round(median(times), 4) if times else None,
    }


class Performance:
    """Gathers responses, leaving out practice and the earlier runs of a repeated block."""

    def __init__(self) -> None:
        self._blocks: dict[str | None, list[Mapping[str, str]]] = {}

    def notice(self, marker: Marker) -> None:
        if marker.label == BLOCK_START:
            self._blocks.pop(marker.fields.get("name"), None)
        elif marker.label == RESPONSE and marker.fields.get("practice") != "1":
            self._blocks.setdefault(marker.fields.get("block"), []).append(marker.fields)

    def summary(self) -> dict[str, Any] | None:
        """Overall and by kind: accuracy over answered trials, and the median time in seconds."""
        rows = [row for block in self._blocks.values() for row in block]
        if not rows:
            return None
        kinds: dict[str, list[Mapping[str, str]]] = {}
        for row in rows:
            kinds.setdefault(row.get("kind", ""), []).append(row)
        return _summary(rows) | {"kinds": {kind: _summary(own) for kind, own in kinds.items()}}
