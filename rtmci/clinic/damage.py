"""Reads the files of a visit and of the folder itself, and says which are damaged."""

import hashlib
import json
import tomllib
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtmci.clinic.store import Stored, read_facts, signal_file
from rtmci.core.errors import RtmciError
from rtmci.core.files import is_litter, retry_if_locked
from rtmci.core.markers import SESSION_END, SESSION_START
from rtmci.core.remedies import worded
from rtmci.core.results import Result
from rtmci.formats import ReadOptions, Recording, open_recording
from rtmci.formats.decisions import read_decisions
from rtmci.models.file import EXTENSION, load_model

_TEXT = (".json", ".toml", ".tsv", ".vhdr", ".vmrk", ".html")
#: The samples are read at so many places. All of a clinic's signal would take minutes to read.
_PLACES = 32
#: A result states its length in rounded seconds.
_ROUNDING_SECONDS = 0.1
_UNREADABLE = (ValueError, RecursionError, EOFError, zipfile.BadZipFile, zlib.error, RuntimeError)


class FileReader:
    """Each model is read once, though every visit has a copy of it."""

    def __init__(self) -> None:
        self._sound_models: set[bytes] = set()

    def fault(self, path: Path) -> str | None:
        """Return what is wrong with a file of one of the kinds that rtmci writes."""
        try:
            if path.suffix not in (*_TEXT, EXTENSION, ".rtpack", ".fif"):
                return None
            if not (content := retry_if_locked(path.read_bytes)).strip(b"\0"):
                return "It holds nothing but zeros." if content else "It is empty."
            self._parse(path, content)
        except RtmciError as error:
            return worded(error, "page").replace(str(path), "It")
        except OSError as error:
            return f"It cannot be read: {error.strerror}."
        except _UNREADABLE:
            return "It is cut off or garbled."
        return None

    def _parse(self, path: Path, content: bytes) -> None:
        if path.suffix == ".json":
            if not isinstance(json.loads(content), dict):
                raise ValueError("not a record")
        elif path.suffix in _TEXT:
            if b"\0" in content.decode(json.detect_encoding(content), "replace").encode():
                raise ValueError("zeros in a text")
            if path.suffix == ".toml":
                tomllib.loads(content.decode("utf-8-sig"))
        elif path.suffix == EXTENSION:
            if (digest := hashlib.sha256(content).digest()) not in self._sound_models:
                load_model(path)
                self._sound_models.add(digest)
        elif path.suffix == ".rtpack":
            with zipfile.ZipFile(path) as pack:
                if pack.testzip():
                    raise ValueError("a wrong checksum")

    def faults_of(self, visit: Stored) -> Iterator[tuple[Path, str]]:
        """Yield each damaged or missing file of a visit, but for its first result."""
        folder, found = visit.folder, {}
        for path in sorted(folder.path.glob("*/*")):
            ours = not (is_litter(path.name) or path.name.startswith((".", "result-unreadable")))
            if ours and path != folder.result and (fault := self.fault(path)):
                found[path] = fault
        try:
            read_decisions(folder.decisions)
        except RtmciError as error:
            found[folder.decisions] = worded(error, "page").replace(str(folder.decisions), "It")
        if folder.reviewed.exists() and visit.has_result and not visit.reviewed:
            found.setdefault(folder.reviewed, "It is not a whole result.")
        yield from found.items()
        if (header := signal_file(folder)) and folder.own.is_dir():
            named = read_facts(folder).get("models")
            count = len(named) if isinstance(named, list) else 0
            models = (folder.own / f"model-{n:02d}{EXTENSION}" for n in range(1, count + 1))
            yield from ((p, "It is missing.") for p in (folder.facts, *models) if not p.exists())
            parts = [header.with_suffix(ending) for ending in (".vhdr", ".vmrk", ".eeg")]
            if all(part.is_file() and part not in found for part in parts):
                yield from _signal_faults(header, visit.result if visit.has_result else None)


def _signal_faults(header: Path, result: Result | None) -> Iterator[tuple[Path, str]]:
    """Hold the recording against the result that was made from it."""
    samples, marks = header.with_suffix(".eeg"), header.with_suffix(".vmrk")
    try:
        if not samples.stat().st_size:
            yield samples, "It is empty."
            return
        recording = open_recording(header, ReadOptions(reviewed=False))
        if result and recording.seconds < result.seconds - _ROUNDING_SECONDS:
            held = f"{recording.seconds:.1f} s of the {result.seconds:.1f} s"
            yield samples, f"It holds {held} that were scored."
        elif result and _most_signal_seconds(recording) < result.clean_seconds:
            yield samples, "It holds zeros where signal was scored."
        elif result and not result.partial and not _is_closed(recording):
            yield marks, "It is cut off."
    except (RtmciError, OSError) as error:
        yield header, f"The recording cannot be read. {error}"


def _most_signal_seconds(recording: Recording) -> float:
    """At most so much of the recording is not zero on every channel."""
    starts = np.linspace(0, recording.n_samples - 1, _PLACES).astype(int).tolist()
    filled = sum(bool(recording.read(start, start + 1).any()) for start in starts)
    return recording.seconds * (filled + 1) / _PLACES if filled else 0.0


def _is_closed(recording: Recording) -> bool:
    return {SESSION_START, SESSION_END} <= {marker.label for marker in recording.markers}
