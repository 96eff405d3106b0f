"""An opened file, and the options that settle what it leaves unsaid."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding
from rtmci.core.markers import Marker
from rtmci.core.signal import Array, Chunk, Eyes, StreamInfo
from rtmci.core.timeline import Timeline

#: The values in a chunk, unless 30 s have more.
_CHUNK_VALUES = 250_000


def channel_names(text: str) -> tuple[str, ...] | None:
    """Return typed names, parted by commas, semicolons or else spaces; None if there are none."""
    if not (text := text.strip(" ,;\t")):
        return None
    names = tuple(re.split(r"\s*[,;]\s*" if re.search("[,;]", text) else r"\s+", text))
    if not all(names):
        raise RtmciError("One of the channel names is empty. Write - to leave a channel out.")
    return names


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file or a stream, where it is silent or wrong.

    ``cap`` or ``channels`` names the EEG channels in order, and ``unit`` is that of their numbers.
    ``sfreq`` is the rate of a file that states none, ``stream`` picks one from an XDF file by name
    or number, and ``sample_bits`` is the sample width of a CNT file. ``exclude`` holds time ranges
    and words of notes to leave out, and ``words`` is the path of a clinic's own words for notes.
    Unless ``reviewed``, a session is opened without its reader's decisions.
    ``bads`` names channels to treat as bad, besides those that the file marks.
    """

    cap: str | None = None
    channels: tuple[str, ...] | None = None
    unit: str | None = None
    sfreq: float | None = None
    stream: str | None = None
    sample_bits: int | None = None
    exclude: tuple[str, ...] = ()
    words: str | None = None
    reviewed: bool = True
    bads: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        given = (self.exclude,) if isinstance(self.exclude, str) else self.exclude or ()
        object.__setattr__(self, "exclude", tuple(given))
        bads = channel_names(self.bads) if isinstance(self.bads, str) else self.bads
        object.__setattr__(self, "bads", tuple(map(str, bads or ())))


class NamedTask(NamedTuple):
    """What a file's name or sidecar says that the person did, and the ``label`` that it has there.

    Its ``kind`` is a rest, a task that is known not to be one, an unknown task, a mere hint of one
    in a description or a name that is not BIDS, or empty where nothing is said.
    """

    kind: Literal["rest", "task", "unknown", "hint", ""] = ""
    label: str = ""


@dataclass(frozen=True)
class Recording:
    """A file, read on demand: ``read(start, stop)`` gives (channels, samples) in microvolts.

    Every marker has its ``sample``, and they are in order. ``eyes``, ``participant`` and ``task``
    are what the file's name or sidecar says, if anything; never what a header says.
    """

    info: StreamInfo
    n_samples: int
    read: Callable[[int, int], Array]
    markers: tuple[Marker, ...] = ()
    eyes: Eyes | None = None
    participant: str | None = None
    task: NamedTask | None = None

    @property
    def seconds(self) -> float:
        return self.n_samples / self.info.sfreq

    @cached_property
    def timeline(self) -> Timeline:
        """Its blocks, as its markers lay them out."""
        return Timeline(self.markers, self.n_samples)

    def warned(self, warning: Finding) -> "Recording":
        return replace(self, info=replace(self.info, warnings=(*self.info.warnings, warning)))

    def unwarned(self, *codes: str) -> "Recording":
        """Return it without the warnings of these codes."""
        kept = tuple(w for w in self.info.warnings if w.code not in codes)
        return replace(self, info=replace(self.info, warnings=kept))

    def cropped(self, start: int, stop: int) -> "Recording":
        """Return these samples alone. Markers outside them move to the nearer end."""
        stop = min(stop, self.n_samples)

        def moved(found: Marker) -> Marker:
            first, fields = found.sample or 0, dict(found.fields)
            if fields.get("samples", "").isdecimal():
                fields["samples"] = str(max(0, int(fields["samples"]) - max(0, start - first)))
            return replace(found, sample=min(max(first, start), stop) - start, fields=fields)

        def read(first: int, last: int) -> Array:
            return self.read(start + first, min(start + last, stop))

        markers = in_order(map(moved, self.markers), self.info.sfreq)
        return replace(self, n_samples=stop - start, read=read, markers=markers)

    def chunks(self, seconds: float | None = None) -> Iterator[Chunk]:
        """The whole recording in order, each marker with the chunk that holds its sample.

        Long chunks cost fewer calls, so by default a narrow recording has them up to two minutes.
        """
        narrow = _CHUNK_VALUES / (max(1, len(self.info.channels)) * self.info.sfreq)
        size = max(1, round((seconds or min(max(30, int(narrow)), 120)) * self.info.sfreq))
        places = [marker.sample or 0 for marker in self.markers]
        sent = 0
        for start in range(0, self.n_samples, size):
            stop = min(start + size, self.n_samples)
            due = len(places) if stop == self.n_samples else int(np.searchsorted(places, stop))
            times = np.arange(start, stop) / self.info.sfreq
            yield Chunk(self.read(start, stop), times, self.markers[sent:due])
            sent = due


def in_order(markers: Iterable[Marker], sfreq: float) -> tuple[Marker, ...]:
    """Sorted by sample, each with its time from the file's start."""
    timed = (replace(marker, time=(marker.sample or 0) / sfreq) for marker in markers)
    return tuple(sorted(timed, key=lambda marker: marker.time))
