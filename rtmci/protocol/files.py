"""Reading protocol files. A mistake in one is reported by file and key."""

import difflib
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, fields, replace
from pathlib import Path
from typing import Any

from rtmci.core.errors import RtmciError
from rtmci.formats.limits import MAX_PROTOCOL_BYTES
from rtmci.formats.text import decode
from rtmci.protocol.spec import Dmts, Protocol, Rest, Words
from rtmci.protocol.trials import TRIAL_KINDS

FORMAT = 1
DEFAULT = "screening"
_MAX_BLOCKS = 100
_MAX_SECONDS = 4 * 3600

#: What a value must be, in words, and the test of it.
_Rule = tuple[str, Callable[[Any], bool]]


def _number(low: float, high: float, kinds: tuple[type, ...] = (int, float)) -> _Rule:
    what = "a number" if float in kinds else "a whole number"
    return f"{what} from {low:g} to {high:g}", lambda v: type(v) in kinds and low <= v <= high


def _pattern(what: str, pattern: str) -> _Rule:
    return what, lambda v: isinstance(v, str) and re.fullmatch(pattern, v) is not None


def _trial_kinds(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(str(v) in TRIAL_KINDS for v in value)


_TEXT: _Rule = ("text in quotes", lambda v: isinstance(v, str))
_FLAG: _Rule = ("true or false", lambda v: isinstance(v, bool))
_RULES: dict[str, _Rule] = {
    "name": _pattern("1 to 40 letters (A to Z), digits, - or _", r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}"),
    "language": _pattern('a language tag such as "en" or "zh-TW"', r"[A-Za-z]{2,3}(-\w{2,8})*"),
    "eyes": _pattern('"closed" or "open"', "closed|open"),
    "test": _FLAG,
    "shuffle": _FLAG,
    "seconds": _number(1, _MAX_SECONDS),
    "min_seconds": _number(1, _MAX_SECONDS),
    "settle_seconds": _number(0, 600),
    "extend_seconds": _number(0, 3600),
    "trial_kinds": (f"a list drawn from {', '.join(TRIAL_KINDS)}", _trial_kinds),
    "trials_per_kind": _number(1, 500, (int,)),
    "practice_trials": _number(0, 50, (int,)),
    "between_seconds": _number(0, 60),
    "sample_seconds": _number(0.05, 60),
    "delay_seconds": _number(0.05, 60),
    "probe_seconds": _number(0.05, 60),
    "timeout_seconds": _number(0.05, 600),
}


def _checked(
    shape: type, table: Any, where: str, elsewhere: Collection[str] = ()
) -> dict[str, Any]:
    """The table's values for a dataclass, less the fields that come from ``elsewhere``."""
    if not isinstance(table, dict):
        raise RtmciError(f"{where} must be a table of keys, not {table!r}.")
    known = {f.name: f for f in fields(shape) if f.name not in elsewhere}
    for key, value in table.items():
        if key not in known:
            near = difflib.get_close_matches(key.lower(), [*known, "block", "words"], n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"It can have {', '.join(known)}."
            raise RtmciError(f"{where} has an unknown key {key!r}. {hint}")
        what, holds = _RULES.get(key, _TEXT)
        if not holds(value):
            raise RtmciError(f"{where}: {key!r} is {value!r}, but must be {what}.")
    for key, spec in known.items():
        if key not in table and spec.default is MISSING:
            raise RtmciError(f"{where} needs the key {key!r}: {_RULES[key][0]}.")
    return {key: tuple(v) if isinstance(v, list) else v for key, v in table.items()}


def _block(table: Mapping[str, Any], number: int, origin: str) -> Rest | Dmts:
    where, kind = f"{origin}, block {number}", table.get("kind")
    if kind not in ("rest", "dmts"):
        found = "is missing" if kind is None else f"is {kind!r}"
        raise RtmciError(f"""{where}: 'kind' {found}, but must be "rest" or "dmts".""")
    values = {"name": f"{kind}{number}"} | {k: v for k, v in table.items() if k != "kind"}
    if kind == "dmts":
        return Dmts(**_checked(Dmts, values, where))
    rest = Rest(**_checked(Rest, values, where))
    if (rest.min_seconds or 0) > rest.seconds:
        raise RtmciError(
            f"{where}: 'min_seconds' is {rest.min_seconds:g}, but must be at most 'seconds', "
            f"which is {rest.seconds:g}."
        )
    return rest


def parse_protocol(text: str, origin: str, name: str = "custom") -> Protocol:
    """A protocol from TOML text; ``origin`` names it in errors."""
    try:
        top: dict[str, Any] = {"name": name} | tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise RtmciError(f"{origin} is not valid TOML: {error}.") from None
    version, tables, words = top.pop("format", FORMAT), top.pop("block", []), top.pop("words", {})
    if version != FORMAT:
        later = type(version) is int and version > FORMAT
        remedy = "To use it, upgrade." if later else f"Write format = {FORMAT}, with no quotes."
        raise RtmciError(
            f"{origin}: 'format' is {version!r}, but this rtmci reads format {FORMAT}. {remedy}"
        )
    values = _checked(Protocol, top, origin, ("blocks", "words", "text", "notes"))
    listed = isinstance(tables, list) and all(isinstance(table, dict) for table in tables)
    if not listed or not 1 <= len(tables) <= _MAX_BLOCKS:
        raise RtmciError(f"{origin} needs 1 to {_MAX_BLOCKS} blocks, each headed [[block]].")
    blocks = tuple(_block(table, number, origin) for number, table in enumerate(tables, 1))
    names = [block.name for block in blocks]
    for number, taken in enumerate(names, 1):
        if taken in names[: number - 1]:
            raise RtmciError(f"{origin}, block {number}: 'name' {taken!r} is used twice.")
    spoken = Words(**_checked(Words, words, f"{origin}, [words]"))
    if not values.get("language", "en").startswith("en") and "interrupted" not in words:
        spoken = replace(spoken, interrupted="")  # the task can do without it, so no English shows
    return Protocol(blocks=blocks, words=spoken, text=text, **values)


def shipped_protocols() -> dict[str, Path]:
    """The protocols that come with rtmci: in the package, or at the top of a checkout."""
    here = Path(__file__).parent
    folder = here / "shipped" if (here / "shipped").is_dir() else here.parents[1] / "protocols"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_protocol(spec: str | Path) -> Protocol:
    """A shipped protocol by its name, or any protocol by its path."""
    shipped = shipped_protocols()
    path = shipped.get(str(spec), Path(spec))
    if not path.is_file():
        raise RtmciError(
            f"There is no protocol or file called {spec}. "
            f"Give a TOML file, or one of {', '.join(shipped)}."
        )
    name = re.sub(r"[^A-Za-z0-9]", "", path.stem)[:40] or "custom"
    return parse_protocol(decode(path, MAX_PROTOCOL_BYTES, guess=False), path.name, name)
