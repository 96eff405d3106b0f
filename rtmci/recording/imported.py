"""Writes a recording from elsewhere as a session: its signal and blocks, nothing of the person.

The file's header, name and annotations may all name someone, so none of them is copied.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.core import markers
from rtmci.core.files import retry_if_locked, write_whole
from rtmci.core.markers import Marker, marker
from rtmci.formats import Recording
from rtmci.models.model import Model
from rtmci.recording import brainvision, events, tables
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.recorder import describe

_TASK = "rest"


def write_signal(place: Path, recording: Recording) -> SessionFolder:
    """Write the samples, which is the slow part, into a folder that has no name yet."""
    folder = SessionFolder(place / "unnamed")
    (folder.path / "eeg").mkdir(parents=True)
    with (folder.path / "eeg" / "signal.eeg").open("wb") as file, np.errstate(over="ignore"):
        for chunk in recording.chunks(10):
            file.write(brainvision.frames(chunk.data))
        file.flush()
        os.fsync(file.fileno())
    write_whole(folder.path / "eeg" / "signal.vhdr", brainvision.header(recording.info, "signal"))
    return folder


def finish_session(
    unnamed: SessionFolder,
    folder: SessionFolder,
    recording: Recording,
    models: Sequence[Model],
    facts: dict[str, Any],
    file_names: Sequence[str],
) -> None:
    """Make a whole session of what ``write_signal`` wrote, without naming the original files."""
    info = recording.info
    for place in (folder.own, folder.path / "eeg"):
        place.mkdir(parents=True)
    source = {"kind": "upload", "format": info.identity.get("format")}
    describe(folder, info, _TASK, models, facts | {"source": source})
    _write_markers(folder, _markers(recording, facts, file_names), info.sfreq)
    retry_if_locked(lambda: unnamed.files(".eeg")[0].rename(folder.file("eeg", _TASK, "eeg.eeg")))


def _for_keeping(found: Marker, names: Sequence[str]) -> Marker:
    """Return the marker without the files' names, if it holds a finding."""
    if "text" not in found.fields:
        return found
    stems = sorted({name.rpartition(".")[0] or name for name in names}, key=len, reverse=True)
    any_file = rf"(?<!\w)({'|'.join(map(re.escape, stems))})[\w.-]*\.(21e|[a-z]\w*)"
    text = re.sub(any_file, "the file", found.fields["text"], flags=re.IGNORECASE)
    return replace(found, fields={**found.fields, "text": re.sub("^the ", "The ", text)})


def _markers(recording: Recording, facts: dict[str, Any], names: Sequence[str]) -> list[Marker]:
    """A session's start and end around the recording's own markers, less its annotations."""
    info, end = recording.info, recording.n_samples
    source = f"Uploaded file ({info.identity.get('format')})"
    found = [marker(markers.SESSION_START, 0.0, 0, **facts, source=source)]
    # It is too late to give the options that their remedies name.
    found += [each.changed(remedy=None).marker(markers.WARNING, sample=0) for each in info.warnings]
    found += [m for m in recording.markers if m.label not in (markers.NOTE, markers.SESSION_START)]
    if all(m.label != markers.SESSION_START for m in recording.markers):
        found.append(marker(markers.SESSION_END, sample=end, status="complete"))
    kept = (_for_keeping(each, [*names, info.name]) for each in found)
    return [replace(m, time=(m.sample or 0) / info.sfreq) for m in kept]


def _write_markers(folder: SessionFolder, found: Sequence[Marker], sfreq: float) -> None:
    path = folder.file("eeg", _TASK, "eeg.vmrk")
    lines = (brainvision.marker_line(number, each) for number, each in enumerate(found, 1))
    write_whole(path, brainvision.marker_header(path.stem) + "".join(lines))
    table = tables.row(events.EVENT_COLUMNS) + events.lines(events.event_rows(found, sfreq))
    write_whole(folder.file("eeg", _TASK, "events.tsv"), table)
