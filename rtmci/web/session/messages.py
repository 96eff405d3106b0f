"""All that a page may send. Anything else ends its connection."""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from rtmci.web.guard import PageMessage

MAX_BYTES = 4096

Phase = Literal["between", "sample", "delay", "probe", "response"]


class Proceed(PageMessage):
    """The instructions of this scene have been read."""

    type: Literal["proceed"]
    scene: int


class Order(PageMessage):
    type: Literal[
        "start", "back", "pause", "resume", "abort", "next", "quit", "scan", "signal", "test_tone"
    ]


class BlockOrder(PageMessage):
    """It does nothing once the session has moved on from the ``block`` that the dialog named."""

    type: Literal["repeat", "skip"]
    block: str | None = None


class Form(PageMessage):
    """The set-up form as it was typed; empty where it was left open."""

    type: Literal["open"]
    participant: str
    source: str
    protocol: str
    cap: str = ""
    age: str = ""
    education: str = ""
    serial_port: str = ""
    unit: str = ""
    channels: str = ""
    language: str = ""


class Stamped(PageMessage):
    """``at`` is in seconds on the page's own clock."""

    at: float


class Condition(Stamped):
    """A "pong" answers a ping; a "condition" is sent when one of these changes."""

    type: Literal["pong", "condition"]
    visible: bool
    focused: bool
    sound: bool


class Shown(Stamped):
    type: Literal["shown"]
    scene: int
    phase: Phase


class Answer(Stamped):
    type: Literal["answer"]
    scene: int
    same: bool


class Dropped(Stamped):
    type: Literal["dropped"]
    phase: Phase
    frames: Annotated[int, Field(gt=0, lt=100_000)]


class Tone(Stamped):
    type: Literal["tone"]
    eyes: Literal["closed", "open"]


class Stalled(Stamped):
    """The page stood still for so long that its trial is spoiled."""

    type: Literal["stalled"]


FromConsole = Order | BlockOrder | Form | Proceed
FromDisplay = Condition | Proceed | Shown | Answer | Dropped | Tone | Stalled
CONSOLE: TypeAdapter[FromConsole] = TypeAdapter(FromConsole)
DISPLAY: TypeAdapter[FromDisplay] = TypeAdapter(FromDisplay)
