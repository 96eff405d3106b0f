"""The rows of a session's ``events.tsv`` and ``beh.tsv``, and the sidecars that describe them."""

from collections.abc import Iterable, Mapping
from typing import Any

from rtmci.core import markers
from rtmci.core.markers import Marker
from rtmci.core.timeline import Timeline
from rtmci.protocol.trials import TRIAL_KINDS
from rtmci.recording.tables import row

Row = dict[str, Any]
_OF_A_TRIAL = {
    "block": "Name of the protocol block",
    "attempt": "Number of the attempt at the block, from 1; the result says which counts",
    "trial": "Number in the attempt, counted separately for practice",
    "kind": "What the trial's pictures show",
    "practice": "1 for a practice trial, which is not counted",
    "match": "1 if the probe was the same as the sample",
    "correct": "1 if the answer was right",
    "response_time": "Seconds from the end of the probe to the answer",
}
_OUTCOME = ("match", "answer", "correct", "response_time")
EVENT_COLUMNS = {
    "onset": "Seconds of recorded signal before the event",
    "duration": "Seconds of signal left out, for a gap; or estimated, for bridged",
    "trial_type": "The marker's label; a gap is BAD_gap",
    "sample": "Index of the sample nearest to the event, from 0",
    "lsl_time": "Time of the event on the recording machine's LSL clock, in seconds",
    "detail": "The marker's fields, as key=value with percent-encoded values",
    "value": "What tells events of one trial_type apart: the phase, or another program's marker",
    "phase": "The phase of a trial that reached the screen",
} | _OF_A_TRIAL
#: The column of ``beh.tsv`` with the onset of each of these phases.
_ONSETS = {"sample": "onset", "delay": "delay_onset", "probe": "probe_onset"}
TRIAL_COLUMNS = {
    **{name: _OF_A_TRIAL[name] for name in ("block", "trial", "kind", "practice", "match")},
    "answer": "same, different or timeout",
    **{name: _OF_A_TRIAL[name] for name in ("correct", "response_time")},
    "sample_shapes": "form:x:y of each shape, joined by +; x from the left, y from the top, 0 to 1",
    "probe_shapes": "The probe's shapes, in the same way",
    "attempt": _OF_A_TRIAL["attempt"],
    **{name: f"Seconds of recorded signal before the {phase}" for phase, name in _ONSETS.items()},
    "answer_onset": "Seconds of recorded signal before the answer, or the timeout",
}
_LEVELS = {
    "phase": {
        "between": "The wait before a trial",
        "sample": "The picture to remember",
        "delay": "The picture is held in mind",
        "probe": "The picture to compare with it",
        "response": "The answer is asked for",
    },
    "kind": {kind: kind.replace("_", " ").capitalize() for kind in TRIAL_KINDS},
}
_ENDS_A_TRIAL = (markers.RESPONSE, markers.PAUSE, markers.BLOCK_END, markers.SESSION_END)


def sidecar(columns: Mapping[str, str]) -> dict[str, Any]:
    """Describe a table's columns, less the two that BIDS defines for every table of events."""
    notes: dict[str, Any] = {name: {"Description": text} for name, text in columns.items()}
    for name, note in notes.items():
        note |= {"Levels": _LEVELS[name]} if name in _LEVELS else {}
        note |= {"Units": "s"} if name.endswith(("onset", "_time")) else {}
    timing = ("onset", "duration") if "duration" in columns else ()
    return {name: note for name, note in notes.items() if name not in timing}


class EventTables:
    """Makes both tables' rows from markers that have their samples.

    The events during a trial wait for its end, so that each phase's row has the trial's outcome,
    and says whether it was ``finished``.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq, self._timeline = sfreq, Timeline()
        self._held: list[Row] = []

    def add(self, marker: Marker) -> tuple[list[Row], list[Row]]:
        """Return the rows that this marker completes, of ``events.tsv`` and of ``beh.tsv``."""
        event, trials = self._event(marker), []
        self._held.append(event)
        phases = [each for each in self._held if each["trial_type"] == markers.PHASE]
        if marker.label == markers.RESPONSE:
            for each in (*phases, event):
                each |= {name: event.get(name) for name in _OUTCOME} | {"finished": True}
            onsets = dict.fromkeys(_ONSETS.values())
            onsets |= {_ONSETS[p["value"]]: p["onset"] for p in phases if p["value"] in _ONSETS}
            trials.append(event | onsets | {"answer_onset": event["onset"]})
        return [] if phases and marker.label not in _ENDS_A_TRIAL else self.flush(), trials

    def flush(self) -> list[Row]:
        """Return the rows of ``events.tsv`` that still wait."""
        held, self._held = self._held, []
        return held

    def _event(self, marker: Marker) -> Row:
        before = self._timeline.open
        self._timeline.notice(marker)
        span, fields = self._timeline.open or before, marker.fields
        samples = marker.lost if marker.label == markers.BRIDGED else marker.skipped
        value = fields.get("text" if marker.label == markers.NOTE else "phase", "")
        return {
            **({"block": span.block.name, "attempt": span.attempt} if span else {}),
            **fields,
            "kind": fields.get("kind") if "trial" in fields else None,
            "onset": round((marker.sample or 0) / self._sfreq, 7),
            "duration": round(samples / self._sfreq, 7),
            "trial_type": "BAD_gap" if marker.label == markers.GAP else marker.label,
            "sample": marker.sample,
            "lsl_time": round(marker.time, 6),
            "detail": marker.text.partition(" ")[2],
            "value": value.replace('"', "'"),  # a lone quotation mark would swallow the next rows
        }


def event_rows(found: Iterable[Marker], sfreq: float) -> list[Row]:
    """Return the rows of ``events.tsv`` for all of a recording's markers."""
    tables = EventTables(sfreq)
    return [event for each in found for event in tables.add(each)[0]] + tables.flush()


def lines(rows: Iterable[Row], columns: Iterable[str] = EVENT_COLUMNS) -> str:
    """Return these columns of the rows as lines of a TSV file."""
    return "".join(row(map(each.get, columns)) for each in rows)
