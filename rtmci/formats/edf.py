"""EDF, EDF+, BDF and BDF+.

edfio decodes the signal, a few records at a time, as it would otherwise load a BDF file whole.
Annotations are parsed here: edfio refuses Latin-1 and does not tell when each record starts.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import edfio
import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.labels import identify, listing
from rtmci.core.markers import Marker, gap
from rtmci.core.signal import Array
from rtmci.formats.assemble import channel_types
from rtmci.formats.contents import Contents, Note, cut_off
from rtmci.formats.limits import check_channels, check_rate
from rtmci.formats.recording import ReadOptions
from rtmci.formats.text import decode_bytes

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d*\.?\d*))?\x14([^\0]*)")


@dataclass(frozen=True)
class _Layout:
    """The header, and where each signal lies in a record."""

    header: bytes
    width: int
    labels: list[str]
    counts: list[int]
    duration: float
    claimed: int

    @property
    def record_bytes(self) -> int:
        return sum(self.counts) * self.width

    def parse(self, records: bytes = b"") -> edfio.Edf | edfio.Bdf:
        """The file that holds only these records."""
        count = f"{len(records) // self.record_bytes:<8}".encode()
        reader = edfio.read_edf if self.width == 2 else edfio.read_bdf
        data = self.header[:236] + count + self.header[244:] + records
        return reader(data, header_encoding="latin-1")


def _layout(path: Path) -> _Layout:
    with path.open("rb") as file:
        header = bytearray(file.read(256).replace(b"\0", b" "))
        if len(header) < 256 or not header.startswith((b"0 ", b"\xffBIOSEMI")):
            raise RtmciError(
                f"{path.name} does not start as an EDF or BDF file does. "
                "Check its extension, or export it again."
            )
        signals = int(header[252:256])
        check_channels(path.name, signals)
        header += file.read(256 * signals).replace(b"\0", b" ")
    if len(header) < 256 * (signals + 1):
        raise RtmciError(
            f"{path.name} claims {signals} channels, but ends within their header. "
            "Copy or export it again."
        )
    header[184:192] = f"{len(header):<8}".encode()
    for numbers in (slice(244, 252), slice(256 + 104 * signals, 256 + 136 * signals)):
        header[numbers] = header[numbers].replace(b",", b".")
    labels = [decode_bytes(bytes(header[256 + 16 * i :][:16])).strip() for i in range(signals)]
    counts = [int(header[256 + 216 * signals + 8 * i :][:8]) for i in range(signals)]
    duration = float(header[244:252])
    if set(labels) <= set(_ANNOTATIONS):
        raise RtmciError(f"{path.name} holds only annotations. Give the file with the signal.")
    if min(counts) < 1 or not 0 < duration < np.inf:
        raise RtmciError(f"{path.name} gives its records no length. Export it again.")
    width = 3 if header[0] == 0xFF else 2
    return _Layout(bytes(header), width, labels, counts, duration, int(header[236:244]))


def read(path: Path, options: ReadOptions) -> Contents:
    layout = _layout(path)
    signals = layout.parse().signals
    labels = [decode_bytes(s.label.encode("latin-1")).strip() for s in signals]
    units = [decode_bytes(s.physical_dimension.encode("latin-1")) for s in signals]
    counts = [s.samples_per_data_record for s in signals]
    count = _eeg_count(path.name, labels, units, counts, layout.duration, options)
    sfreq = count / layout.duration
    check_rate(path.name, sfreq, layout.claimed * count)
    records, warnings = _records(path, layout)
    if others := [label for label, n in zip(labels, counts, strict=True) if n != count]:
        warnings.append(
            f"Left out, as their rate is not the EEG's {sfreq:g} Hz: {listing(others)}."
        )
    rows = [row for row, n in enumerate(counts) if n == count]
    ranges = np.array([(*signals[row].physical_range, *signals[row].digital_range) for row in rows])
    low, high, bottom, top = ranges.T[:, :, None]
    unscaled = (low == high) | (bottom == top) | ~np.isfinite(low + high)
    gain = np.where(unscaled, 1.0, (high - low) / np.where(unscaled, 1.0, top - bottom))
    offset = np.where(unscaled, 0.0, low - gain * bottom)
    if blank := [row for row, bad in zip(rows, unscaled[:, 0], strict=True) if bad]:
        warnings.append(f"The header gives no scale for {listing([labels[r] for r in blank])}.")

    @lru_cache(maxsize=1)  # some programs write the whole recording as one record
    def digital(first: int, last: int) -> np.ndarray:
        with path.open("rb") as file:
            file.seek(len(layout.header) + first * layout.record_bytes)
            part = layout.parse(file.read((last - first) * layout.record_bytes)).signals
        return np.array([part[row].digital for row in rows])

    def read_samples(start: int, stop: int) -> Array:
        first = start // count
        values = digital(first, -(-stop // count))[:, start - first * count : stop - first * count]
        return np.asarray(values * gain + offset)

    notes, gaps = _annotations(path, layout, records, count)
    if layout.width == 3 and labels[rows[-1]] == "Status":
        gaps += _resumptions(digital, records, count)
    return Contents(
        format="BDF" if layout.width == 3 else "EDF",
        labels=[labels[row] for row in rows],
        units=["" if row in blank else units[row] for row in rows],
        sfreq=sfreq,
        n_samples=records * count,
        read=read_samples,
        notes=notes,
        gaps=gaps,
        warnings=warnings,
    )


def _records(path: Path, layout: _Layout) -> tuple[int, list[str]]:
    """How many whole records the file holds, whatever its header says."""
    held = path.stat().st_size - len(layout.header)
    records, seconds = held // layout.record_bytes, layout.duration
    if not records:
        raise RtmciError(
            f"{path.name} claims records of {layout.record_bytes} bytes, but holds only {held} "
            "after its header. Copy or export it again."
        )
    if records < layout.claimed:
        return records, [cut_off(path.name, records * seconds, layout.claimed * seconds)]
    if records > layout.claimed:
        return records, [cut_off(path.name, records * seconds)]
    return records, []


def _eeg_count(
    name: str,
    labels: list[str],
    units: list[str],
    counts: list[int],
    duration: float,
    options: ReadOptions,
) -> int:
    """Samples in a record of the EEG: at the rate that was asked for, or that most of it has."""
    for count in counts:
        if options.sfreq and abs(count / duration - options.sfreq) < 1e-3 * options.sfreq:
            return count
    channels, _ = identify(labels, channel_types((), units))
    eeg = [count for count, c in zip(counts, channels, strict=True) if c.kind == "eeg"]
    known = [n for n, c in zip(counts, channels, strict=True) if c.kind == "eeg" and c.site]
    (count, votes), *others = Counter(known or eeg or counts[:1]).most_common()
    if others and others[0][1] == votes:
        raise RtmciError(
            f"{name} has as many signals at {count / duration:g} Hz as at "
            f"{others[0][0] / duration:g} Hz, and their labels do not tell which are the EEG. "
            "Choose with --sfreq."
        )
    return count


def _annotations(
    path: Path, layout: _Layout, records: int, count: int
) -> tuple[list[Note], list[Marker]]:
    """The notes, placed by their records' start times, and a gap wherever these jump."""
    edges = np.cumsum([0, *layout.counts]) * layout.width
    rows = [row for row, label in enumerate(layout.labels) if label in _ANNOTATIONS]
    if not rows:
        return [], []
    starts, found = np.empty(records), []
    with path.open("rb", buffering=0) as file:
        for record in range(records):
            tals = []
            for row in rows:
                file.seek(len(layout.header) + record * layout.record_bytes + int(edges[row]))
                tals += _TAL.findall(file.read(int(edges[row + 1] - edges[row])))
            stamped = tals and not tals[0][2].split(b"\x14")[0]
            following = starts[record - 1] + layout.duration if record else 0.0
            starts[record] = float(tals[0][0]) if stamped else following
            for onset, duration, texts in tals:
                span = (float(onset), float(duration.rstrip(b".") or 0))
                found += [(*span, decode_bytes(text)) for text in texts.split(b"\x14") if text]
    sfreq = count / layout.duration
    jumps = np.abs(np.diff(starts) - layout.duration) > max(0.5 / sfreq, 1e-3)
    if layout.header[196:197] != b"D" and 4 * jumps.sum() > records:  # continuous, badly stamped
        starts, jumps = starts[0] + np.arange(records) * layout.duration, jumps & False

    def sample_at(time: float) -> int:
        record = max(0, int(np.searchsorted(starts, time, side="right")) - 1)
        return record * count + min(count, round((time - starts[record]) * sfreq))

    notes = [Note(sample_at(t), sample_at(t + d) - sample_at(t), text) for t, d, text in found]
    return notes, [gap((int(at) + 1) * count, "discontinuity") for at in np.flatnonzero(jumps)]


def _resumptions(
    digital: Callable[[int, int], np.ndarray], records: int, count: int
) -> list[Marker]:
    """BioSemi raises bit 16 of its last channel when saving resumes after a pause."""
    step = max(1, 4096 // count)
    gaps, before = [], 1
    for first in range(0, records, step):
        bits = digital(first, min(first + step, records))[-1] >> 16 & 1
        rises = first * count + np.flatnonzero(np.diff(bits, prepend=before) == 1)
        gaps += [gap(sample, "discontinuity") for sample in rises.tolist()]
        before = bits[-1]
    return gaps
