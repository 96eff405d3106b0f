"""Signals saved as text, with a column for each channel: CSV, TSV and devices' own exports."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding, source_warning
from rtmci.core.markers import gap
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array
from rtmci.core.spelling import parse_label, split_unit
from rtmci.core.units import microvolts_in
from rtmci.formats.annotations import eyes_in
from rtmci.formats.contents import Contents, Note, cut_off
from rtmci.formats.limits import MAX_SFREQ, MIN_SFREQ
from rtmci.formats.losses import with_timing
from rtmci.formats.readers.delimited import Rows, TextLayout, find_layout, is_number
from rtmci.formats.readers.devices import Device, recognise
from rtmci.formats.recording import ReadOptions
from rtmci.formats.spool import Spool
from rtmci.formats.timing import rate_and_breaks

_TIME = re.compile(
    r"((lsl|unix|elapsed)?[ _]?(date ?)?time[ _]?(stamp)?s?|t|zeit|temps|tiempo|tempo|"
    r"(?=(s|secs?|seconds|ms)$))[ _:]?(\d+hz|s|secs?|seconds|ms|us|µs|ns)?",
    re.IGNORECASE,
)
_COUNTER = re.compile(
    r"(sample|packet|package)s?[ _]?(index|num(ber)?|no|count(er)?)?|index|(eeg\.)?counter|n|"
    r"unnamed: 0|#|",
    re.IGNORECASE,
)
_NOTES = re.compile(r"(markers?|events?|annotations?|labels?|condition|state|eyes)\b", re.I)
_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "ns": 1e-9}
_SECONDS |= {"us": 1e-6, "µs": 1e-6}
_CLOCK = re.compile(r"(?:(.*)[ T])?(\d?\d):(\d\d):(\d\d(?:[.,]\d+)?)(?:Z|[+-][\d:]+)?")


@dataclass
class _Roles:
    """Which columns hold what."""

    signals: list[int] = field(default_factory=list)
    notes: list[int] = field(default_factory=list)
    time: int | None = None
    counter: int | None = None


def read(path: Path, options: ReadOptions) -> Contents:
    layout = find_layout(path)
    device = recognise(path.name, layout, options)
    header = _names(path.name, layout, device)
    roles = _roles(layout, header)
    clock_text = roles.time is not None and not layout.is_numeric(roles.time)
    timing = {"counter": roles.counter, "time": None if clock_text else roles.time}
    extra = {role: column for role, column in timing.items() if column is not None}
    textual = roles.notes + ([roles.time] if roles.time is not None and clock_text else [])
    eeg = [column for column in roles.signals if parse_label(header[column]).kind == "eeg"]
    if not eeg and not options.channels:
        raise RtmciError(f"{path.name} has no column of raw EEG. Export the raw signal.")
    rows = Rows(path, layout, [*roles.signals, *extra.values()], textual, eeg or roles.signals)
    spool = Spool(len(roles.signals))
    changes: list[list[tuple[int, str]]] = [[(0, "")] for _ in roles.notes]
    parts: dict[str, list[Array]] = {"time": [], "counter": []}
    for numbers, words in rows:
        for at, seen in enumerate(changes):
            for row, word in enumerate(words[:, at], spool.n_samples):
                if word != seen[-1][1]:
                    seen.append((row, word))
        spool.append(numbers[:, : spool.channels])
        for at, role in enumerate(extra, spool.channels):
            parts[role].append(numbers[:, at].copy())
        if clock_text:
            parts["time"].append(np.array([_clock_seconds(text) for text in words[:, -1]]))
    stamps = np.concatenate(parts["time"]) if parts["time"] else None
    word = "s" if clock_text else "" if roles.time is None else _time_unit(header[roles.time])
    sfreq, seconds, warnings = _rate(path.name, stamps, word, device.sfreq, options.sfreq)
    counter = np.concatenate(parts["counter"]) if parts["counter"] else None
    units = [_unit(header[column]) for column in roles.signals]
    found = Contents(
        format=device.format,
        labels=[header[column] for column in roles.signals],
        units=[unit or device.unit for unit in units],
        sfreq=sfreq,
        n_samples=spool.n_samples,
        read=spool.read,
        notes=[
            note
            for column, seen in zip(roles.notes, changes, strict=True)
            for note in _notes(header[column], seen, spool.n_samples)
        ],
        gaps=[gap(at, "discontinuity") for at in sorted(set(rows.restarts))],
        warnings=warnings + ([cut_off(path.name, spool.n_samples / sfreq)] if rows.cut else []),
    )
    return with_timing(found, path.name, seconds, counter, bool(options.sfreq))


def _notes(column: str, changes: list[tuple[int, str]], n_samples: int) -> Iterator[Note]:
    """A note lasts while its column repeats it; an eye state holds until the next one."""
    for (start, word), (stop, _) in pairwise([*changes, (n_samples, "")]):
        if text := f"eyes {word}" if word and column.lower() == "eyes" else word:
            yield Note(start, 0 if eyes_in(text) else stop - start, text)


def _names(name: str, layout: TextLayout, device: Device) -> list[str]:
    """A name for each column; the first is told by its numbers if it has none."""
    header = list(device.header or [f"EEG {column + 1}" for column in range(layout.width)])
    first = np.array([layout.number(cell) for cell in layout.column(0) if is_number(cell)])
    steps = np.diff(first)
    even = len(steps) > 8 and bool((np.abs(steps - np.median(steps)) < 0.5 * steps).mean() > 0.9)
    even = even and bool(np.median(steps) > 0)
    if len(header) == layout.width - 1 and (even or not len(first)):  # R names no row numbers
        header.insert(0, "")
    if len(header) < layout.width:
        raise RtmciError(
            f"{name} has {len(header)} names in its header, but {layout.width} cells in a row. "
            "Give every column a name, and use no decimal commas between commas."
        )
    if device.header is None and even:
        numbered = [f"EEG {column}" for column in range(1, layout.width)]
        return ["index" if np.median(steps) == 1 else "time", *numbered]
    if not header[0] and not (even and np.median(steps) == 1) and len(first):
        header[0] = "time" if even else "EEG 1"
    return header


def _roles(layout: TextLayout, header: list[str]) -> _Roles:
    roles = _Roles()
    for column, name in enumerate(header):
        cells = layout.column(column)
        numeric = layout.is_numeric(column)
        full = 2 * len(cells) > len(layout.examples)
        bare = split_unit(name)[0]
        if _TIME.fullmatch(bare) and bare and full and roles.time is None:
            roles.time = column if numeric or _CLOCK.fullmatch(cells[-1]) else None
        elif _COUNTER.fullmatch(bare) and roles.counter is None and (name or not column):
            roles.counter = column if numeric else None
        elif (numeric and full) or parse_label(name).site:
            roles.signals += [column] if not re.match(r"Other \d|Not Used", name) else []
        elif _NOTES.match(name) and not numeric:
            roles.notes.append(column)
    return roles


def _unit(name: str) -> str:
    """The unit in a name such as ``Fp1 (uV)``."""
    unit = split_unit(name)[1]
    return unit if microvolts_in(unit) and not is_number(unit) else ""


def _time_unit(name: str) -> str:
    words = re.findall(r"[a-zµ]+", name.lower())
    return words[-1] if words and words[-1] in _SECONDS else ""


def _clock_seconds(text: str) -> float:
    """A time of day, with or without an ISO date, as seconds."""
    found = _CLOCK.fullmatch(text)
    if not found:
        return np.nan
    iso = re.fullmatch(r"\d{4}-\d\d-\d\d", found[1] or "")
    day = datetime.fromisoformat(iso[0]).toordinal() if iso else 0
    return (
        (day * 24 + int(found[2])) * 3600 + int(found[3]) * 60 + float(found[4].replace(",", "."))
    )


def _rate(
    name: str, stamps: Array | None, unit: str, stated: float | None, asked: float | None
) -> tuple[float, Array | None, list[Finding]]:
    """The rate that was asked for, else stated, else measured; with the stamps in seconds."""
    given, warnings = asked or stated, []
    measured, seconds = 0.0, None
    if stamps is not None and len(known := np.flatnonzero(np.isfinite(stamps))) > len(stamps) / 2:
        stamps = np.interp(np.arange(len(stamps)), known, stamps[known])
        scale = _SECONDS.get(unit) or _time_scale(stamps, given)
        seconds = (stamps - stamps[0]) * scale
        measured = rate_and_breaks(seconds)[0]
        if scale and scale != 1 and not unit and not given and stamps[0] < 1e11:
            fact = f"The time column of {name} gives no unit; taken as milliseconds."
            warnings.append(source_warning(fact))
    if not given and not measured:
        why = "has no time column" if stamps is None else "has times that do not give its rate"
        raise RtmciError(f"{name} {why}.", remedy("Give the sampling rate with {sfreq}."))
    if given and measured and abs(measured - given) > 0.02 * given:
        if measured < MIN_SFREQ or (asked and abs(measured - asked) > 0.2 * asked):
            raise RtmciError(
                f"{name} is to be at {given:g} Hz, but its times give {measured:.4g} rows a "
                "second.",
                remedy("Leave out {sfreq}, or remove the time column if that is wrong."),
            )
        fact = f"Read at {given:g} Hz, but the time column gives {measured:.1f} Hz."
        warnings.append(source_warning(fact))
    return given or measured, seconds, warnings


def _time_scale(stamps: Array, given: float | None) -> float:
    """Seconds in a unit of a time column that names none; 0 if it cannot be told."""
    for scale in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 < stamps[0] * scale < 4e9:  # a date from 2001 to 2096
            return scale
    head = np.diff(stamps[:2000])
    step = head[np.abs(head) <= np.percentile(np.abs(head), 99.9) * 1.5].mean()
    if not step > 0 or (np.median(head) == 1 and abs((given or 0) - 1000) > 20):
        return 0.0  # it may count samples, seconds or milliseconds
    for scale in (1.0, 1e-3):
        if MIN_SFREQ <= 1 / (step * scale) <= (MAX_SFREQ if scale == 1 else 2000):
            return scale
    return 1.0 if step < 1 else 0.0
