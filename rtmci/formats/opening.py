"""Which reader opens which file. A reader is imported only when a file needs it."""

import importlib
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from rtmci.core.errors import RtmciError
from rtmci.core.files import is_litter
from rtmci.formats.assemble import assemble
from rtmci.formats.contents import beside, guarded
from rtmci.formats.event_list import event_file, with_event_list
from rtmci.formats.notes.vocabulary import vocabulary
from rtmci.formats.readers.delimited import find_layout
from rtmci.formats.recording import ReadOptions, Recording
from rtmci.formats.sidecars import with_channel_table, with_events
from rtmci.formats.tables import PERSON_COLUMNS, find_column
from rtmci.formats.unfetched import require_fetched, unfetched
from rtmci.formats.unsupported import misnamed, not_read

if TYPE_CHECKING:
    import mne

_TEXT = (".csv", ".tsv", ".txt", ".asc")
#: By extension: the format's name, and its module in ``readers`` with the function that reads it.
READERS = {
    ".edf": ("EDF", "edf", "read"),
    ".bdf": ("BDF", "edf", "read"),
    ".rec": ("EDF", "edf", "read"),
    ".vhdr": ("BrainVision", "brainvision", "read"),
    ".set": ("EEGLAB", "eeglab", "read"),
    ".fif": ("FIF", "mne_raw", "read_fif"),
    ".fif.gz": ("FIF", "mne_raw", "read_fif"),
    ".eeg": ("Nihon Kohden", "nihon_kohden", "read"),
    ".cnt": ("Neuroscan CNT", "neuroscan", "read"),
    ".lay": ("Persyst", "persyst", "read"),
    ".data": ("Nicolet", "nicolet", "read"),
    ".cdt": ("Curry", "curry", "read"),
    ".dap": ("Curry", "curry", "read"),
    ".trc": ("Micromed TRC", "micromed", "read"),
    ".gdf": ("GDF", "through_mne", "read_gdf"),
    ".raw": ("EGI", "through_mne", "read_egi"),
    ".mff": ("EGI MFF", "through_mne", "read_mff"),
    ".xdf": ("XDF", "xdf", "read"),
    **dict.fromkeys(_TEXT, ("columns of numbers", "columns", "read")),
}
_ANT = ("ANT Neuro CNT", "ant", "read")
#: How a file must start to be of our format, where other programs use its extension too.
_STARTS = {
    ".eeg": (b"EEG-", b"QI-", b"DAE-"),
    ".rec": (b"0 ", b"\xffBIOSEMI"),
    ".raw": (b"\0\0\0\2", b"\0\0\0\4", b"\0\0\0\6"),
}
#: Files that belong to a main file with the same stem, and what that may end in.
_COMPANIONS = {
    **dict.fromkeys((".eeg", ".vmrk"), (".vhdr",)),
    **dict.fromkeys((".21e", ".pnt", ".log", ".cmt"), (".eeg",)),
    **dict.fromkeys((".dpa", ".dpo", ".cef", ".ceo", ".rs3"), (".cdt", ".dap")),
    ".dat": (".vhdr", ".lay", ".dap"),
    ".evt": (".trc",),
    ".fdt": (".set",),
    ".head": (".data",),
}
_NOT_MAIN = re.compile(
    r"^\.|[-_](ave|epo|fwd|inv|cov|trans|src|ica|proj|bem|sol|eve|annot|info|crosstalk_meg)\.fif"
    r"|_split-0*([2-9]|[1-9]\d)_|(raw|meg|sss)-\d+\.fif"
    r"|(^|_)(participants|events|channels|electrodes|scans|sessions|beh|trials)\.[ct]sv$",
    re.IGNORECASE,
)
_NO_OPTIONS = ReadOptions()


def _extension(path: Path) -> str:
    return next((end for end in READERS if path.name.lower().endswith(end)), path.suffix.lower())


def _starts(path: Path, starts: tuple[bytes, ...]) -> bool:
    with path.open("rb") as file:
        return file.read(8).startswith(starts)


def is_recording(path: str | Path) -> bool:
    """Whether a folder scan should take this: a main file, not a companion or a table."""
    path = Path(path)
    extension = _extension(path)
    if extension not in READERS or _extension(path.parent) == ".mff":
        return False
    if _NOT_MAIN.search(path.name) or is_litter(path.name):
        return False
    if extension == ".mff" or path.is_dir():
        return extension == ".mff" and path.is_dir()
    if unfetched(path) and extension not in _TEXT:
        return not (extension == ".eeg" and os.path.lexists(path.with_suffix(".vhdr")))
    if extension in _STARTS:
        return path.is_file() and _starts(path, _STARTS[extension])
    if extension == ".data":
        return beside(path, f"{path.stem}.head") is not None
    return extension not in _TEXT or _is_signal_text(path)


