"""Which headsets the shipped models can score."""

from functools import cache
from typing import Any

from rtmci.acquisition.brainflow import list_boards
from rtmci.core.caps import CAPS
from rtmci.core.labels import identify
from rtmci.core.signal import StreamInfo
from rtmci.models.catalogue import choose
from rtmci.pipeline.pipeline import Pipeline


def headsets() -> list[dict[str, Any]]:
    """Return ``list_boards``, each with whether it ``can_score`` and a ``score_note`` on that."""
    return [board | _prospect(board) for board in list_boards()]


def _prospect(board: dict[str, Any]) -> dict[str, Any]:
    count, own = board["channels"], tuple(board["electrodes"] or ())
    if not count:
        can, note = None, "depends on the board that it passes on"
    elif board["defect"]:
        can, note = False, "records only: its driver distorts the signal"
    elif own and _scorable(own, board["sfreq"]):
        can, note = True, "gives a score"
    elif not board["fixed"] and any(
        len(cap.electrodes) <= count and _scorable(cap.electrodes, board["sfreq"])
        for cap in sorted(CAPS.values(), key=lambda cap: len(cap.electrodes))
    ):
        can, note = True, "gives a score once its channels are named"
    else:
        can, note = False, "records only: no shipped model suits its electrodes"
    return {"can_score": can, "score_note": note}


@cache
def _scorable(electrodes: tuple[str, ...], sfreq: float) -> bool:
    info = StreamInfo("The headset", identify(electrodes)[0], sfreq)
    return Pipeline(info, [choose(None, info)]).refusal is None
