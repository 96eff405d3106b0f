"""The report's page of signal: ten typical seconds, and a timeline of what was used."""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator

from rtmci.core.results import Result
from rtmci.dsp.montages import chain_of
from rtmci.formats.decisions import clock
from rtmci.pipeline.excerpt import SECONDS, Excerpt
from rtmci.pipeline.usage import PLANNED, Spans, Usage, total
from rtmci.report.figures import CONTROLS, FAINT, INK, MUTED, PATIENTS, new_figure
from rtmci.report.parts import Drawing, Part

_SPACINGS = [step * 10.0**power for power in range(-2, 7) for step in (1, 2, 3, 5, 7)]
_TICKS = (1, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 14400)
_REFERENCES = {
    "average": "against the average of these electrodes",
    "mastoids": "against the mastoids",
    "recorded": "against the recording's own reference",
}
_MOST_ELECTRODE_LANES = 4
_PALE = "#a9b3bd"
_PRINTED_DOTS = 2000
#: A name, its spans and their colour.
_Lane = tuple[str, Spans, str]


def traces(
    excerpt: Excerpt,
    repaired: Collection[str],
    marked: Collection[str] = (),
    tallest: float | None = None,
) -> Figure:
    """A trace for each channel, negative upwards, with a line each second; sizes are in inches."""
    names = excerpt.names
    order = sorted(range(len(names)), key=lambda row: chain_of(names[row]))
    chains = np.array([chain_of(names[row])[0] for row in order])
    places = np.arange(len(order)) + 0.5 * np.cumsum(np.diff(chains, prepend=chains[0]) > 0)
    swing = 2 * np.median(np.percentile(np.abs(np.nan_to_num(excerpt.signal)), 99, axis=1))
    spacing = next((step for step in _SPACINGS if step >= swing > 0), 50.0)
    figure = new_figure(float(np.clip(0.7 + 0.24 * places[-1], 1.8, tallest or 4.6)))
    axes = figure.subplots()
    times = np.arange(excerpt.signal.shape[1]) / excerpt.sfreq
    for place, row in zip(places, order, strict=True):
        colour = PATIENTS if names[row] in (*repaired, *marked) else INK
        axes.plot(times, place + excerpt.signal[row] / spacing, color=colour, linewidth=0.45)
    labels = [names[row][:16] + "*" * (names[row] in repaired) for row in order]
    axes.set_yticks(places, labels, fontsize=7 if tallest else 8)
    axes.set(xlim=(0, SECONDS), ylim=(places[-1] + 1, -1), xticks=range(SECONDS + 1))
    axes.set_xlabel(f"Seconds from {clock(excerpt.start)}")
    axes.grid(axis="x", color=FAINT, linewidth=0.6)
    axes.tick_params(length=0)
    bar = places[-1] + np.array([-0.5, 0.5])
    axes.plot([1.012 * SECONDS] * 2, bar, color=INK, solid_capstyle="butt", clip_on=False)
    axes.text(1.02 * SECONDS, places[-1], f"{spacing:g} µV", va="center", fontsize=8)
    return figure


def _lanes(found: Usage, scored: bool) -> list[_Lane]:
    lanes = [("Scored" if scored else "Passed the cleaning", found.used, CONTROLS)]
    repairs = {f"{name} interpolated": spans for name, spans in found.interpolated.items()}
    ranked = sorted(repairs, key=lambda name: -total(repairs[name]))
    if others := [repairs.pop(name) for name in ranked[_MOST_ELECTRODE_LANES:]]:
        repairs[f"{len(others)} more interpolated"] = _union(np.vstack(others))
    repairs = {"eye movement taken out": found.eyes_removed} | repairs
    lanes += [(f"with {name}", spans, MUTED) for name, spans in repairs.items() if len(spans)]
    reasons = sorted(found.left_out.items(), key=lambda item: -total(item[1]))
    lanes += [(f"Left out: {why[:40]}", at, PATIENTS) for why, at in reasons if why not in PLANNED]
    return lanes + [
        (f"Not for this score: {why}", at, _PALE) for why, at in reasons if why in PLANNED
    ]


def _union(spans: Spans) -> Spans:
    if not len(spans):
        return spans
    starts, stops = np.sort(spans, axis=0).T
    apart = starts[1:] > stops[:-1]
    return np.column_stack([starts[np.append(True, apart)], stops[np.append(apart, True)]])


def _length(spans: Spans) -> str:
    return f"{total(spans):.0f} s" if total(spans) >= 1 else "under 1 s"


