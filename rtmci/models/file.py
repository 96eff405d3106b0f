"""The model file: a zip of ``model.json`` and ``.npy`` arrays. Opening one runs no code."""

import hashlib
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import numpy as np

from rtmci.core.card import DEMENTIA_SLOWING, SHIPPED_PATIENTS, Card
from rtmci.core.errors import RtmciError
from rtmci.core.extraction import Extraction
from rtmci.core.files import write_whole
from rtmci.core.remedies import remedy
from rtmci.formats.limits import MAX_MODEL_BYTES
from rtmci.models.container import DAMAGE, Container, damage, split_arrays, texts, typed, zipped
from rtmci.models.model import Model
from rtmci.models.steps import OPERATIONS, Step

EXTENSION = ".rtmci"
FORMAT = "rtmci-model"
VERSION = 1

_INDEX = "model.json"


def needs(model: Model) -> dict[str, Any]:
    """What a recording must have for this model to score it."""
    return {
        "electrodes": list(model.extraction.electrodes),
        "bandwidth": model.bandwidth,
        "eyes": model.extraction.eyes,
        "rests": model.rests,
        "clean_seconds": model.clean_seconds,
    }


def model_id(model: Model) -> str:
    """Return a digest of what turns signal into a verdict: the name and the card do not count."""
    members: dict[str, bytes] = {}
    steps = [vars(step) for step in model.steps]
    content = [vars(model.extraction), steps, [*map(float, (*model.calibration, model.threshold))]]
    index = json.dumps(split_arrays(content, members), sort_keys=True).encode()
    return hashlib.sha256(b"".join([index, *members.values()])).hexdigest()[:12]


def save_model(model: Model, path: str | Path) -> None:
    """Write the model; the same model always gives the same bytes."""
    record = {"format": FORMAT, "version": VERSION, "needs": needs(model)} | vars(model)
    record |= {"extraction": vars(model.extraction), "steps": [vars(s) for s in model.steps]}
    del record["bandwidth"], record["rests"]  # they are among the needs
    content = zipped(record, _INDEX)
    if len(content) > MAX_MODEL_BYTES:
        raise RtmciError(
            f"{model.name} is larger than the {MAX_MODEL_BYTES >> 20} MB limit for models. "
            "Choose a classifier that does not keep its training windows."
        )
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)


def load_model(path: str | Path) -> Model:
    """Read a model file, and check that its steps work."""
    path = Path(path)
    if not path.is_file():
        raise RtmciError(
            f"There is no model file {path}.", remedy("List the shipped ones with {rtmci:models}.")
        )
    with path.open("rb") as file:
        try:
            stored = Container(file, _INDEX, MAX_MODEL_BYTES)
            _check_version(stored.record, path)
            return _build(stored.with_arrays(stored.record))
        except DAMAGE as error:
            raise RtmciError(
                f"{path} is damaged or is not an rtmci model ({damage(error)}).",
                remedy("Copy it again, or make one with {rtmci:train}.", page="Copy it again."),
            ) from error


def _check_version(record: Mapping[str, Any], path: Path) -> None:
    if record["format"] != FORMAT or type(record["version"]) is not int or record["version"] < 1:
        raise ValueError("its format is another")
    if record["version"] > VERSION:
        raise RtmciError(
            f"{path} is a model of format version {record['version']}, newer than the version "
            f"{VERSION} that this rtmci reads. Upgrade rtmci."
        )
    if unknown := {step["operation"] for step in record["steps"]} - set(OPERATIONS):
        raise RtmciError(
            f"{path} uses {', '.join(sorted(unknown))}, which this rtmci does not have. "
            "A newer one may have written it: upgrade rtmci."
        )


def stored_extraction(made: Mapping[str, Any]) -> Extraction:
    """Return the extraction that a file states; raises one of ``DAMAGE`` if it is impossible."""
    if made["eyes"] not in ("closed", "open", None):
        raise ValueError("its eye state is impossible")
    cleaning = None if made["cleaning"] is None else typed(made["cleaning"], dict)
    method, settings = typed(made["method"], str), typed(made["settings"], dict)
    return Extraction(method, texts(made["electrodes"]), made["eyes"], settings, cleaning)


def _card(stored: dict[str, Any]) -> Card:
    """Return the card with ``finds``, which those of earlier releases lack."""
    with suppress(LookupError, TypeError):
        if stored["cohort"]["patients"]["text"] == SHIPPED_PATIENTS:
            stored.setdefault("finds", DEMENTIA_SLOWING)
    return cast(Card, stored)


def _norms(record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the norms. Before 0.4.0 they did not say that ``slowing`` takes stand-ins."""
    older = {"takes_stand_ins": True} if record["extraction"]["method"] == "slowing" else {}
    return older | typed(record["norms"], dict)


def _build(record: Mapping[str, Any]) -> Model:
    slope, intercept = map(float, record["calibration"])
    model = Model(
        name=typed(record["name"], str),
        extraction=stored_extraction(record["extraction"]),
        feature_names=texts(record["feature_names"]),
        steps=tuple(Step(step["operation"], step["parameters"]) for step in record["steps"]),
        calibration=(slope, intercept),
        threshold=float(record["threshold"]),
        clean_seconds=float(record["clean_seconds"]),
        simulated=typed(record["simulated"], bool),
        bandwidth=float(record["needs"]["bandwidth"]),
        rests=int(record["needs"]["rests"]),
        norms=_norms(record),
        card=_card(typed(record["card"], dict)),
    )
    if not (
        0 <= model.threshold <= 1
        and 0 <= model.clean_seconds < math.inf
        and math.isfinite(slope + intercept)
    ):
        raise ValueError("its threshold, clean seconds or calibration is impossible")
    with np.errstate(all="ignore"):
        trial = model.decide(np.ones((2, len(model.feature_names))))
    if trial.shape != (2,) or not np.isfinite(trial).all():
        raise ValueError("its steps do not give one number for each recording")
    return model
