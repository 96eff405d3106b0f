"""What this station's set-up form held for the last session, less all that is personal."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from rtmci.core.files import write_json
from rtmci.core.installation import state_folder

_FORMAT = 1
#: The fields that describe one source, and so mean nothing with another.
OF_THE_SOURCE = ("source", "serial_port", "cap", "channels", "unit")
_KEPT = (*OF_THE_SOURCE, "protocol")


def _path() -> Path:
    return state_folder() / "setup.json"


def recall() -> dict[str, str]:
    """Return the remembered fields; none if their file is missing, damaged or of a later format."""
    with suppress(OSError, ValueError, RecursionError):
        stored = json.loads(_path().read_bytes())
        if isinstance(stored, dict) and stored.get("format") == _FORMAT:
            return {key: stored[key] for key in _KEPT if isinstance(stored.get(key), str)}
    return {}


def remember(values: Mapping[str, str]) -> None:
    """Keep the form's fields for the next launch, where the disk allows it."""
    with suppress(OSError):
        _path().parent.mkdir(parents=True, exist_ok=True)
        write_json(_path(), {"format": _FORMAT} | {key: values[key] for key in _KEPT})
