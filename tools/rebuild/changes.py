"""Things that can happen to a recording without the person changing: the robustness tests."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import signal

from rtmci.core.electrodes import POSITIONS, positions
from rtmci.core.signal import Array, Channel, StreamInfo
from rtmci.formats import Recording


@dataclass(frozen=True)
class Eeg:
    """The scalp electrodes of a recording, in memory."""

    data: Array
    sfreq: float
    sites: tuple[str, ...]

    @classmethod
    def of(cls, recording: Recording) -> "Eeg":
        rows = recording.info.electrodes
        data = recording.read(0, recording.n_samples)[list(rows.values())]
        return cls(data, recording.info.sfreq, tuple(rows))

    def recording(self) -> Recording:
        channels = tuple(Channel(site, "eeg", site) for site in self.sites)
        info = StreamInfo("changed", channels, self.sfreq)
        return Recording(info, self.data.shape[1], lambda a, b: self.data[:, a:b], eyes="closed")

    def part(self, start: float, stop: float) -> "Eeg":
        """From one share of its length to another."""
        length = self.data.shape[1]
        return replace(self, data=self.data[:, int(start * length) : int(stop * length)])

    def plus(self, added: Array) -> "Eeg":
        return replace(self, data=self.data + added)

    @property
    def times(self) -> Array:
        return np.arange(self.data.shape[1]) / self.sfreq

    def spread(self, site: str, degrees: float) -> Array:
        """(channels, 1): falls off with the distance from a site."""
        angle = np.degrees(np.arccos(np.clip(positions(self.sites) @ POSITIONS[site], -1, 1)))
        return np.asarray(np.exp(-angle / degrees)[:, None])


#: Gives None for a recording without the electrodes that it needs.
Change = Callable[[Eeg], Eeg | None]


def gain(factor: float) -> Change:
    return lambda eeg: replace(eeg, data=eeg.data * factor)


def reference(*sites: str) -> Change:
    """Against the mean of these sites, or of all."""

    def change(eeg: Eeg) -> Eeg | None:
        if not set(sites) <= set(eeg.sites):
            return None
        return eeg.plus(-eeg.data[[eeg.sites.index(s) for s in sites or eeg.sites]].mean(axis=0))

    return change


def reverse(eeg: Eeg) -> Eeg:
    return Eeg(eeg.data[::-1], eeg.sfreq, eeg.sites[::-1])


def resample(sfreq: int) -> Callable[[Eeg], Eeg]:
    return lambda eeg: Eeg(
        signal.resample_poly(eeg.data, sfreq, round(eeg.sfreq), axis=1), sfreq, eeg.sites
    )


def device_filter(kind: str, hz: float, order: int) -> Change:
    def change(eeg: Eeg) -> Eeg:
        sections = signal.butter(order, hz, kind, fs=eeg.sfreq, output="sos")
        return replace(eeg, data=signal.sosfilt(sections, eeg.data))

    return change


def blinks(eeg: Eeg, apart: tuple[float, float] = (2, 6)) -> Eeg:
    """About 150 µV at the forehead and 0.4 s long, so many seconds apart."""
    random, wave = np.random.default_rng(0), np.zeros(eeg.data.shape[1])
    shape = np.hanning(round(0.4 * eeg.sfreq))
    for start in (np.cumsum(random.uniform(*apart, len(wave))) * eeg.sfreq).astype(int):
        if start + len(shape) > len(wave):
            break
        wave[start : start + len(shape)] += random.uniform(200, 350) * shape
    return eeg.plus(eeg.spread("Fpz", 30) * wave)


def mains(hz: float) -> Change:
    """20 to 100 µV, differing between electrodes, at a rate that can hold it."""

    def change(eeg: Eeg) -> Eeg:
        eeg = resample(250)(eeg) if eeg.sfreq <= 2 * hz else eeg
        size, phase = np.random.default_rng(0).uniform((20, 0), (100, 1), (len(eeg.sites), 2)).T
        return eeg.plus(size[:, None] * np.sin(2 * np.pi * hz * eeg.times + phase[:, None]))

    return change


def drift(eeg: Eeg) -> Eeg:
    """At each electrode an offset of up to 20 mV, a slope, and a 100 µV wave of up to 0.3 Hz."""
    offset, slope, hz = np.random.default_rng(0).uniform(-1, 1, (3, len(eeg.sites), 1))
    wave = 100 * np.sin(2 * np.pi * 0.3 * hz * eeg.times)
    return eeg.plus(20_000 * offset + 20 * slope * eeg.times + wave)


def muscle(eeg: Eeg) -> Eeg:
    """Noise above 15 Hz, 40 µV at the temples, for 1.5 s in every 8."""
    sections = signal.butter(2, 15, "highpass", fs=eeg.sfreq, output="sos")
    noise = signal.sosfilt(sections, np.random.default_rng(0).normal(size=eeg.data.shape))
    size = 40 * (eeg.spread("T3", 45) + eeg.spread("T4", 45)) / noise.std()
    return eeg.plus(size * noise * (eeg.times % 8.1 < 1.5))


def dead(site: str) -> Change:
    return lambda eeg: replace(eeg, data=eeg.data * (np.array(eeg.sites) != site)[:, None])


#: Each row of the table in docs/validation.md: how far the score may move, and its changes.
TESTS: dict[str, tuple[float, tuple[Change, ...]]] = {
    "Gain halved, doubled": (0.0, (gain(0.5), gain(2))),
    "Reference: average, mean of T3 and T4": (0.0, (reference(), reference("T3", "T4"))),
    "Reference: Cz, kept as a row of zeros": (0.0, (reference("Cz"),)),
    "Reference: C3 or O1, likewise": (0.0, (reference("C3"), reference("O1"))),
    "Channels in reverse order": (0.0, (reverse,)),
    "Resampled to 125, 500, 2048 Hz": (0.05, (resample(125), resample(500), resample(2048))),
    "1 Hz high-pass, order 1 and 4": (0.05, tuple(device_filter("highpass", 1, n) for n in (1, 4))),
    "35 Hz low-pass, order 2 and 4": (0.05, tuple(device_filter("lowpass", 35, n) for n in (2, 4))),
    "Blinks, every 2 to 6 s": (0.1, (blinks,)),
    "Blinks, every 1 to 2 s": (0.1, (partial(blinks, apart=(1, 2)),)),
    "Mains, 50 and 60 Hz": (0.1, (mains(50), mains(60))),
    "Drift": (0.1, (drift,)),
    "Muscle bursts": (0.1, (muscle,)),
    "O1, T5 or C4 dead": (0.1, (dead("O1"), dead("T5"), dead("C4"))),
}
