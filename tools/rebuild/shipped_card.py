"""What the card of every shipped model says of whom it learned from."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from rtmci.core.card import DEMENTIA_SLOWING, Card
from rtmci.models.model import Model

CREDIT = "Miltiadous et al. 2023, doi:10.3390/data8060095, OpenNeuro ds004504, CC0"
GROUPS = {"patients": "Alzheimer's dementia", "controls": "healthy older people"}
_LEARNED = (
    "It learned Alzheimer's dementia (MMSE 23 or less) against healthy ageing, from {n} people. It "
    "is not validated for MCI, and says nothing of other conditions."
)
_SIGNAL = "Its training signal came from one clinic, at 95 Hz, and had already been cleaned there."


def with_origin(model: Model, more: dict[str, Any], limits: Sequence[str]) -> Model:
    """``more`` joins the card. Plain words replace the limit that names only the labels."""
    card = model.card
    cohort = card["cohort"].copy()
    cohort["patients"] = cohort["patients"] | {"text": GROUPS["patients"]}
    cohort["controls"] = cohort["controls"] | {"text": GROUPS["controls"]}
    own = [_LEARNED.format(n=card["validation"]["n"]), _SIGNAL, *limits]
    said = [text for old in card["limits"] for text in (own if "It learned" in old else [old])]
    origin = {"cohort": cohort, "finds": DEMENTIA_SLOWING, "credit": CREDIT, "limits": said}
    return replace(model, card=cast(Card, {**card, **more, **origin}))
