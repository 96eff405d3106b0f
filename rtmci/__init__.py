"""Real-time EEG screening. The public API is ``score``, ``Result`` and ``RtmciError``.

>>> import rtmci
>>> result = rtmci.score("rest.edf", eyes="closed")
>>> result.score, result.reasons
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rtmci.api import score
    from rtmci.core.errors import RtmciError
    from rtmci.core.results import Result

__version__ = "0.1.0"
__all__ = ["Result", "RtmciError", "score"]

_HOMES = {"score": "rtmci.api", "Result": "rtmci.core.results", "RtmciError": "rtmci.core.errors"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy."""
    if name not in _HOMES:
        raise AttributeError(f"module 'rtmci' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
