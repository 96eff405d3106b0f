"""Fitting a model to a recording's montage, by stand-ins and interpolation."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtmci.core.electrodes import POSITIONS
from rtmci.core.placement import Placement, place
from rtmci.core.signal import StreamInfo
from rtmci.models.model import Model


@dataclass(frozen=True)
class Layout:
    """What a model asks of a montage: its ``sites``, of which ``spare`` may be interpolated."""

    sites: tuple[str, ...]
    essential: tuple[str, ...] = ()
    spare: int = 0

    @classmethod
    def of(cls, model: Model) -> "Layout":
        """As many electrodes may be absent as the model's cleaning lets be dead."""
        sites, cleaning = model.extraction.electrodes, model.extraction.cleaning or {}
        able = cleaning.get("reference") == "average" and all(s in POSITIONS for s in sites)
        spare = math.floor(able * cleaning.get("interpolate", 0) * len(sites) + 1e-9)
        return cls(sites, tuple(model.norms.get("essential", ())), spare)

    def over(self, electrodes: Collection[str]) -> Placement | None:
        """Return how these electrodes serve the sites, or None if they cannot."""
        found = place(self.sites, electrodes)
        too_few = len(found.absent) > self.spare or set(found.absent) & set(self.essential)
        return None if too_few else found


def rank(placement: Placement) -> tuple[float, int]:
    """Return the rank of a placement: more sites are better, and measured ones better than made."""
    absent = len(placement.absent)
    return len(placement.electrodes) - len(placement.stand_ins) / 2 - 2 * absent, -absent


def adapted(model: Model, electrodes: Collection[str]) -> Model:
    """Return the model as it runs on these electrodes; unchanged if it has its own, or cannot.

    Its ``extraction`` then names the recording's electrodes, so that the cleaning works at their
    true positions and messages call them by their true names. Its settings hold the way back to
    the model's sites, and a session's stored copy scores as the session did.
    """
    made = model.extraction
    if not model.norms.get("takes_stand_ins") or "sites" in made.settings:
        return model
    found = Layout.of(model).over(electrodes)
    if not found or found.electrodes == made.electrodes:
        return model
    settings = {**made.settings, "sites": list(found.sites), "stand_ins": dict(found.stand_ins)}
    cautions = [*model.card.get("cautions", ()), *_cautions(found)]
    return replace(
        model,
        extraction=replace(made, electrodes=found.electrodes, settings=settings),
        norms=_norms(model, found),
        card={**model.card, "cautions": cautions},
    )


def for_stream(model: Model, info: StreamInfo) -> Model:
    """Return the ``adapted`` model, which also warns if its electrodes share no reference."""
    model = adapted(model, info.electrodes)
    used = (channel for channel in info.channels if channel.site in model.extraction.electrodes)
    if len(references := sorted({c.reference for c in used if c.reference})) < 2:
        return model
    caution = (
        f"The electrodes have different references ({', '.join(references)}), which can move the "
        "score. If you can, export them against one."
    )
    cautions = list(dict.fromkeys([*model.card.get("cautions", ()), caution]))
    return replace(model, card={**model.card, "cautions": cautions})


def _norms(model: Model, found: Placement) -> dict[str, Any]:
    norms = dict(model.norms)
    norms["essential"] = [found.stand_ins.get(site, site) for site in norms.get("essential", ())]
    present = np.array([site not in found.absent for site in found.sites])
    norms["shapes"] = {
        key: ends if key == "spectrum" or ends.shape[-1] != len(present) else ends[..., present]
        for key, ends in norms.get("shapes", {}).items()
    }
    return norms


def _cautions(found: Placement) -> list[str]:
    said = []
    if found.stand_ins:
        pairs = ", ".join(f"{name} for {site}" for site, name in found.stand_ins.items())
        said.append(f"Neighbouring electrodes stand in: {pairs}.")
    if found.absent:
        said.append(f"Absent, and interpolated from their neighbours: {', '.join(found.absent)}.")
    return said
