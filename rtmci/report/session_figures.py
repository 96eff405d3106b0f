"""The figures of a session's report, drawn from its result."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from rtmci.core.records import ScalpMap, Spectrum, TrainingScores
from rtmci.report.figures import CONTROLS, FAINT, INK, MUTED, PATIENTS, new_figure, scalp

_BINS = np.linspace(0, 1, 21)
_BANDS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30)}


def scale(
    score: float,
    interval: tuple[float, float],
    threshold: float,
    training: TrainingScores | None,
    label: str,
) -> Figure:
    """The score on its scale, above a histogram of each training group."""
    groups = []
    if training:
        groups += [("controls", training["controls"], CONTROLS)]
        groups += [("patients", training["patients"], PATIENTS)]
    figure = new_figure(1.05 + 0.6 * len(groups))
    own, *rows = figure.subplots(1 + len(groups), sharex=True, squeeze=False)[:, 0]
    own.plot(interval, [0, 0], color=INK, linewidth=2.5, marker="|", markersize=10, clip_on=False)
    own.plot(score, 0, "D", color=INK, markersize=9, markeredgecolor="white", clip_on=False)
    own.set(ylim=(-1, 1), xlim=(0, 1))
    own.set_ylabel("This\nrecording", fontweight="bold")
    own.text(threshold, 1.05, f"threshold {label}", ha="center", va="bottom", color=MUTED)
    for axes, (group, scores, colour) in zip(rows, groups, strict=True):
        axes.hist(scores, _BINS, color=colour, edgecolor="white")
        axes.set_ylabel(f"{len(scores)}\n{group}", color=colour)
        axes.axvline(score, color=INK, linewidth=0.8)
    for axes in (own, *rows):
        axes.axvline(threshold, color=MUTED, linestyle="--", linewidth=1)
        axes.set_yticks([])
        axes.yaxis.label.set(rotation=0, ha="right", va="center")
        axes.spines["left"].set_visible(False)
        axes.tick_params(length=0)
    axes.set_xticks(np.linspace(0, 1, 11))
    axes.set_xlabel("Score: higher is more like the model's patients")
    return figure


def spectrum(curve: Spectrum) -> Figure:
    figure = new_figure(2.3)
    axes = figure.subplots()
    if "controls" in curve:
        band = np.array(curve["controls"], dtype=float)
        axes.fill_between(
            curve["hz"], band[0], band[1], color=CONTROLS, alpha=0.22, lw=0, label="Controls' range"
        )
    axes.plot(curve["hz"], np.array(curve["db"], dtype=float), color=INK, label="This recording")
    across = axes.get_xaxis_transform()
    for name, (low, high) in _BANDS.items():
        axes.axvline(low, color=FAINT, linewidth=0.8, zorder=0)
        axes.text((low + high) / 2, 1.01, name, transform=across, ha="center", color=MUTED)
    axes.set(xlabel="Hz", ylabel=curve["unit"], xlim=(curve["hz"][0], curve["hz"][-1]))
    axes.legend(loc="upper right")
    return figure


def maps(found: Mapping[str, ScalpMap]) -> Figure:
    """A column for each measure: this recording, over the middle of the controls' range."""
    compared = any("controls" in each for each in found.values())
    figure = new_figure(3.5 if compared else 2.1)
    grid = figure.subplots(1 + compared, len(found), squeeze=False)
    for column, (title, each) in zip(grid.T, found.items(), strict=True):
        values = np.array(each["values"], dtype=float)
        low, high = np.array(each.get("controls", [values, values]), dtype=float)
        everything = np.nan_to_num([values, low, high])
        limits = (everything.min(), everything.max() + 1e-6)
        outside = (values < low) | (values > high)
        drawn = scalp(column[0], each["sites"], values, limits, marked=outside)
        column[0].set_title(title)
        if "controls" in each:
            scalp(column[1], each["sites"], (low + high) / 2, limits)
        elif compared:
            column[1].axis("off")
        bar = figure.colorbar(drawn, ax=list(column), location="bottom", shrink=0.6, aspect=18)
        bar.set_label(each["unit"], labelpad=1)
    for axes, name in zip(grid[:, 0], ["This recording", "Controls"], strict=False):
        axes.text(-0.1, 0.48, name, transform=axes.transAxes, rotation=90, ha="right", va="center")
    return figure
