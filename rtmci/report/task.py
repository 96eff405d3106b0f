"""The report's sections on the memory task, the EEG during it, and how the rests differ."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import zip_longest

from rtmci.core.measures import MEASURES, measure_interval, trusted_values
from rtmci.core.records import HealthyRange, Task
from rtmci.core.results import Result
from rtmci.publish.task_wording import reference_of, task_sentence
from rtmci.report import task_figures as figures
from rtmci.report.parts import Drawing, Part, named, shown

_SHARES = ("dmts.accuracy", "dmts.load_cost_accuracy")
_NOT_SCORED = "No model that ships with rtmci takes the task into its score."
_NO_NORM = "There is no norm for these until a clinic calibrates a model on its healthy people."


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


def _span(name: str, ends: Iterable[float]) -> str:
    return " to ".join(_number(name, end) for end in ends)


def _title(name: str) -> str:
    return ", ".join(filter(None, [MEASURES[name].text, MEASURES[name].unit]))


def _values(result: Result) -> dict[str, float]:
    """The measures worth showing: raw similarity only where there is no relative one."""
    hidden = "similarity.raw." if result.similarity and result.similarity["relative"] else " "
    return {k: v for k, v in trusted_values(vars(result)).items() if not k.startswith(hidden)}


def _rows(result: Result, starts: tuple[str, ...]) -> list[list[str]]:
    """A row for each measure that has a healthy range, of those whose names start so."""
    rows = []
    for name, value in _values(result).items():
        if name.startswith(starts) and (usual := _ranges(result).get(name)):
            here = _number(name, value) + f" ({usual['outside']})" * bool(usual["outside"])
            norm = _span(name, [usual["low"], usual["high"]]) + " at this age" * usual["by_age"]
            interval = _span(name, measure_interval(vars(result), name) or ())
            rows.append([_title(name), here, interval, norm])
    return [["Measure", "Here", "95% interval", "Healthy range"], *rows] if rows else []


def _norm_text(result: Result, starts: tuple[str, ...]) -> str:
    counts = [each["n"] for name, each in _ranges(result).items() if name.startswith(starts)]
    if not counts:
        return ""
    people = f"up to {max(counts)} healthy people of this clinic"
    return f"The ranges come from {people}; 1 measure in 10 lies outside by chance."


def _by_kind(task: Task) -> str:
    kinds = task["kinds"].items()
    return " ".join(f"{named(kind)}: {of['correct']} of {of['trials']}." for kind, of in kinds)


def _memory(result: Result) -> Part | None:
    if not (task := result.dmts):
        return None
    text = task_sentence(task).removeprefix("Memory task: ")
    text = text[0].upper() + text[1:]
    if not task["valid"]:
        return Part("Memory task", f"{text} {task['reason']}")
    if not (rows := _rows(result, ("dmts.",))):
        return None
    caption = f"Each kind of trial, with 95% intervals. {_by_kind(task)}"
    return Part(
        "Memory task",
        " ".join([text, _NOT_SCORED, _norm_text(result, ("dmts.",))]),
        figures=[(caption, partial(figures.behaviour, task["kinds"]))],
        rows=rows,
    )


def _task_eeg(result: Result) -> Part | None:
    if not (found := result.task_eeg) or (result.dmts and not result.dmts["valid"]):
        return None
    if not (rows := _rows(result, ("task_eeg.",))) and not found["evoked"]:
        return None
    title = "EEG during the task"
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
            "The same responses by phase and by load, each with its number of pictures, and its "
            "mean in the shaded time with a 95% interval."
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
    starts = ("reactivity.", "similarity.")
    if not (rows := _rows(result, starts)):
        return None
    drawn: list[Drawing] = []
    if reactivity or relative:
        caption = "With 95% intervals. Blue bars are the healthy ranges."
        drawn.append(
            (caption, partial(figures.rests, reactivity, similarity or {}, _ranges(result)))
        )
    title = "Between-run similarity" if similarity else "Reactivity"
    title = "Reactivity and between-run similarity" if reactivity and similarity else title
    text = " ".join([*said, _norm_text(result, starts)])
    return Part(title, text, figures=drawn, rows=rows)


def _without_norm(result: Result) -> Part | None:
    """One small table, with two measures to a row, of all that cannot be set beside a range."""
    cells = []
    for name, value in _values(result).items():
        if name not in _ranges(result):
            interval = _span(name, measure_interval(vars(result), name) or ())
            cells.append([_title(name), _number(name, value) + f" ({interval})" * bool(interval)])
    said = [_NO_NORM, "In brackets are 95% intervals."] * bool(cells)
    if result.dmts and result.dmts["valid"] and not _rows(result, ("dmts.",)):
        said += [_NOT_SCORED, f"Right answers: {_by_kind(result.dmts)}"]
    said += result.healthy_ranges["notes"] if result.healthy_ranges else []
    if result.similarity and (standard := result.similarity["standardised"]):
        each = (f"{region.replace('_', ' ')} {shown(z, '+.1f')}" for region, z in standard.items())
        said.append(f"Raw similarity, in SDs from the model's controls: {', '.join(each)}.")
    half = -(-len(cells) // 2)
    rows = [a + b for a, b in zip_longest(cells[:half], cells[half:], fillvalue=["", ""])]
    table = [["Measure", "Here"] * 2, *rows] if rows else []
    return Part("Measures without a norm", " ".join(said), rows=table, small=True) if said else None


def task_parts(result: Result) -> list[Part]:
    """Return the sections that this result has something for."""
    makers = (_memory, _task_eeg, _rests, _without_norm)
    return [part for make in makers if (part := make(result))]
