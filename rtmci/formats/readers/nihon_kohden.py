"""Nihon Kohden: samples (.EEG), names (.21E), notes (.LOG) and their longer comments (.CMT).

It is parsed here because MNE reads a stub in place of the EEG-1200A's signal, finds no companion
with a lower-case ending, and passes over the comments.
"""

import mmap
import re
import struct
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding, source_warning
from rtmci.core.markers import gap
from rtmci.core.signal import Array
from rtmci.formats.contents import Contents, Note, beside, cut_off, frames
from rtmci.formats.limits import MAX_HEADER_BYTES, check_channels, check_rate, check_size
from rtmci.formats.recording import ReadOptions
from rtmci.formats.text import decode, decode_bytes, ini_sections, ini_values

#: The inputs' names, by their codes, where no .21E file gives others.
_USUAL = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz E PG1 PG2 A1 A2 T1 T2"
#: The codes of the DC inputs, and the microvolts in a step of these and of all others.
_DC_INPUTS, _DC_STEP, _EEG_STEP = {*range(42, 74), 76, 77}, 366.3, 6400 / 65536
#: Bytes in an entry of the log, and how many blocks on in its index their second halves are.
_ENTRY_BYTES, _SECOND_HALF = 45, 22
#: What the log has in place of a comment, and a comment's record: its time, then its text.
_PLACEHOLDER, _COMMENT = "P_COMMENT", re.compile(rb"(\d{14})[\d\0 ]{6}.{24}([^\0]*)", re.DOTALL)

Bytes = bytes | mmap.mmap


class _Block(NamedTuple):
    """An unbroken stretch. A frame has a word for each of the ``codes``, and one for marks."""

    offset: int
    n_samples: int
    sfreq: int
    codes: tuple[int, ...]

    @property
    def frame_bytes(self) -> int:
        return 2 * len(self.codes) + 2


class _Entry(NamedTuple):
    """A line of the log; ``clock`` is its time of day as YYMMDDhhmmss."""

    seconds: float
    text: str
    clock: bytes