def _coarse(spans: Spans, seconds: float) -> Spans:
    """Join what lies too close to print apart, so that a long recording takes no longer to draw."""
    return _union(spans + np.array([0, seconds / _PRINTED_DOTS])) - [0, seconds / _PRINTED_DOTS]


def timeline(
    lanes: Sequence[_Lane], seconds: float, breaks: Sequence[float], mark: float
) -> Figure:
    """A lane for what was used, for each repair of it, and for each reason to leave signal out."""
    figure = new_figure(0.7 + 0.19 * len(lanes))
    axes = figure.subplots()
    for row, (_, spans, colour) in enumerate(lanes):
        bars = [(start, stop - start) for start, stop in _coarse(spans, seconds)]
        axes.axhline(row, color=FAINT, linewidth=0.5, zorder=0)
        axes.broken_barh(bars, (row - 0.33, 0.66), color=colour, linewidth=0.3)
    axes.vlines(breaks, -0.5, len(lanes) - 0.5, color=INK, linewidth=0.6, linestyle=":")
    axes.plot(mark, -0.75, "v", color=INK, ms=5)
    axes.set(xlim=(0, seconds), ylim=(len(lanes) - 0.4, -1.2))
    axes.set_yticks(range(len(lanes)), [name for name, _, _ in lanes], fontsize=8)
    lengths = axes.secondary_yaxis("right")
    lengths.set_yticks(range(len(lanes)), [_length(spans) for _, spans, _ in lanes], fontsize=8)
    lengths.spines["right"].set_visible(False)
    axes.spines["left"].set_visible(False)
    for side in (axes, lengths):
        side.tick_params(axis="y", length=0)
    step = next((step for step in _TICKS if seconds / step <= 8), seconds / 8)
    axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    axes.set_xlabel("Minutes and seconds into the recording")
    return figure


def interpolated_in(found: Usage, excerpt: Excerpt) -> list[str]:
    """Return the electrodes that were interpolated for some of an excerpt."""
    start, stop = excerpt.start, excerpt.start + excerpt.seconds
    return [
        name
        for name, spans in found.interpolated.items()
        if ((spans[:, 0] < stop) & (spans[:, 1] > start)).any()
    ]


def typical_traces(result: Result, found: Usage, height: float | None = None) -> Drawing:
    """Return the ten seconds that stand for the recording."""
    if (excerpt := found.excerpt).raw:
        caption = "The EEG as it was recorded: its middle, with no cleaning. Negative is up."
        return caption, partial(traces, excerpt, (), (), height)
    repaired = interpolated_in(found, excerpt)
    caption = f"The EEG {'after cleaning' if result.score is None else 'as it was scored'}: "
    whole = round(excerpt.seconds, 1) >= SECONDS
    caption += "ten typical seconds." if whole else "its longest unbroken stretch."
    if found.signal.reference:
        caption += f" Shown {_REFERENCES[found.signal.reference]}."
    caption += " Negative is up."
    if set(repaired) & set(excerpt.names):
        caption += " A star marks an electrode interpolated for some or all of this time."
    return caption, partial(traces, excerpt, repaired, (), height)


def use_text(found: Usage, scored: bool) -> str:
    """Return in a sentence or two how much of the recording was used, and what was not."""
    faults = {reason: spans for reason, spans in found.left_out.items() if reason not in PLANNED}
    offered = total(found.used) + sum(map(total, faults.values()))
    if not offered:
        return "The recording has no rest of the kind that the model needs."
    rest = f"eyes-{found.eyes} rest" if found.eyes else "rest"
    fate = "were scored" if scored else "passed the cleaning"
    text = f"{total(found.used):.0f} s of {offered:.0f} s of {rest} {fate}."
    reasons = sorted(faults.items(), key=lambda item: -total(item[1]))
    listed = ", ".join(f"{reason} ({_length(spans)})" for reason, spans in reasons)
    return f"{text} Left out: {listed}." if reasons else text


def signal_parts(result: Result, found: Usage | None, with_traces: bool = True) -> list[Part]:
    if not found:
        return []
    parts = [Part("Typical signal", figures=[typical_traces(result, found)])] * with_traces
    if len(found.used) or found.left_out:
        scored = result.score is not None
        caption = f"{use_text(found, scored)} The triangle marks the ten typical seconds."
        caption += " Dotted lines are breaks in the recording." * bool(found.breaks)
        lanes, mark = _lanes(found, scored), found.excerpt.start + found.excerpt.seconds / 2
        drawing: Drawing = (caption, partial(timeline, lanes, found.seconds, found.breaks, mark))
        parts.append(Part("What was used, and what was left out", figures=[drawing]))
    return parts
