"""Electrode sites of the 10-10 system: their spelling, positions and regions."""

from collections.abc import Iterable

import numpy as np

from rtmci.core.signal import Array

#: The papers use the older 10-20 names, so those are ours.
_OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
MASTOIDS = ("A1", "A2")

REGIONS: dict[str, tuple[str, ...]] = {
    "frontal": ("Fp1", "Fp2", "F3", "F4", "F7", "F8", "Fz"),
    "central": ("FC3", "FC4", "FCz", "C3", "C4", "Cz"),
    "parietal": ("CP3", "CP4", "CPz", "P3", "P4", "Pz"),
    "occipital": ("O1", "O2", "Oz"),
    "left_temporal": ("FT7", "T3", "TP7", "T5"),
    "right_temporal": ("FT8", "T4", "TP8", "T6"),
}


def _point(from_vertex: float, from_nose: float) -> Array:
    polar, azimuth = np.radians([from_vertex, from_nose])
    return np.array(
        [np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)]
    )


def _between(start: Array, end: Array, share: float) -> Array:
    angle = np.arccos(start @ end)
    return np.asarray(np.sin((1 - share) * angle) * start + np.sin(share * angle) * end) / np.sin(
        angle
    )


def _sphere() -> dict[str, Array]:
    """An idealised head with Fpz, T3, Oz and T4 on its equator."""
    right = {"Fp2": _point(90, 18), "O2": _point(90, 162), "I2": _point(112.5, 162)}
    right |= {"O10": right["I2"]}
    sites = {"Fpz": _point(90, 0), "Oz": _point(90, 180), "Iz": _point(112.5, 180)}
    rows = [
        ("AF",) * 2,
        ("F",) * 2,
        ("FC", "FT"),
        ("C", "T"),
        ("CP", "TP"),
        ("P",) * 2,
        ("PO",) * 2,
    ]
    for index, (inner, outer) in enumerate(rows):
        middle, azimuth = _point(67.5 - 22.5 * index, 0), 36 + 18 * index
        sites[f"{inner}z"] = middle
        right[f"{outer}8"], right[f"{outer}10"] = _point(90, azimuth), _point(112.5, azimuth)
        for step in (1, 2, 3):
            right[f"{inner}{2 * step}"] = _between(middle, right[f"{outer}8"], step / 4)
    for name, point in right.items():
        row = name.rstrip("0123456789")
        sites[name] = point
        sites[f"{row}{int(name[len(row) :]) - 1}"] = point * [-1, 1, 1]
    return {_OLD_NAMES.get(name, name): point for name, point in sites.items()}


#: Unit vectors: x to the right ear, y to the nose, z to the vertex.
POSITIONS = _sphere()

_SPELLINGS = {name.upper(): name for name in (*POSITIONS, *MASTOIDS)}
_SPELLINGS |= _OLD_NAMES | {"M1": "A1", "M2": "A2"}


def site(name: str) -> str | None:
    """Our spelling of a bare electrode name (``FP1``, ``T7``, ``M2``), or None if it is not one."""
    return _SPELLINGS.get(name.strip().upper())


def positions(sites: Iterable[str]) -> Array:
    """Unit vectors of these sites, (sites, 3)."""
    return np.array([POSITIONS[name] for name in sites]).reshape(-1, 3)


def flat_positions(sites: Iterable[str]) -> Array:
    """The head from above, nose up, (sites, 2); the ring through Fpz, T3 and Oz has radius 1."""
    x, y, z = positions(sites).T
    radius, azimuth = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2), np.arctan2(x, y)
    return np.column_stack([radius * np.sin(azimuth), radius * np.cos(azimuth)])


def regions(sites: Iterable[str]) -> dict[str, list[int]]:
    """For each region with an electrode among ``sites``, the indices of its electrodes."""
    order = list(sites)
    found = {r: [order.index(e) for e in members if e in order] for r, members in REGIONS.items()}
    return {region: rows for region, rows in found.items() if rows}
