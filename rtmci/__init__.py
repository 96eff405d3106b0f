"""Real-time EEG screening. These names are the public API: see ``docs/research/python.md``.

>>> import rtmci
>>> result = rtmci.score("rest.edf", eyes="closed")
>>> result.score, result.reasons
"""

import importlib
from typing import TYPE_CHECKING, Any

from rtmci.core.version import __version__

if TYPE_CHECKING:
    from rtmci.api.feature_table import FeatureTable, feature_table
    from rtmci.api.features import features
    from rtmci.api.packs import Pack, load_pack
    from rtmci.api.records import Evaluation, Model, Result
    from rtmci.api.scoring import load_model, read_results, score
    from rtmci.api.screener import Screener
    from rtmci.api.to_mne import read_epochs, read_raw
    from rtmci.api.training import calibrate, evaluate, pack, train
    from rtmci.api.transformer import FeatureExtractor
    from rtmci.core.errors import RtmciError
    from rtmci.core.results import Update

__all__ = [
    "Evaluation",
    "FeatureExtractor",
    "FeatureTable",
    "Model",
    "Pack",
    "Result",
    "RtmciError",
    "Screener",
    "Update",
    "__version__",
    "calibrate",
    "evaluate",
    "feature_table",
    "features",
    "load_model",
    "load_pack",
    "pack",
    "read_epochs",
    "read_raw",
    "read_results",
    "score",
    "train",
]

_HOMES = {
    "api.feature_table": ("FeatureTable", "feature_table"),
    "api.features": ("features",),
    "api.packs": ("Pack", "load_pack"),
    "api.records": ("Evaluation", "Model", "Result"),
    "api.scoring": ("load_model", "read_results", "score"),
    "api.screener": ("Screener",),
    "api.to_mne": ("read_epochs", "read_raw"),
    "api.training": ("calibrate", "evaluate", "pack", "train"),
    "api.transformer": ("FeatureExtractor",),
    "core.errors": ("RtmciError",),
    "core.results": ("Update",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"rtmci.{home}"), name)
    raise AttributeError(f"module 'rtmci' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
