"""Finds lost samples by a device's packet counter."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Counting:
    """A counter that ``wrap``s, and goes up by ``step`` for each packet of so many ``samples``.

    What is None is learned from the counter itself.
    """

    wrap: int | None = None
    step: int | None = None
    samples: int | None = None
