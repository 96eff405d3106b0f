"""What a cohort's table says of a person that ``combined`` can learn from."""

import re

from rtmci.formats.tables import parse_number
from rtmci.formats.visit import Visit

#: A column of education, unless its name says that it holds levels and not years.
_EDUCATION = re.compile(r"(?!.*(level|degree)).*(educ|schooling)", re.IGNORECASE)
_MOST_AGE, _MOST_EDUCATION = 125, 40


def education_of(visit: Visit) -> float | None:
    """Return the years of education, unless the cell holds a word or a code such as 99."""
    years = parse_number(visit.cell("education", *filter(_EDUCATION.match, visit.row)))
    return years if years is not None and 0 <= years <= _MOST_EDUCATION else None


def person_of(visit: Visit) -> dict[str, float | None]:
    """Return the ``age`` and ``education`` in years, each None if it is not known."""
    age = visit.age if visit.age and 0 < visit.age <= _MOST_AGE else None
    return {"age": age, "education": education_of(visit)}
