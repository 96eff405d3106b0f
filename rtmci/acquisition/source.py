"""The one interface to every source of signal."""

import math
import time
from abc import ABC, abstractmethod
from typing import Self

from rtmci.acquisition.liblsl import clock
from rtmci.core import markers
from rtmci.core.findings import Finding
from rtmci.core.markers import Marker
from rtmci.core.signal import Chunk, StreamInfo
from rtmci.protocol.trials import Trial


class Source(ABC):
    """An open stream: microvolts, (channels, samples), on the LSL clock."""

    info: StreamInfo
    #: Set while no signal is arriving.
    stalled = False
    #: Set once there will be no more.
    finished = False
    #: Why no score can come of this source, if that is known from the start.
    defect: Finding | None = None

    @abstractmethod
    def pull(self, wanted: int, timeout: float) -> Chunk:
        """What has arrived, after waiting up to ``timeout`` seconds for ``wanted`` samples.

        The chunk may be empty or hold more. A marker's ``sample`` counts from the first pull.
        """

    @property
    def speed(self) -> float:
        """Seconds of signal for each second on the wall."""
        return 1.0

    @property
    def latency(self) -> float:
        """How long a sample may take to be given out, in seconds."""
        return 0.0

    @property
    def alarms(self) -> dict[str, str]:
        """What is wrong just now, by code, with its remedy."""
        return {}

    def standing(self) -> list[Marker]:
        """Return the markers for what is known so far, with which a recording should begin."""
        said = [found.marker(markers.WARNING) for found in self.info.warnings]
        return said + ([self.defect.marker(markers.OBJECTION)] if self.defect else [])

    def now(self) -> float:
        return clock()

    def notice(self, marker: Marker) -> None:  # noqa: B027 - few sources care
        """Hear of a protocol marker."""

    def respond(self, trial: Trial, timeout: float) -> tuple[bool | None, float]:
        """The answer where there is no display, and the seconds that it takes: none, by default."""
        return None, timeout

    def close(self) -> None:  # noqa: B027 - few sources hold anything
        """Release the device."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class PacedSource(Source):
    """Signal that is at hand, given out at ``speed`` times real time; infinity is flat out."""

    def __init__(self, info: StreamInfo, speed: float) -> None:
        self.info, self._speed = info, speed
        self.origin = clock()
        self.position = 0
        self._began: float | None = None

    @abstractmethod
    def take(self, count: int) -> Chunk:
        """The next ``count`` samples from ``position``, or as many as are left."""

    @property
    def speed(self) -> float:
        return self._speed

    def now(self) -> float:
        return clock() if self._speed == 1 else self.origin + self.position / self.info.sfreq

    def hold(self) -> None:
        """Stop the pacing until the next pull, so that it does not rush to catch up."""
        self._began = None

    def pull(self, wanted: int, timeout: float) -> Chunk:
        if math.isfinite(self._speed):
            pace, sfreq = self._speed * self.info.sfreq, self.info.sfreq
            if self._began is None:
                self._began = clock() - self.position / pace
                self.origin = self._began if self._speed == 1 else self.origin
            wait = self._began + (self.position + wanted + 0.5) / pace - clock()
            time.sleep(min(max(wait, 0), timeout))
            wanted = min(int((clock() - self._began) * pace) - self.position, round(sfreq))
        chunk = self.take(wanted)
        self.position += len(chunk)
        return chunk
