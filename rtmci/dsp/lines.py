"""Finding lines of interference: tones that keep their size, pitch and pattern on the scalp.

A brain rhythm may be as narrow, but it waxes and wanes within seconds. A line is taken out as one
wave in each frame along its own pattern, so the brain's signal at that frequency stays.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from operator import add

import numpy as np
from numpy.typing import NDArray

from rtmci.core.signal import Array
from rtmci.dsp import tones
from rtmci.dsp.faults import median_of
from rtmci.dsp.tones import BINS, PER_BIN, PER_HZ, Complex, Pitches

#: The frames in which lines are sought, at least and at most.
LEAST_FRAMES, MOST_FRAMES = 8, 24
#: A steady peak here may be the person's own rhythm, so it needs more evidence.
ALPHA = (7.0, 13.5)

#: The bins in which lines are sought, 2 to 45 Hz, and how far from a peak its flanks are.
_FIRST, _LAST, _FLANK = 6, 135, 3
#: A peak is looked into if it is this far over its flanks on average, or in one channel.
_PEAK_DB, _LOCAL_PEAK_DB = 2.5, 8.0
#: A peak in the alpha band is not, if in every channel it changes by more than this in two frames.
_WAXING_DB = 3.5
_MOST_TRIED = 6
#: How far a line is followed from where it was last: two thirds of a hertz.
_REACH = np.arange(-32, 33)
#: The most that a line wobbles; in the alpha band; and how much more once it is known.
_WOBBLE, _ALPHA_WOBBLE, _KNOWN = 0.06, 0.04, 1.6
#: A line this steady is remembered while it comes and goes.
_SURE = 0.025
#: Over few frames a rhythm can be steady by chance, so only this share of the wobble will do.
_SHARES = {MOST_FRAMES: 1.0, 16: 0.75, LEAST_FRAMES: 0.4}


@dataclass(frozen=True)
class Line:
    """A source of interference with its harmonics."""

    pitch: int
    unmixing: Complex  # (channels,): the mix of them that holds the most line and the least brain
    orders: Pitches  # of the harmonics that it has, from 1
    patterns: Complex  # (rows, orders): each harmonic's amplitude for a source of 1
    size: float  # the usual amplitude of the source
    sure: bool = False  # whether it was far steadier than any rhythm

    @property
    def hz(self) -> float:
        return self.pitch / PER_HZ

    def spectra(self, mixed: Complex) -> Complex:
        """The line's part of (frames, rows, BINS)."""
        pitches, source = _follow(self.unmixing, mixed, self.pitch)
        waves = _harmonics(source, self.orders, self.size)
        return tones.spectra_of(self.patterns * waves[:, None], pitches[:, None] * self.orders)

    def sounds(self, mixed: Complex) -> bool:
        """Whether the line is there in any of these frames."""
        return bool(np.abs(_follow(self.unmixing, mixed, self.pitch)[1]).max() > self.size / 3)


