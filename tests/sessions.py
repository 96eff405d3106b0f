"""Whole simulated sessions in memory, for tests of the task's measures."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from rtmci.acquisition.simulator import Simulator
from rtmci.core.caps import CAPS
from rtmci.formats import Recording
from rtmci.protocol.runner import Runner
from rtmci.protocol.spec import Dmts, Protocol, Rest

SFREQ = 100
#: The blocks of the screening protocol, in under three minutes.
SHORT = Protocol(
    "short",
    (
        Rest("closed", "closed", 32, settle_seconds=1),
        Rest("rest1", "open", 30, settle_seconds=1),
        Dmts("dmts", trials_per_kind=4, sample_seconds=0.9, delay_seconds=2.5, probe_seconds=0.9),
        Rest("rest2", "open", 30, settle_seconds=1),
    ),
)


@cache
def session(seed=0, cap="cap19", protocol=SHORT, **person):
    """The recording of a session, passed off as real, so that every check applies to it."""
    source = Simulator(CAPS[cap], seed=seed, sfreq=SFREQ, speed=math.inf, **person)
    runner, chunks, markers = Runner(protocol, seed, SFREQ, source.respond), [], []
    runner.start(source.now())
    while runner.running:
        chunks.append(source.pull(SFREQ, 0))
        runner.advance(source.now())
        runner.hear(chunks[-1].times)
        runner.advance(source.now())
        for each in runner.take_markers():
            source.notice(each)
            markers.append(replace(each, sample=round((each.time - source.origin) * SFREQ)))
    data = np.hstack([chunk.data for chunk in [*chunks, source.pull(1, 0)]])
    info = replace(source.info, test_signal=False)
    return Recording(info, data.shape[1], lambda a, b: data[:, a:b], tuple(markers))
