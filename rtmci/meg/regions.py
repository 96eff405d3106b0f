"""The ten regions of Yang et al. 2021: on the cortex, on a sphere and on the scalp."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from rtmci.core.signal import Array

REGIONS = ("LF", "RF", "LT", "RT", "LP", "RP", "LO", "RO", "LC", "RC")
PAIRS = tuple(combinations(range(len(REGIONS)), 2))
PAIR_NAMES = tuple(f"{REGIONS[a]}-{REGIONS[b]}" for a, b in PAIRS)
PUBLISHED_HYPER = ("LF", "LT", "RT", "LP", "RC")

#: Each lobe's Desikan-Killiany labels, as the paper's section 2 groups them.
ATLAS = {
    "F": (
        "caudalmiddlefrontal",
        "frontalpole",
        "lateralorbitofrontal",
        "parstriangularis",
        "rostralmiddlefrontal",
        "superiorfrontal",
    ),
    "T": (
        "middletemporal",
        "parsorbitalis",
        "superiortemporal",
        "temporalpole",
        "inferiortemporal",
        "insula",
    ),
    "P": ("inferiorparietal", "superiorparietal", "supramarginal"),
    "O": ("lateraloccipital",),
    "C": ("postcentral", "precentral"),
}

#: The letters of a 10-10 site's name give its lobe.
_SCALP_ROWS = {"F": "Fp AF F", "T": "FT T TP", "P": "CP P", "O": "PO O I", "C": "FC C"}


def scalp_regions(sites: Sequence[str]) -> list[str]:
    """The region of each electrode; empty for one on the midline."""
    lobes = {row: lobe for lobe, rows in _SCALP_ROWS.items() for row in rows.split()}
    found = []
    for name in sites:
        row = name.rstrip("0123456789")
        lateral = row != name and row in lobes
        found.append("RL"[int(name[-1]) % 2] + lobes[row] if lateral else "")
    return found


def sphere_regions(directions: Array) -> list[str]:
    """The region of each unit vector from the head's centre (x right, y front, z up).

    The borders follow those of the atlas on fsaverage. The midline and the base have no region.
    """
    x, y, z = directions.T
    lobes = np.select([y > 0.4, (y < -0.75) & (z < 0.25), z < 0.1, y < -0.18], list("FOTP"), "C")
    names = np.char.add(np.where(x < 0, "L", "R"), lobes)
    return list(np.where((abs(x) > 0.1) & (z > -0.55), names, "").tolist())


def averaging(members: Sequence[str]) -> Array:
    """The matrix (regions, members) that takes each region's mean; every region needs a member."""
    inside = np.equal.outer(REGIONS, members)
    return np.asarray(inside / inside.sum(axis=1, keepdims=True))
