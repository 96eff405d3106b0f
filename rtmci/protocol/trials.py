"""Delayed matching-to-sample trials (Trinh et al. 2021, doi:10.3389/fncom.2021.700467)."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

TRIAL_KINDS = {
    "three_circles": ("circle",) * 3,
    "seven_circles": ("circle",) * 7,
    "three_shapes": ("circle", "square", "star"),
}

#: Lengths are shares of the side of the square field. A shape fits in a circle of this radius.
RADIUS = 0.06
_MARGIN = 0.1
_APART = 0.17
_MOVED = 0.3


@dataclass(frozen=True)
class Shape:
    """``x`` runs from the left and ``y`` from the top, 0 to 1."""

    form: str
    x: float
    y: float


@dataclass(frozen=True)
class Trial:
    """``number`` counts from 1, separately for practice trials."""

    number: int
    kind: str
    match: bool
    sample: tuple[Shape, ...]
    probe: tuple[Shape, ...]
    practice: bool = False


def describe(shapes: Sequence[Shape]) -> str:
    """The form kept in markers and the trial table: ``circle:0.25:0.4+star:0.7:0.1``."""
    return "+".join(f"{shape.form}:{shape.x:g}:{shape.y:g}" for shape in shapes)


def _distance(first: Shape, second: Shape) -> float:
    return math.dist((first.x, first.y), (second.x, second.y))


def _place(form: str, others: Sequence[Shape], rng: random.Random) -> Shape:
    # Seven shapes rule out less area than the field has, so a free spot always exists.
    while True:
        x, y = (round(rng.uniform(_MARGIN, 1 - _MARGIN), 3) for _ in "xy")
        shape = Shape(form, x, y)
        if all(_distance(shape, other) >= _APART for other in others):
            return shape


def _altered(sample: Sequence[Shape], rng: random.Random) -> tuple[Shape, ...]:
    """Two unlike shapes swap places, or one shape moves far, to a spot that was empty."""
    probe = list(sample)
    first, second = rng.sample(range(len(sample)), 2)
    if sample[first].form != sample[second].form and rng.random() < 0.5:
        probe[first] = replace(sample[first], form=sample[second].form)
        probe[second] = replace(sample[second], form=sample[first].form)
        return tuple(probe)
    while True:
        index = rng.randrange(len(sample))
        moved = _place(sample[index].form, sample, rng)
        if _distance(moved, sample[index]) >= _MOVED:
            probe[index] = moved
            return tuple(probe)


def make_trial(
    number: int, kind: str, match: bool, rng: random.Random, practice: bool = False
) -> Trial:
    """A trial of this kind with fresh positions."""
    sample: list[Shape] = []
    for form in TRIAL_KINDS[kind]:
        sample.append(_place(form, sample, rng))
    probe = tuple(sample) if match else _altered(sample, rng)
    return Trial(number, kind, match, tuple(sample), probe, practice)


def make_trials(
    kinds: Sequence[str], per_kind: int, rng: random.Random, shuffle: bool = False
) -> list[Trial]:
    """``per_kind`` trials of each kind in turn, or mixed; half of each kind's trials match."""
    plan: list[tuple[str, bool]] = []
    for kind in kinds:
        matches = [(len(plan) + index) % 2 == 0 for index in range(per_kind)]
        rng.shuffle(matches)
        plan += [(kind, match) for match in matches]
    if shuffle:
        rng.shuffle(plan)
    return [make_trial(number, *entry, rng) for number, entry in enumerate(plan, 1)]


def make_practice(kinds: Sequence[str], count: int, rng: random.Random) -> list[Trial]:
    """Trials that go through the kinds, matching and not matching in turn."""
    return [
        make_trial(index + 1, kinds[index % len(kinds)], index % 2 == 0, rng, practice=True)
        for index in range(count)
    ]
