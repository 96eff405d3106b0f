"""Simulated recordings for tests."""

import math
from dataclasses import replace

import edfio

from rtmci.acquisition.simulator import Simulator
from rtmci.core.caps import CAPS
from rtmci.core.markers import CUE, marker
from rtmci.formats import Recording


def simulated(seconds, cap="cap19", *, eyes="closed", markers=(), **options):
    """A rest from the simulator, passed off as real, so that every check applies to it."""
    source = Simulator(CAPS[cap], speed=math.inf, **options)
    source.notice(marker(CUE, eyes=eyes))
    data = source.pull(round(seconds * source.info.sfreq), 0).data
    info = replace(source.info, test_signal=False)
    return Recording(info, data.shape[1], lambda a, b: data[:, a:b], tuple(markers), eyes)


def samples(recording):
    return recording.read(0, recording.n_samples)


def write_edf(path, recording):
    info = recording.info
    signals = [
        edfio.EdfSignal(row, info.sfreq, label=channel.name, physical_dimension="uV")
        for row, channel in zip(samples(recording), info.channels, strict=True)
    ]
    edfio.Edf(signals).write(path)
    return path
