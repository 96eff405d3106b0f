"""Finding lines of interference: tones that keep their size, frequency and pattern on the scalp.

A brain rhythm may be as narrow, but it waxes and wanes within seconds. A line is taken out as one
wave in each frame along its own pattern, so the brain's signal at that frequency stays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from operator import add

import numpy as np
from numpy.typing import NDArray

from rtmci.core.signal import Array, Indices
from rtmci.dsp import limits, tones
from rtmci.dsp.arrays import median_of
from rtmci.dsp.tones import BINS, PER_BIN, PER_HZ, Complex

ALPHA = limits.ALPHA_BAND
#: The bins in which lines are sought, 2 to 45 Hz, and how far from a peak its flanks are.
_FIRST, _LAST, _FLANK = 6, 135, 3
_MOST_TRIED = 6
#: How far a line is followed from where it was last: two thirds of a hertz.
_REACH = np.arange(-32, 33)


@dataclass(frozen=True)
class Line:
    """A source of interference with its harmonics."""

    frequency: int  # in sixteenths of a bin
    unmixing: Complex  # (channels,): the mix of them that holds the most line and the least brain
    orders: Indices  # of the harmonics that it has, from 1
    patterns: Complex  # (rows, orders): each harmonic's amplitude for a source of 1
    size: float  # the usual amplitude of the source
    certain: bool = False  # whether it was far steadier than any rhythm

    @property
    def hz(self) -> float:
        return self.frequency / PER_HZ

    def spectra(self, mixed: Complex) -> Complex:
        """The line's part of (frames, rows, BINS)."""
        frequencies, source = _follow(self.unmixing, mixed, self.frequency)
        waves = _harmonics(source, self.orders, self.size)
        return tones.spectra_of(self.patterns * waves[:, None], frequencies[:, None] * self.orders)

    def present_in(self, mixed: Complex) -> bool:
        """Whether the line is there in any of these frames."""
        return bool(np.abs(_follow(self.unmixing, mixed, self.frequency)[1]).max() > self.size / 3)


