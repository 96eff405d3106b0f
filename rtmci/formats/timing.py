"""The rate and the breaks that time stamps and packet counters show."""

import numpy as np

from rtmci.core.signal import Array, Indices


def rate_and_breaks(stamps: Array) -> tuple[float, Indices]:
    """Samples a second (0 if time stands still), and the samples that follow a break.

    Stamps may be rounded, jittery or bunched. A break is a jump in them that lasts.
    """
    steps = np.diff(stamps)
    if not len(steps):
        return 0.0, np.empty(0, np.intp)
    breaks = np.flatnonzero(np.abs(steps) > max(1.5, 10 * np.median(np.abs(steps)))) + 1
    for _ in range(2):
        period = _period(stamps, breaks)
        if not period > 0:
            return 0.0, breaks
        breaks = _breaks(stamps, period)
    rate = 1 / (_period(stamps, breaks) or period)
    return float(round(rate) if abs(rate - round(rate)) < 5e-4 * rate else rate), breaks


def _period(stamps: Array, breaks: Indices) -> float:
    """The slope of time against sample number that fits all unbroken stretches."""
    rise = run = 0.0
    for stretch in np.split(stamps, breaks):
        places = np.arange(len(stretch)) - (len(stretch) - 1) / 2
        rise += float(places @ (stretch - stretch[0]))
        run += float(places @ places)
    return rise / run if run else 0.0


def _breaks(stamps: Array, period: float) -> Indices:
    errors = np.abs(np.diff(stamps) - period)
    jitter = float(np.percentile(errors, 95))
    limit = max(0.6 * period, 2 * jitter) if jitter < 0.45 * period else max(0.1, 2 * jitter)
    reach = max(2, round(2 / period))

    def least_delay(start: int, stop: int) -> float:
        part = stamps[max(start, 0) : stop]
        return float((part - (max(start, 0) + np.arange(len(part))) * period).min())

    lasting = [
        at
        for at in (np.flatnonzero(errors > limit) + 1).tolist()
        if abs(least_delay(at, at + reach) - least_delay(at - reach, at)) > limit
    ]
    return np.array(lasting, np.intp)


def counter_breaks(counter: Array) -> Indices:
    """The samples before which a counter, which may wrap or count in twos, shows a loss."""
    steps = np.diff(counter)
    values, counts = np.unique(steps, return_counts=True)
    wraps = (counter[:-1] == counter.max()) & (counter[1:] == counter.min())
    odd = ~np.isin(steps, values[counts > 0.2 * len(steps)]) & ~wraps
    return np.flatnonzero(odd & (odd.sum() < 0.1 * len(steps))) + 1
