"""The methods by name. Each is a module here that defines ``METHOD``."""

import importlib

from rtmci.core.errors import RtmciError
from rtmci.features.base import Method

METHODS = ("slowing", "kerp", "brs", "arpe", "wavelet")


def get_method(name: str) -> Method:
    if name not in METHODS:
        raise RtmciError(f"There is no method {name!r}. Choose one of {', '.join(METHODS)}.")
    method: Method = importlib.import_module(f"rtmci.features.{name}").METHOD
    return method
