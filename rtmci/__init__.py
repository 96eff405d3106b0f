"""Real-time EEG screening. The public API is ``score``, ``Result`` and ``RtmciError``.

>>> import rtmci
>>> result = rtmci.score("rest.edf", eyes="closed")
>>> result.score, result.reasons
"""

import importlib
from typing import TYPE_CHECKING, Any

from rtmci.core.version import __version__

if TYPE_CHECKING:
    from rtmci.api import score
    from rtmci.core.errors import RtmciError
    from rtmci.core.results import Result

__all__ = ["Result", "RtmciError", "__version__", "score"]

_HOMES = {"score": "rtmci.api", "Result": "rtmci.core.results", "RtmciError": "rtmci.core.errors"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy."""
    if name not in _HOMES:
        raise AttributeError(f"module 'rtmci' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