def read(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        claimed, size, recorded = _blocks(data, path.name), len(data), _day(data[0x40:0x48])
    sfreq, codes = claimed[0].sfreq, claimed[0].codes
    check_channels(path.name, len(codes))
    check_rate(path.name, sfreq)
    if any((block.sfreq, block.codes) != (sfreq, codes) for block in claimed):
        raise RtmciError(
            f"{path.name} changes its channels or its rate along the way, which rtmci does not "
            "read. Export the rest from Neuroworkbench as EDF+."
        )
    held = (min(b.n_samples, max(0, size - b.offset) // b.frame_bytes) for b in claimed)
    starts = [0, *accumulate(held)]
    stored = [frames(path, "<u2", len(codes) + 1, block.offset) for block in claimed]
    steps = np.array([[_DC_STEP if code in _DC_INPUTS else _EEG_STEP] for code in codes])

    def read_samples(start: int, stop: int) -> Array:
        pieces = [
            piece(max(start, first) - first, min(stop, last) - first)
            for piece, first, last in zip(stored, starts, starts[1:], strict=False)
            if start < last and stop > first
        ]
        return np.asarray((np.hstack(pieces)[:-1] - 32768) * steps)

    labels, naming = _labels(path, codes)
    notes, noting = _notes(path, starts, sfreq)
    total = sum(block.n_samples for block in claimed)
    short = [cut_off(path.name, starts[-1] / sfreq, total / sfreq)] * (starts[-1] < total)
    return Contents(
        format="Nihon Kohden",
        labels=labels,
        types=["misc" * (code in _DC_INPUTS) for code in codes],
        units=["uV"] * len(codes),
        sfreq=sfreq,
        n_samples=starts[-1],
        read=read_samples,
        notes=notes,
        gaps=[gap(start, "discontinuity") for start in starts[1:-1] if 0 < start < starts[-1]],
        warnings=short + naming + noting,
        recorded=recorded,
    )


def _day(digits: bytes) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(digits.decode("latin-1"))
    return None


def _number(data: Bytes, at: int, form: str = "<I") -> int:
    return int(struct.unpack_from(form, data, at)[0])


def _addresses(data: Bytes, at: int) -> list[int]:
    """An index: a count, then entries of twenty bytes that each start with an address."""
    return [_number(data, at + 1 + 20 * entry) for entry in range(data[at])]


def _blocks(data: Bytes, name: str) -> list[_Block]:
    blocks = []
    for at in (a for control in _addresses(data, 0x91) for a in _addresses(data, control + 17)):
        sfreq, tenths = _number(data, at + 0x1A, "<H") & 0x3FFF, _number(data, at + 0x1C)
        codes = tuple(data[at + 0x27 + 10 * row] for row in range(data[at + 0x26]))
        blocks.append(_Block(at + 0x27 + 10 * len(codes), tenths * sfreq // 10, sfreq, codes))
    if data[:8] != b"EEG-1200" or not (extension := _number(data, 0x3EE)):
        return blocks
    try:
        return list(_extended_blocks(data, extension, blocks[0].sfreq))
    except struct.error as error:
        raise RtmciError(
            f"{name} is from an EEG-1200, and is cut off or laid out in a way that rtmci does not "
            "know. Copy it again, or export it from Neuroworkbench as EDF+."
        ) from error


def _extended_blocks(data: Bytes, extension: int, sfreq: int) -> Iterator[_Block]:
    """The EEG-1200's signal. It states no length: a block runs to the next header, or the end."""
    at = _number(data, _number(data, extension + 18) + 20)
    while at < len(data):
        count = _number(data, at + 68, "<H")
        codes = tuple(_number(data, at + 72 + 10 * row, "<H") for row in range(count))
        block = _Block(at + 72 + 10 * count, 0, sfreq, codes)
        at = data.find(b"\1TIME", block.offset)
        while at >= 0 and not data[at + 0x14 : at + 0x22].isdigit():
            at = data.find(b"\1TIME", at + 1)
        at = len(data) if at < 0 else at
        yield block._replace(n_samples=(at - block.offset) // block.frame_bytes)


def _labels(path: Path, codes: tuple[int, ...]) -> tuple[list[str], list[Finding]]:
    names = dict(enumerate(_USUAL.split())) | {code: f"DC{code - 41:02}" for code in _DC_INPUTS}
    file = beside(path, f"{path.stem}.21E")
    sections = ini_sections(decode(file, MAX_HEADER_BYTES)) if file else {}
    for section in ("electrode", "reference"):
        given = ini_values(sections.get(section, "")).items()
        names |= {int(code): name for code, name in given if code.isdecimal() and name}
    missing = source_warning(
        f"{path.stem}.21E is missing, so the usual channel names are assumed. Sites wire their "
        "inputs differently: left and right may be swapped."
    )
    return [names.get(code, f"X{code - 25}") for code in codes], [] if file else [missing]


def _contents(path: Path, ending: str) -> bytes | None:
    if (file := beside(path, path.stem + ending)) is None:
        return None
    check_size(file, MAX_HEADER_BYTES)
    return file.read_bytes()


def _entries(log: bytes, block: int) -> list[bytes]:
    at = int.from_bytes(log[0x92 + 20 * block :][:4], "little")
    count = log[at + 0x12] if 0 < at < len(log) - 0x12 else 0
    starts = (at + 0x14 + _ENTRY_BYTES * n for n in range(count))
    return [log[start : start + _ENTRY_BYTES] for start in starts]


def _log(log: bytes) -> Iterator[_Entry]:
    for block in range(log[0x91]):
        entries = _entries(log, block)
        halves = _entries(log, block + _SECOND_HALF) if log[0x91] < _SECOND_HALF else []
        halves = halves if len(halves) == len(entries) else [b""] * len(entries)
        for entry, half in zip(entries, halves, strict=True):
            if (time := entry[20:26]).isdigit():
                seconds = 3600 * int(time[:2]) + 60 * int(time[2:4]) + int(time[4:])
                fraction = int(half[24:30]) / 1e6 if half[24:30].isdigit() else 0
                text = (entry[:20] + half[:20]).partition(b"\0")[0]
                yield _Entry(seconds + fraction, decode_bytes(text), entry[27:39])


def _notes(path: Path, starts: list[int], sfreq: int) -> tuple[list[Note], list[Finding]]:
    """The log's clock may run on through a pause, so each block's notes count from its start."""
    log = _contents(path, ".LOG")
    if log is None or len(log) <= 0x91:
        what = "missing" if log is None else "empty"
        return [], [source_warning(f"{path.stem}.LOG is {what}, so eye states are unknown.")]
    entries = _with_comments(list(_log(log)), _contents(path, ".CMT") or b"")
    resumed = sorted(entry.seconds for entry in entries if entry.text.startswith("REC START"))

    def sample_at(seconds: float) -> int:
        if not len(resumed) == len(starts) - 1 > 1:
            return round(seconds * sfreq)
        block = max(0, bisect_right(resumed, seconds) - 1)
        return min(starts[block] + round((seconds - resumed[block]) * sfreq), starts[block + 1])

    unread = sum(entry.text.strip() == _PLACEHOLDER for entry in entries)
    lost = f"{unread} of the comments were not read, as {path.stem}.CMT is missing or lacks them."
    notes = [Note(sample_at(e.seconds), 0, e.text) for e in entries]
    return notes, [source_warning(lost)] * bool(unread)


def _with_comments(entries: list[_Entry], file: bytes) -> list[_Entry]:
    """Comments take their places in order if there is one for each, and else by the time of day."""
    comments = sorted((time[2:], decode_bytes(text)) for time, text in _COMMENT.findall(file))
    places = sorted(entry for entry in entries if entry.text.strip() == _PLACEHOLDER)
    if len(places) == len(comments):
        texts = [text for _, text in comments]
    else:
        texts = [dict(comments).get(place.clock, "") for place in places]
    read = (e._replace(text=text or e.text) for e, text in zip(places, texts, strict=True))
    return [*(entry for entry in entries if entry.text.strip() != _PLACEHOLDER), *read]
