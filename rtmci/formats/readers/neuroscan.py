"""Neuroscan CNT, whose header does not say whether a sample has 16 bits or 32.

It is parsed here because MNE cannot open a file that a crash left without its event table.
"""

import struct
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.markers import Marker, gap
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array
from rtmci.formats.contents import Contents, Note, cut_off, frames
from rtmci.formats.limits import check_channels, check_rate
from rtmci.formats.recording import ReadOptions
from rtmci.formats.text import decode_bytes

_SETUP_BYTES = 900
#: Label, baseline, sensitivity and calibration.
_ELECTRODE = struct.Struct("<10s37xh10xf8xf")
#: Stimulus, key pad and flags, and the place: a sample in a table of type 3, else a byte.
_EVENT = struct.Struct("<HxBi")
_REJECT, _ACCEPT, _PAUSE = 0xC, 0xD, 0xE


def read(path: Path, options: ReadOptions) -> Contents:
    size = path.stat().st_size
    with path.open("rb") as file:
        setup = file.read(_SETUP_BYTES)
        count, sfreq = struct.unpack_from("<H4xH", setup, 370)
        claimed, table, block_bytes = struct.unpack_from("<i18xI4xi", setup, 864)
        check_channels(path.name, count)
        check_rate(path.name, sfreq, claimed)
        electrodes = [_ELECTRODE.unpack(file.read(_ELECTRODE.size)) for _ in range(count)]
        first = file.tell()
        closed = first < table <= size
        held = (table if closed else size) - first
        block_bytes = block_bytes if block_bytes > 4 else 0
        stated = claimed if closed and 0 < 2 * count * claimed <= held else 0
        width = (options.sample_bits or 0) // 8 or _width(path, first, held, count, stated)
        block = max(1, block_bytes // width)
        n_samples = held // (width * count * block) * block
        notes, gaps = _events(file, table, first, width * count, n_samples) if closed else ([], [])
    late = [note.sample or 0 for note in notes] + [gap.sample or 0 for gap in gaps]
    if stated and not any(stated + sfreq < sample < n_samples for sample in late):
        n_samples = min(n_samples, stated)  # unless events show that the signal goes on
    labels, *columns = zip(*electrodes, strict=True)
    baseline, sensitivity, calibration = np.array(columns)[:, :, None]
    stored = frames(path, f"<i{width}", count * block, first)

    def read_samples(start: int, stop: int) -> Array:
        """Old files hold a block of samples from one channel, then from the next."""
        blocks = stored(start // block, -(-stop // block)).reshape(count, block, -1)
        values = blocks.transpose(0, 2, 1).reshape(count, -1)[:, start % block :][:, : stop - start]
        return np.asarray((values - baseline) * (sensitivity * calibration / 204.8))

    return Contents(
        format=f"Neuroscan CNT ({8 * width}-bit)",
        labels=[decode_bytes(label.partition(b"\0")[0]) for label in labels],
        units=["uV"] * count,
        sfreq=sfreq,
        n_samples=n_samples,
        read=read_samples,
        notes=notes,
        gaps=[found for found in gaps if (found.sample or 0) < n_samples],
        warnings=[] if closed else [cut_off(path.name, n_samples / sfreq)],
    )


def _width(path: Path, first: int, held: int, count: int, claimed: int) -> int:
    """Bytes in a sample. Of 32 bits the upper half hardly moves; two of 16 bits move alike."""
    pairs = min(held // (4 * count), claimed // 2 or held)  # what follows may be no signal
    start = max(0, pairs // 2 - 1000)
    halves = frames(path, "<i2", 2 * count, first)(start, min(start + 2000, pairs))
    if halves.shape[1] > 16:
        steps = np.abs(np.diff(halves)).mean(axis=1)
        lower, upper = np.median(steps[0::2]), np.median(steps[1::2])
        if upper < 0.15 * lower:
            return 4
        if 0.4 * lower < upper < 2.5 * lower:
            return 2
    if claimed > 0 and held in (2 * count * claimed, 4 * count * claimed):
        return held // (count * claimed)
    raise RtmciError(
        f"{path.name} does not say whether its samples have 16 or 32 bits, and its signal does "
        "not show it.",
        remedy("Give {sample_bits:16} or {sample_bits:32}.", page="Choose its {sample_bits}."),
    )


def _events(
    file: BinaryIO, table: int, first: int, frame: int, n_samples: int
) -> tuple[list[Note], list[Marker]]:
    """Stimuli as notes; pauses, and spans from a reject mark to an accept mark, as gaps."""
    file.seek(table)
    kind, length = struct.unpack("<Bi4x", file.read(9).ljust(9, b"\0"))
    size = 8 if kind == 1 else 19
    notes, gaps, rejected = [], [], None
    for _ in range(length // size if kind in (1, 2, 3) else 0):
        if len(event := file.read(size)) < size:
            break
        stimulus, flags, place = _EVENT.unpack_from(event)
        sample = min(max(place if kind == 3 else (place - first) // frame, 0), n_samples)
        if flags >> 4 == _REJECT and rejected is None:
            rejected = sample
        elif flags >> 4 == _ACCEPT and rejected is not None:
            notes.append(Note(rejected, sample - rejected, "BAD"))
            rejected = None
        elif flags >> 4 == _PAUSE and 0 < sample < n_samples:
            gaps.append(gap(sample, "discontinuity"))
        elif stimulus:
            notes.append(Note(sample, 0, str(stimulus)))
    if rejected is not None:
        notes.append(Note(rejected, n_samples - rejected, "BAD"))
    return notes, gaps
