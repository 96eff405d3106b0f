"""What we know of each BrainFlow board beyond BrainFlow's own description."""

import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Literal

from rtmci.core.errors import RtmciError
from rtmci.core.installation import portable_folder
from rtmci.core.remedies import Message, remedy

Connection = Literal["serial", "bluetooth", "wifi", "usb", "built in", "none"]

#: What to give, or to check, for each way of connecting.
_HOW_TO_CONNECT: dict[Connection, str] = {
    "serial": "Plug in its dongle or cable, and give the port with {serial_port}.",
    "bluetooth": "Switch on Bluetooth. Among several, choose with {board_option} {}=...",
    "wifi": "Join its network. Some need {board_option} ip_address=... and ip_port=...",
    "usb": "Plug it in, with its maker's driver installed.",
    "built in": "Run rtmci on the computer that it is mounted on.",
    "none": "It needs no headset; {board_option} KEY=VALUE gives what it does need.",
}
_SYSTEMS = {"darwin": "macOS", "linux": "Linux"}


@dataclass(frozen=True)
class Board:
    """A kind of board.

    Its packet counter starts again at ``wrap``; where that is None, it is learned. ``clock`` says
    whether samples are stamped on ``arrival`` or by the ``headset``. ``fixed`` electrodes cannot be
    moved, so no cap renames them. ``commands`` are sent before the user's own. ``warnings`` are
    for whoever sets it up, and a ``defect`` rules out any score. ``chosen_by`` is the parameter
    that picks one among several, and ``absent_on`` is a platform where BrainFlow has no driver.
    ``library`` is the file on Windows that it needs and that is not under BrainFlow's own licence.
    """

    title: str
    connection: Connection
    unit: str = "uV"
    wrap: int | None = None
    clock: Literal["arrival", "headset"] = "arrival"
    fixed: bool = False
    commands: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    defect: str | None = None
    chosen_by: str = "mac_address"
    absent_on: str = ""
    library: str = ""

    def require_library(self, folder: Path) -> None:
        """Refuse the board if the portable folder was built without its library in ``folder``."""
        if self.library and portable_folder() and not (folder / self.library).is_file():
            raise RtmciError(
                f"The {self.title} needs {self.library}, which was left out of this portable "
                "folder because of its licence. Send the signal over LSL with the maker's own "
                "program, or ask for a folder that was built with the restricted libraries."
            )

    def advice(self) -> str:
        """Return what to do if it cannot be started on this system."""
        if sys.platform == self.absent_on:
            return (
                f"BrainFlow has no driver for the {self.title} on {_SYSTEMS[self.absent_on]}. "
                "Use Windows, or send its signal over LSL with the maker's own program."
            )
        first, _, more = _HOW_TO_CONNECT[self.connection].partition(". ")
        how = remedy(
            _HOW_TO_CONNECT[self.connection], self.chosen_by, page=first + "." * bool(more)
        )
        return Message("Check that it is on and not in use.", how)


LATENCY = (
    "With its default driver the dongle delivers in bursts of half a second. rtmci copes; for "
    "smoother traces on Windows, set the port's Latency Timer to 1 ms in Device Manager."
)
_OWN_CLOCK = "Its clock is not this computer's, so its samples are timed by their arrival."
_ABSOLUTE = (
    "BrainFlow's PiEEG driver drops the sign of every sample, which distorts the EEG. Send the "
    "signal over LSL with the maker's own program instead."
)
_SIMPLEBLE, _NEUROSDK, _SYNCHRONI = "simpleble-c.dll", "neurosdk-x64.dll", "sensor.dll"
_CYTON = Board("OpenBCI Cyton", "serial", wrap=256, warnings=(LATENCY,))
_GANGLION = Board("OpenBCI Ganglion", "serial", wrap=100)
_MUSE = Board("Muse", "bluetooth", wrap=65536, fixed=True, library=_SIMPLEBLE)
_NEUROSITY = Board("Neurosity", "wifi", clock="headset", fixed=True, warnings=(_OWN_CLOCK,))
_ANT = Board("ANT Neuro", "usb", unit="V", absent_on="darwin", library="eego-SDK.dll")

