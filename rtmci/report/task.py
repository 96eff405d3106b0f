"""The report's sections on the memory task, the EEG during it, and how the rests differ."""

from collections.abc import Iterable, Mapping
from functools import partial

from rtmci.core.measures import MEASURES, measure_interval, measure_values
from rtmci.core.records import HealthyRange
from rtmci.core.results import Result
from rtmci.publish.task_wording import reference_of, task_sentence
from rtmci.report import task_figures as figures
from rtmci.report.parts import Drawing, Part, named, shown

_SHARES = ("dmts.accuracy", "dmts.load_cost_accuracy")
_NOT_SCORED = "No model that ships with rtmci takes the task into its score."
_NO_NORM = "There is no norm for these until a clinic runs rtmci calibrate on its healthy people."


def _number(name: str, value: float) -> str:
    unit = MEASURES[name].unit
    if name in _SHARES:
        return f"{round(100 * value)}%"
    if unit == "1/µV²":
        return f"{value:.3g}"
    places = 1 if unit in ("dB", "µV") or name == "dmts.capacity" else 2
    return f"{round(value, places) + 0.0:.{places}f}"


def _ranges(result: Result) -> Mapping[str, HealthyRange]:
    return result.healthy_ranges["ranges"] if result.healthy_ranges else {}


def _rows(result: Result, starts: tuple[str, ...]) -> list[list[str]]:
    """A row for each measure that the result has, of those whose names start so."""
    rows, ranges = [], _ranges(result)
    for name, value in measure_values(vars(result)).items():
        if value is None or not name.startswith(starts):
            continue

        def span(ends: Iterable[float], name: str = name) -> str:
            return " to ".join(_number(name, end) for end in ends)

        norm, measure = "no norm", MEASURES[name]
        here = _number(name, value)
        if usual := ranges.get(name):
            norm = span([usual["low"], usual["high"]]) + " at this age" * usual["by_age"]
            here += f" ({usual['outside']})" * bool(usual["outside"])
        title = measure.text + f", {measure.unit}" * bool(measure.unit)
        rows.append([title, here, span(measure_interval(vars(result), name) or ()), norm])
    return [["Measure", "Here", "95% interval", "Healthy range"], *rows] if rows else []


def _norm_text(result: Result, starts: tuple[str, ...]) -> str:
    counts = [each["n"] for name, each in _ranges(result).items() if name.startswith(starts)]
    if counts:
        people = f"up to {max(counts)} healthy people of this clinic"
        return f"The ranges come from {people}; 1 measure in 10 lies outside by chance."
    return "There is no norm for these." if result.healthy_ranges else _NO_NORM


def _memory(result: Result) -> Part | None:
    if not (task := result.dmts):
        return None
    text = task_sentence(task).removeprefix("Memory task: ")
    text = text[0].upper() + text[1:]
    if not task["valid"]:
        return Part("Memory task", f"{text} {task['reason']}")
    counts = (f"{named(k)}: {v['correct']} of {v['trials']}" for k, v in task["kinds"].items())
    caption = f"Each kind of trial, with 95% intervals. {'. '.join(counts)}."
    notes = result.healthy_ranges["notes"] if result.healthy_ranges else []
    return Part(
        "Memory task",
        " ".join([text, _NOT_SCORED, _norm_text(result, ("dmts.",)), *notes]),
        figures=[(caption, partial(figures.behaviour, task["kinds"]))],
        rows=_rows(result, ("dmts.",)),
    )


def _task_eeg(result: Result) -> Part | None:
    if not (found := result.task_eeg) or (result.dmts and not result.dmts["valid"]):
        return None
    title = "EEG during the task"
    if not (rows := _rows(result, ("task_eeg.",))):
        return Part(title, "It was not measured: too few trials had enough clean signal.")
    text = (
        "While shapes are held in mind, frontal theta usually rises and posterior alpha changes, "
        f"the more so with more shapes. {found['trials']} trials had clean signal. "
    )
    caption = "Rhythms in the delay against the second before the trial, with 95% intervals."
    caption *= bool(found["theta"] or found["alpha"])
    if evoked := found["evoked"]:
        caption += (
            f" The mean response to {evoked['pictures']} pictures; noise alone mostly stays in the "
            "grey band, and a peak is marked only if it stands out."
        )
        if p3 := evoked["p3"]:
            caption += f" The P3 is taken at {', '.join(p3['sites'])}, against {reference_of(p3)}."
    drawn = [(caption.strip(), partial(figures.task_eeg, found))]
    if evoked and evoked.get("by_phase"):
        caption = (
            "The same responses by phase and by load, each with its number of pictures and its "
            "mean in the shaded time."
        )
        drawn.append((caption, partial(figures.by_condition, evoked)))
    return Part(title, text + _norm_text(result, ("task_eeg.",)), figures=drawn, rows=rows)


def _rests(result: Result) -> Part | None:
    reactivity, similarity = result.reactivity, result.similarity
    relative, said = similarity and similarity["relative"], []
    if reactivity and reactivity["confirms_closed"]:
        said.append(
            f"Alpha fell by {reactivity['fall']:.0%} when the eyes opened, which confirms that "
            "they had been closed."
        )
    elif reactivity:
        said.append(
            "Alpha hardly fell, if at all, when the eyes opened. Illness and drowsiness do this, "
            "and so do eyes that were never closed."
        )
    if relative:
        said.append(
            "A similarity of 1 means that the rests before and after the task were as alike as "
            "each was within itself; lower means that the EEG changed."
        )
    elif similarity:
        said.append(
            "Raw similarity is higher if the rests were alike, and depends on the amplifier."
        )
    if not said:
        return None
    starts = ("reactivity.", "similarity.relative." if relative else "similarity.raw.")
    points = []
    if similarity and (standard := similarity["standardised"]):
        each = (f"{region.replace('_', ' ')} {shown(z, '+.1f')}" for region, z in standard.items())
        points.append(f"Raw similarity, in SDs from the model's controls: {', '.join(each)}.")
    drawn: list[Drawing] = []
    if reactivity or relative:
        caption = "With 95% intervals." + " Blue bars are the healthy ranges." * any(
            name.startswith(starts) for name in _ranges(result)
        )
        drawn.append(
            (caption, partial(figures.rests, reactivity, similarity or {}, _ranges(result)))
        )
    title = "Between-run similarity" if similarity else "Reactivity"
    title = "Reactivity and between-run similarity" if reactivity and similarity else title
    text = " ".join([*said, _norm_text(result, starts)])
    return Part(title, text, points, drawn, _rows(result, starts))


def task_parts(result: Result) -> list[Part]:
    """Return the sections that this result has something for."""
    return [part for make in (_memory, _task_eeg, _rests) if (part := make(result))]
