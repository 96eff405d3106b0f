"""What was chosen at this station for a clinic's folder: its model, and who counts as a patient."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rtmci.core.errors import RtmciError
from rtmci.core.files import write_json
from rtmci.core.installation import state_folder
from rtmci.models.file import EXTENSION
from rtmci.recording.identity import HIDDEN, ids_in

_FORMAT = 1


def models_folder(root: Path) -> Path:
    """Return where the models that a clinic has made lie. All its stations share them."""
    return root / "derivatives" / "rtmci" / "models"


def file_id(path: Path) -> str:
    """Return what a model or a pack is known by, since another file can take its name."""
    return hashlib.sha256(path.read_bytes()).hexdigest()[:24]


def _path(root: Path) -> Path:
    """The choices go with the folder's id. Earlier releases filed them under its address."""
    key = hashlib.sha256(str(root.resolve()).encode(errors="replace")).hexdigest()[:16]
    *by_id, by_address = (
        state_folder() / f"station-{name}.json" for name in (*ids_in(root / HIDDEN), key)
    )
    if by_id and by_address.exists() and not any(map(Path.exists, by_id)):
        with suppress(OSError):
            by_address.replace(by_id[0])
    return next(filter(Path.exists, paths := [*by_id, by_address]), paths[0])


def recall(root: Path) -> dict[str, Any]:
    """Return the choices; none if their file is missing, damaged or of a later format."""
    with suppress(OSError, ValueError, RecursionError):
        stored = json.loads(_path(root).read_bytes())
        if isinstance(stored, dict) and stored.get("format") == _FORMAT:
            return stored
    return {}


def remember(root: Path, **choices: Any) -> None:
    """Change these choices, and keep the others."""
    write_json(_path(root), recall(root) | {"format": _FORMAT} | choices)


def chosen_model(root: Path) -> tuple[str, Path | None]:
    """Return this station's model: its name, empty for the shipped one, and its file if here."""
    chosen = recall(root)
    path = models_folder(root) / f"{(name := chosen.get('model') or '')}{EXTENSION}"
    if not name or not path.is_file():
        return name, None
    if not chosen.get("model_id"):  # an earlier release chose it
        with suppress(OSError):
            remember(root, model_id=file_id(path))
        return name, path
    return name, path if file_id(path) == chosen["model_id"] else None


def station_models(root: Path, given: Sequence[str]) -> list[str]:
    """Return the models of ``--model``, or else the one chosen on the home page, if any."""
    name, path = ("", None) if given else chosen_model(root)
    if name and not path:
        raise RtmciError(
            f"This station uses the model {name}, which is missing from {models_folder(root)} or "
            "has been replaced. Choose a model under Accuracy here, on the home page."
        )
    return [str(path)] if path else list(given)
