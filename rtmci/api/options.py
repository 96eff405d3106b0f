"""Keyword options, which have the names and meanings of the commands' options."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

from rtmci.core.caps import CAPS
from rtmci.core.demographics import Demographics
from rtmci.core.electrodes import POSITIONS, site
from rtmci.core.errors import RtmciError
from rtmci.core.remedies import remedy
from rtmci.core.signal import Eyes
from rtmci.formats import ReadOptions
from rtmci.formats.recording import channel_names
from rtmci.meg.options import MegOptions

READING = tuple(field.name for field in fields(ReadOptions))
MEG = tuple(field.name for field in fields(MegOptions))
#: Which part of a recording is used, and how it is cleaned.
RESTS, CLEANING = ("eyes", "rest"), ("electrodes", "clean", "ica", "reference")
Options = Mapping[str, Any]


def check_known(options: Options, function: str, *known: str) -> None:
    """A misspelt option must not be passed over."""
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"{function} has no option {unknown[0]!r}. It takes {', '.join(known)}.")


def several(value: Any) -> tuple[Any, ...]:
    """One value, several or None, as a tuple."""
    if isinstance(value, Iterable) and not isinstance(value, str | os.PathLike):
        return tuple(value)
    return () if value is None else (value,)


def check_eyes(eyes: Any) -> Eyes | None:
    """An eye state in any letter case, with or without the word eyes."""
    state = re.sub(r"^eyes?[\s_-]*", "", str(eyes).strip().lower())
    if eyes is not None and state not in ("closed", "open"):
        raise RtmciError(f"eyes must be 'closed' or 'open', not {eyes!r}.")
    return None if eyes is None else "closed" if state == "closed" else "open"


def demographics(age: Any, education: Any) -> Demographics:
    return Demographics(_years("age", age), _years("education", education))


def _years(name: str, years: Any) -> float | None:
    with suppress(TypeError, ValueError):
        if years is None or 0 <= float(years) <= 130:
            return None if years is None else float(years)
    raise RtmciError(f"{name} must be a number of years from 0 to 130, not {years!r}.")


def read_options(options: Options) -> ReadOptions:
    given = {name: options[name] for name in READING if options.get(name) is not None}
    names = given.pop("channels", ())
    names = channel_names(names) or () if isinstance(names, str) else names
    if isinstance(cap := given.get("cap"), str):
        given["cap"] = cap.lower()
    return ReadOptions(channels=tuple(map(str, names)) or None, **given)


def meg_options(options: Options) -> MegOptions:
    return MegOptions(**{name: options[name] for name in MEG if name in options})


def electrodes(options: Options) -> tuple[str, ...]:
    """The sites that ``electrodes`` names, as a cap or a list; none without it."""
    text = ",".join(several(options.get("electrodes")))
    if cap := CAPS.get(text.lower()):
        return cap.electrodes
    sites = {name: site(name) or "" for name in re.findall(r"[^\s,;]+", text)}
    if unknown := [name for name, found in sites.items() if found not in POSITIONS]:
        raise RtmciError(
            f"{unknown[0]} is not a scalp electrode.",
            remedy("Give {electrodes} one of {}, or 10-10 names such as O1,O2.", ", ".join(CAPS)),
        )
    return tuple(dict.fromkeys(sites.values()))


def cleaning(options: Options) -> dict[str, Any] | None:
    """Changes to the method's own cleaning; None for no cleaning."""
    changes = {key: value for key in ("ica", "reference") if (value := options.get(key))}
    if options.get("clean", True):
        return changes
    if changes:
        both = remedy("{no_clean} and {" + next(iter(changes)) + "} contradict.")
        raise RtmciError(both, "Leave one out.")
    return None
