"""The methods by name: rtmci's own, each a folder, and those that installed packages add.

A name, such as the one in a model file, only ever picks among these; it is never imported itself.
"""

import importlib
from functools import cache
from typing import TYPE_CHECKING, Any

from rtmci.core.errors import RtmciError
from rtmci.methods.base import Method

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from rtmci.methods.analysis import Analysis
    from rtmci.methods.recipe import Recipe

METHODS = ("slowing", "kerp", "brs", "arpe", "wavelet", "combined")
#: Each entry of this group names a subclass of ``Recipe``.
ENTRY_POINTS = "rtmci.methods"


@cache
def _added() -> dict[str, "EntryPoint"]:
    from importlib.metadata import entry_points

    return {
        each.name: each for each in entry_points(group=ENTRY_POINTS) if each.name not in METHODS
    }


def method_names() -> tuple[str, ...]:
    return (*METHODS, *sorted(_added()))


def _own(name: str, part: str) -> Any:
    return importlib.import_module(f"rtmci.methods.{name}.{part}")


def _load(name: str) -> "type[Recipe]":
    from rtmci.methods.recipe import Recipe

    if name not in _added():
        raise RtmciError(
            f"There is no method {name!r}. Choose one of {', '.join(method_names())}; if a model "
            "file asks for it, upgrade rtmci or install the package that adds it."
        )
    entry = _added()[name]
    try:
        recipe = entry.load()
        if not (issubclass(recipe, Recipe) and recipe.method.name == name):
            raise TypeError("it is not a Recipe of a method with that name")
    except Exception as error:
        raise RtmciError(
            f"The method {name} cannot be loaded from {entry.value} ({error}). Upgrade or remove "
            "the package that adds it."
        ) from error
    found: type[Recipe] = recipe
    return found


def get_method(name: str) -> Method:
    return _own(name, "features").METHOD if name in METHODS else _load(name).method


def get_recipe(name: str) -> "type[Recipe]":
    return _own(name, "recipe").RECIPE if name in METHODS else _load(name)


def get_analysis(name: str) -> "Analysis":
    from rtmci.methods.analysis import Analysis

    return _own(name, "analysis").ANALYSIS if name in METHODS else Analysis()
