"""Noticing that another package has redefined a feature, by its value on a fixed noise.

rtmci's own methods are not probed: tests hold them to what each release gave.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np

from rtmci.core.errors import UnsuitableError
from rtmci.core.extraction import Extraction
from rtmci.methods.registry import METHODS, get_method


def probe(extraction: Extraction) -> dict[str, float]:
    """Return the finite features of a minute of noise in each rest, if the method can be probed."""
    method, sites = get_method(extraction.method), extraction.electrodes
    if method.name in METHODS or method.partial or not sites:
        return {}
    sfreq, noise = max(250, round(4 * method.bandwidth)), np.random.RandomState(0)  # never changes
    with suppress(UnsuitableError):
        buffer = method.buffer(sites, float(sfreq), {**method.settings, **extraction.settings})
        for rest in range(method.rests):
            buffer.begin(f"rest {rest}")
            buffer.push(noise.normal(0, 10, (len(sites), 60 * sfreq)))
            buffer.cut()
        values = zip(buffer.names, buffer.features(), strict=True) if buffer.ready else ()
        return {name: float(value) for name, value in values if np.isfinite(value)}
    return {}


def probe_entry(extraction: Extraction, names: Collection[str]) -> dict[str, dict[str, float]]:
    """Return the ``probe`` that a model or a pack stores, less features that have random parts."""
    probed = {name: value for name, value in probe(extraction).items() if name in names}
    for unsteady in redefined(extraction, probed):
        del probed[unsteady]
    return {"probe": probed} if probed else {}


def redefined(extraction: Extraction, before: Mapping[str, float]) -> list[str]:
    """Return the features whose ``probe`` is no longer what it was."""
    now = probe(extraction) if before else {}
    return [k for k, value in before.items() if not np.isclose(now.get(k, np.nan), value, 1e-4)]
