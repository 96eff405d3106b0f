"""Errors for Python's callers, which name a keyword where the commands' name a flag."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from rtmci.core.errors import RtmciError
from rtmci.core.remedies import worded

P = ParamSpec("P")
T = TypeVar("T")


def naming_keywords(function: Callable[P, T]) -> Callable[P, T]:
    """Make the errors of a public function name its keywords."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except RtmciError as error:
            error.args = (worded(error, "python"),)
            raise

    return call
