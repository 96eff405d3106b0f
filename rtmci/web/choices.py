"""What the set-up form offers. A page chooses among these, and never names a file."""

import math
import re
from collections.abc import Container
from typing import Any

from rtmci.acquisition.brainflow import list_boards
from rtmci.acquisition.lsl import find_streams
from rtmci.core.caps import CAPS
from rtmci.core.errors import RtmciError
from rtmci.protocol.files import DEFAULT, load_protocol, shipped_protocols
from rtmci.recording.dataset import pseudonym
from rtmci.session.series import Request
from rtmci.web.messages import Form

_OWN_PROTOCOL = "own"
_STREAMS, _BOARDS, _TESTS = "Streams (LSL)", "Headsets (BrainFlow)", "No headset"
_SERIAL_PORT = r"(?i:COM)\d{1,3}|/dev/(tty|cu\.|rfcomm|serial/by-id/)[\w.:-]+"
_OLDEST_YEARS = 125


class Choices:
    """``given`` is what the command line said; it is offered too, and chosen to begin with."""

    def __init__(self, given: Request) -> None:
        self._given = given
        self._protocols = {name: name for name in shipped_protocols()}
        chosen = given.protocol or DEFAULT
        if chosen not in self._protocols:
            self._protocols, chosen = {_OWN_PROTOCOL: chosen} | self._protocols, _OWN_PROTOCOL
        self._described = [_protocol(key, spec) for key, spec in self._protocols.items()]
        self._fixed = {
            "lsl": (_STREAMS, "Whichever EEG stream is running"),
            "simulator": (_TESTS, "Simulated healthy participant"),
            "simulator:slowed": (_TESTS, "Simulated participant with slowed EEG"),
        }
        if given.source:
            self._fixed.setdefault(given.source, ("From the command line", given.source))
        self._sources = self._fixed
        #: What the form is filled with.
        self.values = {
            "participant": given.participant or "",
            "age": "" if given.age is None else f"{given.age:g}",
            "source": given.source or "lsl",
            "protocol": chosen,
            "cap": given.cap or "",
            "serial_port": given.serial_port or "",
        }

    def scan(self) -> None:
        """Look for streams, which takes a second or two."""
        found = {}
        for stream in find_streams(1.5):
            if stream["signal"]:
                label = "{name} on {host}: {channels} channels, {sfreq:g} Hz".format(**stream)
                found["lsl:{name}@{host}".format(**stream)] = (_STREAMS, label)
        for board in list_boards():
            if board["channels"]:
                label = f"{board['name'].replace('_', ' ')}: {board['channels']} channels"
                found[f"brainflow:{board['name']}"] = (_BOARDS, label)
        self._sources = self._fixed | found

    def options(self) -> dict[str, Any]:
        sources = [
            {"value": v, "group": g, "label": text} for v, (g, text) in self._sources.items()
        ]
        caps = [{"value": "", "label": "As the headset names them"}]
        caps += [
            {"value": name, "label": f"{len(cap.electrodes)} electrodes ({name})"}
            for name, cap in CAPS.items()
        ]
        return {"source": sources, "cap": caps, "protocol": self._described}

    def forget_person(self) -> None:
        """The next participant must not inherit a code or an age."""
        self.values = self.values | {"participant": "", "age": ""}

    def request(self, form: Form) -> Request:
        """Check a form, and remember it for the next one."""
        self.values = form.model_dump(exclude={"type"})
        offers: dict[str, Container[str]]
        offers = {"source": self._sources, "protocol": self._protocols, "cap": ["", *CAPS]}
        for field, offered in offers.items():
            if self.values[field] not in offered:
                raise RtmciError(f"That {field} is not on the list. Choose another.")
        port = form.serial_port.strip() if form.source.startswith("brainflow:") else ""
        if port and port != self._given.serial_port and not re.fullmatch(_SERIAL_PORT, port):
            raise RtmciError(f"{port!r} is not a serial port. Give one like COM3 or /dev/ttyUSB0.")
        participant, protocol = pseudonym(form.participant), self._protocols[form.protocol]
        age = _years(form.age) if form.age.strip() else None
        return Request(form.source, participant, protocol, form.cap or None, age, port or None)


def _protocol(key: str, spec: str) -> dict[str, str]:
    protocol = load_protocol(spec)
    minutes = math.ceil(protocol.planned_seconds / 60)
    return {
        "value": key,
        "label": f"{protocol.name} (about {minutes} min)",
        "note": protocol.description,
    }


def _years(text: str) -> float:
    try:
        if 0 < (years := float(text.replace(",", "."))) <= _OLDEST_YEARS:
            return years
    except ValueError:
        pass
    raise RtmciError(f"{text!r} is not an age in years. Give a number, or leave it empty.")
