"""Events in words, for people at a terminal."""

import re

from rtmci.core.events import Alarm, Event, Status
from rtmci.core.remedies import Door
from rtmci.core.results import Result, Update
from rtmci.core.stored_findings import reworded
from rtmci.publish.task_wording import task_lines
from rtmci.publish.verdict import ResultView, numbers

TEST_SIGNAL = "TEST SIGNAL: this says nothing about any person."
_CAUTION = "A research aid, not a diagnosis; not validated for MCI."
_NARRATED_SECONDS = 10


def printable(text: str) -> str:
    """Text from a file, a stream or a broker cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def update_text(update: Update) -> str:
    test = " [test signal]" if update.test_signal else ""
    shown = numbers(update.score, update.interval, update.threshold)
    return "provisional score {score} ({interval})".format(**shown) + test


def result_text(result: Result, door: Door = "terminal") -> str:
    name = f"{result.participant}, {result.source}" if result.participant else result.source
    view = ResultView(result, door)
    lines = [". ".join([f"{name}: {view.line}", *filter(None, [" ".join(view.caveats)])])]
    lines += [TEST_SIGNAL] * result.test_signal
    if review := result.review:
        first = view.first.line if view.first else "unknown"
        lines.append(f"Reviewed: {'; '.join(review['decisions'])}. First result: {first}.")
    lines += [f"Because: {reason}" for reason in view.reasons]
    lines += [view.meaning] * (view.scored or view.to_read)
    lines += [f"Background: {text}" for text in view.findings]
    if view.scored:
        lines.append(
            f"Model {result.model}, {result.clean_seconds:.0f} s of clean signal. {_CAUTION}"
        )
    for other, entry in zip(view.others, result.models[1:], strict=True):
        said = [*(reworded(text, door) for text in entry["reasons"]), *other.caveats]
        lines.append(" ".join([f"Also {other.model}: {other.line}.", *said]))
    lines += task_lines(result)
    lines += [f"Warning: {warning}" for warning in view.warnings]
    return printable("\n  ".join(lines))


def alarm_text(alarm: Alarm) -> str:
    return printable(f"ALARM: {alarm.text}" if alarm.active else f"Alarm over: {alarm.code}.")


class Narrator:
    """A log for where there is no terminal to draw on: blocks, alarms, and provisional scores.

    A score is given for every ten seconds of new clean signal, unless it reads as the last did.
    """

    def __init__(self) -> None:
        self._stage: tuple[str, int] | None = None
        self._told: Update | None = None

    def _is_news(self, update: Update) -> bool:
        told = self._told
        if not told or told.id != update.id:
            return True
        gained = abs(update.clean_seconds - told.clean_seconds)  # a repeated block takes some away
        return gained >= _NARRATED_SECONDS and update_text(update) != update_text(told)

    def __call__(self, event: Event) -> str | None:
        if isinstance(event, Status) and self._stage != (event.state, event.index):
            self._stage = (event.state, event.index)
            if event.state == "running" and event.stages:
                place = f"block {event.index + 1} of {len(event.stages)}"
                return printable(
                    f"{event.seconds:5.0f} s  {place}: {event.stages[event.index].name}"
                )
        if isinstance(event, Update) and self._is_news(event):
            self._told = event
            return f"{event.seconds:5.0f} s  {update_text(event)}"
        if isinstance(event, Alarm):
            return alarm_text(event)
        return result_text(event) if isinstance(event, Result) else None
