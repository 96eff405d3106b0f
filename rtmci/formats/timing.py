"""The rate and the breaks that a file's time stamps show."""

from bisect import bisect

import numpy as np

from rtmci.core.signal import Array, Indices

#: Stamps made on arrival must step by more than this, for good, to show a loss.
_LEAST_STEP_SECONDS = 0.1
#: And stay there for this long, which is two of the longest bursts.
_LASTING_SECONDS = 2.5


def rate_and_breaks(stamps: Array, lost: Array | None = None) -> tuple[float, Indices]:
    """Return samples a second (0 if time stands still), and the samples that follow a break.

    Stamps may be rounded, jittery or bunched. A break is a jump in them that lasts, beyond the
    samples that a counter shows to be ``lost`` before each.
    """
    steps = np.diff(stamps)
    if not len(steps):
        return 0.0, np.empty(0, np.intp)
    slots: Array = np.arange(len(stamps), dtype=float) + (0 if lost is None else np.cumsum(lost))
    breaks = np.flatnonzero(np.abs(steps) > max(1.5, 10 * np.median(np.abs(steps)))) + 1
    period = _period(stamps, slots, breaks)
    usual = float(np.median(steps))
    if 0.7 * period < usual < period and _is_even(steps, usual):
        period = usual  # scattered losses would lengthen it
    for _ in range(2):
        if not period > 0:
            return 0.0, breaks
        breaks = _breaks(stamps, slots, period)
        period = _period(stamps, slots, breaks) or period
    rate = 1 / period
    return float(round(rate) if abs(rate - round(rate)) < 5e-4 * rate else rate), breaks


def skipped_samples(stamps: Array, breaks: Indices, rate: float) -> Array:
    """Return how many samples are missing at each break; 0 where the stamps cannot tell."""
    steps = np.diff(stamps)
    whole = np.round(steps[breaks - 1] * rate)
    exact = _is_even(steps, 1 / rate) & (np.abs(steps[breaks - 1] * rate - whole) < 0.3)
    return np.where(exact & (whole > 1) & (whole < rate), whole - 1, 0)


def _is_even(steps: Array, period: float) -> bool:
    """Whether the steps are whole periods, but for rounding and a few breaks."""
    periods = steps / period
    odd = np.abs(periods - 1) > 0.45
    broken = odd & ((np.abs(periods - np.round(periods)) > 0.3) | (periods < 1))
    return bool(odd.mean() < 0.3 and broken.sum() <= max(2, 0.1 * odd.sum(), 2e-4 * len(steps)))


def _period(stamps: Array, slots: Array, breaks: Indices) -> float:
    """The slope of time against sample number that fits all unbroken stretches."""
    rise = run = 0.0
    for stretch, places in zip(np.split(stamps, breaks), np.split(slots, breaks), strict=True):
        places = places - places.mean()
        rise += float(places @ (stretch - stretch[0]))
        run += float(places @ places)
    return rise / run if run else 0.0


def _breaks(stamps: Array, slots: Array, period: float) -> Indices:
    delays = stamps - slots * period
    errors = np.abs(np.diff(delays))
    if _is_even(np.diff(delays) + period, period):
        limit = max(0.6 * period, 2 * float(np.percentile(errors, 70)))
    else:
        limit = max(_LEAST_STEP_SECONDS, 2 * float(np.percentile(errors, 95)))
    reach = max(2, round(_LASTING_SECONDS / period))
    suspects, edges = np.flatnonzero(errors > limit) + 1, [0, len(stamps)]
    for at in suspects[np.argsort(-errors[suspects - 1], kind="stable")].tolist():
        place = bisect(edges, at)
        before = delays[max(at - reach, edges[place - 1]) : at]
        if abs(delays[at : min(at + reach, edges[place])].min() - before.min()) > limit:
            edges.insert(place, at)
    return np.array(edges[1:-1], np.intp)
