"""Errors that a user can act on."""


class RtmciError(Exception):
    """Bad usage or unreadable input. The message gives the problem, the find and the remedy."""


class UnsuitableError(RtmciError):
    """The signal was read, but a method cannot work on it.

    The pipeline turns this into a result with no score; training leaves the recording out.
    """
