"""Reads the JSON files of the hidden folder, and names those that are damaged."""

import json
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import msgspec

from rtmci.core.errors import RtmciError
from rtmci.core.files import retry_if_locked

#: In the name of whatever was found damaged, and kept for a person to look at.
SET_ASIDE = ".damaged-"


class Damaged(RtmciError):
    """A file is not what rtmci wrote."""


class _Logged(TypedDict):
    time: str
    station: str
    text: str
    session: str | None
    other: NotRequired[tuple[str, str]]


class _Erasure(TypedDict):
    visits: list[str]


class _Record(TypedDict, total=False):
    """What the readers of these files count on, where a file has the key at all."""

    log: list[_Logged]
    retired: dict[str, int]
    erasures: list[_Erasure]
    names: list[str]
    session: str
    cells: dict[str, str]
    row: dict[str, str] | None
    visit_rows: dict[str, dict[str, str]]


def load_record(path: Path, version: int) -> dict[str, Any]:
    """Return the file's content; only its format if it is missing. Raises ``Damaged``."""
    try:
        if (record := json.loads(retry_if_locked(path.read_bytes)))["format"] > version:
            raise RtmciError(f"A later rtmci wrote {path}. To use this folder, upgrade.")
        msgspec.convert(record, _Record)
    except FileNotFoundError:
        return {"format": version}
    except (ValueError, LookupError, TypeError, RecursionError, msgspec.ValidationError):
        raise Damaged(f"{path.name} is damaged.") from None
    return dict(record)


def read_record(path: Path, version: int) -> dict[str, Any]:
    """Return the file's content; only its format if it is missing or damaged."""
    with suppress(Damaged):
        return load_record(path, version)
    return {"format": version}


def aside(path: Path) -> Path:
    """Return a free name under which to keep what is damaged."""
    return path.with_name(f"{path.name}{SET_ASIDE}{uuid.uuid4().hex[:12]}")
