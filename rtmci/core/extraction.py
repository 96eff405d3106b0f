"""How a model's features are made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rtmci.core.errors import UnsuitableError, listed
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


def feature_columns(wanted: Sequence[str], names: Sequence[str], giver: str) -> list[int]:
    """Return where each of a model's features is among ``names``, those that ``giver`` has."""
    places = {name: column for column, name in enumerate(names)}
    if missing := [name for name in wanted if name not in places]:
        raise UnsuitableError(
            f"The model needs the features {listed(missing, 6)}, which {giver} does not give. "
            "Use the channels and the version of the method that it was trained with, or train "
            "it again."
        )
    same = list(wanted) == list(names)  # then it does no harm if two have one name
    return list(range(len(names))) if same else [places[name] for name in wanted]
