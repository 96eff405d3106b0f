"""The version of rtmci."""

__version__ = "0.4.0"
