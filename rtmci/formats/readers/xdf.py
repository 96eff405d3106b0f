"""XDF, as LabRecorder writes it, through pyxdf."""

import io
import logging
import re
import struct
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
import pyxdf

from rtmci.core import markers
from rtmci.core.counter import counter_row
from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding
from rtmci.core.labels import identify
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array
from rtmci.core.units import stated_scales
from rtmci.formats.annotations import to_markers
from rtmci.formats.contents import Contents, Note, cut_off
from rtmci.formats.limits import check_channels
from rtmci.formats.losses import with_timing
from rtmci.formats.notes.vocabulary import vocabulary
from rtmci.formats.recording import ReadOptions
from rtmci.formats.spool import Spool
from rtmci.formats.timing import rate_and_breaks

logging.getLogger("pyxdf").addHandler(logging.NullHandler())
_HEADER, _SAMPLES = 2, 3
_NEAR_SECONDS = 60.0
_MARKERS = re.compile("mark|event|trig|stim", re.IGNORECASE)
#: A zero that follows a code this soon only resets the line.
_RESET_SECONDS = 0.5
#: A line that changes more often holds a signal, such as a microphone's.
_MOST_CODES_A_SECOND = 20
_UNTIMED = "The markers of stream {!r} in {} are on another clock than the EEG, so were not used."


@dataclass
class _Stream:
    number: int
    header: ElementTree.Element
    samples: int = 0

    def __getitem__(self, key: str) -> str:
        return (self.header.findtext(key) or "").strip()

    def __str__(self) -> str:
        return (
            f"{self.number} ({self['name']}, type {self['type']}, {self['channel_count']} "
            f"channels, {float(self['nominal_srate']):g} Hz, {self.samples} samples)"
        )

    def channels(self, key: str) -> list[str]:
        count = int(self["channel_count"])
        found = [c.findtext(key) or "" for c in self.header.iterfind("desc/channels/channel")]
        return (found + [""] * count)[:count]

    @property
    def is_text(self) -> bool:
        return self["channel_format"] == "string"

    @property
    def is_annotations(self) -> bool:
        """MNE-LSL's player sends a channel for each description, holding the duration."""
        return self["type"].lower() == "annotations" and not self.is_text

    @property
    def is_codes(self) -> bool:
        """Whether it is numbers that mark events, by its type or as single ones at no rate."""
        lone = self["channel_count"] == "1" and not float(self["nominal_srate"] or 0)
        untyped = not self["type"] and (lone or bool(_MARKERS.search(self["name"])))
        whole = lone and self["channel_format"].startswith("int")
        return not self.is_text and (bool(_MARKERS.search(self["type"])) or untyped or whole)


class _WholePart(io.RawIOBase):
    """A file up to the end of its last whole chunk: pyxdf would make up the rest of a cut one."""

    def __init__(self, file: BinaryIO, end: int) -> None:
        self._file, self._end = file, end

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(max(0, min(len(buffer), self._end - self._file.tell())))
        buffer[: len(data)] = data
        return len(data)


def read(path: Path, options: ReadOptions) -> Contents:
    streams, end = _scan_chunks(path)
    chosen = _choose(path.name, streams, options.stream)
    check_channels(path.name, int(chosen["channel_count"]))
    spool, own_clock = Spool(int(chosen["channel_count"])), []
    scales = stated_scales(chosen.channels)
    marking = {s.number: s for s in streams if s.is_text or s.is_annotations or s.is_codes}
    marking.pop(chosen.number, None)

    def to_spool(values: Any, stamps: Array, header: Any, number: int) -> tuple[Any, Array, Any]:
        if number != chosen.number:
            return values, stamps, header
        spool.append(values * scales)
        own_clock.append(stamps)
        return np.empty((len(stamps), 0)), stamps, header

    with path.open("rb") as file, np.errstate(all="ignore"):
        loaded, _ = pyxdf.load_xdf(
            io.BufferedReader(_WholePart(file, end)),
            [chosen.number, *marking],
            on_chunk=to_spool,
            synchronize_clocks=any(stream.samples for stream in marking.values()),
            dejitter_timestamps=False,
        )
    by_number = {stream["info"]["stream_id"]: stream for stream in loaded}
    stamps = np.concatenate(own_clock)
    measured = rate_and_breaks(stamps)[0]
    nominal = float(chosen["nominal_srate"])
    sfreq = options.sfreq or nominal or measured
    warnings = [cut_off(path.name, spool.n_samples / sfreq)] if end < path.stat().st_size else []
    if abs(measured - sfreq) > 0.02 * sfreq:
        fact = f"Read at {sfreq:g} Hz, but the time stamps give {measured:.1f} Hz: samples were"
        fact += " lost or the rate is wrong."
        warnings.append(Finding("wrong_rate", fact, remedy="give_rate"))
    clock = np.maximum.accumulate(by_number[chosen.number]["time_stamps"])
    notes, objections = [], []
    for number, stream in marking.items():
        own = _notes(stream, by_number[number], clock, sfreq)
        if _on_another_clock(by_number[number]["time_stamps"], clock):
            warnings.append(Finding("other_clock", _UNTIMED.format(stream["name"], path.name)))
            if _selects_signal(own, sfreq, options):
                fact = f"{warnings[-1]} They say what to analyse."
                objection = Finding("other_clock", fact, remedy="give_rest")
                objections.append(objection.marker(markers.OBJECTION, 0, 0, unless="rest"))
        else:
            notes += own
    found = Contents(
        format="XDF",
        labels=chosen.channels("label"),
        types=chosen.channels("type"),
        units=chosen.channels("unit"),
        sfreq=sfreq,
        n_samples=spool.n_samples,
        read=spool.read,
        notes=notes,
        gaps=objections,
        warnings=warnings,
    )
    return with_timing(found, path.name, stamps, _counter(found), bool(options.sfreq))


