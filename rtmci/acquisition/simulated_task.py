"""How a simulated participant does the memory task, and what it does to their EEG."""

import random
from collections.abc import Mapping

import numpy as np

from rtmci.core import markers
from rtmci.core.markers import Marker
from rtmci.core.signal import Array
from rtmci.protocol.performance import load_of
from rtmci.protocol.trials import Trial

#: What may be impaired in a participant, beside a slowed rhythm.
IMPAIRMENTS = ("reactivity", "task_eeg", "behaviour")
_EVOKED_SECONDS = 1.0


def _bump(seconds: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((seconds - centre) / width) ** 2)


def between(usual: float, affected: float, size: float) -> float:
    """Return a parameter's value at this size of an effect, from 0 for none to 1 for the whole."""
    return usual * (1 - size) + affected * size


class SimulatedTask:
    """One person's answers and responses; ``traits`` draws what sets them apart from others.

    In the delay frontal theta rises and posterior alpha falls, both more with more shapes, and each
    picture evokes an N1 and a P3. Impaired, the rhythms hardly change and the P3 is small and late.
    Impaired reactivity leaves much alpha in rests with the eyes open, and the task as it is.
    ``impaired`` has the size of each impairment.
    """

    def __init__(
        self, impaired: Mapping[str, float], traits: random.Random, choices: random.Random
    ) -> None:
        self._choices = choices
        poor, faint = impaired.get("behaviour", 0.0), impaired.get("task_eeg", 0.0)
        self._skill = min(0.99, traits.gauss(between(0.93, 0.72, poor), 0.03))
        self._slowness = traits.gauss(between(-0.2, 0.3, poor), 0.12)
        self._unsteadiness = between(0.27, 0.4, poor)
        self._effort = traits.lognormvariate(0, 0.15) * between(1.0, 0.25, faint)
        self._n1 = -traits.lognormvariate(0, 0.2) * 9.0
        self._p3 = traits.lognormvariate(0, 0.2) * between(16.0, 5.0, faint)
        self._p3_latency = traits.gauss(between(0.38, 0.47, faint), 0.02)
        self._open_alpha = traits.gauss(0.35, 0.04)
        self._unreactive = impaired.get("reactivity", 0.0)
        self._load = 0
        #: Whether a trial is under way, and whether a picture is about to come or go.
        self.working = self.expecting = False
        self._onsets: list[float] = []

    def notice(self, marker: Marker) -> None:
        if marker.label in (markers.PHASE, markers.PAUSE, markers.BLOCK_END):
            phase = marker.fields.get("phase")
            self._load = load_of(marker.fields) if phase == "delay" else 0
            self.working = bool(phase)
            self.expecting = phase in ("between", "sample", "delay")
            if phase in ("sample", "probe"):
                recent = (onset for onset in self._onsets if onset > marker.time - _EVOKED_SECONDS)
                self._onsets = [*recent, marker.time]

    def respond(self, trial: Trial, timeout: float) -> tuple[bool, float]:
        """Return an answer (True for "same") and its reaction time, within the timeout."""
        hard = len(trial.sample) > 3
        seconds = self._choices.lognormvariate(self._slowness + 0.15 * hard, self._unsteadiness)
        right = self._choices.random() < self._skill - 0.12 * hard
        return trial.match == right, min(seconds, timeout)

    @property
    def theta(self) -> float:
        """The amplitude of frontal midline theta now, in µV."""
        return self._effort * (6.0 + self._load) * bool(self._load)

    @property
    def alpha(self) -> float:
        """The share of its amplitude that the alpha rhythm keeps now, if the eyes are open."""
        if not self._load:
            return self._open_alpha + 0.4 * self._unreactive * (not self.working)
        return self._open_alpha * max(0.1, 1 - self._effort * (0.3 + 0.05 * self._load))

    def evoked(self, times: Array) -> Array:
        """Return the N1 and the P3 at these clock times, (2, samples), in µV."""
        waves = np.zeros((2, len(times)))
        for onset in self._onsets:
            waves[0] += self._n1 * _bump(times - onset, 0.18, 0.025)
            waves[1] += self._p3 * _bump(times - onset, self._p3_latency, 0.07)
        return waves
