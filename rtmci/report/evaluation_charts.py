"""The figures of an evaluation's report. ``y`` is true for patients."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from rtmci.core.signal import Array, Labels
from rtmci.report.figures import CONTROLS, FAINT, INK, MUTED, PATIENTS, new_figure, scalp
from rtmci.validation.metrics import reliability

_EDGES = (-0.02, 1.02)
_DASHES = ("-", "--", "-.", ":")


def _square(axes: Axes, title: str, xlabel: str, ylabel: str) -> None:
    axes.plot([0, 1], [0, 1], color=MUTED, linestyle=":", linewidth=1)
    axes.set(title=title, xlabel=xlabel, ylabel=ylabel, xlim=_EDGES, ylim=_EDGES, aspect=1)


def roc_and_calibration(scores: Array, y: Labels, flagged: Labels) -> Figure:
    from sklearn.metrics import roc_curve

    figure = new_figure(3.3)
    roc, calibration = figure.subplots(1, 2)
    _square(roc, "ROC curve", "False-alarm rate", "Sensitivity")
    roc.plot(*roc_curve(y, scores)[:2], color=INK)
    used = flagged[~y].mean(), flagged[y].mean()
    roc.plot(*used, "D", color=PATIENTS, markeredgecolor="white", label="At the threshold")
    roc.legend(loc="lower right")
    _square(calibration, "Calibration", "Mean score", "Share of patients")
    calibration.plot(*reliability(scores, y), "o-", color=INK)
    return figure


def _dots(axes: Axes, values: Array, y: Labels) -> None:
    """A row of dots for each group that has any, with a bar at its median."""
    spread = np.random.default_rng(0).uniform(-0.28, 0.28, len(y))
    for row, (members, colour) in enumerate([(~y, CONTROLS), (y, PATIENTS)]):
        if members.any():
            heights = row + spread[members]
            axes.scatter(values[members], heights, s=14, color=colour, alpha=0.7, linewidths=0)
            axes.vlines(np.median(values[members]), row - 0.4, row + 0.4, color=INK)
    axes.set(yticks=[0, 1], yticklabels=["Controls", "Patients"], ylim=(-0.6, 1.6))
    axes.tick_params(axis="y", length=0)


def held_out(scores: Array, y: Labels) -> Figure:
    figure = new_figure(1.6)
    axes = figure.subplots()
    _dots(axes, scores, y)
    axes.set(xlim=_EDGES, xlabel="Score")
    return figure


def strips(features: Mapping[str, Array], y: Labels) -> Figure:
    """A panel for each feature, with every person's value."""
    columns = min(3, len(features))
    rows = ceil(len(features) / columns)
    figure = new_figure(1.35 * rows)
    for place, (name, values) in enumerate(features.items()):
        axes = figure.add_subplot(rows, columns, place + 1, title=name)
        _dots(axes, values, y)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.tick_params(labelleft=place % columns == 0)
    return figure


def curves(lines: Mapping[str, Any], counted: str) -> Figure:
    """Accuracies with 1, 2, ... of what is ``counted``."""
    figure = new_figure(2.5)
    axes = figure.subplots()
    for index, (name, values) in enumerate(lines.items()):
        style = _DASHES[index % len(_DASHES)]
        axes.plot(1 + np.arange(len(values)), values, linestyle=style, marker=".", label=name)
    lowest = min(0.45, *(min(values) - 0.03 for values in lines.values()))
    axes.set(xlabel=counted, ylabel="Accuracy", ylim=(lowest, 1.02))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.grid(axis="y", color=FAINT)
    figure.legend(loc="outside upper center", ncols=len(lines))
    return figure


def scalps(
    sites: Sequence[str],
    maps: Mapping[str, Array],
    unit: str,
    limits: tuple[float, float] | None = None,
    marked: Mapping[str, Any] | None = None,
) -> Figure:
    """Maps on one scale: the values' own, or between ``limits`` with white in the middle."""
    rows = ceil(len(maps) / 5)
    columns = ceil(len(maps) / rows)
    figure = new_figure(0.75 + 1.65 * rows)
    everything = np.nan_to_num(list(maps.values()), posinf=0)
    colours = "RdBu_r" if limits else "viridis"
    limits = limits or (everything.min(), everything.max())
    for place, (title, values) in enumerate(maps.items()):
        axes = figure.add_subplot(rows, columns, place + 1, title=title)
        drawn = scalp(axes, sites, values, limits, colours, marked[title] if marked else None)
    figure.colorbar(drawn, ax=figure.axes, location="bottom", shrink=0.4, aspect=30, label=unit)
    return figure
