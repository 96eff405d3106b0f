"""Which reader opens which file. A reader is imported only when a file needs it."""

import importlib
import re
from pathlib import Path
from typing import TYPE_CHECKING

from rtmci.core.errors import RtmciError
from rtmci.formats.assemble import assemble
from rtmci.formats.contents import beside, guarded
from rtmci.formats.recording import ReadOptions, Recording

if TYPE_CHECKING:
    import mne

#: By extension: the format's name, and its module here with the function that reads it.
READERS = {
    ".edf": ("EDF", "edf", "read"),
    ".bdf": ("BDF", "edf", "read"),
    ".vhdr": ("BrainVision", "brainvision", "read"),
    ".set": ("EEGLAB", "eeglab", "read"),
    ".fif": ("FIF", "mne_raw", "read_fif"),
    ".fif.gz": ("FIF", "mne_raw", "read_fif"),
    ".eeg": ("Nihon Kohden", "mne_raw", "read_nihon_kohden"),
}
#: Files that belong to a main file with the same stem.
_COMPANIONS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_COMPANIONS |= dict.fromkeys((".21e", ".pnt", ".log"), ".eeg")
_NOT_MAIN = re.compile(
    r"^\.|[-_](ave|epo|fwd|inv|cov|trans|src|ica|proj|bem|sol|eve|annot|crosstalk_meg)\.fif"
    r"|_split-0*([2-9]|[1-9]\d)_|(raw|meg|sss)-\d+\.fif",
    re.IGNORECASE,
)
_NO_OPTIONS = ReadOptions()


def _extension(path: Path) -> str:
    return next((end for end in READERS if path.name.lower().endswith(end)), path.suffix.lower())


def _is_nihon_kohden(path: Path) -> bool:
    """BrainVision's data files have the same extension."""
    with path.open("rb") as file:
        return file.read(4).startswith((b"EEG-", b"QI-", b"DAE-"))


def is_recording(path: str | Path) -> bool:
    """Whether a folder scan should take this file: a main file, not a companion or a table."""
    path = Path(path)
    extension = _extension(path)
    if extension not in READERS or _NOT_MAIN.search(path.name) or path.is_dir():
        return False
    if extension == ".eeg":
        return path.is_file() and _is_nihon_kohden(path)
    return True


def _main_file(path: Path) -> Path:
    """The file to open, when the user may have picked one of its companions."""
    if not path.is_file():
        what = "is a folder, not a recording" if path.is_dir() else "does not exist"
        raise RtmciError(f"{path} {what}. Check the path.")
    extension = _extension(path)
    if extension not in _COMPANIONS or (extension == ".eeg" and _is_nihon_kohden(path)):
        return path
    wanted = path.stem + _COMPANIONS[extension]
    if main := beside(path, wanted):
        return main
    raise RtmciError(
        f"{path.name} cannot be read without {wanted}, which is missing. "
        "Keep a recording's files together, under one name."
    )


def open_recording(path: str | Path, options: ReadOptions = _NO_OPTIONS) -> Recording:
    """Open a file in any format that rtmci reads; ``options`` settle what it leaves unsaid."""
    path = _main_file(Path(path))
    if _extension(path) not in READERS:
        raise RtmciError(
            f"{path.name} is not a kind of file that rtmci reads ({', '.join(READERS)}). "
            "Export it as EDF."
        )
    if not path.stat().st_size:
        raise RtmciError(f"{path.name} is empty. Check that it was copied whole.")
    format_name, module, function = READERS[_extension(path)]
    reader = getattr(importlib.import_module(f"rtmci.formats.{module}"), function)
    with guarded(path.name, format_name):
        found = reader(path, options)
        return found if isinstance(found, Recording) else assemble(found, path, options)


def from_mne(raw: "mne.io.BaseRaw", options: ReadOptions = _NO_OPTIONS) -> Recording:
    """A recording from an MNE ``Raw``, with the same checks as a file. ``raw`` is not changed."""
    from rtmci.formats import mne_raw

    if not isinstance(raw, mne_raw.mne.io.BaseRaw):
        raise RtmciError(f"Expected an MNE Raw, found {type(raw).__name__}. Pass continuous data.")
    path = Path(raw.filenames[0]) if raw.filenames and raw.filenames[0] else None
    found = mne_raw.contents(raw, path.name if path else "The MNE recording", "MNE")
    return assemble(found, path, options)
