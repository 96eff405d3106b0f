"""The background of the rests, from the spectra that the cleaning takes of its windows."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtmci.core.background import PAGE_SECONDS
from rtmci.core.signal import Array
from rtmci.dsp import limits
from rtmci.dsp.pages import Page, PageReader
from rtmci.dsp.summary import Windows
from rtmci.dsp.tones import Complex

#: The frequencies of the background's spectra.
HZ = np.arange(61) / 2
#: So many pages are read at once, which costs little more than one does.
_BATCH = 12


@dataclass
class Tally:
    """The pages that show one thing: how many, where and in which band, and the clearest."""

    pages: int = 0
    delta: int = 0
    rows: Counter[int] = field(default_factory=Counter)
    clearest: tuple[float, float] = (-np.inf, 0.0)  # how clear it is, and its start in seconds

    def add(self, start: float, clarity: float, delta: bool = False, row: int = 0) -> None:
        self.join(Tally(1, delta, Counter([row]), (round(clarity, 3), start)))

    def join(self, other: "Tally") -> None:
        self.pages, self.delta = self.pages + other.pages, self.delta + other.delta
        self.rows, self.clearest = self.rows + other.rows, max(self.clearest, other.clearest)


@dataclass
class Sums:
    """What some rests showed. ``power`` and ``windows`` are of used windows, then of spoiled ones.

    ``tallies`` count pages: "judged" all that count, "slow" and "marked" those with so much slowing
    over the head, and a side those with a focus there.
    """

    power: Array
    windows: Array
    tallies: dict[str, Tally] = field(default_factory=dict)

    @classmethod
    def of(cls, channels: int, rests: Iterable["Sums"] = ()) -> "Sums":
        total = cls(np.zeros((2, channels, len(HZ))), np.zeros(2))
        for rest in rests:
            total.power += rest.power
            total.windows += rest.windows
            for name, tally in rest.tallies.items():
                total[name].join(tally)
        return total

    def __getitem__(self, name: str) -> Tally:
        return self.tallies.setdefault(name, Tally())

    @property
    def cleaned(self) -> bool:
        """Whether the cleaning left a page's worth. If not, what it rejected is described too."""
        return bool(self.windows[0] >= PAGE_SECONDS)

    @property
    def seconds(self) -> int:
        return int(self.windows[0] if self.cleaned else self.windows.sum())

    @property
    def spectrum(self) -> Array:
        """Welch's density, (channels, HZ), in µV²/Hz."""
        return (self.power[0] if self.cleaned else self.power.sum(axis=0)) / max(1, self.seconds)


class BackgroundMeter:
    """Measures the rests of one stream in bounded memory. It hears every window, used or not."""

    def __init__(self, sites: Sequence[str], sfreq: float) -> None:
        self.sites, self._sfreq = sites, sfreq
        self._reader = PageReader(sites)
        self._rests: dict[str, Sums] = {}
        self._rest = Sums.of(len(sites))
        #: The windows that wait for their page: their starts, spectra, dead channels and state.
        self._held: list[tuple[NDArray[Any], ...]] = []

    def begin(self, block: str) -> None:
        """Start a rest, which replaces an earlier one of its name."""
        self._rest = self._rests[block] = Sums.of(len(self.sites))

    def add(self, windows: Windows) -> None:
        spectra, power = windows.spectra[..., : len(HZ)].copy(), windows.power[..., : len(HZ)]
        if _restore_delta(spectra, windows):
            power = spectra.real**2 + spectra.imag**2
        live = 2 * windows.dead.sum(axis=1) < len(self.sites)
        kinds = np.array([windows.used, windows.awake & ~windows.used & live], dtype=float)
        self._rest.power += np.einsum("kw,wcb->kcb", kinds, power)
        self._rest.windows += kinds.sum(axis=1)
        held = windows.starts / self._sfreq, spectra, windows.dead, windows.awake
        self._held.append(held if live.all() else tuple(part[live] for part in held))
        if sum(len(part[0]) for part in self._held) >= _BATCH * PAGE_SECONDS:
            self._read(PAGE_SECONDS)

    def end(self) -> None:
        """The rest ends. Its last page counts if it is over half full."""
        self._read(PAGE_SECONDS)
        if (left := sum(len(part[0]) for part in self._held)) > PAGE_SECONDS / 2:
            self._read(left)
        self._held = []

    @property
    def sums(self) -> Sums:
        """What all the rests that have ended showed."""
        return Sums.of(len(self.sites), self._rests.values())

    def _read(self, size: int) -> None:
        """Judge the whole pages of so many windows that are held."""
        if not (count := sum(len(part[0]) for part in self._held) // size):
            return
        held = [np.concatenate(parts) for parts in zip(*self._held, strict=True)]
        self._held = [tuple(part[count * size :].copy() for part in held)]
        starts, spectra, dead, awake = (
            part[: count * size].reshape(count, size, *part.shape[1:]) for part in held
        )
        pages = self._reader.read(spectra, dead.mean(axis=1) < 0.5)
        for page, start, share in zip(pages, starts[:, 0], awake.mean(axis=1), strict=True):
            self._count(page, round(float(start), 2), share > 0.5)

    def _count(self, page: Page, start: float, awake: bool) -> None:
        """Of the pages that seemed not awake, only those count that drowsiness cannot explain."""
        slow = limits.SLOW_DB if len(self.sites) >= limits.FULL_CAP else limits.MARKED_DB
        least = limits.SLOW_DB if page.own >= limits.VERY_LOUD_DB else limits.MARKED_DB
        marked = page.has_field and page.own >= limits.LOUD_DB and page.slowness >= least
        if not awake and not marked:
            return
        self._rest["judged"].add(start, -page.level)  # the clearest is the quietest
        if marked or page.slowness >= slow:
            self._rest["slow"].add(start, page.own, page.delta)
        if marked:
            self._rest["marked"].add(start, page.own, page.delta)
        if focus := page.focus:
            self._rest[focus.side].add(start, focus.excess, focus.delta, focus.row)


def _restore_delta(spectra: Complex, windows: Windows) -> bool:
    """Put back lines that were taken out of the delta band, where they may be the brain's."""
    restored = False
    for window, lines in zip(spectra, windows.lines, strict=True):
        for line in lines:
            if line.hz < limits.BRAIN_LINE_HZ:
                wave = line.patterns[: len(window), 0] * line.size
                window[:, round(2 * line.hz)] += 2 * (wave - wave.mean())
                restored = True
    return restored
