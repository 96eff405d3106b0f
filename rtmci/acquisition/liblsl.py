"""Loads LSL, after deciding how far it may look for streams.

liblsl reads its configuration once, and multicasts to the network if it finds none. pylsl and
mne-lsl each load their own copy, so the choice goes into ``LSLAPICFG`` before either is imported.
"""

import importlib
import importlib.util
import os
from functools import cache
from pathlib import Path
from types import ModuleType

from rtmci.core.errors import RtmciError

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
        return "Only this machine was searched; add --lsl-network to search the network."
    if chosen == NETWORK:
        return "The local network was searched; check the firewall on both machines."
    return (
        f"The search followed your {chosen.name}, which --lsl-network does not override; "
        "it may be limited to this machine."
    )


@cache
def pylsl() -> ModuleType:
    """The pylsl module. Where its wheel has no liblsl, it borrows the one in mne-lsl."""
    configure()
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
