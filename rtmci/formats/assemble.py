"""From what a reader found to a recording: channels, microvolts, one reference, gaps."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.labels import identify, listing
from rtmci.core.markers import Marker, gap
from rtmci.core.signal import BRAIN_KINDS, MEASURED_KINDS, Array, Channel, StreamInfo
from rtmci.core.units import microvolt_factors, microvolts_in, mix, reconcile_references
from rtmci.formats.annotations import to_markers
from rtmci.formats.contents import Contents, guarded
from rtmci.formats.limits import check_channels, check_rate
from rtmci.formats.naming import eyes_of, participant_of
from rtmci.formats.recording import ReadOptions, Recording

#: All channels standing still for this long is padding, not signal.
FLAT_SECONDS = 0.2
_BLOCK_VALUES = 1 << 18
_EXCERPTS = 12


def assemble(
    found: Contents, path: Path | None, options: ReadOptions, name: str = "The MNE recording"
) -> Recording:
    """Apply the same checks and corrections to every format; ``name`` stands in for a path."""
    name = path.name if path else name
    check_channels(name, len(found.labels))
    check_rate(name, found.sfreq, found.n_samples)
    if found.n_samples < 1:
        raise RtmciError(f"{name} holds no samples. Check that it was copied whole.")
    whole = float(round(found.sfreq))
    sfreq = whole if abs(found.sfreq - whole) < 1e-5 * whole else float(found.sfreq)
    warnings = list(found.warnings)
    if options.sfreq and abs(options.sfreq - sfreq) > 1e-3 * sfreq:
        warnings.append(f"{name} states its rate, {sfreq:g} Hz, so --sfreq was not used.")
    types = channel_types(found.types, found.units)
    try:
        channels, naming = identify(found.labels, types, cap=options.cap, channels=options.channels)
    except RtmciError as error:
        raise RtmciError(f"{name}: {error}") from error
    brain = [row for row, channel in enumerate(channels) if channel.kind in BRAIN_KINDS]
    if not brain:
        raise RtmciError(
            f"{name} has no EEG or MEG, only {listing([c.name for c in channels])}. "
            "If some of these are EEG, name all its channels with --channels."
        )
    padding, empty = _scan(found, brain)
    if set(brain) <= set(empty):
        raise RtmciError(f"{name} holds no numbers in its EEG or MEG channels. Export it again.")
    if empty := [row for row in empty if channels[row].kind in MEASURED_KINDS]:
        warnings.append(
            f"Left out, as they hold no numbers: {listing([channels[r].name for r in empty])}."
        )
        channels = tuple(
            Channel(c.name, "other", label=c.label) if row in empty else c
            for row, c in enumerate(channels)
        )
    factors, scaling = microvolt_factors(
        channels, found.units, _excerpt(found), unit=options.unit, name=name, sfreq=sfreq
    )
    matrix, channels, referencing = reconcile_references(channels)
    eyes = eyes_of(path) if path else None
    markers, marking = to_markers(found.notes, found.n_samples, sfreq, eyes)
    warnings += naming + scaling + referencing + marking
    if flat := sum(marker.skipped for marker in padding):
        warnings.append(f"{flat / sfreq:.1f} s in which every channel is flat are left out.")

    def read(start: int, stop: int) -> Array:
        start, stop = max(start, 0), min(stop, found.n_samples)
        if stop <= start:
            return np.empty((len(channels), 0))
        with guarded(name, found.format), np.errstate(invalid="ignore", over="ignore"):
            data = found.read(start, stop) * factors[:, None]
            return data if matrix is None else mix(matrix, data)

    units = dict.fromkeys(found.units[row].strip() or "none" for row in brain)
    identity = {"format": found.format, "declared_unit": ", ".join(units)}
    info = StreamInfo(
        name, channels, sfreq, found.test_signal, tuple(warnings), identity, found.extras
    )
    ordered = in_order([*found.gaps, *padding, *markers], sfreq)
    return Recording(
        info, found.n_samples, read, ordered, eyes, participant_of(path) if path else None
    )


def in_order(markers: Iterable[Marker], sfreq: float) -> tuple[Marker, ...]:
    """Sorted by sample, each with its time from the file's start."""
    timed = (replace(marker, time=(marker.sample or 0) / sfreq) for marker in markers)
    return tuple(sorted(timed, key=lambda marker: marker.time))


def channel_types(types: Sequence[str], units: Sequence[str]) -> list[str]:
    """Where most channels are in volts, an untyped one in another unit is not an electrode."""
    electric = [microvolts_in(unit) is not None for unit in units]
    usual = 2 * sum(electric) >= len(units)
    return [
        word or ("misc" if usual and unit.strip() and not volts else "")
        for word, unit, volts in zip(types or [""] * len(units), units, electric, strict=True)
    ]


def _excerpt(found: Contents) -> Array:
    """Single seconds from all over the file, so that a bad start does not decide its unit."""
    size = min(found.n_samples, round(found.sfreq))
    count = min(_EXCERPTS, found.n_samples // size)
    starts = np.linspace(0, found.n_samples - size, count).astype(int)
    return np.hstack([found.read(start, start + size) for start in starts.tolist()])


def _scan(found: Contents, rows: list[int]) -> tuple[list[Marker], list[int]]:
    """Gaps over the stretches in which none of ``rows`` changes, and the rows with no number."""
    step = max(2, _BLOCK_VALUES // len(found.labels))
    spans: list[tuple[int, int]] = []
    since, empty = 0, np.ones(len(found.labels), bool)
    for start in range(0, found.n_samples, step):
        data = found.read(start, min(start + step + 1, found.n_samples))
        finite = np.isfinite(data)
        empty &= ~finite.any(axis=1)
        data = np.where(finite[rows], data[rows], 0.0)
        changes = start + 1 + np.flatnonzero((data[:, 1:] != data[:, :-1]).any(axis=0))
        end = [found.n_samples] if start + step >= found.n_samples else []
        edges = np.concatenate([[since], changes, end]).astype(int)
        for at in np.flatnonzero(np.diff(edges) >= FLAT_SECONDS * found.sfreq):
            joined = spans and spans[-1][1] == edges[at]
            spans.append((spans.pop()[0] if joined else int(edges[at]), int(edges[at + 1])))
        since = int(edges[-1])
    padding = [gap(start, "flat padding", stop - start) for start, stop in spans]
    return padding, np.flatnonzero(empty).tolist()
