"""EDF, EDF+, BDF and BDF+.

It is parsed here: edfio loads a BDF file whole, parses the header again for each piece, refuses
Latin-1 annotations and does not tell when each record starts.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import accumulate
from pathlib import Path

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.core.findings import Finding, source_warning
from rtmci.core.labels import identify
from rtmci.core.markers import Marker, gap
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array
from rtmci.core.units import microvolts_in
from rtmci.formats.assemble import channel_types
from rtmci.formats.contents import Contents, Note, cut_off
from rtmci.formats.limits import MIN_SFREQ, check_channels, check_rate
from rtmci.formats.recording import ReadOptions
from rtmci.formats.stated_filters import FILTERS, of_edf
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

    def field(self, start: int, size: int) -> list[bytes]:
        """For each signal, the header field that follows ``start`` bytes of earlier fields."""
        return _field(self.header, start, size)

    def digital(self, path: Path, rows: list[int], first: int, last: int) -> np.ndarray:
        """The stored numbers of these signals, which have one rate, in these records."""
        offset = len(self.header) + first * self.record_bytes
        stored = np.fromfile(path, np.uint8, (last - first) * self.record_bytes, offset=offset)
        if self.width == 2:
            values = stored.view("<i2")
        else:
            values = np.zeros((len(stored) // 3, 1), "<i4")
            values.view(np.uint8)[:, 1:] = stored.reshape(-1, 3)
            values >>= 8
        records, count = values.reshape(last - first, sum(self.counts)), self.counts[rows[0]]
        starts = [0, *accumulate(self.counts)]
        signals = np.empty((len(rows), last - first, count), values.dtype)
        for signal, row in zip(signals, rows, strict=True):
            signal[:] = records[:, starts[row] : starts[row + 1]]
        return signals.reshape(len(rows), -1)


def _field(header: bytes, start: int, size: int) -> list[bytes]:
    signals = len(header) // 256 - 1
    first = 256 + start * signals
    return [header[at : at + size].strip() for at in range(first, first + size * signals, size)]


def _number(text: bytes) -> float:
    return float(text.replace(b",", b"."))


def _layout(path: Path) -> _Layout:
    with path.open("rb") as file:
        header = file.read(256).replace(b"\0", b" ")
        usual = header.startswith((b"0 ", b"\xffBIOSEMI"))
        numbered = header[184:192].strip().isdigit() and header[252:256].strip().isdigit()
        if len(header) < 256 or not (usual or numbered):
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
    labels = [decode_bytes(label) for label in _field(header, 0, 16)]
    counts = [int(count) for count in _field(header, 216, 8)]
    duration, claimed = _number(header[244:252]), int(header[236:244])
    if set(labels) <= set(_ANNOTATIONS):
        raise RtmciError(f"{path.name} holds only annotations. Give the file with the signal.")
    if min(counts) < 1 or not 0 < duration < np.inf:
        raise RtmciError(f"{path.name} gives its records no length. Export it again.")
    return _Layout(
        header, _width(path, header, claimed * sum(counts)), labels, counts, duration, claimed
    )


def _width(path: Path, header: bytes, samples: int) -> int:
    """Bytes in a sample: as the file's first field says, or where that is misspelt, its size."""
    if header.startswith(b"\xff") or b"BIOSEMI" in header[:8].upper():
        return 3
    held = path.stat().st_size - len(header)
    wide = header[192:236].startswith((b"24BIT", b"BDF")) or path.suffix.lower() == ".bdf"
    if header.startswith(b"0 "):
        return 3 if wide and held == 3 * samples else 2
    return held // samples if held in (2 * samples, 3 * samples) and samples > 0 else 2 + wide


def _recorded(header: bytes) -> date | None:
    """The day of the recording, unless it was blanked."""
    try:
        day, month, year = map(int, header[168:176].split(b"."))
        began = date(year + (1900 if year >= 85 else 2000), month, day)
    except ValueError:
        return None
    return None if b"Startdate X" in header[88:168] or began.year == 1985 else began


def read(path: Path, options: ReadOptions) -> Contents:
    layout = _layout(path)
    signals = [row for row, label in enumerate(layout.labels) if label not in _ANNOTATIONS]
    labels, units = layout.labels, [decode_bytes(unit) for unit in layout.field(96, 8)]
    count = _eeg_count(path.name, layout, signals, units, options)
    sfreq = count / layout.duration
    check_rate(path.name, sfreq, layout.claimed * count)
    records, warnings = _records(path, layout)
    if others := [labels[row] for row in signals if layout.counts[row] != count]:
        fact = f"Left out, as their rate is not the EEG's {sfreq:g} Hz: {listed(others)}."
        warnings.append(source_warning(fact))
    rows = [row for row in signals if layout.counts[row] == count]
    fields = [layout.field(start, 8) for start in (104, 112, 120, 128)]
    low, high, bottom, top = np.array(
        [[[_number(f[row] or b"nan")] for row in rows] for f in fields]
    )
    unscaled = (low == high) | (bottom == top) | ~np.isfinite(low + high + bottom + top)
    gain = np.where(unscaled, 1.0, (high - low) / np.where(unscaled, 1.0, top - bottom))
    offset = np.where(unscaled, 0.0, low - gain * bottom)
    if blank := [row for row, bad in zip(rows, unscaled[:, 0], strict=True) if bad]:
        fact = f"The header gives no scale for {listed(labels[r] for r in blank)}."
        warnings.append(source_warning(fact))

    @lru_cache(maxsize=1)  # some programs write the whole recording as one record
    def digital(first: int, last: int) -> np.ndarray:
        return layout.digital(path, rows, first, last)

    def read_counts(start: int, stop: int) -> np.ndarray:
        first = start // count
        return digital(first, -(-stop // count))[:, start - first * count : stop - first * count]

    def read_samples(start: int, stop: int) -> Array:
        values: Array = read_counts(start, stop) * gain
        values += offset
        return values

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
        counts=read_counts,
        notes=notes,
        gaps=gaps,
        warnings=warnings,
        recorded=_recorded(layout.header),
        extras={FILTERS: of_edf(layout.field(136, 80)[row] for row in rows)},
    )


def _records(path: Path, layout: _Layout) -> tuple[int, list[Finding]]:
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
    name: str, layout: _Layout, rows: list[int], units: list[str], options: ReadOptions
) -> int:
    """Samples in a record of the EEG: at the rate that was asked for, or that most of it has."""
    counts, duration = [layout.counts[row] for row in rows], layout.duration
    for count in counts:
        asked = options.sfreq and abs(count / duration - options.sfreq) < 1e-3 * options.sfreq
        if asked or len(set(counts)) == 1:
            return count
    units = [units[row] for row in rows]
    channels, _ = identify([layout.labels[row] for row in rows], channel_types((), units))
    eeg = [at for at, channel in enumerate(channels) if channel.kind == "eeg"]
    likelier: tuple[Callable[[int], object], ...] = (
        lambda at: counts[at] / duration >= MIN_SFREQ,
        lambda at: channels[at].site,
        lambda at: microvolts_in(units[at]),
    )
    for test in likelier:
        eeg = list(filter(test, eeg)) or eeg
    (count, votes), *others = Counter(counts[at] for at in eeg or [0]).most_common()
    if others and others[0][1] == votes:
        raise RtmciError(
            f"{name} has as many signals at {count / duration:g} Hz as at "
            f"{others[0][0] / duration:g} Hz, and their labels do not tell which are the EEG.",
            remedy("Choose with {sfreq}."),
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
