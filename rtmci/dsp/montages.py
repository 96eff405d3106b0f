"""The montages in which an EEG is read, and the filters under which it is shown."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rtmci.core.electrodes import POSITIONS
from rtmci.core.signal import Array
from rtmci.dsp import filters
from rtmci.dsp.settings import DEFAULTS

#: The longitudinal bipolar montage: temporal chains, then parasagittal, then the midline.
_DOUBLE_BANANA = (
    ("Fp1", "F7", "T3", "T5", "O1"),
    ("Fp2", "F8", "T4", "T6", "O2"),
    ("Fp1", "F3", "C3", "P3", "O1"),
    ("Fp2", "F4", "C4", "P4", "O2"),
    ("Fz", "Cz", "Pz"),
)


@dataclass(frozen=True)
class Derivation:
    """A trace: the first of its ``electrodes``, less the second if it has two.

    Traces of one ``chain`` stand together. Chains 0 and 2 are on the left, 1 and 3 on the right.
    """

    electrodes: tuple[str, ...]
    chain: int


def chain_of(site: str) -> tuple[int, float]:
    """Return a key that sorts sites as EEG is read: the chain, then from front to back."""
    if site not in POSITIONS:
        return 5, 0.0
    x, y, z = POSITIONS[site]
    chain = 4 if abs(x) < 0.01 else 2 * bool(z > 0.1) + bool(x > 0)
    return chain, -y


def referential(names: Sequence[str]) -> list[Derivation]:
    """Return a trace for each electrode."""
    return [Derivation((name,), chain_of(name)[0]) for name in sorted(names, key=chain_of)]


def double_banana(names: Collection[str]) -> list[Derivation]:
    """Return the chains' pairs, passing over sites that are missing; none if too few are left."""
    found: dict[tuple[str, str], int] = {}
    for number, chain in enumerate(_DOUBLE_BANANA):
        for pair in pairwise(site for site in chain if site in names):
            found.setdefault(pair, number)
    return [Derivation(pair, number) for pair, number in found.items()]


def without_drift(data: Array, sfreq: float) -> Array:
    """Return (channels, samples) through the cleaning's filter for drift and mains, and no more."""
    size = round(sfreq)
    gain = filters.highpass_notch_gain(size, sfreq, DEFAULTS["drift"], DEFAULTS["mains"])
    framer, frames = filters.Framer(size), []
    for contexts, _ in filter(None, (framer.push(data), framer.cut())):
        frames += list(filters.middle(filters.transform(contexts, gain, len(gain)), size))
    return np.hstack(frames)[:, : data.shape[1]] if frames else data - data.mean(axis=1)[:, None]


def high_cut(data: Array, sfreq: float, hz: float) -> Array:
    """Return (channels, samples) with half the amplitude at ``hz``, and no shift in time."""
    mirrored = np.hstack([data, data[:, ::-1]])
    gain = 1 / (1 + (np.fft.rfftfreq(mirrored.shape[1], 1 / sfreq) / hz) ** 8)
    return np.fft.irfft(np.fft.rfft(mirrored) * gain)[:, : data.shape[1]]
