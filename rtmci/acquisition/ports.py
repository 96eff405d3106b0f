"""Serial ports: which there are, and how BrainFlow wants them spelled."""

import re

from rtmci.core.errors import listed

#: The FTDI chip in OpenBCI's dongle, and the BLED112 that Ganglion, Muse and BrainBit use.
_DONGLES = {(0x0403, 0x6015): "OpenBCI Cyton dongle", (0x2458, 0x0001): "BLED112 dongle"}


def serial_ports() -> list[dict[str, str]]:
    """Return each ``port`` with its ``description``, USB first. No port is opened."""
    from serial.tools.list_ports import comports

    found = sorted(comports(), key=lambda port: (port.vid is None, port))
    return [
        {
            "port": port.device,
            "description": _DONGLES.get((port.vid or 0, port.pid or 0))
            or ("" if port.description == "n/a" else port.description),
        }
        for port in found
    ]


def ports_in_words() -> str:
    """Return the ports as a sentence, for an error."""
    found = ("{port} ({description})".format(**port).removesuffix(" ()") for port in serial_ports())
    return f"Serial ports: {listed(found)}."


def port_name(typed: str) -> str:
    """Return a port as BrainFlow can open it: from COM10 on, it knows only capitals."""
    windows = re.fullmatch(r"(?:\\\\\.\\)?com ?(\d+):?", typed.strip(), re.IGNORECASE)
    return f"COM{windows[1]}" if windows else typed.strip()
