"""Whether a signal fits the cap that named its channels, or the same sites in another order."""

from collections.abc import Sequence

import numpy as np

from rtmci.core.caps import GENERAL, get_cap
from rtmci.core.electrodes import positions
from rtmci.core.findings import Finding
from rtmci.core.signal import Array, Channel
from rtmci.core.spelling import parse_label

#: By how much the other order's fit must be the better. A fit is a correlation.
_MARGIN = 0.1


def _fit(pairs: Array, sites: Sequence[str]) -> float:
    """Return the correlation over all pairs of channels between being alike and being near."""
    points = positions(tuple(sites))
    return float(np.corrcoef(pairs, (points @ points.T)[np.triu_indices(len(sites), 1)])[0, 1])


def other_order(seconds: Array, channels: Sequence[Channel], cap: str | None) -> list[Finding]:
    """Return a warning if another cap of the same sites fits the signal better.

    ``seconds`` is (channels, seconds, samples).
    """
    given = get_cap(cap).electrodes if cap else ()
    rivals = [c for c in GENERAL if c.electrodes != given and set(c.electrodes) == set(given)]
    rows = [row for row, c in enumerate(channels) if c.site in given]
    if not rivals or all(parse_label(channels[r].label).site == channels[r].site for r in rows):
        return []
    rows = [row for row in rows if np.ptp(seconds[row]) > 0 and not channels[row].bad]
    if 2 * len(rows) < len(given):
        return []
    signal = (seconds[rows] - seconds[rows].mean(axis=2, keepdims=True)).reshape(len(rows), -1)
    signal -= np.median(signal, axis=0)
    with np.errstate(all="ignore"):
        pairs = np.corrcoef(signal)[np.triu_indices(len(rows), 1)]
    places = [given.index(str(channels[row].site)) for row in rows]
    own = _fit(pairs, [given[at] for at in places])
    return [
        Finding(
            "channel_names",
            f"The signal fits the order of the cap {rival.name} better than that of {cap}, so its "
            "sites may be scrambled.",
            remedy="choose_cap",
        )
        for rival in rivals
        if _fit(pairs, [rival.electrodes[at] for at in places]) > own + _MARGIN
    ]
