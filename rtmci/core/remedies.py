"""Messages worded for their door: a flag at the terminal, a keyword in Python, a page's control."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files
from string import Formatter
from typing import Literal, Self, get_args

Door = Literal["terminal", "python", "page"]
DOORS: tuple[Door, ...] = get_args(Door)

_TABLE = tomllib.loads(files("rtmci.core").joinpath("remedies.toml").read_text("utf-8"))
#: What the pages call each option that they offer.
CONTROLS: dict[str, str] = _TABLE["controls"]
_FUNCTIONS = ("calibrate", "evaluate", "pack", "score", "train")


class Message(str):
    """Sentences joined by spaces. It reads as at the terminal, and ``worded`` gives the others."""

    wordings: dict[Door, str]

    def __new__(cls, *parts: object) -> Self:
        said = {door: " ".join(filter(None, (worded(p, door) for p in parts))) for door in DOORS}
        message = super().__new__(cls, said["terminal"])
        message.wordings = said
        return message


def worded(said: object, door: Door) -> str:
    """Return a message or an error as a door words it. Plain text is the same at every door."""
    said = getattr(said, "message", said) if isinstance(said, Exception) else said
    return said.wordings[door] if isinstance(said, Message) else str(said or "")


@dataclass(frozen=True)
class _Option:
    """A template's ``{name}`` or ``{name:value}``. KeyError says that no page has its control."""

    name: str
    door: Door

    def __format__(self, value: str) -> str:
        if self.door == "page":
            return f"\u201c{CONTROLS[self.name]}\u201d"
        if self.name == "rtmci":
            return f"rtmci{'.' if self.door == 'python' and value in _FUNCTIONS else ' '}{value}"
        if self.door == "terminal":
            return f"--{self.name.replace('_', '-')} {value}".strip()
        if self.name.startswith("no_"):
            return f"{self.name.removeprefix('no_')}=False"
        bare = not value or value.isdigit() or value.startswith('"')
        return f"{self.name}={value}" if bare else f'{self.name}="{value}"'


def remedy(template: str, *values: object, page: str | None = None) -> Message:
    """Return advice that names options, as in ``remedy("Give {cap:{}} or {channels}.", cap)``.

    ``{}`` takes the next value, ``{name}`` is an option, ``{name:value}`` one with its value and
    ``{rtmci:train}`` a command. ``page`` is the pages' own template. Without one, a page leaves
    out advice that needs a command, or an option for which it has no control.
    """

    def filled(template: str, door: Door) -> str:
        options = {name: _Option(name, door) for _, name, *_ in Formatter().parse(template) if name}
        try:
            return template.format(*values, **options)
        except KeyError:
            return ""

    message = Message(filled(template, "terminal"))
    message.wordings["python"] = filled(template, "python")
    message.wordings["page"] = filled(template if page is None else page, "page")
    return message


#: The remedies of findings, by name.
REMEDIES = {
    name: remedy(text, page=_TABLE["on_a_page"].get(name))
    for name, text in _TABLE["remedies"].items()
}
