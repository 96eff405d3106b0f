"""Making up for each frame's bad electrodes, and taking the reference."""

from functools import lru_cache

import numpy as np

from rtmci.core.signal import Array
from rtmci.dsp.faults import BRIDGED, GOOD, States, indices
from rtmci.dsp.frames import Frames
from rtmci.dsp.interpolation import weights

_FADE_SECONDS = 0.2


@lru_cache(maxsize=256)
def _mix(sites: tuple[str, ...], states: tuple[int, ...], average: bool) -> Array:
    """(channels, channels): interpolates the bad channels, then perhaps takes away the mean."""
    mix, found = np.eye(len(sites)), np.array(states)
    if bad := indices(found != GOOD):
        mix[list(bad)] = weights(sites, bad, indices(found == BRIDGED))
    return mix - mix.mean(axis=0) if average and len(sites) > 1 else mix


class Repair:
    """Works on frames of ``size`` samples. Rows beyond the ``sites`` are mastoids.

    They become the reference, unless that is the ``average``: then they are passed on against it.
    """

    def __init__(self, sites: tuple[str, ...], size: int, average: bool) -> None:
        self._sites, self._average = sites, average
        self._fade = np.clip(1 - np.arange(size) / (_FADE_SECONDS * size), 0, 1)

    def downsampled(self, frames: Frames) -> None:
        """Repair the downsampled signal and covariances in place, on the average reference."""
        states = np.where(frames.spoiled[:, None], GOOD, frames.states).tolist()
        mixes = np.array([_mix(self._sites, tuple(row), True) for row in states])
        frames.downsampled = mixes @ frames.downsampled
        frames.covariance = mixes @ frames.covariance @ mixes.swapaxes(1, 2)

    def signal(self, run: Frames, before: States) -> Array:
        """The signal, (frames, channels, samples), of a run that follows these states."""
        count = len(self._sites)
        signal, last = run.signal[:, :count], tuple(before.tolist())
        for frame, states in enumerate(map(tuple, run.states.tolist())):
            if any(states) or any(last):
                first = _mix(self._sites, last, False) @ signal[frame, :, :1]
                signal[frame] = _mix(self._sites, states, False) @ signal[frame]
                if states != last:  # no step where the mix changes
                    signal[frame] += (first - signal[frame, :, :1]) * self._fade
            last = states
        if self._average:  # ``signal`` is a view, so the repairs are in the whole
            return run.signal - signal.mean(axis=1, keepdims=True) if count > 1 else run.signal
        if run.signal.shape[1] > count:
            return np.asarray(signal - run.signal[:, count:].mean(axis=1, keepdims=True))
        return signal
