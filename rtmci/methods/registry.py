"""The methods by name. Each is a folder with ``features``, ``recipe`` and ``analysis``."""

import importlib
from typing import Any

from rtmci.core.errors import RtmciError
from rtmci.methods.analysis import Analysis
from rtmci.methods.base import Method
from rtmci.methods.recipe import Recipe

METHODS = ("slowing", "kerp", "brs", "arpe", "wavelet")


def _part(name: str, part: str) -> Any:
    if name not in METHODS:
        raise RtmciError(
            f"There is no method {name!r}. Choose one of {', '.join(METHODS)}; if a model file "
            "asks for it, upgrade rtmci."
        )
    return importlib.import_module(f"rtmci.methods.{name}.{part}")


def get_method(name: str) -> Method:
    return _part(name, "features").METHOD


def get_recipe(name: str) -> type[Recipe]:
    return _part(name, "recipe").RECIPE


def get_analysis(name: str) -> Analysis:
    return _part(name, "analysis").ANALYSIS
