"""A row of a BIDS table, and the tables and sidecars that describe a session's signal."""

from collections.abc import Iterable
from typing import Any

from rtmci.core.signal import StreamInfo
from rtmci.formats.tables import safe_cell
from rtmci.recording.brainvision import unit

_TYPES = {"eeg": "EEG", "mastoid": "EEG", "eog": "EOG", "ecg": "ECG", "trigger": "TRIG"}
_TYPES |= {"mag": "MEGMAG", "grad": "MEGGRADPLANAR"}


def row(cells: Iterable[object]) -> str:
    """One line of a TSV file; text cannot break the line or become a formula."""
    flat = (" ".join(cell.split()) if isinstance(cell, str) else cell for cell in cells)
    return "\t".join("n/a" if c in (None, "") else str(safe_cell(c)) for c in flat) + "\n"


def channel_table(info: StreamInfo) -> str:
    lines = [row(["name", "type", "units", "description", "status", "status_description"])]
    for c in info.channels:
        status = ("bad", "marked bad in the file") if c.bad else ("good", None)
        sent = f"{c.kind}, sent as {c.label or 'unnamed'}"
        lines.append(row([c.name, _TYPES.get(c.kind, "MISC"), unit(c), sent, *status]))
    return "".join(lines)


def signal_notes(info: StreamInfo, task: str) -> dict[str, Any]:
    references = {channel.reference for channel in info.channels if channel.kind == "eeg"}
    notes = {
        "TaskName": task,
        "SamplingFrequency": info.sfreq,
        "PowerLineFrequency": "n/a",
        "SoftwareFilters": "n/a",
        "RecordingType": "continuous",
        "EEGChannelCount": len(info.rows("eeg", "mastoid")),
        "EOGChannelCount": len(info.rows("eog")),
    }
    if references:
        notes["EEGReference"] = (references.pop() if len(references) == 1 else None) or "as sent"
    if sensors := info.rows("mag", "grad"):
        notes |= {"MEGChannelCount": len(sensors), "DewarPosition": "n/a"}
        notes |= {"DigitizedLandmarks": False, "DigitizedHeadPoints": False}
    return notes
