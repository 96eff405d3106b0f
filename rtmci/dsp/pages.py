"""Whether a page of ten seconds shows slow waves of the brain, over the head or in one place.

Three things tell them from artefacts. They last, so a page has the level that most of its windows
reach, and a jolt counts for nothing. Sweat and drift are strongest below 1 Hz, so power there is
deducted. And they have a field: where neighbouring electrodes follow each other, less is deducted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtmci.core.background import PAIRS, Side
from rtmci.core.electrodes import positions
from rtmci.core.signal import Array, Mask
from rtmci.dsp import limits
from rtmci.dsp.arrays import median_of
from rtmci.dsp.spectrum import FLOOR, decibels
from rtmci.dsp.tones import Complex

#: The bins, of 0.5 Hz each: 0.5 Hz, 1 Hz, 1.5 to 3.5 Hz and 4 to 7 Hz; then 7.5 to 25 Hz.
_SLOW_BANDS, _FAST = (slice(1, 2), slice(2, 3), slice(3, 8), slice(8, 15)), slice(15, 51)
#: In head radii. The eyes show at every site further forward, and at the temples' foremost.
POLAR, _OUTER, _FRONTAL = 0.8, 0.75, 0.4


@dataclass(frozen=True)
class Page:
    """The median electrode's slow power in dB: its ``level``, and its ``own`` less artefact's.

    ``slowness`` is its own over the faster power. ``delta`` says that delta outweighs theta.
    """

    slowness: float
    own: float
    level: float
    delta: bool
    has_field: bool
    focus: "Focus | None"


@dataclass(frozen=True)
class Focus:
    """The electrode with the most slow power, and by how many dB it exceeds the median one's."""

    row: int
    side: Side
    excess: float
    delta: bool


def near_the_eyes(sites: Sequence[str]) -> Mask:
    """Return which sites show blinks or sideways glances."""
    side, front, _ = positions(sites).T
    return np.asarray((front > POLAR) | ((front > _FRONTAL) & (np.abs(side) > _OUTER)))


class PageReader:
    """Judges pages at these sites, all of which have a known position."""

    def __init__(self, sites: Sequence[str]) -> None:
        points = positions(sites)
        self._neighbours = points @ points.T > np.cos(np.radians(limits.NEIGHBOUR_DEGREES))
        np.fill_diagonal(self._neighbours, False)
        self._isolated = ~self._neighbours.any(axis=1)
        self._eyes = near_the_eyes(sites)
        self._sees_eyes = bool((points[:, 1] > POLAR).any())
        self._frontal = points[:, 1] > _FRONTAL
        self._left = points[:, 0] < 0
        self._midline = np.abs(points[:, 0]) < 1e-6
        mirror = PAIRS | {right: left for left, right in PAIRS.items()}
        self._mirror = [sites.index(m) if (m := mirror.get(s)) in sites else None for s in sites]

    def read(self, spectra: Complex, alive: Mask) -> list[Page]:
        """Take (pages, windows, channels, bins), and which (pages, channels) had a signal."""
        (below, delta, theta, fast), field = self._levels(spectra, alive)
        slow, away = delta + theta, alive & ~self._eyes

        def own(deducted: Array) -> Array:
            return decibels(np.maximum(slow - deducted * below, 0))

        has_field = median_of(field, away) >= limits.PAGE_FIELD
        diffuse = own(np.where(has_field, limits.DEDUCTED_WITH_FIELD, limits.DEDUCTED)[:, None])
        local = own(np.where(self._isolated, limits.DEDUCTED_IF_ISOLATED, limits.DEDUCTED))
        level, faster = decibels(slow), decibels(fast)
        excess = local - median_of(level, alive)[:, None]
        focal = alive & (excess >= limits.FOCAL_DB) & (local - faster >= limits.FOCAL_SLOW_DB)
        focal &= self._isolated | (field >= limits.PAGE_FIELD)
        loudest = level.max(axis=1, keepdims=True)
        focal &= ~self._frontal | (level >= loudest - limits.EYES_FIELD_DB)
        focus = map(self._focus, focal, level, excess, delta > theta)
        each = (diffuse - faster, diffuse, level, delta - theta)
        *in_db, delta_over_theta = median_of(np.array(each), away)
        columns = (column.tolist() for column in (*in_db, delta_over_theta > 0, has_field))
        return list(map(Page, *columns, focus))

    def _levels(self, spectra: Complex, alive: Mask) -> tuple[list[Array], Array]:
        """Return the lasting µV² below delta, in delta, theta and above, and the field.

        Slow waves are taken against the median electrode, so that a loud one shows in no other.
        """
        pages, windows, channels, _ = spectra.shape
        slow = np.ascontiguousarray(spectra[..., : _FAST.start]).view(float)
        slow -= median_of(slow.swapaxes(2, 3), alive[:, None, None])[:, :, None]
        parts = [slow[..., 2 * band.start : 2 * band.stop] for band in _SLOW_BANDS]
        parts.append(spectra[..., _FAST].view(float))
        power = np.array([np.vecdot(part, part) for part in parts]) / 2 + FLOOR
        half_hz, one_hz, *bands = np.sort(power, axis=2)[:, :, int(limits.PAGE_QUANTILE * windows)]
        below = np.minimum(half_hz + one_hz, limits.WALK_BELOW_DELTA * one_hz)
        waves = np.concatenate(parts[2:4], axis=3) / np.sqrt(2 * (power[2] + power[3]))[..., None]
        waves = waves.swapaxes(1, 2).reshape(pages, channels, -1)
        correlations = waves @ waves.swapaxes(1, 2) / windows
        return [below, *bands], (correlations * (self._neighbours & alive[:, None])).max(axis=2)

    def _focus(self, focal: Mask, level: Array, excess: Array, delta: Mask) -> Focus | None:
        """Return the loudest of the ``focal`` electrodes whose waves may be abnormal."""
        for row in sorted(np.flatnonzero(focal).tolist(), key=lambda row: -level[row]):
            side: Side = "midline" if self._midline[row] else "both"
            mirror = self._mirror[row]
            over = np.inf if mirror is None else level[row] - level[mirror]
            if side == "both" and over >= limits.ONE_SIDED_DB:
                side = "left" if self._left[row] else "right"
            elif self._eyes[row] or not delta[row] or (self._frontal[row] and not self._sees_eyes):
                continue  # the eyes move together, and theta on both sides may be a normal rhythm
            return Focus(row, side, float(excess[row]), bool(delta[row]))
        return None
