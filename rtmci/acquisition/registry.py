"""Opens a source by its name on the command line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from rtmci.acquisition.source import Source
from rtmci.core.caps import get_cap
from rtmci.core.errors import RtmciError
from rtmci.formats.recording import ReadOptions

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint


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


#: Each entry of this group names a function like those above, by the word before the colon.
ENTRY_POINTS = "rtmci.sources"


def added_sources() -> dict[str, "EntryPoint"]:
    """Return the sources that other packages add. None of them is imported."""
    from importlib.metadata import entry_points

    found = {entry.name.lower(): entry for entry in entry_points(group=ENTRY_POINTS)}
    return {name: entry for name, entry in found.items() if name not in SOURCES}


def open_source(spec: str, options: SourceOptions) -> Source:
    """Open ``lsl[:NAME]``, ``brainflow:BOARD``, ``simulator[:slowed]`` or an added source."""
    kind, _, detail = spec.partition(":")
    if kind.lower() in SOURCES:
        return SOURCES[kind.lower()](detail, options)
    added = added_sources()
    if not (entry := added.get(kind.lower())):
        others = "".join(f"{name}, " for name in sorted(added))
        raise RtmciError(
            f"There is no source {spec!r}. Use lsl, lsl:NAME, brainflow:BOARD, {others}or "
            "simulator; rtmci sources lists them. For a file, use rtmci replay."
        )
    blame = f"The source {kind!r}, which another package adds as {entry.value},"
    try:
        opener = entry.load()
    except Exception as error:
        raise RtmciError(
            f"{blame} cannot be loaded ({error!r}). Reinstall that package."
        ) from error
    source = opener(detail, options)
    if not isinstance(source, Source):
        raise RtmciError(f"{blame} gave no Source. Upgrade that package.")
    return source
