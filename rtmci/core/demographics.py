"""What is known of a person that can bear on their result."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from rtmci.core.markers import SESSION_START, Marker

#: In years. A larger number is a slip, or a table's code for a missing value.
MOST_AGE, MOST_EDUCATION = 125, 40


@dataclass(frozen=True)
class Demographics:
    """Age and education in years, each None if it is not known."""

    age: float | None = None
    education: float | None = None

    def filled_from(self, markers: Iterable[Marker]) -> "Demographics":
        """Return them with what is not known taken from a session's first marker."""
        start = next((each.fields for each in markers if each.label == SESSION_START), {})
        years = dict(vars(self))
        for name in (name for name, known in vars(self).items() if known is None):
            with suppress(KeyError, ValueError):
                years[name] = float(start[name])
        return Demographics(**years)


UNKNOWN = Demographics()
