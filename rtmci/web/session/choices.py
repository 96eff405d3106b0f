"""What the set-up form offers. A page chooses among these, and never names a file."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

from rtmci.core.caps import GENERAL, HEADSETS, NETS
from rtmci.core.demographics import MOST_AGE, MOST_EDUCATION, Demographics
from rtmci.core.errors import RtmciError
from rtmci.core.timeline import Block
from rtmci.formats.recording import channel_names
from rtmci.methods.measures.session import parts_given_by
from rtmci.protocol.files import DEFAULT, load_protocol, shipped_protocols
from rtmci.protocol.languages import ENGLISH, LANGUAGES
from rtmci.protocol.spec import Protocol, Rest
from rtmci.recording.dataset import pseudonym
from rtmci.session.series import Request
from rtmci.web.session.memory import OF_THE_SOURCE, recall
from rtmci.web.session.messages import Form
from rtmci.web.session.source_list import Entry, SourceList

_OWN_PROTOCOL = "own"
_SOURCE = r"lsl(:.+)?|brainflow:\w+|simulator(:slowed)?"
_SERIAL_PORT = r"(?i:COM) ?\d{1,3}|/dev/(tty|cu\.|rfcomm|serial/by-id/)[\w.:-]+"
_UNITS = {"": "Automatic", "uV": "µV", "mV": "mV", "V": "V", "nV": "nV"}
_TRANSLATED = "Model-translated; no native speaker has checked it. The console stays in English."


class Choices:
    """The form begins with what the command line has ``given``, and then what was last used."""

    def __init__(self, given: Request) -> None:
        self._given = given
        self._protocols = {name: name for name in shipped_protocols()}
        if given.protocol and given.protocol not in self._protocols:
            self._protocols = {_OWN_PROTOCOL: given.protocol} | self._protocols
            given = replace(given, protocol=_OWN_PROTOCOL)
        units = _UNITS | ({given.unit: _UNITS.get(given.unit, given.unit)} if given.unit else {})
        self._lists = {
            "cap": _caps(),
            "unit": [{"value": unit, "label": label} for unit, label in units.items()],
            "protocol": [_protocol(key, spec) for key, spec in self._protocols.items()],
            "language": _languages(),
        }
        facts = vars(given) | vars(given.demographics)
        typed = {key: _text(facts[key]) for key in Form.model_fields if key != "type"}
        defaults = dict.fromkeys(typed, "") | {"source": "lsl", "protocol": DEFAULT}
        #: What the form is filled with.
        self.values = defaults | self._last(given) | {k: text for k, text in typed.items() if text}
        if given.language == ENGLISH:
            self.values["language"] = ""
        self._nobody = {"participant": "", "age": "", "education": ""}
        self._nobody["language"] = self.values["language"]
        self.sources = SourceList(self.values["source"])

    def _offered(self, field: str, value: str) -> bool:
        return field not in self._lists or value in (each["value"] for each in self._lists[field])

    def _last(self, given: Request) -> dict[str, str]:
        """Return what was last used and still fits. A session that skips the form takes none."""
        last = {} if given.source and given.participant else recall()
        source = last.get("source", "")
        if given.source not in (None, source) or not re.fullmatch(_SOURCE, source):
            last = {field: value for field, value in last.items() if field not in OF_THE_SOURCE}
        if given.cap or given.channels:
            last |= {"cap": "", "channels": ""}
        return {field: value for field, value in last.items() if self._offered(field, value)}

    def options(self) -> dict[str, Any]:
        sources = self.sources
        found = {"ports": sources.ports, "streams": len(sources.streams), "nobody": self._nobody}
        given = [field for field in OF_THE_SOURCE if getattr(self._given, field)]
        return self._lists | {"source": list(sources.entries().values()), "given": given} | found

    def forget_person(self) -> None:
        """The next participant must not inherit a code, an age, an education or a language."""
        self.values = self.values | self._nobody

    def request(self, form: Form) -> Request:
        """Check a form, and keep it for the next one."""
        self.values = form.model_dump(exclude={"type"})
        if not (source := self.sources.entries().get(form.source)):
            raise RtmciError("That source is not on the list. Choose another.")
        for field, value in self.values.items():
            if not self._offered(field, value):
                raise RtmciError(f"That {field} is not on the list. Choose another.")
        if form.cap and form.channels.strip():
            raise RtmciError("A cap and channel names were both given. Keep one of them.")
        return Request(
            source=form.source,
            participant=pseudonym(form.participant),
            protocol=self._protocols[form.protocol],
            cap=form.cap or None,
            demographics=Demographics(
                _years(form.age, "an age in years", 1, MOST_AGE),
                _years(form.education, "a number of years of education", 0, MOST_EDUCATION),
            ),
            serial_port=self._port(form.serial_port.strip()) if source["port"] else None,
            unit=form.unit or None,
            channels=channel_names(form.channels),
            commands=self._given.commands if self._given.source in (None, form.source) else (),
            language=form.language or None,
        )

    def _port(self, port: str) -> str | None:
        known = ["", self._given.serial_port, *(each["port"] for each in self.sources.ports)]
        if port not in known and not re.fullmatch(_SERIAL_PORT, port):
            raise RtmciError(f"{port!r} is not a serial port. Give one like COM3 or /dev/ttyUSB0.")
        return port or None


def _text(value: str | float | tuple[str, ...] | None) -> str:
    if isinstance(value, int | float):
        return f"{value:g}"
    return ", ".join(value) if isinstance(value, tuple) else value or ""


def _caps() -> list[Entry]:
    groups = {"Caps": GENERAL, "Headsets": HEADSETS, "Numbered nets": NETS}
    return [{"value": "", "label": "As the headset names them"}] + [
        {"value": cap.name, "group": group, "label": f"{cap.title} ({cap.name})"}
        for group, caps in groups.items()
        for cap in caps
    ]


def _languages() -> list[Entry]:
    written = {"value": "", "label": "English, or as written", "note": "For the participant."}
    return [written] + [
        {"value": tag, "label": f"{name}: {own} (model-translated)", "note": _TRANSLATED}
        for tag, (name, own) in LANGUAGES.items()
        if tag != ENGLISH
    ]


def _protocol(key: str, spec: str) -> Entry:
    protocol = load_protocol(spec)
    rests = [block for block in protocol.blocks if isinstance(block, Rest)]
    saved = sum(rest.seconds - (rest.min_seconds or rest.seconds) for rest in rests)
    least, most = (max(1, round((protocol.planned_seconds - less) / 60)) for less in (saved, 0))
    length = f"{least} to {most}" if least < most else f"about {most}"
    minutes = f"{length} minute{'s' * (most > 1)}"
    lines = [protocol.description.rstrip("."), f"It takes {minutes}, plus instructions"]
    note = ". ".join(filter(None, [*lines, f"It gives {_yields(protocol)}."]))
    return {"value": key, "label": f"{protocol.name} ({length} min)", "note": note}


def _yields(protocol: Protocol) -> str:
    if protocol.test:
        return "a test result, which says nothing about a person"
    parts = parts_given_by([Block(each.name, each.kind, each.eyes) for each in protocol.blocks])
    eyes = protocol.rest_eyes
    given = {
        "the score from closed eyes": "closed" in eyes,
        "only a weak score, from open eyes": eyes == {"open"},
        "no score": not eyes,
        "the memory task's measures": "task_eeg" in parts,
        "the change between the rests": "similarity" in parts,
        "the fall of alpha as the eyes open": "reactivity" in parts,
    }
    return "; ".join(words for words, is_given in given.items() if is_given)


def _years(text: str, what: str, least: float, most: float) -> float | None:
    if not text.strip():
        return None
    with suppress(ValueError):
        if least <= (years := float(text.replace(",", "."))) <= most:
            return years
    raise RtmciError(
        f"{text!r} is not {what}. Give a number from {least} to {most}, or leave it empty."
    )
