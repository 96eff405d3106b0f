"""The pack file: a zip of ``pack.json`` and ``.npy`` arrays. Opening one runs no code."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.core.files import write_whole
from rtmci.dsp.settings import pinned
from rtmci.formats.limits import MAX_CHANNELS, MAX_MODEL_BYTES, check_size
from rtmci.methods.probe import redefined
from rtmci.methods.registry import get_recipe
from rtmci.models.container import DAMAGE, Container, damage, split_arrays, texts, typed, zipped
from rtmci.training.pack import FEATURES_VERSION, Pack
from rtmci.training.pack_signature import INDEX

FORMAT = "rtmci-pack"
VERSION = 1
MAX_PACK_BYTES = MAX_MODEL_BYTES

_CELLS = {"person": int, "label": str, "sfreq": float, "channels": int}
_CELLS |= {
    "test_signal": bool,
    "unusual": bool,
    "signal_hash": str,
    "extras": dict,
    "profile": dict,
}


def checksum(record: Mapping[str, Any]) -> str:
    """Return a digest of all that a pack holds."""
    members: dict[str, bytes] = {}
    index = json.dumps(split_arrays(record, members)).encode()
    return hashlib.sha256(b"".join([index, *members.values()])).hexdigest()[:24]


def stored(pack: Pack) -> dict[str, Any]:
    """Return all that the pack's file holds."""
    return {"format": FORMAT, "version": VERSION, "checksum": checksum(pack.record), **pack.record}


def save_pack(pack: Pack, path: Path) -> None:
    """Write the pack; the same pack always gives the same bytes."""
    content = zipped(stored(pack), INDEX)
    if len(content) > MAX_PACK_BYTES:
        raise RtmciError(
            f"The pack of {pack.name} is larger than the limit of {MAX_PACK_BYTES >> 20} MB. Use "
            "fewer electrodes, or a method that does not keep every window, such as slowing."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)


def load_pack(path: Path, name: str | None = None) -> Pack:
    """Read a pack, and check that it is whole and that this release can use it.

    With a ``name``, that is what the pack and the messages call it, in place of the file's.
    """
    if not path.is_file():
        raise RtmciError(f"There is no pack {path}. Make one with rtmci pack.")
    check_size(path, MAX_PACK_BYTES)
    called = name or str(path)
    with path.open("rb") as file:
        try:
            container = Container(file, INDEX, MAX_PACK_BYTES)
            _check_versions(container.record, called)
            record = container.with_arrays(container.record)
            del record["format"], record["version"]
            stated, pack = record.pop("checksum"), Pack(name or path.stem, record)
            _check_settings(pack, called)
            if container.unread or stated != checksum(record):
                raise ValueError("it was changed after it was written")
            _check_rows(pack)
            changed = redefined(pack.extraction, typed(record.get("probe", {}), dict))
        except DAMAGE as error:
            raise RtmciError(
                f"{called} is damaged or is not an rtmci pack ({damage(error)}). Ask for it again."
            ) from error
    if changed:
        raise RtmciError(
            f"{pack.extraction.method} has redefined the features {listed(changed, 6)} since "
            f"{called} was made. Install its earlier version, or have the pack made again."
        )
    return pack


def _check_versions(record: Mapping[str, Any], name: str) -> None:
    if record["format"] != FORMAT or typed(record["version"], int) < 1:
        raise ValueError("its format is another")
    if record["version"] > VERSION:
        raise RtmciError(
            f"{name} is a pack of format version {record['version']}, newer than the version "
            f"{VERSION} that this rtmci reads. Upgrade rtmci."
        )
    if (made := typed(record["features_version"], int)) != FEATURES_VERSION:
        remedy = (
            "Upgrade rtmci." if made > FEATURES_VERSION else "Have it made again with this one."
        )
        raise RtmciError(
            f"{name} holds features of version {made}, and this rtmci computes version "
            f"{FEATURES_VERSION}. Their numbers cannot be compared. {remedy}"
        )


def _check_settings(pack: Pack, name: str) -> None:
    try:
        recipe = get_recipe(pack.extraction.method)
        pinned(pack.extraction.cleaning or {})
    except RtmciError as error:
        raise RtmciError(f"This rtmci cannot make features like those of {name}. {error}") from None
    known = {option.name: option for option in recipe.accepts if option.signal}
    for key, value in pack.record["options"].items():
        choices = known[key].choices if key in known else ("",)
        if choices and value not in (None, *choices):
            raise RtmciError(
                f"{name} was made with --{key} {value}, which this rtmci does not have."
            )


def _check_rows(pack: Pack) -> None:
    width, method = (
        len(texts(pack.record["feature_names"])),
        get_recipe(pack.extraction.method).method,
    )
    for key in ("people_known", "unnamed_repeats"):
        typed(pack.record[key], bool)
    for row in pack.record["recordings"]:
        for key, kind in _CELLS.items():
            typed(row[key], kind)
        if not (
            0 < row["channels"] <= MAX_CHANNELS
            and (row["age"] is None or 0 < row["age"] < 200)
            and re.fullmatch(r"[0-9a-f]{24}", row["signal_hash"])
            and row["features"].shape == (width,)
            and ("windows" in row) == method.per_window
        ):
            raise ValueError("a row is impossible")
    for case in pack.cases:
        numbers = np.isfinite(case.rows) | (np.isnan(case.rows) & method.partial)
        if case.rows.ndim != 2 or not case.rows.size or not numbers.all():
            raise ValueError("some features are not numbers")
    if not pack.cases:
        raise ValueError("it holds no recording")
