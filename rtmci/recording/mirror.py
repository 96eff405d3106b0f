"""Copies a session's growing files into another folder, so that they are valid at every moment."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from rtmci.core.files import is_litter, retry_if_locked, write_whole
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.local_copy import LOCAL_STEM, LocalCopy

_BLOCK_FRAMES = 4096
_GROWING_TEXT = (".vmrk", ".tsv")


class Mirror:
    """Opens each file by its path every time: an open file would outlive a folder that has gone.

    A file whose size is not as it was left is compared, and written again from where it differs.
    ``verify`` is called before each write, and raises an error if the folder is no longer the same.
    """

    def __init__(self, copy: LocalCopy, target: SessionFolder, verify: Callable[[], None]) -> None:
        self._verify = verify
        self._source, self._frame_bytes, self.target = copy.session, copy.frame_bytes, target
        self._stem = f"{target.path.parent.name}_{target.path.name}_"
        #: The sizes of each source and of its copy, when it was last copied.
        self._sizes: dict[Path, tuple[int, int]] = {}

    def update(self) -> None:
        """Copy what is new. Markers go before their signal, and the header and result last."""
        found = (path for path in self._source.path.glob("*/*") if not is_litter(path.name))
        sources = sorted((path for path in found if path.name[0] != "."), key=self._rank)
        sizes = {path: path.stat().st_size for path in reversed(sources)}
        for source in sources:
            name = source.name.replace(LOCAL_STEM, self._stem)
            target = self.target.path / source.parent.name / name
            copied, written = self._sizes.get(source, (0, 0))
            intact = source in self._sizes and target.exists() and target.stat().st_size == written
            if not intact or copied != sizes[source]:
                self._verify()
                target.parent.mkdir(exist_ok=True)
                write = self._write_signal if source.suffix == ".eeg" else self._write_other
                written = retry_if_locked(
                    partial(write, source, target, sizes[source], written * intact)
                )
                self._sizes[source] = sizes[source], written

    def _rank(self, path: Path) -> tuple[bool, ...]:
        last = (path == self._source.result, path.suffix == ".vhdr", path.suffix == ".eeg")
        return (*last, path != self._source.facts)

    def _write_other(self, source: Path, target: Path, size: int, intact: int) -> int:
        content = source.read_bytes()[:size].replace(LOCAL_STEM.encode(), self._stem.encode())
        if source.suffix in _GROWING_TEXT:
            content = content[: content.rfind(b"\n") + 1]
        self._verify()
        if intact and source.suffix in _GROWING_TEXT:
            _write_at(target, intact, content[intact:])
        elif not target.exists() or target.read_bytes() != content:
            write_whole(target, content)
        return len(content)

    def _write_signal(self, source: Path, target: Path, size: int, intact: int) -> int:
        size, step = size - size % self._frame_bytes, _BLOCK_FRAMES * self._frame_bytes
        if not intact:
            target.touch()
        with source.open("rb") as ours, target.open("rb", buffering=0) as theirs:
            for start in range(intact, size, step):
                ours.seek(start)
                theirs.seek(start)
                block = ours.read(min(step, size - start))
                if theirs.read(len(block)) != block:
                    self._verify()
                    _write_at(target, start, block, sync=start + step >= size)
        return size


def _write_at(path: Path, start: int, piece: bytes, sync: bool = True) -> None:
    """End a file with all of this piece from ``start`` on, or else with none of it."""
    with path.open("r+b", buffering=0) as file:
        try:
            file.seek(start)
            left = memoryview(piece)
            while left:
                left = left[file.write(left) :]
        except OSError:
            with suppress(OSError):
                file.truncate(start)
            raise
        file.truncate()
        if sync:
            os.fsync(file.fileno())
