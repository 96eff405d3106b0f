"""What a cohort's table says of a person."""

from operator import attrgetter

person_of = attrgetter("demographics")