def _counter(found: Contents) -> Array | None:
    row = counter_row(found.labels)
    if row is None:
        return None
    starts = range(0, found.n_samples, 4096)
    return np.concatenate([found.read(at, at + 4096)[row].copy() for at in starts])


def _on_another_clock(times: Array, clock: Array) -> bool:
    """Whether a marker stream lies wholly outside the signal, and so is on another clock."""
    near = (times > clock[0] - _NEAR_SECONDS) & (times < clock[-1] + _NEAR_SECONDS)
    return bool(len(times) and not near.any())


def _selects_signal(notes: list[Note], sfreq: float, options: ReadOptions) -> bool:
    """Whether any of these notes, in its place, would choose what is analysed."""
    second = round(sfreq)
    placed = [Note(second, second, text) for text in dict.fromkeys(note.text for note in notes)]
    found = to_markers(placed, 100 * second, sfreq, None, vocabulary(options.words))[0]
    return any(marker.label != markers.NOTE for marker in found)


def _notes(stream: _Stream, loaded: Any, clock: Array, sfreq: float) -> list[Note]:
    samples = np.searchsorted(clock, loaded["time_stamps"] - 0.5 / sfreq).tolist()
    rows = zip(samples, loaded["time_series"], strict=True)
    if stream.is_text:
        return [Note(sample, 0, text) for sample, row in rows for text in row if text]
    if not stream.is_annotations:
        values = np.reshape(loaded["time_series"], (len(samples), int(stream["channel_count"])))
        steady = (values[1:] == values[:-1]).sum() > values.size / 2
        held = bool(steady and float(stream["nominal_srate"] or 0))
        lone = values.shape[1] == 1
        return [note for line in values.T for note in _codes(samples, line, held, lone, sfreq)]
    return [
        Note(sample, round(max(float(seconds), 0) * sfreq), text)
        for sample, row in rows
        for text, seconds in zip(stream.channels("label"), row, strict=True)
        if seconds
    ]


def _codes(samples: list[int], line: Array, held: bool, lone: bool, sfreq: float) -> list[Note]:
    """Return a note for each code, or for each change on a line that is ``held`` between them.

    Zero is a code only where a program sends it by itself, on a ``lone`` line.
    """
    places = np.flatnonzero(np.diff(line, prepend=0)) if held else np.arange(len(line))
    if len(places) > _MOST_CODES_A_SECOND * max(60, np.ptp(samples or [0]) / sfreq):
        return []
    notes, last = [], -np.inf
    for at, following in pairwise([*places.tolist(), len(line) - 1]):
        code, sample = line[at], samples[at]
        is_sent = lone and not held and sample - last > _RESET_SECONDS * sfreq
        if np.isfinite(code) and (code or is_sent):
            text = str(int(code)) if code == int(code) else str(code)
            notes.append(Note(sample, (samples[following] - sample) * held, text))
        last = sample
    return notes


def _count(file: BinaryIO) -> int | None:
    width = file.read(1)
    return (
        int.from_bytes(file.read(width[0]), "little") if width in (b"\1", b"\4", b"\10") else None
    )


def _scan_chunks(path: Path) -> tuple[list[_Stream], int]:
    """The streams, and where the chunks stop being whole. No claim is taken on trust."""
    streams: dict[int, _Stream] = {}
    size, end = path.stat().st_size, 4
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise RtmciError(
                f"{path.name} does not start as an XDF file does. Check its extension."
            )
        while (length := _count(file)) and (following := file.tell() + length) <= size:
            tag, number = struct.unpack("<HI", file.read(6).ljust(6, b"\0"))
            if tag == _HEADER and length > 6:
                text = file.read(length - 6).decode("utf-8", "replace")
                streams[number] = _Stream(number, ElementTree.fromstring(text))
            elif tag == _SAMPLES:
                samples = _count(file)
                if samples is None or number not in streams:
                    break
                if samples * (1 + abs(int(streams[number]["channel_count"]))) > length:
                    break
                streams[number].samples += samples
            end = file.seek(following)
    return list(streams.values()), end


def _choose(name: str, streams: list[_Stream], wanted: str | None) -> _Stream:
    """The one stream that is asked for, typed as EEG or MEG, or has electrodes' names."""
    if not any(stream.samples for stream in streams):
        raise RtmciError(f"{name} holds no whole samples. Check that it was copied whole.")
    usable = [s for s in streams if s.samples and not s.is_text and not s.is_annotations]
    if wanted is not None:
        usable = [s for s in usable if wanted == str(s.number)] or [
            s for s in usable if wanted.casefold() in (s["name"].casefold(), s["type"].casefold())
        ]
    brain = [s for s in usable if s["type"].upper() in ("EEG", "MEG", "EXG")]
    named = (s for s in usable if any(c.site for c in identify(s.channels("label"))[0]))
    untyped = [s for s in usable if wanted is not None or not (s["type"] or s.is_codes)]
    found = brain or list(named) or untyped
    if len(found) == 1:
        return found[0]
    if found:
        problem = "has several streams that could be the EEG"
    else:
        problem = f"has no {f'signal in a stream {wanted!r}' if wanted else 'stream of EEG'}"
    choices = "; ".join(map(str, found or streams))
    raise RtmciError(
        f"{name} {problem}.", remedy("Choose one by its number with {stream}: {}.", choices)
    )
