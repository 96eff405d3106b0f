"""Where the notes put the rests, and the state of the eyes in each. Times are in seconds."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from rtmci.core.signal import Eyes
from rtmci.formats.notes.stretches import Event, Span, affirmed, task_spans
from rtmci.formats.notes.vocabulary import EYE_STATES

#: A program that ticks notes a state at least so often, and most of its notes lie no further
#: apart than this. A technician's reminders are fewer and further between.
_LEAST_TICKS, _TICK_SECONDS, _TICKING_SHARE = 8, 3.0, 0.75
#: A shorter duration on a note of rest is that of a remark, or of a pause between trials.
_SHORTEST_REST = 10.0


class NotedRest(NamedTuple):
    """``eyes`` is None where nothing tells, and ``bounded`` says that the notes give its end."""

    start: float
    stop: float
    eyes: Eyes | None
    bounded: bool


def tick_trains(times: Sequence[float]) -> list[Span]:
    """Return how long like notes go on if they come every second or two, and else nothing."""
    times = sorted({round(time, 3) for time in times})
    steps = [later - time for time, later in pairwise(times)]
    close = [step for step in steps if step <= _TICK_SECONDS]
    if len(times) < _LEAST_TICKS or len(close) < _TICKING_SHARE * len(steps):
        return []
    step = median(close)
    trains: list[Span] = []
    for time in times:  # one tick may have been lost
        goes_on = trains and time - trains[-1][1] <= max(_TICK_SECONDS - step, 1.5 * step)
        trains.append((trains.pop()[0] if goes_on else time, time + step))
    return trains


def rest_stretches(
    events: Sequence[Event], seconds: float, default: Eyes | None
) -> list[NotedRest] | None:
    """Return the rests in order, or None if the notes say nothing of where they lie.

    ``default`` is the state of the eyes wherever the notes do not give it.
    """
    events = _joined_ticks(affirmed(events))
    states, tasks = _eye_stretches(events, default), task_spans(events)
    noted = _noted_rests(events, alternating=bool(tasks) and not states)
    if not (states or noted or tasks):
        return None
    ends = {event.time for event in events if event.sign.phase == "stop"}
    ends |= {event.time + event.length for event in events if event.timed}
    ends |= {start for start, _ in tasks}
    rests = []
    within: list[tuple[float, float, Eyes | None]]
    for first, last in noted or [(0.0, math.inf)]:
        within = [(max(a, first), min(b, last), e) for a, b, e in states if a < last and b > first]
        for start, stop, eyes in within or [(first, last, default)]:
            for begin, end in _outside(start, stop, tasks):
                bounded = last < math.inf or end in ends
                rests.append(NotedRest(max(begin, 0), min(end, seconds), eyes, bounded))
    return [rest for rest in rests if rest.start < rest.stop]


def _outside(start: float, stop: float, spans: Sequence[Span]) -> list[Span]:
    parts = []
    for first, last in sorted(spans):
        if first < stop and last > start:
            parts.append((start, first))
            start = last
    return [*parts, (start, stop)]


def _joined_ticks(events: Sequence[Event]) -> list[Event]:
    """Return the events with each train of ticks as one event that lasts while they go on."""
    states = [event for event in events if event.sign.kind in (*EYE_STATES, "rest")]
    ticks: dict[Event, Span] = {}
    for sign in {event.sign for event in states if event.sign.phase != "stop"}:
        alike = [event for event in states if event.sign == sign]
        if trains := tick_trains([event.time for event in alike]):
            starts = [start for start, _ in trains]
            ticks |= {e: trains[bisect_right(starts, e.time + 0.001) - 1] for e in alike}
    joined = [event for event in events if event not in ticks]
    for kinds in (EYE_STATES, ("rest",)):  # a note of the other state cuts a train in two
        own = (event for event in states if event.sign.kind in kinds)
        for (train, _), run in groupby(own, lambda event: (ticks.get(event), event.sign.kind)):
            if train:
                first, last = (each := list(run))[0], each[-1]
                stop = max(train[1], last.time + last.length)
                joined.append(first._replace(length=stop - first.time, ticked=True))
    return sorted(joined, key=lambda event: (event.time, event.note))


def _eye_stretches(
    events: Sequence[Event], default: Eyes | None
) -> list[tuple[float, float, Eyes]]:
    """A state lasts as long as its note says, or else until the next one."""
    events = [event for event in events if event.sign.kind in EYE_STATES]
    if any(e.sign.kind == default and (e.timed or e.sign.phase == "stop") for e in events):
        default = None  # the notes say how long that state lasted
    changes: list[tuple[float, Eyes | None]] = []
    for event in events:
        state: Eyes = "closed" if event.sign.kind == "closed" else "open"
        start, otherwise = max(event.time, 0), None if state == default else default
        past = changes[: bisect_right(changes, start, key=lambda change: change[0])]
        if event.sign.phase != "stop":
            changes = [*past, (start, state)]
            changes += [(max(event.time + event.length, start), otherwise)] * event.timed
        elif not past or past[-1][1] == state:
            changes = [*(past or [(0.0, state)]), (start, otherwise)]
    if not changes:
        return []
    changes.insert(0, (0, None if changes[0][1] == default else default))
    stretches: list[tuple[float, float, Eyes]] = []
    for (start, now), (stop, _) in pairwise([*changes, (math.inf, None)]):
        if now:
            if stretches and stretches[-1][1:] == (start, now):
                start = stretches.pop()[0]
            stretches.append((start, stop, now))
    return stretches


def _rest_marks(events: Sequence[Event]) -> list[Event]:
    """Return the starts, ends and plain mentions of rest. One that lasts is a start and an end."""
    ending = {event.note for event in events if event.sign.phase == "stop"}
    marks = []
    for event in (event for event in events if event.sign.kind == "rest"):
        if event.sign.phase != "stop" and event.length >= _SHORTEST_REST:
            marks += [event.phased("start"), event.phased("stop", event.time + event.length)]
        elif event.sign.phase or not (event.sign.remark or event.note in ending):
            marks.append(event)
    return marks


def _noted_rests(events: Sequence[Event], alternating: bool) -> list[Span]:
    """Return the rests between their noted starts and ends; none if the notes give neither.

    Where rests and tasks are ``alternating``, a mere mention starts one. After an end, a note of
    the eyes begins another rest only if that has an end too, or if the eyes close in a file whose
    rests have no noted start.
    """
    marks = _rest_marks(events)
    if not any(mark.sign.phase or alternating for mark in marks):
        return []
    eyes = [e for e in events if e.sign.kind in EYE_STATES and e.sign.phase != "stop"]
    ordered = sorted([*marks, *eyes], key=lambda event: (event.time, event.sign.phase != "stop"))
    upcoming = [event for event in reversed(ordered) if event.sign.kind == "rest"]
    unstarted = upcoming[-1].sign.phase == "stop"
    spans: list[Span] = []
    since, started, ended = 0.0 if unstarted else None, False, None
    for event in ordered:
        if event.sign.kind == "rest":
            upcoming.pop()
            if event.sign.phase == "stop":
                spans += [] if since is None else [(since, event.time)]
                since, started, ended = None, False, event
            elif since is None or (event.sign.phase and not started):
                since, started = event.time, bool(event.sign.phase)
        elif since is None and ended and event.note != ended.note:
            has_end = event.timed or (upcoming and upcoming[-1].sign.phase == "stop")
            if has_end or event.sign.phase or (unstarted and event.sign.kind == "closed"):
                since = event.time
    return spans + ([] if since is None else [(since, math.inf)])
