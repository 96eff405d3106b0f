"""Stand-ins that git-annex and Git LFS leave for files whose content was never fetched."""

import re
from contextlib import suppress
from pathlib import Path

from rtmci.core.errors import RtmciError

#: Git LFS's limit for a pointer; git-annex's are shorter.
_POINTER_BYTES = 1024
#: By what keeps the content: how its link's target or its pointer starts, and what fetches it.
_KEEPERS = {
    "git-annex": (rb"\S*?[/\\]annex[/\\]objects[/\\]", 'datalad get "{0}" (or git annex get)'),
    "Git LFS": (rb"version https://(git-lfs|hawser)\.github\.com/spec/", "git lfs pull"),
}


def _pointer(path: Path) -> bytes:
    """Return the target of a broken link, or the content of a file as small as a pointer."""
    with suppress(OSError):
        if not path.exists():
            return bytes(path.readlink())
        if path.is_file() and path.stat().st_size <= _POINTER_BYTES:
            return path.read_bytes()
    return b""


def unfetched(path: Path) -> RtmciError | None:
    """Return the error for a file that has not been fetched, with the command that fetches it."""
    pointer = _pointer(path)
    for keeper, (start, command) in _KEEPERS.items():
        if re.match(start, pointer):
            return RtmciError(
                f"{path.name} has not been fetched: {keeper} has left only a pointer to it. "
                f"In its folder, run {command.format(path.name)}."
            )
    return None


def require_fetched(*paths: Path) -> None:
    """Raise the error of the first of these files that has not been fetched."""
    for error in filter(None, map(unfetched, paths)):
        raise error
