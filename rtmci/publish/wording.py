"""Events in words, for people at a terminal."""

import re
from typing import Any

from rtmci.core.events import Alarm, Event, Status
from rtmci.core.results import Result, Update

TEST_SIGNAL = "TEST SIGNAL: this says nothing about any person."
_CAUTION = "A research aid, not a diagnosis; not validated for MCI."


def printable(text: str) -> str:
    """Text from a file, a stream or a broker cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def score_text(score: float, interval: Any) -> str:
    return f"{score:.2f} ({interval[0]:.2f} to {interval[1]:.2f})"


def update_text(update: Update) -> str:
    test = " [test signal]" if update.test_signal else ""
    return f"provisional score {score_text(update.score, update.interval)}{test}"


def _verdict(entry: dict[str, Any]) -> str:
    if entry["score"] is None:
        return "no score"
    side = "FLAGGED: at or above" if entry["flagged"] else "not flagged: below"
    score = score_text(entry["score"], entry["interval"])
    return f"score {score}, {side} the threshold of {entry['threshold']:.2f}"


def result_text(result: Result) -> str:
    name = f"{result.participant}, {result.source}" if result.participant else result.source
    lines = [f"{name}: {_verdict(vars(result))}"]
    lines += [TEST_SIGNAL] * result.test_signal
    lines += [f"Because: {reason}" for reason in result.reasons]
    if result.score is not None:
        lines.append(
            f"Model {result.model}, {result.clean_seconds:.0f} s of clean signal. {_CAUTION}"
        )
    for entry in result.models[1:]:
        lines.append(" ".join([f"Also {entry['model']}: {_verdict(entry)}.", *entry["reasons"]]))
    if task := result.dmts:
        speed = f", median {task['reaction_time']:.2f} s" if task["reaction_time"] else ""
        missed = f", {task['timed_out']} timed out" if task["timed_out"] else ""
        lines.append(f"Memory task: {task['correct']} of {task['trials']} right{speed}{missed}.")
    if result.similarity:
        values = (f"{k} {v:.3g}" for k, v in result.similarity["raw"].items() if v is not None)
        lines.append(f"Between-run similarity: {', '.join(values).replace('_', ' ')}.")
    lines += [f"Warning: {warning}" for warning in result.warnings]
    return printable("\n  ".join(lines))


def alarm_text(alarm: Alarm) -> str:
    return printable(f"ALARM: {alarm.text}" if alarm.active else f"Alarm over: {alarm.code}.")


class Narrator:
    """A log for where there is no terminal to draw on: blocks, alarms, and an update in ten."""

    def __init__(self) -> None:
        self._stage: tuple[str, int] | None = None
        self._updates = 0

    def __call__(self, event: Event) -> str | None:
        if isinstance(event, Status) and self._stage != (event.state, event.index):
            self._stage = (event.state, event.index)
            if event.state == "running" and event.stages:
                place = f"block {event.index + 1} of {len(event.stages)}"
                return printable(
                    f"{event.seconds:5.0f} s  {place}: {event.stages[event.index].name}"
                )
        if isinstance(event, Update):
            self._updates += 1
            return (
                f"{event.seconds:5.0f} s  {update_text(event)}" if self._updates % 10 == 1 else None
            )
        if isinstance(event, Alarm):
            return alarm_text(event)
        return result_text(event) if isinstance(event, Result) else None
