"""Finds the sessions that hold the same recording, whatever unit each was read in."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from rtmci.clinic.store import read_facts
from rtmci.core.errors import RtmciError
from rtmci.recording.codes import code_of
from rtmci.recording.dataset import SessionFolder

#: A fingerprint reads so many stretches of so many samples, spread over the recording.
_STRETCHES, _SAMPLES = 16, 128


def sessions_in(root: Path, person: str = "sub-*") -> list[SessionFolder]:
    return [SessionFolder(path) for path in sorted(root.glob(f"{person}/ses-*")) if path.is_dir()]


def _size(folder: SessionFolder) -> int:
    with suppress(OSError, IndexError):
        return folder.files(".eeg")[0].stat().st_size
    return 0


def _fingerprint(folder: SessionFolder) -> str | None:
    """Where the signal rises and falls, and its size but for powers of 1000; None if it is flat."""
    with suppress(OSError, IndexError, ValueError), np.errstate(all="ignore"):
        channels = int(
            re.findall(rb"NumberOfChannels=(\d+)", folder.files(".vhdr")[0].read_bytes())[0]
        )
        path = folder.files(".eeg")[0]
        last = path.stat().st_size // (4 * max(1, channels)) - _SAMPLES
        with path.open("rb") as file:
            parts = []
            for start in np.linspace(0, max(0, last), _STRETCHES).astype(int).tolist():
                file.seek(4 * channels * start)
                parts.append(np.frombuffer(file.read(4 * channels * _SAMPLES), "<f4"))
        steps = np.diff(np.hstack(parts).reshape(-1, channels).astype(float), axis=0)
        if (moving := np.abs(steps) > 0).any():
            column = moving.sum(axis=0).argmax()
            size = np.log10(np.median(np.abs(steps[moving[:, column], column])))
            scale = round(1000 * float(size)) % 3000
            return f"{hashlib.sha256((steps > 0).tobytes()).hexdigest()} {scale}"
    return None


def _is_simulated_live(folder: SessionFolder) -> bool:
    """The simulator gives the same samples to every demonstration."""
    facts = read_facts(folder)
    return bool(facts.get("test_signal")) and "protocol" in facts


def same_recordings(folders: Iterable[SessionFolder]) -> Iterator[list[SessionFolder]]:
    """Yield each group of sessions with one signal. Only signals of one length are read."""
    by_size, by_signal = defaultdict(list), defaultdict(list)
    for folder in folders:
        by_size[_size(folder)].append(folder)
    for size, alike in by_size.items():
        for folder in alike if size and len(alike) > 1 else ():
            if fingerprint := _fingerprint(folder):
                by_signal[size, fingerprint].append(folder)
    for group in by_signal.values():
        if len(group) > 1 and not all(map(_is_simulated_live, group)):
            yield group


def twins(new: SessionFolder, filed: Iterable[SessionFolder]) -> list[SessionFolder]:
    """Return those of the filed sessions that have this one's recording."""
    size = _size(new)
    groups = same_recordings([new, *(folder for folder in filed if _size(folder) == size)])
    return next((group[1:] for group in groups if group[0] == new), [])


def check_not_filed(new: SessionFolder, code: str, filed: Iterable[SessionFolder]) -> None:
    """Refuse a session for this code whose recording is among those that are filed."""
    for twin in twins(new, filed):
        owner = code_of(twin.path.parent)
        remedy = f"One recording cannot be of two people. If it is {code}'s, move that visit."
        if owner == code:
            remedy = "To score it with other settings, remove that visit first."
        raise RtmciError(f"{owner} already has this recording, as {twin.path.name}. {remedy}")
