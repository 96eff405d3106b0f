"""The bursts in the rests that a model takes, as its cleaning left them."""

from rtmci.core.records import Slowing
from rtmci.core.signal import Array
from rtmci.core.timeline import Block
from rtmci.dsp.bursts import BurstMeter
from rtmci.dsp.cleaning import Cleaner, cleaner_of
from rtmci.dsp.summary import Windows
from rtmci.pipeline.extractor import Extractor


class Bursts:
    """A consumer of blocks. Its ``meter`` gets the windows of the extractor's cleaner."""

    def __init__(self, extractor: Extractor, cleaner: Cleaner, listing: bool) -> None:
        self._extractor = extractor
        self.meter = BurstMeter(cleaner.sites, cleaner.sfreq, listing)
        cleaner.observers.append(self._add)

    def _add(self, windows: Windows) -> None:
        if windows.used.any():
            self.meter.add(*map(windows.of_use, (windows.starts, windows.signal, windows.power)))

    @classmethod
    def of(cls, extractor: Extractor, listing: bool = False) -> "Bursts | None":
        """Return None for a model that does not clean scalp EEG."""
        cleaner = cleaner_of(extractor.frontend)
        return cls(extractor, cleaner, listing) if cleaner else None

    def begin(self, block: Block) -> None:
        if self._extractor.takes(block):
            self.meter.begin(block.name)

    def push(self, data: Array) -> None:
        """The signal reaches the meter through the cleaner."""

    def cut(self) -> None:
        """The windows' times show the break."""

    def end(self) -> None:
        """Nothing is held back."""

    def summary(self) -> Slowing | None:
        """Return a result's ``bursts``."""
        found = self.meter.summary()
        return {**found, "eyes": self._extractor.extraction.eyes} if found else None
