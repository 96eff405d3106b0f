"""Opens a source by its name on the command line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from rtmci.acquisition.source import Source
from rtmci.core.caps import get_cap
from rtmci.core.errors import RtmciError
from rtmci.formats.recording import ReadOptions


@dataclass(frozen=True)
class SourceOptions:
    """How to open a source.

    ``board`` holds BrainFlow's parameters, and ``commands`` are sent to the board before it
    starts. ``markers`` names an LSL marker stream. ``seed`` and ``speed`` are the simulator's.
    """

    reading: ReadOptions = field(default_factory=ReadOptions)
    board: Mapping[str, str] = field(default_factory=dict)
    markers: str | None = None
    seed: int = 0
    speed: float = 1.0
    commands: tuple[str, ...] = ()


def _lsl(name: str, options: SourceOptions) -> Source:
    from rtmci.acquisition.lsl import LslSource

    return LslSource(name or None, options.reading, options.markers)


def _brainflow(board: str, options: SourceOptions) -> Source:
    from rtmci.acquisition.brainflow import BrainFlowSource

    return BrainFlowSource(board, options.board, options.reading, options.commands)


def _simulator(person: str, options: SourceOptions) -> Source:
    from rtmci.acquisition.simulator import Simulator

    if person not in ("", "healthy", "slowed"):
        raise RtmciError(f"The simulator can be healthy or slowed, not {person!r}.")
    cap = get_cap(options.reading.cap or "cap30")
    return Simulator(cap, seed=options.seed, slowed=person == "slowed", speed=options.speed)


SOURCES: dict[str, Callable[[str, SourceOptions], Source]] = {
    "lsl": _lsl,
    "brainflow": _brainflow,
    "simulator": _simulator,
}


def open_source(spec: str, options: SourceOptions) -> Source:
    """Open ``lsl``, ``lsl:NAME``, ``brainflow:BOARD``, ``simulator`` or ``simulator:slowed``."""
    kind, _, detail = spec.partition(":")
    if kind.lower() not in SOURCES:
        raise RtmciError(
            f"There is no source {spec!r}. Use lsl, lsl:NAME, brainflow:BOARD or simulator; "
            "rtmci sources lists them. For a file, use rtmci replay."
        )
    return SOURCES[kind.lower()](detail, options)