def _is_signal_text(path: Path) -> bool:
    """Hundreds of rows of numbers, under no heading that only a table of people would have."""
    try:
        with guarded(path.name, "text"):
            layout = find_layout(path)
    except (RtmciError, OSError):
        return False
    people = find_column(layout.header or (), *PERSON_COLUMNS)
    return not people and (len(layout.examples) > 300 or path.stat().st_size > 1 << 18)


def _main_file(path: Path) -> Path:
    """The file to open, when the user may have picked one of its companions."""
    require_fetched(path, *(path.iterdir() if path.is_dir() else ()))
    if not path.exists():
        raise RtmciError(f"{path} does not exist. Check the path.")
    if is_litter(path.name):
        raise RtmciError(
            f"{path.name} is no recording, but a file that macOS, Windows or Office keeps for "
            "itself. Give the recording."
        )
    if folder := next((p for p in (path, path.parent) if _extension(p) == ".mff"), None):
        if not folder.is_dir():
            raise RtmciError(f"{path.name} is a packed EGI folder. Unpack it, and give the folder.")
        return folder
    if path.is_dir():
        raise not_read(path) or RtmciError(f"{path} is a folder, not a recording. Check the path.")
    extension = _extension(path)
    if extension not in _COMPANIONS or (extension == ".eeg" and _starts(path, _STARTS[".eeg"])):
        return path
    wanted = [re.sub(r"(?i)\.cdt$", "", path.stem) + end for end in _COMPANIONS[extension]]
    if main := next(filter(None, (beside(path, name) for name in wanted)), None):
        return main
    others = " If it is from Nicolet, Natus, Deltamed or another maker, export it as EDF+."
    raise not_read(path) or RtmciError(
        f"{path.name} cannot be read without {' or '.join(wanted)}, which is missing. "
        f"Keep a recording's files together, under one name.{others * (extension == '.eeg')}"
    )


def open_recording(path: str | Path, options: ReadOptions = _NO_OPTIONS) -> Recording:
    """Open a file in any format that rtmci reads; ``options`` settle what it leaves unsaid."""
    path = _main_file(Path(path))
    if (extension := _extension(path)) not in READERS:
        raise not_read(path) or RtmciError(
            f"{path.name} is not a kind of file that rtmci reads ({', '.join(READERS)}). "
            "Export it as EDF+."
        )
    if path.is_file() and not path.stat().st_size:
        raise RtmciError(f"{path.name} is empty. Check that it was copied whole.")
    ant = extension == ".cnt" and _starts(path, (b"RIFF", b"RF64"))
    format_name, module, function = _ANT if ant else READERS[extension]
    if path.is_file() and (error := misnamed(path)):
        raise error
    reader = getattr(importlib.import_module(f"rtmci.formats.readers.{module}"), function)
    with guarded(path.name, format_name):
        found = reader(path, options)
        if isinstance(found, Recording):
            return found
        found = replace(found, extras={**found.extras, "path": path})
        words = vocabulary(options.words)
        found = with_events(with_channel_table(found, path), path, words)
        found = with_event_list(found, path, found, words)
        return assemble(found, path, options)


def from_mne(raw: "mne.io.BaseRaw", options: ReadOptions = _NO_OPTIONS) -> Recording:
    """A recording from an MNE ``Raw``, with the same checks as a file. ``raw`` is not changed."""
    from mne.io import BaseRaw

    from rtmci.formats.readers import edf, mne_raw

    if not isinstance(raw, BaseRaw):
        raise RtmciError(f"Expected an MNE Raw, found {type(raw).__name__}. Pass continuous data.")
    path = Path(raw.filenames[0]) if raw.filenames and raw.filenames[0] else None
    name = path.name if path else "The MNE recording"
    with guarded(name, "an MNE Raw"):
        found = mne_raw.contents(raw, name, "MNE")
        # Only where samples count from the file's start can a cropped Raw's notes be placed.
        if path and path.is_file() and len(raw.filenames) == 1 and ".fif" not in path.name.lower():
            words = vocabulary(options.words)
            found = with_events(found, path, words, raw.first_time)
            if _extension(path) == ".edf" and event_file(path):
                stored = edf.read(path, _NO_OPTIONS)  # the Raw may have been cut or resampled
                found = with_event_list(found, path, stored, words, raw.first_time)
        return assemble(found, path, options)
