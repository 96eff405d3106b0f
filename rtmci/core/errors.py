"""Errors that a user can act on."""

from collections.abc import Iterable

from rtmci.core.remedies import Message


class RtmciError(Exception):
    """Bad usage or unreadable input. The parts give the problem, the find and the remedy."""

    def __init__(self, *parts: object) -> None:
        alone = parts[0] if len(parts) == 1 else None
        self.message = alone if isinstance(alone, Message) else Message(*parts)
        super().__init__(self.message)


class UnsuitableError(RtmciError):
    """The signal was read, but a method cannot work on it.

    The pipeline makes its ``Finding`` the reason for no score; training leaves the recording out.
    """


def listed(names: Iterable[str], most: int = 12) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (", ..." if len(names) > most else "") or "none"
