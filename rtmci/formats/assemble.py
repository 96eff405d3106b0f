"""From what a reader found to a recording: channels, microvolts, one reference, gaps."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.core.findings import Finding, source_warning
from rtmci.core.labels import identify
from rtmci.core.markers import Marker, gap
from rtmci.core.remedies import remedy
from rtmci.core.signal import BRAIN_KINDS, MEASURED_KINDS, Array, Channel, StreamInfo
from rtmci.core.spelling import parse_label
from rtmci.core.units import microvolt_factors, microvolts_in, mix, reconcile_references
from rtmci.formats.annotations import to_markers
from rtmci.formats.bad_channels import noted_channels, with_bad
from rtmci.formats.cap_order import other_order
from rtmci.formats.contents import Contents, guarded
from rtmci.formats.exclusions import excluding
from rtmci.formats.export_faults import coarse, short_epochs
from rtmci.formats.limits import check_channels, check_rate
from rtmci.formats.losses import RepeatScan
from rtmci.formats.naming import eyes_of, participant_of, task_of
from rtmci.formats.notes.stretches import merged
from rtmci.formats.notes.vocabulary import vocabulary
from rtmci.formats.recording import ReadOptions, Recording, in_order

#: All channels standing still for this long is padding, not signal.
FLAT_SECONDS = 0.2
PADDING = "flat padding"
_BLOCK_VALUES = 1 << 17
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
        fact = f"{name} states its rate, {sfreq:g} Hz, so the one given was not used."
        warnings.append(source_warning(fact))
    types, excerpt = channel_types(found.types, found.units), _excerpt(found)
    if spare := _spare_rows(found, excerpt):
        types = ["misc" if row in spare else word for row, word in enumerate(types)]
        names = listed(found.labels[row] for row in spare)
        why = "as they are flat, bad or copies, and other channels have their sites"
        warnings.append(Finding("no_signal", f"Left out, {why}: {names}."))
    try:
        channels, naming = identify(found.labels, types, cap=options.cap, channels=options.channels)
    except RtmciError as error:
        raise RtmciError(f"{name}:", error) from error
    brain = [row for row, channel in enumerate(channels) if channel.kind in BRAIN_KINDS]
    if not brain:
        raise RtmciError(
            f"{name} has no EEG or MEG, only {listed(c.name for c in channels)}.",
            remedy("If some of these are EEG, name all its channels with {channels}."),
        )
    repeats = RepeatScan(len(brain), sfreq)
    padding, empty = _scan(found, brain, repeats)
    if set(brain) <= set(empty):
        raise RtmciError(f"{name} holds no numbers in its EEG or MEG channels. Export it again.")
    if empty := [row for row in empty if channels[row].kind in MEASURED_KINDS]:
        names = listed(channels[row].name for row in empty)
        warnings.append(Finding("no_signal", f"Left out, as they hold no numbers: {names}."))
        channels = tuple(
            Channel(c.name, "other", label=c.label) if row in empty else c
            for row, c in enumerate(channels)
        )
    words = vocabulary(options.words)
    noted, unused = noted_channels(found, with_bad(channels, found.bad, name)[0], words)
    channels, marked = with_bad(channels, [*found.bad, *noted], name)
    factors, scaling = microvolt_factors(
        channels, found.units, excerpt, unit=options.unit, name=name, sfreq=sfreq
    )
    matrix, channels, referencing = reconcile_references(channels)
    eyes = eyes_of(path, words) if path else None
    markers, marking = to_markers(found.notes, found.n_samples, sfreq, eyes, words, unused)
    seconds = excerpt.reshape(len(excerpt), -1, min(found.n_samples, round(found.sfreq)))
    naming += other_order(seconds, channels, None if options.channels else options.cap)
    warnings += naming + marked + scaling + referencing + marking
    if flat := sum(marker.skipped for marker in padding):
        fact = f"{flat / sfreq:.1f} s in which every channel is flat are left out."
        warnings.append(Finding("no_signal", fact))
    if again := sum(marker.skipped for marker in repeats.gaps()):
        fact = f"{again / sfreq:.1f} s that repeat earlier signal are left out."
        warnings.append(Finding("no_signal", fact))

    def read(start: int, stop: int) -> Array:
        start, stop = max(start, 0), min(stop, found.n_samples)
        if stop <= start:
            return np.empty((len(channels), 0))
        with guarded(name, found.format), np.errstate(invalid="ignore", over="ignore"):
            data = found.read(start, stop) * factors[:, None]
            return data if matrix is None else mix(matrix, data)

    units = dict.fromkeys(found.units[row].strip() or "none" for row in brain)
    identity = {"format": found.format, "declared_unit": ", ".join(units)}
    identity |= {"recorded": found.recorded.isoformat()} if found.recorded else {}
    info = StreamInfo(
        name, channels, sfreq, found.test_signal, tuple(warnings), identity, found.extras
    )
    eeg = [row for row in brain if channels[row].kind == "eeg"]
    markers += coarse(excerpt[eeg] * factors[eeg, None], name) if not found.test_signal else []
    markers += short_epochs([*found.gaps, *markers], found.n_samples, sfreq, name)
    ordered = in_order([*found.gaps, *padding, *repeats.gaps(), *markers], sfreq)
    named = (participant_of(path), task_of(path, words)) if path else (None, None)
    return excluding(Recording(info, found.n_samples, read, ordered, eyes, *named), options)


def _spare_rows(found: Contents, excerpt: Array) -> list[int]:
    """Inputs that share a site with another, as T7 with T3, and hold nothing of their own."""
    rows: dict[tuple[str, str | None], list[int]] = {}
    for row, channel in enumerate(map(parse_label, found.labels)):
        if channel.site:
            rows.setdefault((channel.site, channel.reference), []).append(row)
    spare = []
    for shared in (each for each in rows.values() if len(each) > 1):
        values = {row: np.nan_to_num(excerpt[row]) for row in shared}
        live = [r for r in shared if np.ptp(values[r]) > 0 and found.labels[r] not in found.bad]
        if live and all(np.array_equal(values[row], values[live[0]]) for row in live):
            spare += [row for row in shared if row != live[0]]
    return sorted(spare)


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


def _scan(found: Contents, rows: list[int], repeats: RepeatScan) -> tuple[list[Marker], list[int]]:
    """Gaps over the stretches in which none of ``rows`` changes, and the rows with no number."""
    step = max(2, _BLOCK_VALUES // len(found.labels))
    spans: list[tuple[int, int]] = []
    since, empty = 0, np.ones(len(found.labels), bool)
    for start in range(0, found.n_samples, step):
        data = (found.counts or found.read)(start, min(start + step + 1, found.n_samples))
        if found.counts or (finite := np.isfinite(data)).all():
            empty[:], data = False, data[rows]
        else:
            empty &= ~finite.any(axis=1)
            data = np.where(finite[rows], data[rows], 0.0)
        repeats.push(data[:, :step])
        changes = start + 1 + np.flatnonzero((data[:, 1:] != data[:, :-1]).any(axis=0))
        end = [found.n_samples] if start + step >= found.n_samples else []
        edges = np.concatenate([[since], changes, end]).astype(int)
        flat = np.flatnonzero(np.diff(edges) >= FLAT_SECONDS * found.sfreq)
        spans += [(int(edges[at]), int(edges[at + 1])) for at in flat]
        since = int(edges[-1])
    padding = [gap(start, PADDING, stop - start) for start, stop in merged(spans)]
    return padding, np.flatnonzero(empty).tolist()
