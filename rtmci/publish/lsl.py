"""Markers and scores as LSL streams, for other recorders."""

import math
from dataclasses import replace

from rtmci.acquisition.liblsl import pylsl
from rtmci.core.events import Event, Output
from rtmci.core.markers import Marker
from rtmci.core.results import Result, Update
from rtmci.publish.verdict import ResultView

#: Outlets accept connections on every interface, so who is being screened stays off them.
_PRIVATE = ("participant", "age")
SCORE_CHANNELS = ("score", "low", "high", "clean_seconds", "final", "test_signal")


class MarkerOutlet(Output):
    """Each protocol marker's text, stamped with its own time."""

    code = "lsl"

    def __init__(self, station: str) -> None:
        name, lsl = f"rtmci-{station}-markers", pylsl()
        self._outlet = lsl.StreamOutlet(lsl.StreamInfo(name, "Markers", 1, 0, "string", name))

    def send(self, event: Event) -> None:
        if isinstance(event, Marker):
            public = {key: text for key, text in event.fields.items() if key not in _PRIVATE}
            self._outlet.push_sample([replace(event, fields=public).text], event.time)

    def close(self) -> None:
        self._outlet = None


class ScoreOutlet(Output):
    """Updates and the result as numbers; with no score, the first three are NaN.

    A second stream has the result's verdict in words, since a score alone may reassure wrongly.
    """

    code = "lsl"

    def __init__(self, station: str) -> None:
        name, lsl = f"rtmci-{station}-scores", pylsl()
        info = lsl.StreamInfo(name, "Score", len(SCORE_CHANNELS), 0, "double64", name)
        info.set_channel_labels(list(SCORE_CHANNELS))
        self._outlet, name = lsl.StreamOutlet(info), f"rtmci-{station}-verdicts"
        self._verdicts = lsl.StreamOutlet(lsl.StreamInfo(name, "Verdict", 1, 0, "string", name))

    def send(self, event: Event) -> None:
        if isinstance(event, Update | Result):
            score = math.nan if event.score is None else event.score
            low, high = event.interval or (math.nan, math.nan)
            flags = float(isinstance(event, Result)), float(event.test_signal)
            self._outlet.push_sample([score, low, high, event.clean_seconds, *flags])
        if isinstance(event, Result):
            self._verdicts.push_sample([ResultView(event).outcome])

    def close(self) -> None:
        self._outlet = self._verdicts = None
