"""A seeded, simulated participant. It looks like EEG, and says nothing about real people."""

import random
from collections.abc import Collection, Mapping
from functools import partial

import numpy as np
from scipy.signal import lfilter

from rtmci.acquisition.simulated_task import IMPAIRMENTS, SimulatedTask, between
from rtmci.acquisition.source import PacedSource
from rtmci.core import markers
from rtmci.core.caps import Cap
from rtmci.core.electrodes import MASTOIDS, POSITIONS, REGIONS, positions
from rtmci.core.markers import Marker
from rtmci.core.signal import Array, Channel, Chunk, StreamInfo
from rtmci.protocol.trials import Trial

_FRAME_SECONDS = 0.2
_BLINK_SECONDS = 0.35
_REACTION_SECONDS = 0.1
#: How much a later visit differs: the SD of each rhythm's log size, and of the alpha frequency.
_DAILY_SIZE, _DAILY_HZ = 0.08, 0.15


class _Noise:
    """Independent streams of filtered noise with a standard deviation of 1."""

    def __init__(self, count: int, b: Array, a: Array, sfreq: float, rng: np.random.Generator):
        impulse = np.zeros(round(20 * sfreq))
        impulse[0] = 1
        self._b, self._a = b / np.linalg.norm(lfilter(b, a, impulse)), a
        self._state = np.zeros((count, max(len(a), len(b)) - 1))
        self._rng = rng
        self.next(round(2 * sfreq))

    def next(self, samples: int) -> Array:
        white = self._rng.standard_normal((len(self._state), samples))
        coloured, self._state = lfilter(self._b, self._a, white, zi=self._state)
        return np.asarray(coloured)


def _rhythm(centre: float, width: float, sfreq: float) -> tuple[Array, Array]:
    """A resonance at ``centre`` Hz."""
    radius, angle = np.exp(-np.pi * width / sfreq), 2 * np.pi * centre / sfreq
    return np.array([1.0, 0, -1]), np.array([1, -2 * radius * np.cos(angle), radius**2])


def _background(sfreq: float) -> tuple[Array, Array]:
    """Poles and zeros in turn: power falls about as 1/f^1.3 from 0.5 Hz on."""
    poles, zeros = np.array([0.5, 3, 18, 110]), np.array([1.7, 10, 60])
    b, a = (np.poly(np.exp(-2 * np.pi * hz / sfreq)).astype(float) for hz in (zeros, poles))
    return b, a


def _spread(sites: Array, centres: Array, reach: float) -> Array:
    """How strongly each centre shows at each site, (sites, centres)."""
    return np.asarray(np.exp(-((np.linalg.norm(sites[:, None] - centres, axis=2) / reach) ** 2)))


