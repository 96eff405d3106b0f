"""Where a station keeps its records: chosen once, remembered, and watched for clouds."""

import json
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from rtmci.core.errors import RtmciError
from rtmci.core.files import is_litter, write_json
from rtmci.core.installation import PORTABLE_MARK, state_folder
from rtmci.recording.identity import RecordsFolder

FORMAT = 1
NAME = "rtmci records"
#: A service, by the name of the folder that it synchronises.
_CLOUD_FOLDERS = {
    "OneDrive": r"OneDrive( ?-.*)?",
    "Dropbox": r"(.* )?Dropbox( \(.*\)|-.*)?",
    "Google Drive": r"Google ?Drive(-.*)?|My Drive|Shared drives",
    "iCloud": r"iCloud ?Drive|Mobile Documents",
    "Box": r"Box( Sync|-Box)?",
    "Nextcloud": r"Nextcloud\d*",
    "ownCloud": r"ownCloud\d*",
}
#: And by what it keeps at the top of that folder, whose name may be translated or changed.
_CLOUD_MARKS = {"Dropbox": ".dropbox.cache", "Google Drive": ".shortcut-targets-by-id"}
_SYNC_ROOTS = r"SOFTWARE\Microsoft\Windows\CurrentVersion\Explorer\SyncRootManager"


def _settings() -> Path:
    return state_folder() / "records.json"


def proposed_folder() -> Path:
    """Return a folder beside Documents and Desktop, since those two are often synchronised."""
    return Path.home() / NAME


def chosen_folder() -> RecordsFolder | None:
    """Return the folder that was chosen; None if there is none yet, or its note is damaged."""
    try:
        stored = json.loads(_settings().read_bytes())
        if stored["format"] > FORMAT:
            raise RtmciError(
                f"{_settings()} is from a later rtmci. Start that one, or delete this file and "
                "choose the records folder again."
            )
        folder, known_id = Path(stored["folder"]), stored.get("id")
    except (FileNotFoundError, ValueError, LookupError, TypeError, RecursionError):
        return None
    if not folder.is_absolute():
        return None
    records = RecordsFolder(folder, known_id and str(known_id), seen=True)
    if not known_id and records.state() == "ready":  # an earlier release chose it
        with suppress(OSError):
            remember_folder(records)
    return records


def remember_folder(records: RecordsFolder) -> None:
    write_json(_settings(), {"format": FORMAT, "folder": str(records.root), "id": records.id})


def folder_for(typed: str) -> Path:
    """Return the records folder that a person means by this text. Nothing is written.

    In a folder that holds other things, such as the desktop, the records get a folder of their own.
    """
    text = os.path.expandvars(typed.strip().strip('"'))  # Explorer's "Copy as path" adds quotes
    folder = Path(os.path.expanduser(text))  # noqa: PTH111 - Path's raises on an unknown user
    if not folder.is_absolute() or "\0" in text:
        raise RtmciError(f"Give the folder's whole address, such as {proposed_folder()}")
    folder = Path(os.path.normpath(folder))
    real, own = folder.resolve(), (Path(__file__).resolve().parents[1], Path(sys.prefix).resolve())
    if any(
        top in own or (top / "python" / PORTABLE_MARK).exists() for top in (real, *real.parents)
    ):
        raise RtmciError(
            f"{folder} is in the program's own folder, so an upgrade would lose the records. "
            f"Choose one outside it, such as {proposed_folder()}"
        )
    if folder.is_file():
        raise RtmciError(f"{folder} is a file. Give a folder.")
    names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    records = any(name.startswith(("sub-", "dataset_description.json")) for name in names)
    others = any(not (is_litter(name) or name.startswith(".")) for name in names)
    return folder / NAME if others and not records and folder.name != NAME else folder


def choose_folder(folder: Path) -> RecordsFolder:
    """Make the folder, try that it can be written, and remember it."""
    probe = folder / f".{os.getpid()}.tmp"  # on Windows, tempfile tries without end if refused
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.write_bytes(b"rtmci")
        probe.unlink()
    except OSError as error:
        raise RtmciError(
            f"Nothing can be saved in {folder} ({error.strerror}). Choose another folder."
        ) from None
    (records := RecordsFolder(folder)).verify()
    remember_folder(records)
    return records


def _announced_clouds() -> Iterator[tuple[str, str]]:
    """Yield each service and folder that Windows knows of, such as a SharePoint library."""
    for variable in ("OneDrive", "OneDriveCommercial", "OneDriveConsumer"):
        yield "OneDrive", os.environ.get(variable, "")
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, _SYNC_ROOTS) as roots:
            for number in count():  # until EnumKey raises
                name = winreg.EnumKey(roots, number)
                with suppress(OSError), winreg.OpenKey(roots, rf"{name}\UserSyncRoots") as key:
                    yield name.partition("!")[0], str(winreg.EnumValue(key, 0)[1])


def cloud_of(folder: Path) -> str | None:
    """Return the service that synchronises this folder, if one can be recognised."""
    with suppress(OSError):
        real = folder.resolve()
        for service, top in _announced_clouds():
            if top and real.is_relative_to(Path(top).resolve()):
                return service
        for above in (real, *real.parents):
            for service, pattern in _CLOUD_FOLDERS.items():
                mark = _CLOUD_MARKS.get(service)
                if re.fullmatch(pattern, above.name) or (mark and (above / mark).exists()):
                    return service
    return None
