"""BrainVision: a header (.vhdr), markers (.vmrk) and samples (.eeg). Our sessions are such sets.

It is parsed here because a session must open quickly, and as a crash left it.
"""

import json
from collections import defaultdict
from pathlib import Path
from typing import get_args

import numpy as np

from rtmci.core.electrodes import MASTOIDS, POSITIONS, site
from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding, source_warning
from rtmci.core.markers import Marker
from rtmci.core.signal import Array, Channel, Kind, StreamInfo
from rtmci.formats.annotations import MARKED_BAD
from rtmci.formats.contents import Contents, Note, Read, companion, cut_off, frames, required
from rtmci.formats.decisions import reviewed
from rtmci.formats.exclusions import excluding
from rtmci.formats.fingerprint import EARLIER
from rtmci.formats.limits import MAX_HEADER_BYTES, check_channels, check_described, check_rate
from rtmci.formats.naming import eyes_of, participant_of
from rtmci.formats.notes.vocabulary import vocabulary
from rtmci.formats.recording import ReadOptions, Recording, in_order
from rtmci.formats.spool import spool_text
from rtmci.formats.stated_filters import FILTERS, of_brainvision
from rtmci.formats.text import decode, ini_sections, ini_values

#: The newest version of our own header line that this release reads.
SESSION_FORMAT = 1
_DTYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}

Sections = dict[str, dict[str, str]]


def _sections(text: str) -> Sections:
    return defaultdict(dict, {name: ini_values(body) for name, body in ini_sections(text).items()})


def _fields(entry: str, count: int) -> list[str]:
    fields = [field.replace(r"\1", ",").strip() for field in entry.split(",")]
    return (fields + [""] * count)[:count]


def read(path: Path, options: ReadOptions) -> Contents | Recording:
    header = _sections(text := decode(path, MAX_HEADER_BYTES))
    common = header["common infos"]
    if not {"numberofchannels", "samplinginterval"} <= set(common):
        raise RtmciError(
            f"{path.name} is not a BrainVision header: it lacks NumberOfChannels or "
            "SamplingInterval. Copy or export it again."
        )
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise RtmciError(f"{path.name} holds spectra, not a signal. Export the raw data.")
    count = int(common["numberofchannels"])
    check_channels(path.name, count)
    sfreq = 1e6 / float(common["samplinginterval"].replace(",", "."))
    claimed = int(common.get("datapoints") or 0)
    check_rate(path.name, sfreq, claimed)
    entries = [header["channel infos"].get(f"ch{row + 1}") for row in range(count)]
    rows = [_fields(entry, 4) for entry in entries if entry is not None]
    for described in (header["channel infos"], rows):
        check_described(path.name, count, len(described))
    n_samples, stored, warnings = _samples(path, header, count, claimed, sfreq)
    own = header["comment"].get("rtmci")
    labels = [f"{name}-{ref}" if site(name) and site(ref) else name for name, ref, *_ in rows]
    notes, missing = _notes(path, common.get("markerfile", ""), labels, own is not None, options)
    if own is not None:
        session = _session(path, own, [row[0] for row in rows], n_samples, stored, notes)
        if options.reviewed:
            session = reviewed(session, _own_folder(path))
        return excluding(session, options)
    resolution = np.array([[float(row[2] or 1)] for row in rows])
    return Contents(
        format="BrainVision",
        labels=labels,
        units=[row[3] or "µV" for row in rows],
        sfreq=sfreq,
        n_samples=n_samples,
        read=lambda start, stop: stored(start, stop) * resolution,
        notes=notes,
        warnings=warnings + missing,
        extras={FILTERS: of_brainvision(text)},
    )


