"""What a stream is made of: channels, and chunks of samples with their markers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from rtmci.core.findings import Finding
from rtmci.core.markers import Marker

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Labels = NDArray[np.bool_]  # true for patients
Eyes = Literal["closed", "open"]
Kind = Literal["eeg", "mastoid", "eog", "mag", "grad", "region", "ecg", "trigger", "other"]

#: Kinds measured in microvolts. Magnetometers are in fT and gradiometers in fT/cm; triggers and
#: the rest keep the numbers that the device gave.
VOLTAGE_KINDS: tuple[Kind, ...] = ("eeg", "mastoid", "eog", "ecg")
BRAIN_KINDS: tuple[Kind, ...] = ("eeg", "mag", "grad", "region")
#: A sample is of no use unless all channels of these kinds are finite.
MEASURED_KINDS: tuple[Kind, ...] = (*BRAIN_KINDS, "mastoid", "eog")


@dataclass(frozen=True)
class Channel:
    """One row of a stream.

    ``name`` is unique in the stream. ``site`` is the electrode position in our spelling (``T3``,
    ``A1``), or None where the label does not name one: a number, a bipolar pair, a duplicate.
    ``label`` is the text as the device wrote it, and ``reference`` the electrode that it says the
    channel was measured against. ``bad`` says that the file marks it as bad, and ``good`` that a
    reader vouches for it, so that it is never taken for noisy or bridged.
    """

    name: str
    kind: Kind
    site: str | None = None
    label: str = ""
    reference: str | None = None
    bad: bool = False
    good: bool = False


@dataclass(frozen=True)
class StreamInfo:
    """Everything that is known about a stream before its first sample.

    ``name`` is what messages call it. ``identity`` holds facts about the device or the format,
    never about the person. ``extras`` carries objects for single methods, such as MEG geometry.
    """

    name: str
    channels: tuple[Channel, ...]
    sfreq: float
    test_signal: bool = False
    warnings: tuple[Finding, ...] = ()
    identity: Mapping[str, Any] = field(default_factory=dict)
    extras: Mapping[str, Any] = field(default_factory=dict)

    def rows(self, *kinds: Kind) -> list[int]:
        """Indices of the channels of these kinds."""
        return [row for row, channel in enumerate(self.channels) if channel.kind in kinds]

    def names(self, *kinds: Kind) -> list[str]:
        """Names of the channels of these kinds."""
        return [channel.name for channel in self.channels if channel.kind in kinds]

    @property
    def modality(self) -> Literal["EEG", "MEG"]:
        """MEG if there are MEG sensors, or region time courses and no EEG."""
        meg = self.rows("mag", "grad") or (self.rows("region") and not self.rows("eeg"))
        return "MEG" if meg else "EEG"

    @property
    def electrodes(self) -> dict[str, int]:
        """The row of each EEG channel whose scalp site is known."""
        return {c.site: row for row, c in enumerate(self.channels) if c.kind == "eeg" and c.site}


@dataclass(frozen=True)
class Chunk:
    """Consecutive samples: ``data`` is (channels, samples), ``times`` their LSL clock times."""

    data: Array
    times: Array
    markers: tuple[Marker, ...] = ()

    def __len__(self) -> int:
        return int(self.data.shape[1])
