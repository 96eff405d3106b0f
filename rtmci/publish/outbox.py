"""Results waiting on disk for a broker. A file goes only when the broker has acknowledged it."""

import json
import re
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rtmci.core.files import write_whole
from rtmci.core.installation import state_folder

FORMAT = 1


@dataclass(frozen=True)
class Letter:
    """``path`` is None if the disk would not take it."""

    topic: str
    payload: str
    path: Path | None = None

    @property
    def is_gone(self) -> bool:
        """Whether it was withdrawn, or another process has delivered it."""
        return bool(self.path and not self.path.exists())

    def delivered(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)


def outboxes() -> Path:
    """One folder for each broker is kept here, so that no result goes to another."""
    return state_folder() / "outbox"


class Outbox:
    def __init__(self, broker: str) -> None:
        self.folder = outboxes() / re.sub(r"[^A-Za-z0-9.-]", "_", broker)

    def put(self, topic: str, payload: str) -> Letter:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        path = self.folder / f"{time.time_ns()}-{uuid.uuid4().hex[:8]}.json"
        write_whole(path, json.dumps({"format": FORMAT, "topic": topic, "payload": payload}))
        return Letter(topic, payload, path)

    def waiting(self) -> list[Letter]:
        """Oldest first. A file that is damaged, or from a later rtmci, is left where it is."""
        letters = []
        for path in sorted(self.folder.glob("*.json")):
            try:
                record = json.loads(path.read_bytes())
                if record["format"] == FORMAT and re.fullmatch(r"[\w/-]+", record["topic"]):
                    letters.append(Letter(record["topic"], str(record["payload"]), path))
            except (OSError, ValueError, LookupError, TypeError):
                continue
        return letters


def withdraw_results(is_erased: Callable[[str], bool]) -> None:
    """Delete the waiting results, for any broker, whose ids are those of erased visits."""
    for path in outboxes().glob("*/*.json"):
        with suppress(FileNotFoundError, ValueError, LookupError, TypeError):
            if is_erased(str(json.loads(json.loads(path.read_bytes())["payload"])["id"])):
                path.unlink()
