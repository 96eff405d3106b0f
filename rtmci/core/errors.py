"""Errors that a user can act on."""

from collections.abc import Iterable


class RtmciError(Exception):
    """Bad usage or unreadable input. The message gives the problem, the find and the remedy."""


class UnsuitableError(RtmciError):
    """The signal was read, but a method cannot work on it.

    The pipeline turns this into a result with no score; training leaves the recording out.
    """


def listed(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "") or "none"
