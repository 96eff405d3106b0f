"""How long what the notes tell lasts. Times are in seconds."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from rtmci.formats.notes.meaning import ANYTHING, BARE_STATES, FREQUENCY, PROVOCATIONS, Sign
from rtmci.formats.notes.vocabulary import EYE_STATES

Span = tuple[float, float]

#: Overbreathing whose end is not noted lasts this long, and slows the EEG for a while after.
_OVERBREATHING, _RECOVERY = 180.0, 120.0
#: A train of flashes with the pause after it; also the step of a machine's counter.
_STEP = 30.0
#: Like notes of flashes that lie no further apart mark single flashes, not trains.
_BETWEEN_FLASHES = 2.0
#: An end belongs to a mention that lies at most this far before it.
_REACH = 600.0
#: What is left out before an end that has no start.
_UNSTARTED = 60.0
#: Around an artefact that has no length. Its note is made a moment after it.
_BEFORE, _AFTER = 2.0, 3.0
#: A task that is noted closer than this to the first rest or eye note may be that very rest.
_BEFORE_TASK = 10.0
#: A note no longer than this marks a moment: programs give such notes a second, and a spindle
#: of three is a sign of sleep, not the length of it.
_MOMENT = {"drowsiness": 3.0, "sleep": 3.0}
_LONGEST = {"photic": 240.0, "calibration": 60.0}
_OPPOSITES = {"closed": "open", "awake": "drowsiness", "drowsiness": "awake"}


class Event(NamedTuple):
    """A sign at a time; ``note`` is the index of the note that gave it.

    One that is ``ticked`` stands for a train of like notes, and lasts as long as they do.
    """

    time: float
    length: float
    sign: Sign
    note: int
    ticked: bool = False

    @property
    def timed(self) -> bool:
        return self.ticked or self.length > _MOMENT.get(self.sign.kind, 1.0)

    def phased(self, phase: str, time: float | None = None) -> "Event":
        """Return it as the start or the stop of its subject, at its own time or another."""
        sign = replace(self.sign, phase=phase)
        return self._replace(time=self.time if time is None else time, sign=sign)


def in_context(events: Sequence[Event]) -> list[Event]:
    """Settle the signs that depend on other notes, and drop those that these do not explain."""
    kinds = {event.sign.kind for event in events}
    of_eyes = bool(kinds & {"closed", "open"}) or kinds >= set(BARE_STATES)
    flashes = [event for event in events if event.sign.kind in (FREQUENCY, "photic")]
    stepped = {
        event
        for pair in pairwise(flashes)
        for event in pair
        if pair[1].time - pair[0].time <= 2 * _STEP and pair[0].sign != pair[1].sign
    }
    states = [event for event in events if event.sign.kind in (*EYE_STATES, "rest")]
    settled, last, state, in_task = [], None, None, False
    for event in events:
        kind = event.sign.kind
        if kind == FREQUENCY:
            kind = "photic" * (event in stepped)
        elif kind == "stage_letter":
            kind = "sleep" * ("sleep" in kinds)
        elif kind in BARE_STATES:
            kind = BARE_STATES[kind] * of_eyes
        elif kind == ANYTHING and last and event.time - last.time <= _REACH:
            kind = last.sign.kind
        elif kind == ANYTHING and state:  # after "eyes closed" and "movement" it may end either
            sure = state.sign.kind == "rest" or state.sign.phase or state is settled[-1]
            kind = state.sign.kind * bool(sure)
        elif kind == ANYTHING and event.sign.remark:
            kind = ""
        elif kind == "task":
            stops = event.sign.phase == "stop"
            kind *= in_task if stops else _begins_task(event, states)
            in_task = not stops and (in_task or bool(kind))
        if kind:
            settled.append(event._replace(sign=replace(event.sign, kind=kind)))
        begun = settled[-1] if kind and event.sign.phase in ("", "start") else None
        if kind in (*PROVOCATIONS, "calibration", "seizure", "task"):
            last, state = begun, None
        elif kind in (*EYE_STATES, "rest"):
            state = begun
    return settled


def _begins_task(event: Event, states: Sequence[Event]) -> bool:
    """Whether this is a task apart from the rests or eye ``states``, and no remark about one."""
    if not states or (event.sign.remark and not (event.sign.phase or event.timed)):
        return False
    first = states[0]
    apart = abs(event.time - first.time) >= _BEFORE_TASK
    return apart and (event.time > first.time or first.sign.kind == "rest")


def affirmed(events: Iterable[Event]) -> list[Event]:
    """Without what is denied or only announced; "not drowsy" is awake."""
    kept = []
    for event in events:
        if event.sign.phase == "no" and event.sign.kind in _OPPOSITES:
            kept.append(event._replace(sign=Sign(_OPPOSITES[event.sign.kind], remark=True)))
        elif event.sign.phase not in ("no", "before"):
            kept.append(event)
    return kept


def task_spans(events: Sequence[Event]) -> list[Span]:
    """A task lasts for its duration, until its end is noted, or else until a rest or the eyes."""
    marks = [event for event in events if event.sign.kind == "task"]
    states = (e for e in events if e.sign.kind in (*EYE_STATES, "rest") and e.sign.phase != "stop")
    spans = _spans(marks, [event.time for event in states])
    return [(start, stop) for start, stop in spans if start < stop]


def left_out(events: Sequence[Event]) -> dict[str, list[Span]]:
    """The stretches of each kind. They may overlap, and reach beyond the recording."""
    events = affirmed(events)

    def marks(kind: str) -> list[Event]:
        return [event for event in events if event.sign.kind == kind]

    def times(wanted: Callable[[Event], bool]) -> list[float]:
        return [event.time for event in events if event.sign.phase != "stop" and wanted(event)]

    eyes = [event for event in events if event.sign.kind in ("closed", "open")]
    settled = [
        event.time
        for event, following in zip(eyes, [*eyes[1:], None], strict=False)
        if event.sign.kind == "closed" and (not following or following.time > event.time + _STEP)
    ]
    resting = times(lambda event: event.sign.kind in ("awake", "rest"))
    any_state = sorted(resting + [event.time for event in eyes])
    endings = {
        "photic": sorted(times(lambda event: event.sign.kind == "rest") + settled),
        "drowsiness": times(lambda event: _wakes(event) or _goes_on(event, "sleep")),
        "sleep": times(lambda event: _wakes(event) or _goes_on(event, "drowsiness")),
        "seizure": resting,
        "calibration": any_state,
        "artefact": any_state,
    }
    found = {kind: _spans(marks(kind), ends) for kind, ends in endings.items()}
    return {"hyperventilation": _overbreathing(marks("hyperventilation")), **found}


def _wakes(event: Event) -> bool:
    sign = event.sign
    begun = sign.phase == "start" or not (sign.phase or sign.remark or sign.seconds)
    return sign.kind in ("awake", "open") or (sign.kind == "hyperventilation" and begun)


def _goes_on(event: Event, kind: str) -> bool:
    return event.sign.kind == kind and not event.timed


def _first_after(times: Sequence[float], time: float) -> float:
    at = bisect_right(times, time)
    return times[at] if at < len(times) else math.inf


def _spans(marks: Sequence[Event], endings: Sequence[float]) -> list[Span]:
    """Each mark lasts for its own length, else until its end is noted, else as is usual."""
    stops = [mark.time for mark in marks if mark.sign.phase == "stop"]
    starts = [mark.time for mark in marks if mark.sign.phase == "start"]
    spans = []
    for at, mark in enumerate(marks):
        time, kind, phase = mark.time, mark.sign.kind, mark.sign.phase
        before = marks[at - 1] if at else None
        following = marks[at + 1].time if at + 1 < len(marks) else math.inf
        recent = before if before and time - before.time <= _RECOVERY else None
        flash = recent and recent.sign == mark.sign and time - recent.time <= _BETWEEN_FLASHES
        stop = _first_after(stops, time)
        if phase == "start":
            paired = stop < _first_after(starts, time + _STEP)
        else:
            paired = stop == following <= time + _REACH and not mark.timed
        if phase == "stop":
            unstarted = not before and kind in ("photic", "seizure", "calibration")
            time, end = time - _UNSTARTED * unstarted, time
        elif kind in _MOMENT:
            end = time + mark.length if mark.timed else min(stop, _first_after(endings, time))
        elif paired or mark.timed:
            end = max(stop if paired else time, time + mark.length)
        elif kind == "photic" and recent and not phase and (mark.sign.remark or flash):
            end = time + _STEP * (recent.sign.phase != "stop")
        elif kind == "artefact" and not phase:
            time, end = time - _BEFORE, time + max(_AFTER, mark.sign.seconds or 0)
        else:
            end = _usual_end(mark, endings)
        if kind == "photic" and following <= end + _STEP:
            end = max(following, time + mark.length, end if paired else time)
        spans.append((time, end))
    return spans


def _usual_end(mark: Event, endings: Sequence[float]) -> float:
    sign = mark.sign
    if sign.kind == "photic" and (sign.hertz or sign.seconds):
        return mark.time + max(_STEP, sign.seconds or 0)
    least = _STEP if sign.kind == "photic" else sign.seconds or 0
    longest = max(least, _LONGEST.get(sign.kind, math.inf))
    return min(mark.time + longest, _first_after(endings, mark.time + least))


@dataclass
class _Run:
    """One bout of overbreathing: ``end`` may be presumed, but it went on until ``sure``."""

    start: float
    sure: float
    end: float
    stopped: bool = False


def _overbreathing(marks: Sequence[Event]) -> list[Span]:
    """A time in a note may be a length, or a counter that runs during the bout or after it."""
    runs: list[_Run] = []
    for mark, following in zip(marks, [*marks[1:], None], strict=False):
        time, sign, said = mark.time, mark.sign, mark.sign.seconds or 0
        run = runs[-1] if runs and time <= runs[-1].sure + _REACH else None
        going = run if run and time <= run.end + _RECOVERY else None
        if sign.phase in ("stop", "after"):
            end = time - said * (sign.phase == "after")
            if not run:
                length = said if sign.phase == "stop" and said else _OVERBREATHING
                runs.append(_Run(end - length, end, end, True))
            elif not run.stopped or (going and sign.phase == "stop"):
                run.sure = run.end = max(end, run.sure)
                run.stopped = True
        elif going and not going.stopped and sign.phase != "start":
            presumed = going.end > going.sure or time > going.end
            going.sure = max(going.sure, time + mark.length)
            going.end = max(going.end, going.sure, time + _STEP * (presumed and not mark.timed))
        elif going and not (sign.phase or mark.timed) and (sign.remark or said):
            going.end = max(going.end, time) if said else going.end
        elif mark.timed and not sign.phase:
            runs.append(_Run(time, time + mark.length, time + mark.length))
        elif said and not sign.phase and following and _counts_on(mark, following):
            runs.append(_Run(time - said, time, time + max(_STEP, _OVERBREATHING - said)))
        else:
            usual = mark.length if mark.length > _STEP else max(said, _OVERBREATHING - said)
            runs.append(_Run(time, time + mark.length, time + usual))
    later = [(m.time, m.time + m.length) for m in marks if m.sign.phase == "after"]
    return [(run.start, run.end + _RECOVERY) for run in runs] + later


def _counts_on(mark: Event, following: Event) -> bool:
    counted = (following.sign.seconds or 0) - (mark.sign.seconds or 0)
    return counted > 0 and abs(counted - (following.time - mark.time)) <= _STEP / 2


def merged(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """In order, with those that touch joined and the empty ones dropped."""
    joined: list[tuple[int, int]] = []
    for start, stop in sorted(span for span in spans if span[0] < span[1]):
        if joined and start <= joined[-1][1]:
            start, stop = joined[-1][0], max(stop, joined.pop()[1])
        joined.append((start, stop))
    return joined
