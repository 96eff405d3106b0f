"""What a stream's markers say about the session as a whole."""

from collections.abc import Mapping
from contextlib import suppress

from rtmci.core import markers
from rtmci.core.markers import Marker
from rtmci.core.signal import StreamInfo

#: The models read frequencies: at 5% a 10 Hz rhythm is misplaced by half a hertz.
_RATE_WARNING, _RATE_REFUSAL = 0.01, 0.05


class SessionLog:
    """Warnings travel as markers, so that a recording gives the same ones as its live session."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._warnings = list(info.warnings)
        self._status = "complete"
        self._rate = info.sfreq
        self._noted: set[str] = set()
        self.started: str | None = None

    def notice(self, marker: Marker) -> None:
        if marker.label == markers.SESSION_START:
            self._status, self.started = "cut off", marker.fields.get("started")
        elif marker.label == markers.SESSION_END:
            self._status = marker.fields.get("status", "complete")
        elif marker.label == markers.WARNING:
            self._warnings.append(marker.fields.get("text", ""))
        elif marker.label == markers.GAP and marker.fields.get("noted"):
            self._noted.add(marker.fields.get("reason", ""))  # these bring their own warning
        elif marker.label == markers.RATE:
            with suppress(ValueError):
                self._rate = float(marker.fields.get("hz", ""))

    @property
    def partial(self) -> bool:
        return self._status != "complete"

    def _off_rate(self, limit: float) -> list[str]:
        if not abs(self._rate / self._info.sfreq - 1) > limit:
            return []
        return [
            f"The stream says {self._info.sfreq:g} Hz but sent {self._rate:.1f} samples a second, "
            "which shifts every frequency. Correct the rate in the program that sends it."
        ]

    def objections(self) -> list[str]:
        """Reasons for no model to give a score."""
        return [] if self._info.test_signal else self._off_rate(_RATE_REFUSAL)

    def warnings(self, gaps: Mapping[str, int]) -> list[str]:
        found = [*self._warnings, *([] if self.objections() else self._off_rate(_RATE_WARNING))]
        if self.partial:
            found.append(f"Partial: the session was {self._status} before its end.")
        if gaps := {reason: n for reason, n in gaps.items() if reason not in self._noted}:
            counts = ", ".join(f"{n} {reason.replace('_', ' ')}" for reason, n in gaps.items())
            found.append(f"Breaks in the signal were left out: {counts}.")
        return found
