"""Micromed TRC, header type 4.

It is parsed here because Neo fails on a blanked date, and on a note or a label that is not in the
code page that it expects.
"""

import struct
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.markers import gap
from rtmci.formats.contents import Contents, Note, cut_off, frames
from rtmci.formats.limits import MAX_HEADER_BYTES, check_channels, check_rate
from rtmci.formats.notes.vocabulary import vocabulary
from rtmci.formats.readers.micromed_events import read_events
from rtmci.formats.recording import ReadOptions
from rtmci.formats.text import decode_bytes

_HEADER_BYTES, _VERSION = 176, 175
#: The index of the zones that follow the header has a name, a place and a length for each.
_ZONE, _ZONES = struct.Struct("<8sII"), 15
#: Label, reference, least, most and zero count, least and most value, unit, and multiple of rate.
_ELECTRODE = struct.Struct("<2x6s6s5ih8xH82x")
#: A zone of marked stretches has a description and then 100 pairs of begin and end, as Cartool
#: and AnyWave read it. Neo takes it for triples of code, begin and end.
_DESCRIPTION_BYTES, _STRETCHES_BYTES = 64, 64 + 100 * 8
_UNITS = {-1: "nV", 0: "uV", 1: "mV", 2: "V", 100: "%", 101: "bpm", 102: "none"}


def read(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        first, count, _, slowest, width, compressed = struct.unpack_from("<I5H", header, 138)
        if b"MICROMED" in header.upper() and (header[_VERSION] != 4 or compressed):
            raise RtmciError(
                f"{path.name} is a compressed or older kind of Micromed file, which rtmci does not "
                "read. Export it from SystemPlus or Brain Quick as EDF+."
            )
        check_channels(path.name, count)
        zones = _zones(file)
    order = struct.unpack_from(f"<{count}H", zones["ORDER"])
    rows = [_ELECTRODE.unpack_from(zones["LABCOD"], _ELECTRODE.size * code) for code in order]
    names, references, *scales, units, multiples = zip(*rows, strict=True)
    if len(set(multiples)) > 1:
        raise RtmciError(
            f"{path.name} has channels at several rates, which rtmci does not read from Micromed. "
            "Export it from SystemPlus or Brain Quick as EDF+."
        )
    check_rate(path.name, sfreq := slowest * multiples[0])
    least, most, zero, low, high = np.array(scales, float)[:, :, None]
    gain = (high - low) / np.maximum(most - least + 1, 1)
    n_samples, rest = divmod(path.stat().st_size - first, width * count)
    stored = frames(path, f"<u{width}", count, first)
    segments = [each for each in _records(zones["TRONCA"], "<II") if any(each)]
    joins = (sample for _, sample in segments if 0 < sample < n_samples)
    started, words = _started(header[128:134]), vocabulary(options.words)
    events, warnings = read_events(path, started, segments, sfreq, n_samples, words)
    notes = [n for n in _notes(zones) if n.sample + n.samples > 0 and n.sample < n_samples]
    pairs = zip(map(_text, names), map(_text, references), strict=True)
    return Contents(
        format="Micromed TRC",
        labels=[f"{name}-{reference}".rstrip("-") for name, reference in pairs],
        units=[_UNITS.get(unit, "uV") for unit in units],
        sfreq=sfreq,
        n_samples=n_samples,
        read=lambda start, stop: (stored(start, stop) - zero) * gain,
        notes=[*notes, *events],
        gaps=[gap(sample, "discontinuity") for sample in joins],
        warnings=[cut_off(path.name, n_samples / sfreq)] * bool(rest) + warnings,
        recorded=_recorded(*header[128:131]),
    )


def _zones(file: BinaryIO) -> dict[str, bytes]:
    zones = {}
    for name, place, length in _ZONE.iter_unpack(file.read(_ZONE.size * _ZONES)):
        file.seek(place)
        zones[_text(name)] = file.read(min(length, MAX_HEADER_BYTES))
    return zones


def _text(field: bytes) -> str:
    return decode_bytes(field.partition(b"\0")[0]).strip()


def _records(zone: bytes, form: str) -> list[tuple[Any, ...]]:
    return list(struct.iter_unpack(form, zone[: len(zone) - len(zone) % struct.calcsize(form)]))


def _notes(zones: dict[str, bytes]) -> list[Note]:
    """Unused places in the lists have the sample 0, or one past the end."""
    notes = [Note(at, 0, _text(text)) for at, text in _records(zones["NOTE"], "<I40s")]
    notes += [Note(at, 0, str(code)) for at, code in _records(zones.get("TRIGGER", b""), "<IH")]
    marked = [("Flag", zones.get("FLAGS", b""))]
    for name in ("EVENT A", "EVENT B"):
        zone = zones.get(name, b"")
        size = _STRETCHES_BYTES if not len(zone) % _STRETCHES_BYTES else len(zone)
        for each in (zone[at : at + size] for at in range(0, len(zone), size)):
            text = _text(each[:_DESCRIPTION_BYTES]) or name.title()
            marked.append((text, each[_DESCRIPTION_BYTES:]))
    for text, pairs in marked:
        notes += [Note(at, max(0, end - at), text) for at, end in _records(pairs, "<II")]
    return notes


def _started(fields: bytes) -> datetime | None:
    day, (hour, minute, second) = _recorded(*fields[:3]), fields[3:]
    with suppress(ValueError):
        return datetime.combine(day, time(hour, minute, second)) if day else None
    return None


def _recorded(day: int, month: int, year: int) -> date | None:
    with suppress(ValueError):
        return date(1900 + year, month, day) if year > 85 else None
    return None