class Simulator(PacedSource):
    """1/f background, posterior alpha that follows the eyes, theta, beta, blinks and mains hum.

    A ``slowed`` participant has slower, weaker alpha and more theta. ``impaired`` names which of
    ``IMPAIRMENTS`` they have: by default all if slowed, else none. With ``change`` set to a region,
    the spectrum there is different after the memory task. A later ``visit`` is the same person on
    another day. ``sizes`` scales "slowing", "change" or an impairment, from 0 to 1.
    """

    def __init__(
        self,
        cap: Cap,
        *,
        seed: int = 0,
        slowed: bool = False,
        change: str | None = None,
        sfreq: float | None = None,
        speed: float = 1.0,
        impaired: Collection[str] | None = None,
        visit: int = 0,
        sizes: Mapping[str, float] | None = None,
    ) -> None:
        channels = [Channel(name, "eeg", name, name) for name in cap.electrodes]
        channels += [
            Channel(name, "mastoid", name, name) if name in MASTOIDS else Channel(name, "eog")
            for name in cap.auxiliary
        ]
        identity = {"kind": "simulator", "cap": cap.name, "slowed": slowed, "seed": seed}
        info = StreamInfo("simulator", tuple(channels), sfreq or cap.sfreq, True, (), identity)
        super().__init__(info, speed)
        impaired = IMPAIRMENTS * slowed if impaired is None else impaired
        sizes = dict.fromkeys(["slowing", "change", *impaired], 1.0) | dict(sizes or {})
        impaired = {name: sizes[name] for name in impaired}
        traits = random.Random(f"traits {seed}")
        self._task = SimulatedTask(impaired, traits, random.Random(f"answers {seed} {visit}"))
        self._rng = np.random.default_rng(seed)
        self._slowing, self._change_size = slowed * sizes["slowing"], sizes["change"]
        self._eyes_closed = self._after_task = False
        self._alpha_level, self._theta_level, self._made = 0.35, 0.0, 0
        self._held = np.empty((len(channels), 0))
        self._blinks = np.zeros(round(info.sfreq))
        self._wire(change, np.random.default_rng([seed, 1, visit]), visit)

    def _wire(self, change: str | None, day: np.random.Generator, visit: int) -> None:
        """The person comes from the seed; ``day`` draws what differs from visit to visit."""
        rng, sfreq, slowed = self._rng, self.info.sfreq, partial(between, size=self._slowing)
        names = [channel.name for channel in self.info.channels]
        nearest = {"A1": "TP9", "A2": "TP10", "VEOG": "Fpz", "HEOG": "F9"}
        sites = positions(nearest.get(name, name) for name in names)
        scalp = np.array([1.0 if name in POSITIONS else 0.4 for name in names])[:, None]

        def part(
            centres: list[str], size: float, shape: tuple[Array, Array]
        ) -> tuple[Array, _Noise]:
            mixing = _spread(sites, positions(centres), 0.75) * scalp
            mixing *= size * rng.lognormal(0, 0.12) / np.linalg.norm(mixing, axis=1).max()
            mixing *= day.lognormal(0, _DAILY_SIZE) if visit else 1.0
            return mixing, _Noise(len(centres), *shape, sfreq, rng)

        everywhere = [site for region in REGIONS.values() for site in region]
        peak = rng.normal(slowed(10.1, 7.4), 0.35)
        peak += day.normal(0, _DAILY_HZ) if visit else 0.0
        self._alpha = part([*REGIONS["occipital"], "P3", "P4", "T5", "T6"], slowed(17, 10),
                           _rhythm(peak, slowed(1.0, 1.8), sfreq))  # fmt: skip
        self._steady = [
            part(everywhere, 11, _background(sfreq)),
            part(everywhere[::2], slowed(2, 7), _rhythm(5.6, 2.5, sfreq)),
            part(everywhere[1::3], slowed(3, 1.5), _rhythm(19, 7, sfreq)),
        ]
        changed = np.diag([14.0 * (name in REGIONS.get(change or "", ())) for name in names])
        changed = changed[:, changed.any(axis=0)] * self._change_size
        self._change = changed, _Noise(changed.shape[1], *_rhythm(6, 3, sfreq), sfreq, rng)
        eye = _spread(sites, positions(["Fpz"]), 0.6)
        self._blink_map = eye * np.array([[170.0 if name == "VEOG" else 110.0] for name in names])
        self._mains = rng.uniform(1, 4, (len(names), 1)) * (sfreq > 110)
        midline, left, right, top = (
            _spread(sites, positions(["Fz", "PO7", "PO8", "Pz"]), 0.75) * scalp
        ).T
        self._theta = midline[:, None], _Noise(1, *_rhythm(5.8, 2.5, sfreq), sfreq, day)
        self._evoked_maps = np.column_stack([left + right, top])
        if visit:
            rng.bit_generator.state = day.spawn(1)[0].bit_generator.state

    def notice(self, marker: Marker) -> None:
        if marker.label == markers.CUE:
            self._eyes_closed = marker.fields["eyes"] == "closed"
        self._after_task |= marker.label == markers.RESPONSE
        self._task.notice(marker)

    def respond(self, trial: Trial, timeout: float) -> tuple[bool, float]:
        return self._task.respond(trial, timeout)

    def _frame(self) -> Array:
        """Signal comes in frames of one size, so that it does not depend on how it is pulled."""
        sfreq = self.info.sfreq
        size, blink = round(_FRAME_SECONDS * sfreq), round(_BLINK_SECONDS * sfreq)
        parts = [*self._steady, *[self._change] * (self._after_task and not self._task.working)]
        data = 0.05 * sfreq**0.5 * self._rng.standard_normal((len(self._mains), size))
        data += sum(mixing @ noise.next(size) for mixing, noise in parts if mixing.size)
        alpha = 1.0 if self._eyes_closed else self._task.alpha
        level = (self._alpha_level + alpha) / 2
        ramp, self._alpha_level = np.linspace(self._alpha_level, level, size), level
        data += self._alpha[0] @ self._alpha[1].next(size) * ramp
        if self._theta_level or self._task.theta:
            ramp = np.linspace(self._theta_level, self._task.theta, size)
            self._theta_level = self._task.theta
            data += self._theta[0] @ self._theta[1].next(size) * ramp
        if self._rng.random() < _FRAME_SECONDS / (60 if self._eyes_closed else 7):
            self._blinks[:blink] += np.hanning(blink) ** 2 * self._rng.uniform(0.7, 1.2)
        data += self._blink_map * self._blinks[:size]
        self._blinks = np.append(self._blinks[size:], np.zeros(size))
        data += self._mains * np.sin(2 * np.pi * 50 * (self._made + np.arange(size)) / sfreq)
        self._made += size
        return np.asarray(data)

    def take(self, count: int) -> Chunk:
        if self._task.expecting:  # a marker is heard between pulls, and the brain must not be late
            count = min(count, round(_REACTION_SECONDS * self.info.sfreq))
        frames = [self._held]
        while self._made < self.position + count:
            frames.append(self._frame())
        data, self._held = np.split(np.hstack(frames), [count], axis=1)
        times = self.origin + (self.position + np.arange(count)) / self.info.sfreq
        return Chunk(data + self._evoked_maps @ self._task.evoked(times), times)
