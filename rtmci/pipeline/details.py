"""What a report draws of one model's verdict, in JSON's types."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from rtmci.core.card import Card, Group
from rtmci.core.records import Details, Driver, ScalpMap, Spectrum
from rtmci.core.signal import Array
from rtmci.dsp.spectral_shape import GROUPS, peak_frequency, theta_excess
from rtmci.dsp.spectrum import above_background, band_mean, decibels, within
from rtmci.dsp.summary import HZ
from rtmci.models.model import Model
from rtmci.pipeline.checks import KINDS, Inspection
from rtmci.pipeline.checks.score import inspect, signal_faults
from rtmci.pipeline.extractor import Extractor

_SHOWN = within(HZ, (1, 30))
_MAPS = {
    "theta": ("Theta above the background", "dB"),
    "alpha": ("Alpha above the background", "dB"),
    "peak": ("Dominant frequency", "Hz"),
}
_MOST_DRIVERS, _MOST_TRIED = 6, 256
_Drawn = TypeVar("_Drawn", Spectrum, ScalpMap)


def _shapes(seen: Inspection) -> dict[str, Array]:
    """The spectrum and the scalp maps, none of which depends on the amplifier's gain."""
    if not seen.summary.windows:
        return {}
    db = decibels(seen.summary.spectrum)
    back = seen.spectrum(GROUPS["posterior"])
    shown = (db.mean(axis=0) if back is None else back)[_SHOWN]
    return {
        "spectrum": shown - shown.mean(),
        "theta": theta_excess(HZ, db),
        "alpha": band_mean(HZ, above_background(HZ, db, (2, 3.5), (14, 24)), (8, 13)),
        "peak": peak_frequency(HZ, db),
    }


def profile(extractor: Extractor) -> dict[str, Array]:
    """What training keeps of a recording for the norms: its shapes, and the tests it failed."""
    if not (seen := inspect(extractor)):
        return {}
    codes = [found.code for found in signal_faults(seen, extractor)]
    return _shapes(seen) | {"failed": np.array([kind in codes for kind in KINDS], dtype=float)}


def _rounded(values: Any, places: int = 2) -> Any:
    return np.round(values, places).tolist()


def _signal(seen: Inspection, controls: Mapping[str, Array]) -> Details:
    summary, shapes = seen.summary, _shapes(seen)
    if not summary.frames:
        return {}

    def beside(key: str, drawn: _Drawn) -> _Drawn:
        if key in controls and controls[key].shape[1:] == shapes[key].shape:
            drawn["controls"] = _rounded(controls[key], 1)
        return drawn

    faults, found = seen.faults, Details()
    found["quality"] = {
        name: {"state": faults.get(name, "good"), "bad_share": _rounded(share)}
        for name, share in zip(seen.cleaner.names, summary.bad_share, strict=True)
    }
    found["cleaning"] = {"left_out": dict(summary.left_out), "lines_hz": summary.frequent_lines}
    if shapes:
        hz, db = HZ[_SHOWN].tolist(), _rounded(shapes["spectrum"], 1)
        found["spectrum"] = beside("spectrum", Spectrum(hz=hz, db=db, unit="dB from its own mean"))
    if shapes and seen.located:
        sites = list(seen.cleaner.sites)
        found["maps"] = {
            title: beside(key, ScalpMap(sites=sites, values=_rounded(shapes[key], 1), unit=unit))
            for key, (title, unit) in _MAPS.items()
        }
    return found


def drivers(model: Model, features: Array) -> list[Driver]:
    """The features that move the score's logit most, each against the controls' mean."""
    usual = model.norms.get("features")
    selections = (step.parameters["columns"] for step in model.steps if step.operation == "select")
    columns = np.asarray(next(selections, range(len(features))), dtype=int)
    if not usual or len(columns) > _MOST_TRIED:
        return []
    columns = columns[np.isfinite(features[columns])]
    changed = np.tile(features, (len(columns) + 1, 1))
    changed[np.arange(len(columns)), columns] = usual["control_mean"][columns]
    logits = model.calibration[0] * model.decide(changed)
    effects = logits[-1] - logits[:-1]
    found: list[Driver] = []
    for index in np.argsort(-np.abs(effects))[:_MOST_DRIVERS]:
        column = columns[index]
        name = model.feature_names[column]
        found.append(
            {
                "name": name,
                "text": model.norms.get("texts", {}).get(name, name),
                "value": float(f"{features[column]:.3g}"),
                "controls": [float(f"{end:.3g}") for end in usual["controls"][:, column]],
                "contribution": _rounded(effects[index]),
            }
        )
    return found


def _label(side: str, group: Group) -> str:
    return group.get("text") or f"{side} ({', '.join(group['labels'])})"


def _training(card: Card) -> Details:
    found: Details = {"limits": list(card["limits"])} if "limits" in card else {}
    if scores := card.get("held_out_scores"):
        found["training"] = {
            "patients": _rounded(scores["patients"], 3),
            "controls": _rounded(scores["controls"], 3),
            "patient_label": _label("Patients", card["cohort"]["patients"]),
            "control_label": _label("Controls", card["cohort"]["controls"]),
        }
    if "finds" in card:
        found["finds"] = card["finds"]
    return found


def details(model: Model, seen: Inspection | None, features: Array | None) -> Details:
    """As much as the model and the signal allow; ``features`` are those that were scored."""
    found = _signal(seen, model.norms.get("shapes", {})) if seen else {}
    if features is not None and (moving := drivers(model, features)):
        found["drivers"] = moving
    return found | _training(model.card)
