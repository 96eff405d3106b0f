"""What a reader finds in a file, before anything is made of it, and what readers share."""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding
from rtmci.core.installation import how_to_install
from rtmci.core.markers import Marker
from rtmci.core.signal import Array
from rtmci.formats.silence import silenced
from rtmci.formats.unfetched import require_fetched

Read = Callable[[int, int], Array]


class Note(NamedTuple):
    """An annotation that starts at ``sample`` and lasts ``samples``.

    As in EDF+, the text of one that is tied to a channel ends in ``@@`` and the channel's label.
    ``code`` is the trigger code of one whose text comes from a table of events.
    """

    sample: int
    samples: int
    text: str
    code: str = ""

    @property
    def parts(self) -> tuple[str, str]:
        """The words, and the channel's label or nothing."""
        words, _, label = self.text.partition("@@")
        return words.strip(), label.strip()


@dataclass(frozen=True, kw_only=True)
class Contents:
    """``read(start, stop)`` gives (channels, samples) in the file's own ``units``.

    ``counts`` gives them as the whole numbers stored, where that is cheaper. ``bad`` holds the
    labels that the file marks as bad, and ``recorded`` the day on which it began.
    """

    format: str
    labels: Sequence[str]
    units: Sequence[str]
    sfreq: float
    n_samples: int
    read: Read
    types: Sequence[str] = ()
    notes: Sequence[Note] = ()
    gaps: Sequence[Marker] = ()
    warnings: Sequence[Finding] = ()
    test_signal: bool = False
    counts: Callable[[int, int], np.ndarray] | None = None
    bad: Sequence[str] = ()
    recorded: date | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)


@contextmanager
def guarded(name: str, format_name: str) -> Iterator[None]:
    """Turn whatever a parser raises on a damaged file into one message, and drop its prints.

    The parser's own words are left out, as they may quote a header that names a person.
    """
    try:
        with silenced():
            yield
    except (RtmciError, PermissionError):
        raise
    except Exception as error:
        raise RtmciError(
            f"{name} cannot be read as {format_name}: it is damaged, or in another format "
            f"({type(error).__name__}). Copy or export it again."
        ) from error


def require(module: str, extra: str, path: Path, what: str) -> None:
    """Say which optional extra a format needs, if its library is missing."""
    if find_spec(module) is None:
        raise RtmciError(
            f"{path.name} is {what}, which needs an extra unless you export it as EDF+. "
            + how_to_install(f"rtmci[{extra}]")
        )


def cut_off(name: str, whole: float, claimed: float | None = None) -> Finding:
    """The warning for a file that ends early; lengths are in seconds."""
    rest = f" of the {claimed:.1f} s that its header gives" if claimed else " that are whole"
    fact = f"{name} was cut off or never closed; read the {whole:.1f} s{rest}."
    return Finding("cut_off", fact, round(whole, 1))


def beside(path: Path, name: str) -> Path | None:
    """The file of this name next to ``path``, in any letter case. It must have been fetched."""
    require_fetched(exact := path.parent / name)
    if exact.is_file():
        return exact
    folded = name.lower()
    try:  # many calls in folders of thousands, where Path is slow
        others = [other for other in os.listdir(path.parent) if other.lower() == folded]  # noqa: PTH208
    except OSError:
        return None
    require_fetched(*(files := [path.parent / other for other in sorted(others)]))
    return next(filter(Path.is_file, files), None)


def companion(path: Path, named: str, suffixes: Sequence[str]) -> Path | None:
    """The file that belongs to a header, which ``named`` it before any renaming.

    The header's own stem comes first: after a set is copied under a new name, the old name may
    belong to another recording.
    """
    old = PureWindowsPath(named.strip())
    names = [path.stem + old.suffix, old.name] if old.suffix else []
    found = (beside(path, name) for name in [*names, *(path.stem + s for s in suffixes)])
    return next((file for file in found if file and file != path), None)


def required(path: Path, named: str, *suffixes: str, what: str = "data") -> Path:
    """The ``companion`` without which the recording cannot be read."""
    if file := companion(path, named, suffixes):
        return file
    wanted = path.stem + (PureWindowsPath(named.strip()).suffix or suffixes[0])
    raise RtmciError(
        f"{path.name} lacks its {what} file, {wanted}. "
        "Keep a recording's files together, under one name."
    )


def stand_in(files: Mapping[str, Path], folder: Path) -> None:
    """Put links to these files into a new folder under other names, or copies where links fail."""
    folder.mkdir(exist_ok=True)
    for name, file in files.items():
        try:
            (folder / name).symlink_to(file.absolute())
        except OSError:  # Windows lets few users make links
            shutil.copyfile(file, folder / name)


def frames(path: Path, dtype: str, channels: int, offset: int = 0) -> Read:
    """Read a binary file that holds all channels of one sample, then of the next."""
    frame = np.dtype(dtype).itemsize * channels

    def read(start: int, stop: int) -> Array:
        count = (stop - start) * channels
        values = np.fromfile(path, dtype, count, offset=offset + start * frame)
        with np.errstate(invalid="ignore"):
            return np.array(values.reshape(stop - start, channels).T, np.float64, order="C")

    return read
