"""What a stream's markers say about the session as a whole. The entries are in stream.toml."""

from collections.abc import Mapping
from contextlib import suppress

from rtmci.core import link, markers
from rtmci.core.findings import Finding, distinct
from rtmci.core.markers import Marker
from rtmci.core.repeats import REPEATED
from rtmci.core.signal import StreamInfo
from rtmci.core.stored_findings import from_marker
from rtmci.core.timeline import Timeline
from rtmci.pipeline.checks.table import CHECKS, completed

#: The code of a marker that has none, and whose sentence is unknown.
_GENERAL = {
    markers.WARNING: "source_warning",
    markers.OBJECTION: "source_fault",
    markers.CAUSE: "source_fault",
}


class SessionLog:
    """Warnings travel as markers, so that a recording gives the same ones as its live session."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._said: dict[str, list[Finding]] = {label: [] for label in _GENERAL}
        self._said[markers.WARNING] += (completed(t, "source_warning") for t in info.warnings)
        self._time_limits: dict[int, Finding] = {}
        self.status = "complete"
        self._rate, self._blind, self._off = info.sfreq, False, 0.0
        self._noted: set[str] = set()
        self._skipped = {REPEATED: 0, markers.UNSETTLED: 0}
        self._samples = self._bridged = self._dropped = self._breaks = self._stalls = 0
        self.started: str | None = None
        #: Faults of a file that explain there being no score, and make a model's own reasons false.
        self.root_causes: list[Finding] = []

    def notice(self, marker: Marker) -> None:
        fields = marker.fields
        self._samples = max(self._samples, (marker.sample or 0) + marker.skipped)
        if marker.label == markers.SESSION_START:
            self.status, self.started = "cut off", fields.get("started")
        elif marker.label == markers.SESSION_END:
            self.status = fields.get("status", "complete")
        elif marker.label in self._said:
            found = completed(from_marker(fields, _GENERAL[marker.label]), "")
            if found.code == "time_limit":
                self._time_limits[marker.sample or 0] = found
            else:
                self._said[marker.label].append(found)
            self.root_causes += [found] * ("alone" in fields)
        elif marker.label == markers.DISPLAY_STALLED:
            self._stalls += 1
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
        return self.status != "complete"

    def _share(self, lost: int) -> float:
        """Of the samples so far; in the first seconds, a loss or two says little."""
        return lost / max(self._samples + self._dropped, 10 * self._info.sfreq)

    def _wrong_rate(self, limit: float) -> Finding | None:
        error = abs(self._rate / self._info.sfreq - 1)
        text = link.wrong_rate(self._info.sfreq, self._rate, self._blind)
        return CHECKS["wrong_rate"].above(error, limit, text=text)

    def _radio_loss(self) -> Finding | None:
        check, share = CHECKS["radio_loss"], self._share(self._bridged + self._dropped)
        broken = 60 * self._info.sfreq * self._share(self._breaks) >= link.BREAKS_A_MINUTE
        heavy = share >= link.LOSS_WARNING or (broken and self._breaks > 2)
        return check.found(share, link.LOSS_WARNING, advice=link.RADIO_REMEDY) if heavy else None

    def objections(self) -> list[Finding]:
        """Return the reasons for no model to give a score."""
        if self._info.test_signal:
            return []
        found = [*self._said[markers.OBJECTION], self._wrong_rate(link.RATE_REFUSAL)]
        if self._share(self._bridged) > link.LOSS_REFUSAL and (loss := self._radio_loss()):
            found.append(loss.changed(limit=link.LOSS_REFUSAL))
        return distinct(found)

    def causes(self) -> list[Finding]:
        """Return the objections, and the faults that may be why a model found no score."""
        repeated, unsettled = self._skipped[REPEATED], self._skipped[markers.UNSETTLED]
        faults = [
            CHECKS["repeated"].above(self._share(repeated), seconds=repeated / self._info.sfreq),
            CHECKS["unsettled"].above(self._share(unsettled), text=link.UNSETTLED.fact),
            self._radio_loss(),
        ]
        return distinct([*self.objections(), *self._said[markers.CAUSE], *faults])

    def warnings(self, gaps: Mapping[str, int], timeline: Timeline) -> list[Finding]:
        """Return the warnings, given the count of breaks in the signal by their reason."""
        rejected = {span.stop for span in timeline.spans if span.rejected}
        limits = [found for end, found in self._time_limits.items() if end not in rejected]
        faults = [self._wrong_rate(link.RATE_WARNING), self._radio_loss()]
        said = [*self._said[markers.WARNING], *limits, *self._said[markers.OBJECTION], *faults]
        breaks = {why: n for why, n in gaps.items() if why not in {*self._noted, markers.BRIDGED}}
        counts = ", ".join(f"{n} {why.replace('_', ' ')}" for why, n in breaks.items())
        uneven = link.uncertain_timing(self._off)
        others = [
            CHECKS["uneven_timing"].above(self._off, link.MARKER_SECONDS, text=uneven),
            CHECKS["partial"].found(status=self.status) if self.partial else None,
            CHECKS["bridged"].above(self._bridged, share=self._share(self._bridged)),
            CHECKS["breaks"].above(sum(breaks.values()), counts=counts),
            CHECKS["display_stalled"].above(self._stalls),
        ]
        return distinct([*said, *others], but=self.objections())
