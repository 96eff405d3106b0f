"""A disk that crashes or refuses at a chosen file operation, and what a folder holds."""

import io
import os
import re
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

import pytest

_CHANGING = ("replace", "rename", "unlink", "rmdir", "mkdir", "link")
#: Times, and the random names of people, visits, decisions and entries of the bin.
_BY_CHANCE = re.compile(
    rb"\d{4}-\d\d-\d\dT[\d:.+]+|\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b|\b[0-9a-f]{12}\b"
    rb"|\b[0-9a-f]{32}\b"
)
#: Reports and the list's cache are drawn from the rest, and a lock holds nothing.
_DERIVED = ("report.html", ".rtmci-list.json", ".lock", ".recording")


class Crash(BaseException):
    """The process has died, so no handler of its own can touch the disk any more."""


@contextmanager
def faulty(root, fault=None, at=None):
    """Give the list of file operations in ``root``, of which number ``at`` meets a ``fault``.

    After a "crash" every operation fails. A "refusal" lasts for that file, and a "blip" does not.
    """
    done, refused = [], set()

    def meet(kind, *paths):
        paths = [os.fspath(path) for path in paths if isinstance(path, str | Path)]
        if not paths or not paths[0].startswith(str(root)):
            return
        if kind == "mkdir" and Path(paths[0]).is_dir():
            return
        done.append(kind)
        if fault == "crash" and len(done) > at:
            raise Crash
        if len(done) - 1 == at:
            refused.add(min(paths, key=lambda path: ".rtmci" in path))
        if held := refused.intersection(paths):
            if fault == "blip":
                refused.clear()
            raise PermissionError(13, "The file is being used by another process", held.pop())

    def watched(name, real):
        def operation(*args, **options):
            meet(name, *args[:2])
            return real(*args, **options)

        return operation

    def opening(file, mode="r", *args, real=io.open, **options):
        if "r" not in mode or Path(file).is_file():
            meet("read" if "r" in mode else "create", file)
        return real(file, mode, *args, **options)

    with pytest.MonkeyPatch.context() as patch:
        for name in _CHANGING:
            patch.setattr(os, name, watched(name, getattr(os, name)))
        patch.setattr(io, "open", opening)
        patch.setattr("rtmci.core.files.RETRY_SECONDS", 2.0 if fault == "blip" else 0.0)
        yield done


@lru_cache(4096)
def _without_chance(text):
    return _BY_CHANCE.sub(b"", text)


def contents(root):
    """Every file and visible folder, but for what differs by chance between two runs."""
    found = []
    for place, _, names in os.walk(root):
        inside = _without_chance(place[len(str(root)) :].encode())
        found += [(inside, b"", b"")] * (b".rtmci" not in inside)
        for name in set(names).difference(_DERIVED):
            content = Path(place, name).read_bytes()
            kept = content if name.endswith(".eeg") else _without_chance(content)
            found.append((inside, _without_chance(name.encode()), kept))
    return sorted(found)
