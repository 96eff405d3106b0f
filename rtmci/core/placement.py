"""Laying a model's sites over the electrodes that a recording has."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtmci.core.electrodes import POSITIONS

#: The farthest that a stand-in may lie from its site, in degrees: one step of the 10-10 system.
NEAR = 24.0


@dataclass(frozen=True)
class Placement:
    """``stand_ins`` gives the electrode for each site that a neighbour serves."""

    sites: tuple[str, ...]
    stand_ins: Mapping[str, str]
    absent: tuple[str, ...]

    @property
    def electrodes(self) -> tuple[str, ...]:
        """The electrodes that are used, in the order of their sites."""
        return tuple(self.stand_ins.get(s, s) for s in self.sites if s not in self.absent)


def degrees(first: str, second: str) -> float:
    """Return the angle between two sites, seen from the centre of the head."""
    cosine = min(1.0, float(POSITIONS[first] @ POSITIONS[second]))
    return round(math.degrees(math.acos(cosine)), 3)


def _side(site: str) -> int:
    return int(np.sign(POSITIONS[site][0].round(6)))


def place(sites: Sequence[str], electrodes: Collection[str]) -> Placement:
    """Serve each site by its own electrode, or else by the nearest that serves no other.

    One on the site's own side comes before one on the midline. None below the ring through Fpz,
    T3 and Oz stands in: over the cheek, ear and neck the signal is of another kind.
    """
    wanting = [site for site in sites if site not in electrodes]
    located = (name for name in electrodes if name not in sites and name in POSITIONS)
    spare = [name for name in located if POSITIONS[name][2] > -1e-6]
    pairs = sorted(
        (_side(site) != _side(name), degrees(site, name), site, name)
        for site in wanting
        if site in POSITIONS
        for name in spare
    )
    served: dict[str, str] = {}
    for _, angle, site, name in pairs:
        if angle <= NEAR and site not in served and name not in served.values():
            served[site] = name
    stand_ins = {site: served[site] for site in wanting if site in served}
    return Placement(tuple(sites), stand_ins, tuple(s for s in wanting if s not in served))
