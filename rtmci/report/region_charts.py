"""Charts of the ten regions. Each takes records of ``methods.wavelet.statistics.compare``."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rtmci.meg.regions import REGIONS
from rtmci.methods.wavelet.features import BANDS, LEVELS
from rtmci.report.figures import CONTROLS, FAINT, INK, MUTED, PATIENTS, head, new_figure
from rtmci.validation.statistics import ALPHA

Tests = Sequence[Mapping[str, Any]]

#: The lobes from front to back. They are drawn on a ring, so that no line crosses a third region.
_LOBES = "FCTPO"


def _differs(tests: Tests) -> list[bool]:
    return [test["t_p_holm"] < ALPHA for test in tests]


def coherence_pairs(pairs: Tests) -> Figure:
    """Both groups' mean coherence, pair by pair."""
    figure = new_figure(3.0)
    axes = figure.subplots()
    places = np.arange(len(pairs))
    patients, controls = ([pair[group] for pair in pairs] for group in ("patients", "controls"))
    axes.vlines(places, controls, patients, color=MUTED, linewidth=1)
    axes.plot(places, controls, "o", color=CONTROLS, markersize=4, label="Controls")
    axes.plot(places, patients, "D", color=PATIENTS, markersize=3.5, label="Patients")
    names = [
        "* " * differs + pair["name"] for pair, differs in zip(pairs, _differs(pairs), strict=True)
    ]
    axes.set_xticks(places, names, rotation=90, fontsize=7.5)
    axes.set(xlim=(-1, len(pairs)), ylabel="Coherence, 0.5 to 80 Hz")
    axes.grid(axis="x", color=FAINT, linewidth=0.4)
    axes.set_axisbelow(True)
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _place(region: str) -> tuple[float, float]:
    angle = np.pi * (_LOBES.index(region[1]) + 0.5) / len(_LOBES)
    return 0.92 * np.sin(-angle if region[0] == "L" else angle), 0.92 * np.cos(angle)


def network(pairs: Tests, hyper: Sequence[str]) -> Figure:
    """The regions on a head, joined where the groups differ; a wider line is a larger change."""
    figure = new_figure(3.2)
    axes = figure.subplots()
    head(axes)
    changes = {
        pair["name"]: pair["patients"] - pair["controls"]
        for pair, differs in zip(pairs, _differs(pairs), strict=True)
        if differs
    }
    largest = max(map(abs, changes.values()), default=0.0)
    for name, change in changes.items():
        x, y = zip(*map(_place, name.split("-")), strict=True)
        colour, dashes = (PATIENTS, "-") if change > 0 else (CONTROLS, "--")
        axes.plot(x, y, dashes, color=colour, linewidth=0.6 + 4 * abs(change) / largest)
    for region in REGIONS:
        fill, ink = (PATIENTS, "white") if region in hyper else ("white", INK)
        axes.plot(*_place(region), "o", markersize=20, color=fill, markeredgecolor=MUTED)
        axes.text(*_place(region), region, color=ink, ha="center", va="center_baseline")
    node: dict[str, Any] = {"marker": "o", "markersize": 10, "mec": MUTED, "linestyle": ""}
    keys = [
        Line2D([], [], color=PATIENTS, label="Hyper-connected", **node),
        Line2D([], [], color="white", label="Hypo-connected", **node),
        Line2D([], [], color=PATIENTS, label="Higher in patients"),
        Line2D([], [], color=CONTROLS, linestyle="--", label="Lower in patients"),
    ]
    title = f"The widest line is a change of {largest:.2g}" if changes else "No pair differs"
    axes.legend(handles=keys, title=title, loc="center left", bbox_to_anchor=(1.02, 0.5))
    return figure


def marker_map(markers: Tests) -> Figure:
    """The t of each marker, regions by bands."""
    figure = new_figure(3.3)
    axes = figure.subplots()
    shape = (len(REGIONS), len(BANDS))
    t = np.reshape([marker["t"] for marker in markers], shape)
    limit = max(3.0, abs(t).max())
    drawn = axes.imshow(t, "RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    rows, columns = np.nonzero(np.reshape(_differs(markers), shape))
    axes.scatter(columns, rows, s=18, color=INK, edgecolors="white", linewidths=0.7)
    for level in range(2, LEVELS + 1):
        axes.axvline(2**level - 2.5, color=INK, linewidth=1)
    axes.set_xticks(range(len(BANDS)), BANDS, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(REGIONS)), REGIONS)
    axes.set(xlabel="Band in Hz, at levels 1, 2 and 3")
    figure.colorbar(drawn, label="t (above 0: higher in patients)")
    return figure
