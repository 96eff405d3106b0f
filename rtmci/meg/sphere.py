"""Sources on a sphere, for people whose anatomy is not known."""

import mne
import numpy as np

from rtmci.core.signal import Array
from rtmci.meg.regions import REGIONS, sphere_regions

#: The cortex's typical distance from the head's centre, in metres.
RADIUS = 0.065

_POINTS = 600
#: A region's signal is its current along one axis (x right, y front, z up). Each axis lies
#: roughly along the skull there, since MEG is blind to radial currents.
_AXES = {"F": 2, "T": 2, "P": 2, "O": 0, "C": 1}


def axis(region: str) -> Array:
    """The direction of a region's current; the hemispheres mirror each other."""
    mirror = [-1.0 if region[0] == "L" else 1.0, 1.0, 1.0]
    return np.asarray(np.eye(3)[_AXES[region[1]]] * mirror)


def shell(points: int = _POINTS) -> tuple[Array, list[str]]:
    """Evenly spread unit vectors, alike in both hemispheres, and the region of each."""
    index = np.arange(points)
    z, turn = 1 - (2 * index + 1) / points, index * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - z**2)
    spiral = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])
    right = spiral[np.char.startswith(sphere_regions(spiral), "R")]
    directions = np.vstack([right * [-1, 1, 1], right])
    return directions, sphere_regions(directions)


def conductor(centre: Array) -> mne.bem.ConductorModel:
    """The spherical head model; for MEG only its centre matters."""
    return mne.make_sphere_model(r0=centre, head_radius=None, verbose="error")


def forward_at(info: mne.Info, centre: Array, places: Array) -> mne.Forward:
    """The fields of currents along x, y and z at each of (places, 3), in head coordinates."""
    points = {"rr": places, "nn": np.tile([0.0, 0.0, 1.0], (len(places), 1))}
    sources = mne.setup_volume_source_space(pos=points, verbose="error")
    return mne.make_forward_solution(
        info, None, sources, conductor(centre), eeg=False, verbose="error"
    )


def region_sums(currents: Array, members: list[str]) -> Array:
    """From (sources, 3, samples) to (regions, samples).

    A mean would magnify the small regions, until their neighbours' sources came out in them.
    """
    axes = np.array([axis(region) for region in REGIONS])
    return np.asarray(np.einsum("rs,ra,sat->rt", np.equal.outer(REGIONS, members), axes, currents))