@lru_cache(maxsize=16)
def _near(frequency: int) -> tuple[slice, Complex]:
    """The bins that bear on tones near a frequency, and what reads those tones from them."""
    bins = slice(max(0, frequency // PER_BIN - 16), frequency // PER_BIN + 17)
    return bins, tones.reader(frequency + _REACH)[bins].astype(complex)


def _follow(unmixing: Complex, spectra: Complex, frequency: int) -> tuple[Indices, Complex]:
    """The frequency and amplitude of each frame's strongest nearby tone in a mix of channels."""
    bins, reader = _near(frequency)
    amplitudes = unmixing @ spectra[:, : len(unmixing), bins] @ reader
    best = np.abs(amplitudes).argmax(axis=1)
    return frequency + _REACH[best], amplitudes[np.arange(len(best)), best]


def _harmonics(source: Complex, orders: Indices, usual: float) -> Complex:
    """(frames, orders): phases are multiples of the source's, and a jolt counts as no line."""
    size = np.minimum(np.abs(source), 2 * usual)[:, None]
    return np.asarray(size * np.exp(1j * np.angle(source)[:, None] * orders))


@dataclass(frozen=True)
class Evidence:
    """Some frames' spectra, with what is needed of them to look for lines."""

    spectra: Complex  # (frames, rows, BINS)
    scalp: NDArray[np.complex64]  # the first rows, tapered, and against their mean if several
    db: Array  # of ``scalp``
    total: Array  # the sum of ``db`` over the frames

    @classmethod
    def of(cls, spectra: Complex, channels: int) -> "Evidence":
        parts = spectra[:, :channels].astype(np.complex64).view(np.float32)
        scalp = tones.tapered((_average_reference(channels) @ parts).view(np.complex64))
        db = 20 * np.log10(np.abs(scalp) + 1e-15)
        return cls(spectra, scalp, db, db.sum(axis=0))


@lru_cache(maxsize=4)
def _average_reference(channels: int) -> NDArray[np.float32]:
    return (np.eye(channels) - (channels > 1) / channels).astype(np.float32)


def _in_alpha(hz: float) -> bool:
    return limits.ALPHA_BAND[0] <= hz <= limits.ALPHA_BAND[1]


def _peaks(parts: Sequence[Evidence]) -> list[int]:
    """The bins of the highest narrow peaks, from the lowest frequency."""
    mean = reduce(add, (part.total for part in parts)) / sum(len(part.db) for part in parts)
    below, at, above = (mean[:, _FIRST + step : _LAST + 1 + step] for step in (-_FLANK, 0, _FLANK))
    over = at - np.maximum((below + above) / 2, np.maximum(below, above) - 1.5)
    everywhere, somewhere = over.mean(axis=0), over.max(axis=0)
    height = np.maximum(everywhere / limits.LINE_PEAK_DB, somewhere / limits.LINE_LOCAL_PEAK_DB)
    peaks = []
    for index in np.flatnonzero(height > 1).tolist():
        peak = index + _FIRST
        if height[index] < height[max(0, index - 2) : index + 3].max():
            continue
        if _in_alpha(peak / 3):
            recent = np.concatenate([part.db[..., peak] for part in parts])[-16:]
            if np.abs(recent[2:] - recent[:-2]).mean(axis=0).min() > limits.ALPHA_WAXING_DB:
                continue
        peaks.append(peak)
    return sorted(sorted(peaks, key=lambda peak: -height[peak - _FIRST])[:_MOST_TRIED])


def _unmixing(parts: Sequence[Evidence], peak: int) -> tuple[Complex, Array]:
    """Return the spatial filter (channels,) that best shows a peak, and each frame's weight.

    It is the leading generalised eigenvector of the covariances at the peak and at its flanks, as
    in spatio-spectral decomposition (Nikulin et al. 2011, doi:10.1016/j.neuroimage.2011.01.057).
    """
    first = max(3, peak - 7)
    near = np.concatenate([part.scalp[..., first : peak + 8] for part in parts], dtype=complex)
    channels, apart = near.shape[1], np.abs(np.arange(near.shape[2]) + first - peak)
    beside = np.ascontiguousarray(near[..., apart >= _FLANK]).view(float)
    loudness = np.einsum("fcb,fcb->f", beside, beside) + 1e-30
    weights = np.minimum(1, median_of(loudness) / loudness)
    beside, inside = (
        (part * weights[:, None, None]).swapaxes(0, 1).reshape(channels, -1)
        for part in (beside, near[..., apart <= 1])
    )
    background = beside @ beside.T
    floor = 0.05 * median_of(background.diagonal()) + 1e-9 * background.trace() + 1e-30
    whiten = np.linalg.inv(np.linalg.cholesky(background + floor * np.eye(channels)))
    inside = whiten @ inside
    mix = np.linalg.eigh(inside @ inside.conj().T)[1][:, -1].conj() @ whiten
    return mix - mix.mean() * (channels > 1), weights


def _instability(frequencies: Indices, source: Complex, alpha: bool) -> float:
    """How much a source usually changes in two frames, in log size and in Hz beyond its drift.

    It is the geometric mean of the two. Outside the alpha band one may tell by itself.
    """
    steps = np.array([np.log(np.abs(source) + 1e-30), frequencies / PER_HZ])
    steps = steps[:, 2:] - steps[:, :-2]
    steps[1] -= median_of(steps[1])
    size, hz = np.sort(np.abs(steps))[:, : steps.shape[1] * 3 // 4].mean(axis=1)
    hz += 0.25 / PER_HZ  # what the steps of frequency hide
    both = float(np.sqrt(size * hz))
    return both if alpha else min(both, size, 3 * hz)


def _fit(spectra: Complex, unmixing: Complex, weights: Array, frequency: int) -> Line:
    """Regress the rows on the source, and keep the harmonics that it explains beyond chance."""
    frequencies, source = _follow(unmixing, spectra, frequency)
    size = float(median_of(np.abs(source)))
    frequency = int(median_of(frequencies[-3:].astype(float)))
    highest = max(frequency + _REACH[-1], frequencies.max())
    orders = np.arange(1, max(1, (BINS - 2) * PER_BIN // highest) + 1)
    found = spectra @ tones.reader(frequencies[:, None] * orders) * weights[:, None, None]
    waves = _harmonics(source, orders, size) * weights[:, None]
    energy = (np.abs(waves) ** 2).sum(axis=0) + 1e-60
    patterns = np.einsum("frh,fh->rh", found, waves.conj()) / energy
    scalp = slice(len(unmixing))
    explained = patterns[scalp].var(axis=0) * energy
    kept = (orders == 1) | (explained > 3 / len(spectra) * found[:, scalp].var(axis=1).sum(axis=0))
    return Line(frequency, unmixing, orders[kept], patterns[:, kept], size)


def _near_any(lines: Sequence[Line], frequency: int) -> bool:
    return any(abs(line.frequency - frequency) <= _REACH[-1] for line in lines)


def _examine(
    parts: Sequence[Evidence], peak: int, known: Sequence[Line]
) -> tuple[Line | None, bool]:
    """The line at a peak, or else None and whether it came close to being one."""
    frequency, alpha = peak * PER_BIN, _in_alpha(peak / 3)
    unmixing, weights = _unmixing(parts, peak)
    followed = [_follow(unmixing, part.spectra, frequency) for part in parts]
    frequencies, source = map(np.concatenate, zip(*followed, strict=True))
    limit = limits.ALPHA_LINE_INSTABILITY if alpha else limits.LINE_INSTABILITY
    limit *= limits.KNOWN_LINE_FACTOR if _near_any(known, frequency) else 1
    close = False
    for frames, share in limits.LINE_LIMIT_SHARES.items():
        if frames > len(source) or not source[-frames:].all():
            continue
        instability = _instability(frequencies[-frames:], source[-frames:], alpha)
        if instability <= limit * share:
            line = _fit(_joined(parts)[-frames:], unmixing, weights[-frames:], frequency)
            return replace(line, certain=instability <= limits.CERTAIN_LINE_INSTABILITY), close
        close |= instability <= limit * limits.KNOWN_LINE_FACTOR
    return None, close


def _joined(parts: Sequence[Evidence]) -> Complex:
    return np.concatenate([part.spectra for part in parts])


def find(parts: Sequence[Evidence], known: Sequence[Line] = ()) -> tuple[list[Line], bool]:
    """The lines in the latest frames, to be taken out in order, and whether more may show yet."""
    found: list[Line] = []
    suspect, peaks = False, _peaks(parts)
    for _ in range(_MOST_TRIED):
        if not peaks:
            break
        peak = peaks.pop(0)
        line, close = _examine(parts, peak, known)
        suspect |= close
        if line:
            found.append(line)
            spectra = _joined(parts)
            parts = [Evidence.of(spectra - line.spectra(spectra), len(line.unmixing))]
            peaks = [later for later in _peaks(parts) if later >= peak]
    for line in known:
        lost = line.certain and not _near_any(found, line.frequency)
        if lost and line.present_in(_joined(parts)):
            found.append(line)
    return found, suspect
