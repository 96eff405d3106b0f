"""How this copy of rtmci was installed, and where it keeps what belongs to the user."""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

#: A file of this name lies beside the Python of the portable folder for Windows.
PORTABLE_MARK = "rtmci-portable.txt"


def portable_folder() -> Path | None:
    """Return the portable folder, if rtmci runs from one."""
    python = Path(sys.prefix)
    return python.parent if (python / PORTABLE_MARK).is_file() else None


def state_folder() -> Path:
    """Return the folder of this user's settings, log and outbox, closed to other users.

    It is closed however it was made. On Windows, the user's profile does that.
    """
    import platformdirs

    folder = Path(os.environ.get("RTMCI_STATE") or platformdirs.user_state_dir("rtmci"))
    with suppress(OSError):  # whoever then writes there is told why not
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        mode = folder.stat().st_mode
        shared = mode & stat.S_ISVTX  # such as /tmp, which is not ours to close
        if os.name == "posix" and mode & 0o077 and not shared:
            folder.chmod(0o700)
    return folder


def feature_cache() -> Path:
    """Return the folder of training's features: under ``$RTMCI_CACHE``, or the user's cache."""
    import platformdirs

    return Path(os.environ.get("RTMCI_CACHE") or platformdirs.user_cache_dir("rtmci")) / "features"


def private_file(path: Path) -> Path:
    """Make a file if it is missing, and close it to other users wherever it lies."""
    path.touch(0o600)
    with suppress(OSError):  # FAT has no modes
        path.chmod(0o600)
    return path


def how_to_install(requirement: str) -> str:
    """Return the advice for a missing package. Every shell takes double quotes; cmd no others."""
    command = f'pip install "{requirement}"'
    if portable_folder():
        return (
            "The portable folder does not have it, and cannot install it. Use a computer where "
            f"rtmci is installed in Python, and there run: {command}"
        )
    return f"Run: {command}"
