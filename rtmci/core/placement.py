"""Laying a model's sites over the electrodes that a recording has."""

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
    return round(float(np.degrees(np.arccos(min(1.0, POSITIONS[first] @ POSITIONS[second])))), 3)


def place(sites: Sequence[str], electrodes: Collection[str]) -> Placement:
    """Serve each site by its own electrode, or else by the nearest that serves no other."""
    wanting = [site for site in sites if site not in electrodes]
    spare = [name for name in electrodes if name not in sites and name in POSITIONS]
    pairs = sorted((degrees(s, name), s, name) for s in wanting if s in POSITIONS for name in spare)
    served: dict[str, str] = {}
    for angle, site, name in pairs:
        if angle <= NEAR and site not in served and name not in served.values():
            served[site] = name
    stand_ins = {site: served[site] for site in wanting if site in served}
    return Placement(tuple(sites), stand_ins, tuple(s for s in wanting if s not in served))