@lru_cache(maxsize=16)
def _near(pitch: int) -> tuple[slice, Complex]:
    """The bins that bear on tones near a pitch, and what reads those tones from them."""
    bins = slice(max(0, pitch // PER_BIN - 16), pitch // PER_BIN + 17)
    return bins, tones.reader(pitch + _REACH)[bins].astype(complex)


def _follow(unmixing: Complex, spectra: Complex, pitch: int) -> tuple[Pitches, Complex]:
    """Each frame's strongest tone near a pitch in a mix of channels: its pitch and amplitude."""
    bins, reader = _near(pitch)
    amplitudes = unmixing @ spectra[:, : len(unmixing), bins] @ reader
    best = np.abs(amplitudes).argmax(axis=1)
    return pitch + _REACH[best], amplitudes[np.arange(len(best)), best]


def _harmonics(source: Complex, orders: Pitches, usual: float) -> Complex:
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
        scalp = tones.tapered((_from_mean(channels) @ parts).view(np.complex64))
        db = 20 * np.log10(np.abs(scalp) + 1e-15)
        return cls(spectra, scalp, db, db.sum(axis=0))


@lru_cache(maxsize=4)
def _from_mean(channels: int) -> NDArray[np.float32]:
    return (np.eye(channels) - (channels > 1) / channels).astype(np.float32)


def _in_alpha(hz: float) -> bool:
    return ALPHA[0] <= hz <= ALPHA[1]


def _peaks(parts: Sequence[Evidence]) -> list[int]:
    """The bins of the highest narrow peaks, from the lowest frequency."""
    mean = reduce(add, (part.total for part in parts)) / sum(len(part.db) for part in parts)
    below, at, above = (mean[:, _FIRST + step : _LAST + 1 + step] for step in (-_FLANK, 0, _FLANK))
    over = at - np.maximum((below + above) / 2, np.maximum(below, above) - 1.5)
    height = np.maximum(over.mean(axis=0) / _PEAK_DB, over.max(axis=0) / _LOCAL_PEAK_DB)
    peaks = []
    for index in np.flatnonzero(height > 1).tolist():
        peak = index + _FIRST
        if height[index] < height[max(0, index - 2) : index + 3].max():
            continue
        if _in_alpha(peak / 3):
            recent = np.concatenate([part.db[..., peak] for part in parts])[-16:]
            if np.abs(recent[2:] - recent[:-2]).mean(axis=0).min() > _WAXING_DB:
                continue
        peaks.append(peak)
    return sorted(sorted(peaks, key=lambda peak: -height[peak - _FIRST])[:_MOST_TRIED])


def _unmixing(parts: Sequence[Evidence], peak: int) -> tuple[Complex, Array]:
    """The mix of channels in which a peak stands highest over its flanks, and frames' weights."""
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


def _wobble(pitches: Pitches, source: Complex, alpha: bool) -> float:
    """How much a source usually changes in two frames, in log size and in Hz beyond its drift.

    It is the geometric mean of the two. Outside the alpha band one may tell by itself.
    """
    steps = np.array([np.log(np.abs(source) + 1e-30), pitches / PER_HZ])
    steps = steps[:, 2:] - steps[:, :-2]
    steps[1] -= median_of(steps[1])
    size, hz = np.sort(np.abs(steps))[:, : steps.shape[1] * 3 // 4].mean(axis=1)
    hz += 0.25 / PER_HZ  # what the steps of pitch hide
    both = float(np.sqrt(size * hz))
    return both if alpha else min(both, size, 3 * hz)


def _fit(spectra: Complex, unmixing: Complex, weights: Array, pitch: int) -> Line:
    """Regress the rows on the source, and keep the harmonics that it explains beyond chance."""
    pitches, source = _follow(unmixing, spectra, pitch)
    size, pitch = float(median_of(np.abs(source))), int(median_of(pitches[-3:].astype(float)))
    highest = max(pitch + _REACH[-1], pitches.max())
    orders = np.arange(1, max(1, (BINS - 2) * PER_BIN // highest) + 1)
    found = spectra @ tones.reader(pitches[:, None] * orders) * weights[:, None, None]
    waves = _harmonics(source, orders, size) * weights[:, None]
    energy = (np.abs(waves) ** 2).sum(axis=0) + 1e-60
    patterns = np.einsum("frh,fh->rh", found, waves.conj()) / energy
    scalp = slice(len(unmixing))
    explained = patterns[scalp].var(axis=0) * energy
    kept = (orders == 1) | (explained > 3 / len(spectra) * found[:, scalp].var(axis=1).sum(axis=0))
    return Line(pitch, unmixing, orders[kept], patterns[:, kept], size)


def _near_any(lines: Sequence[Line], pitch: int) -> bool:
    return any(abs(line.pitch - pitch) <= _REACH[-1] for line in lines)


def _examine(
    parts: Sequence[Evidence], peak: int, known: Sequence[Line]
) -> tuple[Line | None, bool]:
    """The line at a peak, or else None and whether it came close to being one."""
    pitch, alpha = peak * PER_BIN, _in_alpha(peak / 3)
    unmixing, weights = _unmixing(parts, peak)
    followed = [_follow(unmixing, part.spectra, pitch) for part in parts]
    pitches, source = map(np.concatenate, zip(*followed, strict=True))
    limit = (_ALPHA_WOBBLE if alpha else _WOBBLE) * (_KNOWN if _near_any(known, pitch) else 1)
    close = False
    for frames, share in _SHARES.items():
        if frames > len(source) or not source[-frames:].all():
            continue
        wobble = _wobble(pitches[-frames:], source[-frames:], alpha)
        if wobble <= limit * share:
            line = _fit(_joined(parts)[-frames:], unmixing, weights[-frames:], pitch)
            return replace(line, sure=wobble <= _SURE), close
        close |= wobble <= limit * _KNOWN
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
        if line.sure and not _near_any(found, line.pitch) and line.sounds(_joined(parts)):
            found.append(line)
    return found, suspect
