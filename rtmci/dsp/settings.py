"""The settings of the cleaning, which a model pins.

drift, mains
    The high-pass and the notches, in Hz.
reference
    The average, the mean of A1 and A2 (``mastoids``), or as ``recorded``.
ocular
    What eye movements are regressed on. ``front`` is EOG, else the foremost electrodes; ``auto``
    is EOG, else the frontal poles among six or more; ``eog`` is only that; ``none`` is nothing.
noisy, burst
    An electrode is noisy at so many times the median electrode's amplitude, or its own usual one.
interpolate
    The share of electrodes that may be interpolated.
lines, follow, ica
    Whether to take out interference, to follow the state of the rest, and to clean by ICA.
"""

from collections.abc import Mapping
from typing import Any

from rtmci.core.errors import RtmciError

#: What a version does with given settings never changes; a new step is a new setting.
DEFAULTS: Mapping[str, Any] = {
    "version": 1,
    "drift": 0.5,
    "mains": [50.0, 60.0],
    "reference": "average",
    "ocular": "front",
    "noisy": 6.0,
    "burst": 3.5,
    "interpolate": 0.2,
    "ica": False,
    "lines": True,
    "follow": True,
}
#: Steps that the first release lacked. Stored settings that do not name them go without.
LATER_STEPS = ("lines", "follow")
_CHOICES = {
    "reference": ("average", "mastoids", "recorded"),
    "ocular": ("front", "auto", "eog", "none"),
}
_RANGES = {"drift": (0.1, 4), "noisy": (2, 1e6), "burst": (1.5, 1e6), "interpolate": (0, 0.5)}


def pinned(cleaning: Mapping[str, Any]) -> dict[str, Any]:
    """The full settings with their version, checked: what a model file must hold."""
    absent = dict.fromkeys(LATER_STEPS, False) if "version" in cleaning else {}
    settings = {**DEFAULTS, **absent, **cleaning}
    if settings["version"] != DEFAULTS["version"]:
        raise RtmciError(
            f"The model was trained with cleaning version {settings['version']!r}, and this rtmci "
            f"has version {DEFAULTS['version']}. Upgrade rtmci."
        )
    for key, value in settings.items():
        if key not in DEFAULTS:
            raise RtmciError(f"Cleaning has no setting {key!r}. It has {', '.join(DEFAULTS)}.")
        if key in _CHOICES and value not in _CHOICES[key]:
            wanted = f"one of {', '.join(_CHOICES[key])}"
        elif key in _RANGES and not _within(value, *_RANGES[key]):
            wanted = "a number from {:g} to {:g}".format(*_RANGES[key])
        elif key == "mains" and not (
            isinstance(value, list | tuple) and all(_within(hz, 10, 1000) for hz in value)
        ):
            wanted = "a list of frequencies from 10 to 1000 Hz"
        elif isinstance(DEFAULTS[key], bool) and not isinstance(value, bool):
            wanted = "true or false"
        else:
            continue
        raise RtmciError(f"The cleaning setting {key} is {value!r}. Make it {wanted}.")
    return settings | {"mains": list(settings["mains"])}


def _within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, int | float) and low <= value <= high