#: By the pattern of BrainFlow's name; the first match counts. ``{}`` takes what ``*`` stood for.
_BOARDS = {
    "synthetic": Board("BrainFlow's test signal", "none", wrap=256),
    "playback_file": Board("A BrainFlow file, played back", "none"),
    "streaming": Board("Another BrainFlow program's stream", "none"),
    "cyton": _CYTON,
    "cyton_daisy": replace(_CYTON, title="OpenBCI Cyton and Daisy"),
    "cyton_wifi": Board("OpenBCI Cyton, WiFi Shield", "wifi"),
    "cyton_daisy_wifi": Board("OpenBCI Cyton and Daisy, WiFi Shield", "wifi"),
    "ganglion": replace(_GANGLION, title="OpenBCI Ganglion, dongle"),
    "ganglion_native": replace(_GANGLION, connection="bluetooth", library=_SIMPLEBLE),
    "ganglion_wifi": Board("OpenBCI Ganglion, WiFi Shield", "wifi"),
    "galea": Board("OpenBCI Galea", "wifi"),
    "unicorn": Board(
        "g.tec Unicorn",
        "bluetooth",
        fixed=True,
        chosen_by="serial_number",
        absent_on="darwin",
        library="Unicorn.dll",
    ),
    "crown": replace(_NEUROSITY, title="Neurosity Crown"),
    "notion_*": replace(_NEUROSITY, title="Neurosity Notion {}"),
    "muse_s_athena": replace(_MUSE, title="Muse S Athena", wrap=None),
    "muse_*_bled": replace(_MUSE, title="Muse {}, dongle", connection="serial", library=""),
    "muse_*": replace(_MUSE, title="Muse {}"),
    "brainbit": Board(
        "BrainBit",
        "bluetooth",
        fixed=True,
        chosen_by="serial_number",
        absent_on="linux",
        library=_NEUROSDK,
    ),
    "brainbit_bled": Board("BrainBit, dongle", "serial", fixed=True),
    "callibri_eeg": Board("Callibri", "bluetooth", library=_NEUROSDK),
    "ant_neuro_ee_22*": replace(_ANT, title="ANT Neuro EE-22{}", commands=("sampling_rate:500",)),
    "ant_neuro_ee_*": replace(_ANT, title="ANT Neuro EE-{}"),
    "explore_plus_*_chan": Board("Mentalab Explore+ {}", "bluetooth", wrap=256),
    "explore_*_chan": Board("Mentalab Explore {}", "bluetooth", wrap=256),
    "enophone": Board("Enophone", "bluetooth", fixed=True),
    "brainalive": Board("BrainAlive", "bluetooth", fixed=True, library=_SIMPLEBLE),
    "aavaa_v3": Board("AAVAA V3", "bluetooth", fixed=True, library=_SIMPLEBLE),
    "freeeeg*": Board("FreeEEG{}", "serial"),
    "ironbci_*": Board("IronBCI {}", "serial"),
    "neuropawn_knight": Board("NeuroPawn Knight", "serial"),
    "neuropawn_knight_imu": Board("NeuroPawn Knight IMU", "serial"),
    "ntl_wifi": Board("NTL WiFi", "wifi"),
    "biolistener": Board("BioListener", "wifi"),
    "pieeg": Board("PiEEG", "built in", defect=_ABSOLUTE),
    "synchroni_*_channels": Board("Synchroni {}", "bluetooth", library=_SYNCHRONI),
    "ob*_channels": Board("OYMotion OB{}", "bluetooth", library=_SYNCHRONI),
}


def board_facts(name: str) -> Board:
    """Return what is known of the board of this name; of a new one, only the usual."""
    for pattern, board in _BOARDS.items():
        if fnmatchcase(name, pattern):
            before, _, after = pattern.partition("*")
            variant = name.removeprefix(before).removesuffix(after).replace("_", " ").title()
            return replace(board, title=board.title.format(variant))
    return Board(name.replace("_", " ").title(), "usb")


def commanded_rate(commands: Iterable[str]) -> float | None:
    """Return the rate that the last of these commands to set one asks for."""
    found = (re.fullmatch(r"sampling_rate:\s*(\d+)", command.strip()) for command in commands)
    return next((float(match[1]) for match in reversed(list(found)) if match), None)
