"""The ways in which samples reach us, simulated without waiting for them."""

from types import SimpleNamespace

import numpy as np

from rtmci.acquisition.timing import Delivery, SampleClock

SFREQ = 250


def sample_times(seconds=60, rate=SFREQ):
    return 1000 + np.arange(round(seconds * rate)) / rate


def deliveries(true, size, stamping, delay=0.002, lost=(), counter=False, seed=0, clock=None):
    """Bursts of ``size`` samples, or of any size up to ``-size``, each late by about ``delay``.

    They are stamped "exact"ly (on ``clock``), "bunched" at the push, or "backdated" from it.
    """
    rng = np.random.default_rng(seed)
    index = np.delete(np.arange(len(true)), list(lost))
    missing = np.diff(index, prepend=-1) - 1.0
    sizes = np.full(len(index), size) if size > 0 else rng.integers(1, 1 - size, len(index))
    edges = np.cumsum(sizes)
    found, pushed = [], 0.0
    for part in np.split(np.arange(len(index)), edges[edges < len(index)]):
        times, back = true[index[part]], np.arange(1 - len(part), 1)
        pushed = max(pushed + 1e-5 * len(part), times[-1] + rng.exponential(delay))
        stamps = {
            "exact": clock(times) if clock else times,
            "bunched": pushed + 1e-5 * back,
            "backdated": pushed + back / SFREQ,
        }[stamping]
        arrival = pushed + rng.exponential(0.002)
        found.append(Delivery(stamps, arrival, missing[part] if counter else None))
    return found


def follow(sent, foreign=False, counter_period=None):
    """Push deliveries through a clock; breaks are (sample, reason, lost)."""
    arrivals = np.array([delivery.arrival for delivery in sent])
    waits = np.maximum.accumulate(np.diff(arrivals, prepend=arrivals[0]))
    enough = arrivals - arrivals[0] >= np.clip(5 * waits, 1, 6)
    clock = SampleClock(SFREQ, sent[: enough.argmax() + 1], foreign)
    clock.counter_period = counter_period
    times, found, rates = [], [], []
    for delivery in [*sent, Delivery(np.empty(0), arrivals[-1] + 2)]:
        new, breaks = clock.push(delivery)
        found += [(len(times) + fault.index, fault.reason, fault.lost) for fault in breaks]
        times += new.tolist()
        if delivery.arrival < arrivals[0] + 8:
            rates.append(clock.rate)
    return SimpleNamespace(times=np.array(times), breaks=found, clock=clock, early_rates=rates)
