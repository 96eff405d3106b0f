"""The memory task and the session's other measures in words, for people at a terminal."""

from collections.abc import Mapping
from typing import Any

from rtmci.core.measures import MEASURES
from rtmci.core.results import Result


def task_sentence(task: Mapping[str, Any]) -> str:
    """Return how the memory task went, in one sentence."""
    speed = f", median {task['reaction_time']:.2f} s" if task["reaction_time"] else ""
    missed = f", {task['timed_out']} timed out" if task["timed_out"] else ""
    counts = f"{task['correct']} of {task['trials']} right{speed}{missed}"
    if task.get("valid") is False:
        return f"Memory task: not valid, so it says nothing about memory ({counts})."
    ends = task.get("intervals", {}).get("accuracy")
    return f"Memory task: {counts}" + (
        "; guessing could do as well." if ends and ends[0] <= 0.5 else "."
    )


def _task_eeg(found: Mapping[str, Any]) -> str:
    said = [
        f"{title} {found[band]['db']:+.1f} dB"
        for band, title in (("theta", "frontal theta"), ("alpha", "posterior alpha"))
        if found[band]
    ]
    if wave := (found["evoked"] or {}).get("p3"):
        peak = wave["peak"]
        said.append(
            f"P3 {peak['microvolts']:.1f} µV at {1000 * peak['seconds']:.0f} ms"
            if peak
            else "no P3 above the noise"
        )
    return f"EEG in the task: {', '.join(said)}." if said else ""


def _reactivity(found: Mapping[str, Any]) -> str:
    if found["intervals"]["db"][0] <= 0:
        return "Alpha did not clearly fall when the eyes opened."
    return f"Alpha fell by {found['fall']:.0%} when the eyes opened."


def _similarity(found: Mapping[str, Any]) -> str:
    relative = found.get("relative")
    values = (relative or found["raw"]).items()
    form, scale = (".2f", "1 is no change") if relative else (".3g", "1/µV²")
    listed = ", ".join(f"{k.replace('_', ' ')} {v:{form}}" for k, v in values if v is not None)
    return f"Between-run similarity ({scale}): {listed}."


def _ranges(found: Mapping[str, Any]) -> str:
    ranges = {k: v for k, v in found["ranges"].items() if not k.startswith("similarity.raw.")}
    outside = [f"{MEASURES[k].text} ({v['outside']})" for k, v in ranges.items() if v["outside"]]
    counted = (
        f"Outside the clinic's healthy range: {len(outside)} of {len(ranges)} measures, where "
        f"chance gives 1 in 10.{''.join(f' {text}.' for text in outside)}"
    )
    return " ".join([*[counted] * bool(ranges), *found["notes"]])


def task_lines(result: Result) -> list[str]:
    """Return a line for each of the measures that the result has, the memory task first."""
    valid = not result.dmts or result.dmts.get("valid", True)
    parts = (
        (result.dmts, task_sentence),
        (result.task_eeg if valid else None, _task_eeg),
        (result.reactivity, _reactivity),
        (result.similarity, _similarity),
        (result.healthy_ranges, _ranges),
    )
    return [line for found, say in parts if found and (line := say(found))]
