"""How a model's features are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rtmci.core.signal import Eyes

Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Extraction:
    """How features are made, in JSON's types: stored in a model, and the key of the cache.

    No ``electrodes`` means every EEG channel, ``cleaning`` None means none at all, and ``eyes``
    None means rests of either state.
    """

    method: str
    electrodes: tuple[str, ...] = ()
    eyes: Eyes | None = "closed"
    settings: Settings = field(default_factory=dict)
    cleaning: Settings | None = None