def _samples(
    path: Path, header: Sections, count: int, claimed: int, sfreq: float
) -> tuple[int, Read, list[Finding]]:
    """The number of whole samples, how to read them, and warnings."""
    common, binary = header["common infos"], header["binary infos"]
    file = required(path, common.get("datafile", ""), ".eeg", ".dat")
    by_channel = common.get("dataorientation", "").upper() == "VECTORIZED"
    if common.get("dataformat", "").upper() == "ASCII":
        skipped = (int(header["ascii infos"].get(key) or 0) for key in ("skiplines", "skipcolumns"))
        spool = spool_text(file, count, by_channel, *skipped)
        return spool.n_samples, spool.read, []
    if (kind := binary.get("binaryformat", "INT_16").upper()) not in _DTYPES:
        raise RtmciError(f"{path.name} has an unknown BinaryFormat. Export it as IEEE_FLOAT_32.")
    dtype = (">" if binary.get("usebigendianorder", "").upper() == "YES" else "<") + _DTYPES[kind]
    width = np.dtype(dtype).itemsize
    first, last = (int(binary.get(key) or 0) for key in ("dataoffset", "trailersize"))
    n_samples, rest = divmod(file.stat().st_size - first - last, width * count)
    if 0 < claimed <= n_samples:  # what follows the stated length is not signal
        n_samples, rest = claimed, 0
    short = bool(rest) or n_samples < claimed
    if not by_channel:
        warnings = [cut_off(path.name, n_samples / sfreq, claimed / sfreq)] if short else []
        return n_samples, frames(file, dtype, count, first), warnings
    if short:
        raise RtmciError(
            f"{file.name} is cut off, and as it stores one channel after another, its last "
            "channels are missing. Copy or export it again."
        )
    rows = [frames(file, dtype, 1, first + row * n_samples * width) for row in range(count)]
    return n_samples, lambda start, stop: np.vstack([row(start, stop) for row in rows]), []


def _notes(
    path: Path, named: str, labels: list[str], own: bool, options: ReadOptions
) -> tuple[list[Note], list[Finding]]:
    file = companion(path, named, (".vmrk",))
    if file is None:
        problem = f"{path.name} lacks its marker file, {path.stem}.vmrk"
        if own:
            raise RtmciError(f"{problem}, which tells rest from task. Put it back beside it.")
        warning = source_warning(f"{problem}, so any pauses and eye states are unknown.")
        return [], [warning] if named else []
    text = decode(
        file, MAX_HEADER_BYTES, expected=() if own else vocabulary(options.words).non_ascii
    )
    if own:  # a crash may have stopped the last line half-way
        text = text.rpartition("\n")[0]
    notes, names = [], {str(number): label for number, label in enumerate(labels, 1)}
    for entry in _sections(text)["marker infos"].values():
        kind, words, position, size, channel = _fields(entry, 5)
        if position.isdecimal():
            words = words if kind == "Comment" else f"{kind}/{words}"
            words += f"@@{names[channel]}" if channel in names and MARKED_BAD.search(words) else ""
            notes.append(Note(int(position) - 1, int(size) if size.isdecimal() else 0, words))
    return notes, []


def _own_folder(header: Path) -> Path:
    return header.absolute().parent.parent / "rtmci"


def _session(
    path: Path, line: str, names: list[str], n_samples: int, stored: Read, notes: list[Note]
) -> Recording:
    """Our own recording, exactly as it was written: nothing is guessed, checked or added."""
    facts = json.loads(line)
    if facts["format"] > SESSION_FORMAT:
        raise RtmciError(
            f"{path.name} is a session of format {facts['format']}, and this rtmci reads up to "
            f"{SESSION_FORMAT}. Upgrade rtmci."
        )
    marked = map(bool, facts.get("bad") or [False] * len(names))
    columns = zip(
        names, facts["kinds"], facts["sites"], names, facts["references"], marked, strict=True
    )
    channels = tuple(Channel(*column) for column in columns)
    places = {None, *POSITIONS, *MASTOIDS}
    if not all(c.kind in get_args(Kind) and c.site in places for c in channels):
        raise RtmciError(f"{path.name} has a damaged rtmci= line. Restore it from a copy.")
    sfreq = float(facts["sfreq"])
    check_rate(path.name, sfreq)
    identity = {"format": "rtmci session"}
    extras = {"path": path, EARLIER: tuple(map(str, facts.get(EARLIER, ())))}
    extras[FILTERS] = str(facts.get(FILTERS, ""))
    if (geometry := _own_folder(path) / "geometry-info.fif").is_file():
        extras["geometry"] = geometry
    info = StreamInfo(path.name, channels, sfreq, bool(facts["test_signal"]), (), identity, extras)
    markers = (Marker.parse(n.text, sample=min(max(n.sample, 0), n_samples)) for n in notes)

    def read_samples(start: int, stop: int) -> Array:
        start = min(max(start, 0), n_samples)
        return stored(start, max(start, min(stop, n_samples)))

    ordered = in_order(markers, sfreq)
    return Recording(info, n_samples, read_samples, ordered, eyes_of(path), participant_of(path))
