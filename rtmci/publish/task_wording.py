"""The memory task and the session's other measures in words, for people at a terminal."""

from rtmci.core.electrodes import MASTOIDS
from rtmci.core.measures import MEASURES
from rtmci.core.records import AlphaFall, EegInTask, HealthyRanges, Similarity, Task, Wave
from rtmci.core.results import Result


def task_sentence(task: Task) -> str:
    """Return how the memory task went, in one sentence."""
    speed = f", median {task['reaction_time']:.2f} s" if task["reaction_time"] else ""
    missed = f", {task['timed_out']} timed out" if task["timed_out"] else ""
    counts = f"{task['correct']} of {task['trials']} right{speed}{missed}"
    if not task["valid"]:
        return f"Memory task: not valid, so it says nothing about memory ({counts})."
    ends = task["intervals"].get("accuracy")
    return f"Memory task: {counts}" + (
        "; guessing could do as well." if ends and ends[0] <= 0.5 else "."
    )


def reference_of(wave: Wave) -> str:
    """Return what a wave was measured against, such as "T5 and T6"."""
    sites = wave["reference"] or ["the average"]
    return "the mastoids" if sites == [*MASTOIDS] else " and ".join(sites)


def _task_eeg(found: EegInTask) -> str:
    bands = {"frontal theta": found["theta"], "posterior alpha": found["alpha"]}
    said = [f"{title} {band['db']:+.1f} dB" for title, band in bands.items() if band]
    if found["evoked"] and (wave := found["evoked"]["p3"]):
        peak = wave["peak"]
        said.append(
            f"P3 {peak['microvolts']:.1f} µV at {1000 * peak['seconds']:.0f} ms "
            f"against {reference_of(wave)}"
            if peak
            else "no P3 above the noise"
        )
    return f"EEG in the task: {', '.join(said)}." if said else ""


def _reactivity(found: AlphaFall) -> str:
    if found["intervals"]["db"][0] <= 0:
        return "Alpha did not clearly fall when the eyes opened."
    return f"Alpha fell by {found['fall']:.0%} when the eyes opened."


def _similarity(found: Similarity) -> str:
    relative = found["relative"]
    values = (relative or found["raw"]).items()
    form, scale = (".2f", "1 is no change") if relative else (".3g", "1/µV²")
    listed = ", ".join(f"{k.replace('_', ' ')} {v:{form}}" for k, v in values if v is not None)
    return f"Between-run similarity ({scale}): {listed}."


def _ranges(found: HealthyRanges) -> str:
    ranges = {k: v for k, v in found["ranges"].items() if not k.startswith("similarity.raw.")}
    outside = [f"{MEASURES[k].text} ({v['outside']})" for k, v in ranges.items() if v["outside"]]
    counted = (
        f"Outside the clinic's healthy range: {len(outside)} of {len(ranges)} measures, where "
        f"chance gives 1 in 10.{''.join(f' {text}.' for text in outside)}"
    )
    return " ".join([*[counted] * bool(ranges), *found["notes"]])


def task_lines(result: Result) -> list[str]:
    """Return a line for each of the measures that the result has, the memory task first."""
    lines = [
        task_sentence(task) if (task := result.dmts) else "",
        _task_eeg(result.task_eeg) if result.task_eeg and (not task or task["valid"]) else "",
        _reactivity(result.reactivity) if result.reactivity else "",
        _similarity(result.similarity) if result.similarity else "",
        _ranges(result.healthy_ranges) if result.healthy_ranges else "",
    ]
    return list(filter(None, lines))
