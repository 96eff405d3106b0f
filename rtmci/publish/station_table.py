"""What every station on a broker is doing, from their messages."""

import json
from typing import Any

from rich.table import Table
from rich.text import Text

from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.publish.verdict import ResultView, numbers
from rtmci.publish.wording import printable

TOPICS = "rtmci/+/+"


def _marked(text: str, message: dict[str, Any]) -> str:
    marks = [word.replace("_", " ") for word in ("test_signal", "partial") if message.get(word)]
    return f"{text} [{', '.join(marks)}]" if marks else text


class StationTable:
    """A row for each station. Anything may arrive on a broker, so what does not fit is ignored."""

    COLUMNS = ("station", "state", "participant", "provisional", "last result", "alarms")

    def __init__(self) -> None:
        self.rows: dict[str, dict[str, str]] = {}
        self._alarms: dict[str, set[str]] = {}
        self._told: dict[str, str] = {}

    def hear(self, topic: str, payload: bytes) -> dict[str, Any] | None:
        """Take a message; gives it back with its ``station`` if it is one of ours."""
        _, station, leaf = topic.split("/")
        try:
            message = json.loads(payload)
            cells = self._cells(station, leaf, message)
        except (RtmciError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
            return None
        self.rows.setdefault(station, {"station": station}).update(cells)
        return dict(message) | {"station": station}

    def _cells(self, station: str, leaf: str, message: dict[str, Any]) -> dict[str, str]:
        alarms = self._alarms.setdefault(station, set())
        who = message.get("participant") or "-"
        if leaf == "status":
            block = message.get("block")
            detail = f"block {block}" if block else message.get("reason")
            cells = {"state": f"{message['state']} ({detail})" if detail else str(message["state"])}
            if message["state"] in ("offline", "done"):
                alarms.clear()
                cells |= {"participant": "", "provisional": "", "alarms": ""}
            return cells
        if leaf == "alarm":
            (alarms.add if message["active"] else alarms.discard)(str(message["code"]))
            return {"alarms": ", ".join(sorted(alarms))}
        if leaf == "update":
            shown = numbers(message["score"], message["interval"], message["threshold"])
            score = _marked("{score} ({interval})".format(**shown), message)
            return {"participant": str(who), "provisional": score}
        if leaf == "result":
            last = _marked(f"{who}: {ResultView(Result.from_dict(message)).summary}", message)
            return {"participant": "", "provisional": "", "last result": last}
        raise LookupError(leaf)

    def line(self, station: str) -> str:
        row = self.rows[station]
        cells = (f"{column}: {row[column]}" for column in self.COLUMNS[1:] if row.get(column))
        return printable(f"{station}  {'; '.join(cells)}")

    def news(self, station: str) -> str | None:
        """Return the station's line, unless it is the one that this returned last."""
        before, self._told[station] = self._told.get(station), self.line(station)
        return None if before == self._told[station] else self._told[station]

    def table(self, caption: str) -> Table:
        table = Table(*self.COLUMNS, caption=Text(caption))
        for _, row in sorted(self.rows.items()):
            table.add_row(*(Text(printable(row.get(column, ""))) for column in self.COLUMNS))
        return table
