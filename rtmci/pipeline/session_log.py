"""What a stream's markers say about the session as a whole."""

from collections.abc import Mapping
from contextlib import suppress

from rtmci.core import link, markers
from rtmci.core.markers import Marker
from rtmci.core.repeats import REPEATED
from rtmci.core.signal import StreamInfo

#: A fault that left out this share of the signal is named as a cause of there being no score.
_MUCH = 0.2
_REPEATS = (
    "{:.0f} s are repeats of earlier signal, as from a driver that is stuck, and were left out. "
    "Restart the headset and its program, and record again."
)


class SessionLog:
    """Warnings travel as markers, so that a recording gives the same ones as its live session."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._texts = {markers.WARNING: [*info.warnings], markers.OBJECTION: [], markers.CAUSE: []}
        self._status = "complete"
        self._rate, self._blind, self._off = info.sfreq, False, 0.0
        self._noted: set[str] = set()
        self._skipped = {REPEATED: 0, markers.UNSETTLED: 0}
        self._samples = self._bridged = self._dropped = self._breaks = 0
        self.started: str | None = None

    def notice(self, marker: Marker) -> None:
        fields = marker.fields
        self._samples = max(self._samples, (marker.sample or 0) + marker.skipped)
        if marker.label == markers.SESSION_START:
            self._status, self.started = "cut off", fields.get("started")
        elif marker.label == markers.SESSION_END:
            self._status = fields.get("status", "complete")
        elif marker.label in self._texts:
            self._texts[marker.label].append(fields.get("text", ""))
        elif marker.label == markers.BRIDGED:
            self._bridged += marker.lost
        elif marker.label == markers.GAP:
            self._notice_gap(marker, fields.get("reason", ""))
        elif marker.label == markers.RATE:
            with suppress(ValueError):
                self._rate, self._blind = float(fields.get("hz", "")), "blind" in fields
                self._off = float(fields.get("off_ms", 0)) / 1000

    def _notice_gap(self, marker: Marker, reason: str) -> None:
        if marker.fields.get("noted"):
            self._noted.add(reason)  # these bring their own warning
        elif reason in self._skipped:
            self._skipped[reason] += marker.skipped
        elif 0 < marker.lost < link.OUTAGE_SECONDS * self._info.sfreq:
            self._dropped, self._breaks = self._dropped + marker.lost, self._breaks + 1

    @property
    def partial(self) -> bool:
        return self._status != "complete"

    def _share(self, lost: int) -> float:
        """Of the samples so far; in the first seconds, a loss or two says little."""
        return lost / max(self._samples + self._dropped, 10 * self._info.sfreq)

    def _off_rate(self, limit: float) -> list[str]:
        wrong = abs(self._rate / self._info.sfreq - 1) > limit
        return [link.wrong_rate(self._info.sfreq, self._rate, self._blind)] if wrong else []

    def _radio_loss(self) -> list[str]:
        share = self._share(self._bridged + self._dropped)
        broken = 60 * self._info.sfreq * self._share(self._breaks) >= link.BREAKS_A_MINUTE
        heavy = share >= link.LOSS_WARNING or (broken and self._breaks > 2)
        return [link.radio_loss(share)] if heavy else []

    def objections(self) -> list[str]:
        """Return the reasons for no model to give a score."""
        if self._info.test_signal:
            return []
        invented = self._share(self._bridged) > link.LOSS_REFUSAL
        found = [*self._texts[markers.OBJECTION], *self._off_rate(link.RATE_REFUSAL)]
        return list(dict.fromkeys(found + self._radio_loss() * invented))

    def causes(self) -> list[str]:
        """Return the objections, and the faults that may be why a model found no score."""
        much = {reason for reason, count in self._skipped.items() if self._share(count) > _MUCH}
        found = [*self.objections(), *self._texts[markers.CAUSE]]
        found += [_REPEATS.format(self._skipped[REPEATED] / self._info.sfreq)] * (REPEATED in much)
        found += [link.UNSETTLED] * (markers.UNSETTLED in much)
        return list(dict.fromkeys(found + self._radio_loss()))

    def warnings(self, gaps: Mapping[str, int]) -> list[str]:
        doubts = [*self._texts[markers.OBJECTION], *self._off_rate(link.RATE_WARNING)]
        doubts += self._radio_loss()
        found = self._texts[markers.WARNING] + [t for t in doubts if t not in self.objections()]
        if self._off > link.MARKER_SECONDS:
            found.append(link.uncertain_timing(self._off))
        if self.partial:
            found.append(f"Partial: the session was {self._status} before its end.")
        if self._bridged:
            found.append(
                f"Lost samples were bridged from their neighbours, and marked: {self._bridged} "
                f"({self._share(self._bridged):.2%})."
            )
        told = {*self._noted, markers.BRIDGED}
        if gaps := {reason: n for reason, n in gaps.items() if reason not in told}:
            counts = ", ".join(f"{n} {reason.replace('_', ' ')}" for reason, n in gaps.items())
            found.append(f"Breaks in the signal were left out: {counts}.")
        return found
