"""What devices put around their columns of text: OpenBCI, BrainFlow, Emotiv and Muse."""

import re
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.remedies import remedy
from rtmci.formats.readers.delimited import TextLayout, is_number
from rtmci.formats.recording import ReadOptions
from rtmci.formats.timing import rate_and_breaks

_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|frequency)?|\bs?rate|\bsfreq|\bfs|\btime(?=:\d+hz))"
    r"\s*(?:[(\[]hz[)\]])?\s*[=:,;\t]\s*(?:eeg_)?(\d+(?:\.\d+)?)(?![\d.:])",
    re.IGNORECASE,
)
_BOARD_WORDS = {
    "package_num_channel": "Package",
    "timestamp_channel": "Timestamp",
    "marker_channel": "Marker",
}
#: BrainFlow gives these names for boards that are wired by hand, as a mere suggestion.
_SUGGESTED_NAMES = "Fp1,Fp2,C3,C4,P7,P8,O1,O2"


@dataclass(frozen=True)
class Device:
    """``header`` names each column, if anything does; ``unit`` is "" where it is not known."""

    format: str
    header: list[str] | None
    unit: str = ""
    sfreq: float | None = None


def recognise(name: str, layout: TextLayout, options: ReadOptions) -> Device:
    above, header = "\n".join(layout.above), layout.header
    stated = _RATE.search("\n".join([above, *(header or ())[:1]]))
    sfreq = float(stated[1]) if stated else None
    if re.search(r"^\"?%\s*(OpenBCI|OBCI)", above, re.MULTILINE):
        named = header and any("EXG" in word for word in header)
        return Device("OpenBCI text", header if named else _openbci(above, layout), "uV", sfreq)
    if old_emotiv := re.search(r"labels:\s*([^,\n]+)", "\n".join([above, ",".join(header or ())])):
        stated = _RATE.search(",".join([above, *(header or ())]))
        return Device("Emotiv CSV", old_emotiv[1].split(), "uV", stated and float(stated[1]))
    if header and "EEG.Counter" in header:
        return Device("Emotiv CSV", header, "uV", sfreq)
    if header and ({"RAW_TP9", "Delta_TP9"} & set(header) or {"TP9", "Right AUX"} <= set(header)):
        return Device("Muse CSV", header, "uV", sfreq)
    if header is None and (board := _brainflow(name, layout, options)):
        return board
    return Device("text", header, "", sfreq)


def _openbci(above: str, layout: TextLayout) -> list[str]:
    """Before version 5 there was no header: an index, the EEG, then the accelerometer and more."""
    numeric = sum(map(is_number, layout.examples[0]))
    stated = re.search(r"Number of channels\s*=\s*(\d+)", above)
    fitting = (count for count in (16, 8, 4) if numeric - 1 == count or numeric - 4 >= count)
    count = min(int(stated[1]) if stated else next(fitting, numeric), layout.width - 1)
    eeg = [f"EXG Channel {n}" for n in range(count)]
    return ["Sample Index", *eeg, *(f"Other {n}" for n in range(layout.width - 1 - count))]


def _brainflow(name: str, layout: TextLayout, options: ReadOptions) -> Device | None:
    """A file with no header, whose board is told by its width, its rate and its clock column."""
    if layout.width < 4 or (options.channels and len(options.channels) == layout.width):
        return None
    for clock in (layout.width - 2, layout.width - 1):
        cells = layout.column(clock)
        stamps = np.array([layout.number(cell) for cell in cells if is_number(cell)])
        if len(stamps) == len(layout.examples) and ((stamps > 1e9) & (stamps < 1e10)).all():
            break
    else:
        return None
    boards = {
        word: board
        for word, board in _boards().items()
        if (board["num_rows"], board.get("timestamp_channel")) == (layout.width, clock)
    }
    if not boards:
        return None
    rate = options.sfreq or rate_and_breaks(stamps)[0]
    asked = (options.stream or "").lower().removesuffix("_board")
    likely = {w: b for w, b in boards.items() if abs(b["sampling_rate"] - rate) < 0.2 * rate}
    chosen = {asked: boards[asked]} if asked in boards else likely or boards
    first, *others = chosen.values()
    if any(other["eeg_channels"] != first["eeg_channels"] for other in others):
        raise RtmciError(
            f"{name} is a BrainFlow file, but boards with different EEG columns write such files.",
            remedy("Name the board with {stream}: {}.", ", ".join(chosen)),
        )
    header = [f"Other {column}" for column in range(layout.width)]
    names = first.get("eeg_names", "")
    fixed = names and not names.startswith(_SUGGESTED_NAMES)
    fixed = fixed and all(other.get("eeg_names") == names for other in others)
    for number, column in enumerate(first["eeg_channels"]):
        header[column] = names.split(",")[number] if fixed else f"EEG {number + 1}"
    for key, word in _BOARD_WORDS.items():
        if key in first:
            header[first[key]] = word
    rates = {board["sampling_rate"] for word, board in chosen.items() if word in likely}
    return Device("BrainFlow", header, "uV", float(rates.pop()) if len(rates) == 1 else None)


def _boards() -> dict[str, dict[str, Any]]:
    """BrainFlow's own description of each board that has EEG. No board is opened."""
    with warnings.catch_warnings(action="ignore"):  # it imports pkg_resources
        from brainflow.board_shim import BoardIds, BoardShim
        from brainflow.exit_codes import BrainFlowError

        found = {}
        for board in BoardIds:
            try:
                facts = BoardShim.get_board_descr(board.value) if board.value >= -1 else {}
            except BrainFlowError:
                continue
            if "eeg_channels" in facts:
                found[board.name.lower().replace("_board", "")] = facts
    return found
