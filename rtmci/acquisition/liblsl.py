"""Loads LSL, after deciding how far it may look for streams.

liblsl reads its configuration once, and multicasts to the network if it finds none. pylsl and
mne-lsl each load their own copy, so the choice goes into ``LSLAPICFG`` before either is imported.
"""

import importlib
import importlib.util
import os
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

from rtmci.core.errors import RtmciError
from rtmci.core.remedies import Message, remedy

LOCAL = Path(__file__).with_name("lsl_local.cfg")
NETWORK = Path(__file__).with_name("lsl_network.cfg")


def configure(network: bool = False) -> Path:
    """Choose the configuration: the user's own, wherever liblsl would find it, or else ours."""
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            raise RtmciError(
                f"LSLAPICFG names {named}, which is not a file, so LSL would search the whole "
                "network. Correct the variable, or unset it."
            )
        return Path(named)
    folders = (Path.cwd(), Path.home() / "lsl_api", Path("/etc/lsl_api"))
    own = (path for folder in folders if (path := folder / "lsl_api.cfg").is_file())
    chosen = next(own, NETWORK if network else LOCAL)
    os.environ["LSLAPICFG"] = str(chosen)
    return chosen


def scope() -> str:
    """Where streams are looked for, in words for an error."""
    chosen = configure()
    if chosen == LOCAL:
        return Message(
            "Only this machine was searched.", remedy("Add {lsl_network} to search the network.")
        )
    if chosen == NETWORK:
        return "The local network was searched; check the firewall on both machines."
    return Message(
        f"The search followed your {chosen.name}, which may limit it to this machine.",
        remedy("{lsl_network} does not override that."),
    )


def _configured(module: ModuleType) -> ModuleType:
    """Hand over the configuration's text if liblsl may be unable to open its file.

    On Windows it knows only the letters of the local code page, and would multicast instead.
    """
    path = configure()
    if sys.platform == "win32" and not str(path).isascii():
        try:
            module.set_config_content(path.read_text(encoding="utf-8-sig", errors="replace"))
        except (AttributeError, NotImplementedError):
            raise RtmciError(
                f"This LSL library cannot read {path}, so it would search the whole network. "
                "Upgrade pylsl and mne-lsl, or point LSLAPICFG at a copy under a path of plain "
                "English letters."
            ) from None
    return module


@cache
def pylsl() -> ModuleType:
    """Return the pylsl module, configured."""
    configure()
    return _configured(_import_pylsl())


@cache
def mne_lsl() -> ModuleType:
    """Return mne-lsl's module of LSL functions, configured."""
    configure()
    return _configured(importlib.import_module("mne_lsl.lsl"))


def _import_pylsl() -> ModuleType:
    """Where its wheel has no liblsl, pylsl borrows the one in mne-lsl."""
    try:
        return importlib.import_module("pylsl")
    except RuntimeError:
        spec = importlib.util.find_spec("mne_lsl")
        package = Path(spec.origin).parent if spec and spec.origin else Path()
        spare = next(package.glob("lsl/lib/*lsl*"), None)
        if not spare or "PYLSL_LIB" in os.environ:
            raise RtmciError(
                "The LSL library could not be loaded. Install liblsl and point PYLSL_LIB at it."
            ) from None
        os.environ["PYLSL_LIB"] = str(spare)
        return importlib.import_module("pylsl")


def clock() -> float:
    """The LSL clock, in seconds: the time of every sample and marker."""
    return float(pylsl().local_clock())
