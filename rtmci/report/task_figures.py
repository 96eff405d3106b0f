"""The figures of the memory task, the EEG during it, and the rests."""

from collections.abc import Mapping, Sequence
from itertools import cycle, product
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtmci.methods.measures.evoked import COMPONENTS
from rtmci.report.figures import CONTROLS, FAINT, INK, MUTED, new_figure
from rtmci.report.parts import named

Record = Mapping[str, Any]
_BANDS = {"theta": "Frontal theta", "alpha": "Posterior alpha"}
_WAVES = {"n1": "Back of the head (N1)", "p3": "Top of the head (P3)"}


def _dot(axes: Axes, place: int, value: float | None, ends: Sequence[float] | None) -> None:
    if ends:
        axes.plot([place, place], ends, color=INK, linewidth=1.2, clip_on=False)
    if value is not None:
        axes.plot(place, value, "o", color=INK, markersize=5, clip_on=False)


def _dots(axes: Axes, groups: Mapping[str, Record], key: str) -> None:
    """The measure ``key`` of each group, with its interval."""
    for place, each in enumerate(groups.values()):
        _dot(axes, place, each[key], each.get("intervals", {}).get(key))
    _name_places(axes, list(groups))


def _name_places(axes: Axes, names: Sequence[str]) -> None:
    axes.set_xticks(range(len(names)), [named(name).replace(" ", "\n") for name in names])
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.tick_params(axis="x", length=0)


def _level(axes: Axes, value: float, text: str = "") -> None:
    axes.axhline(value, color=MUTED, linestyle="--", linewidth=0.8, zorder=1)
    axes.text(1, value, text, transform=axes.get_yaxis_transform(), va="center", color=MUTED)


def behaviour(kinds: Mapping[str, Record]) -> Figure:
    figure = new_figure(1.8)
    right, speed = figure.subplots(1, 2)
    _dots(right, kinds, "accuracy")
    _level(right, 0.5, " guessing")
    right.set(title="Answers that were right", ylim=(0, 1))
    right.set_yticks([0, 0.5, 1], ["0", "50%", "100%"])
    _dots(speed, kinds, "reaction_time")
    speed.set(title="Median reaction time, s", ylim=(0, None))
    return figure


def _wave(axes: Axes, seconds: Sequence[float], wave: Record) -> None:
    axes.axhspan(-2 * wave["noise"], 2 * wave["noise"], color=FAINT, linewidth=0)
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.plot(seconds, wave["microvolts"], color=INK, linewidth=1.2)
    if peak := wave["peak"]:
        axes.plot(peak["seconds"], peak["microvolts"], "o", color=INK, markersize=5)
    else:
        axes.text(0.98, 0.98, "no clear peak", transform=axes.transAxes, ha="right", va="top")
    axes.margins(x=0, y=0.2)
    axes.set(xlabel="Seconds from the picture", ylabel="µV")


def task_eeg(found: Record) -> Figure:
    evoked = found["evoked"] or {}
    bands = [band for band in _BANDS if found[band]]
    waves = [name for name in _WAVES if evoked.get(name)]
    figure, widths = new_figure(1.9), [1] * len(bands) + [2] * len(waves)
    panels = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    for axes, band in zip(panels, bands, strict=False):
        _dots(axes, found[band]["by_load"] or {"all": found[band]}, "db")
        _level(axes, 0)
        axes.set(title=_BANDS[band], xlabel="Shapes", ylabel="Change, dB")
    for axes, name in zip(panels[len(bands) :], waves, strict=True):
        _wave(axes, evoked["seconds"], evoked[name])
        axes.set_title(_WAVES[name])
    return figure


def by_condition(evoked: Record) -> Figure:
    """Each wave by phase, then by load, with its window's mean and that mean's 95% interval."""
    waves = [name for name in _WAVES if evoked[name]]
    splits = {
        "phase": {named(phase): each for phase, each in evoked["by_phase"].items()},
        "load": {f"{load} shapes": each for load, each in evoked["by_load"].items()},
    }
    figure = new_figure(2.5)
    panels, keys = figure.subplots(2, 2 * len(waves), sharey="row", height_ratios=(5, 3))
    for axes, key, (name, split) in zip(panels, keys, product(waves, splits), strict=True):
        axes.axvspan(*COMPONENTS[name][1], color=FAINT, linewidth=0)
        axes.axvline(0, color=MUTED, linewidth=0.8)
        for (title, each), style in zip(splits[split].items(), cycle(("-", "--", ":"))):
            mean, (low, high) = each[name]["mean"], each[name]["intervals"]["mean"]
            label = f"{title}, n = {each['pictures']}\n{mean:.1f} ± {(high - low) / 2:.1f} µV"
            wave = each[name]["microvolts"]
            axes.plot(evoked["seconds"], wave, style, color=INK, linewidth=1, label=label)
        axes.margins(x=0)
        axes.set(title=f"{name.upper()} by {split}", xlabel="Seconds", xticks=(0, 0.3, 0.6))
        key.axis("off")
        key.legend(*axes.get_legend_handles_labels(), loc="center", frameon=False, borderpad=0)
    panels[0].set_ylabel("µV")
    return figure


def _healthy(axes: Axes, place: int, usual: Record | None) -> None:
    if usual:
        across = [place - 0.25, place + 0.25]
        axes.fill_between(across, usual["low"], usual["high"], color=CONTROLS, alpha=0.22, lw=0)


def rests(reactivity: Record | None, similarity: Record, ranges: Mapping[str, Record]) -> Figure:
    relative = similarity.get("relative", {})
    figure = new_figure(1.7)
    widths = [1, 5] if reactivity else [1]
    panels = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    if reactivity:
        _healthy(panels[0], 0, ranges.get("reactivity.db"))
        _dots(panels[0], {"eyes_opened": reactivity}, "db")
        _level(panels[0], 0)
        panels[0].set_title("Fall of alpha, dB")
    axes = panels[-1]
    if not relative:
        axes.axis("off")
        return figure
    for place, (region, value) in enumerate(relative.items()):
        _healthy(axes, place, ranges.get(f"similarity.relative.{region}"))
        _dot(axes, place, value, similarity["intervals"]["relative"].get(region))
    _name_places(axes, list(relative))
    _level(axes, 1, " no change")
    axes.set(title="Similarity of the rests", ylim=(0, max(1.3, axes.get_ylim()[1])))
    return figure
