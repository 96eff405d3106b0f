"""The version of rtmci."""

__version__ = "0.1.0"
