"""Features on disk, under a key of the signal, the settings and the code that made them."""

import hashlib
import io
import json
import sys
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.core.files import write_whole
from rtmci.core.installation import feature_cache
from rtmci.core.results import plain
from rtmci.methods.recipe import Recipe

_PACKAGE = Path(__file__).parents[1]
#: The folders of rtmci on which no feature depends. Any other counts, also one that is added.
_UNRELATED = {"api", "cli", "clinic", "pretrained", "publish", "report", "web"}


def folder() -> Path:
    return feature_cache()


def _sources(part: object) -> Iterator[Path]:
    """The files of the package that defines this; of a lone module, those beside it too."""
    top = sys.modules.get(str(getattr(part, "__module__", "")).partition(".")[0])
    for root in map(Path, getattr(top, "__path__", ())):
        skipped = {"__pycache__", *_UNRELATED} if root.samefile(_PACKAGE) else {"__pycache__"}
        yield from (
            file for file in root.rglob("*") if not skipped & {*file.relative_to(root).parts}
        )
    if file := getattr(top, "__file__", None):
        yield from Path(file).parent.glob("*.py")


def code_version(recipe: Recipe) -> str:
    """A hash of rtmci's source, of that of the method's package, and of all installed versions."""
    files = {file for part in (Recipe, recipe, recipe.method.buffer) for file in _sources(part)}
    digests = (hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file())
    installed = {each.name for place in sys.path for each in Path(place).glob("*.dist-info")}
    return key(sorted(digests), sorted(installed))


def key(*parts: Any) -> str:
    text = json.dumps(plain(parts), sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:40]


def fetch(path: Path) -> dict[str, Any] | None:
    """The arrays stored there, or None if there are none or they are damaged."""
    damage = (OSError, ValueError, EOFError, zipfile.BadZipFile)
    with suppress(*damage), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        return dict(stored)
    return None


def store(path: Path, arrays: Mapping[str, Any]) -> None:
    """Keep the arrays, for this user's eyes only. Work goes on without a writable cache."""
    content = io.BytesIO()
    np.savez(content, **arrays)
    with suppress(OSError):
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        write_whole(path, content.getvalue())
