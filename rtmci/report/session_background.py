"""The report's description of the background: findings, their traces, measures and maps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from rtmci.core.background import (
    BACKGROUND_MEASURES,
    BANDS,
    MAIN_MEASURES,
    NOT_SOUGHT,
    Background,
    BackgroundFinding,
)
from rtmci.core.electrodes import REGIONS
from rtmci.formats.decisions import clock
from rtmci.formats.stated_filters import FILTERS
from rtmci.pipeline.trace import NO_TRACE
from rtmci.pipeline.usage import Usage, usage_of
from rtmci.report.figures import new_figure, scalp
from rtmci.report.parts import Drawing, Part, named
from rtmci.report.session_signal import interpolated_in, traces

_SHARES = ("reactivity", "gradient", "slow_share", "relative.")
#: The absolute maps span at most this many factors of ten below the strongest band and site.
_DECADES = 3


@dataclass(frozen=True)
class BackgroundSummary:
    """What the first page says of the background. ``remarks`` are the findings of less weight."""

    title: str
    remarks: Sequence[str]
    traces: Drawing | None
    rows: Sequence[Sequence[str]]
    maps: Drawing | None
    notes: str


def _number(name: str, value: float) -> str:
    if name.startswith(_SHARES):
        return f"{round(100 * value)}%"
    if not BACKGROUND_MEASURES[name].unit:
        return f"{round(value, 2) + 0.0:.2f}"
    return f"{value:.1f}" if value < 100 else f"{value:.0f}"


def _cells(found: Background, name: str) -> tuple[str, str]:
    """Return a measure, marked if it is outside the healthy range, and that range."""
    value, usual = found["measures"][name], found["ranges"].get(name)
    here = "none" if value is None else _number(name, value)
    if not usual:
        return here, ""
    mark = {"above": " ▲", "below": " ▼", None: ""}[usual["outside"]]
    return here + mark, f"{_number(name, usual['low'])} to {_number(name, usual['high'])}"


def band_maps(sites: Sequence[str], power: Mapping[str, Sequence[float]]) -> Figure:
    """A map of each band, with one scale for the absolute power and one for the relative."""
    absolute = np.maximum([power[band] for band in BANDS], 1e-6)
    relative, top = 100 * absolute / absolute.sum(axis=0), float(np.log10(absolute.max()))
    bottom = float(np.clip(np.log10(absolute.min()), top - _DECADES, top - 2))
    figure = new_figure(1.75, 3.3)
    upper, lower = figure.subplots(2, len(BANDS))
    for column, (band, (low, high)) in enumerate(BANDS.items()):
        power_map = scalp(upper[column], sites, np.log10(absolute[column]), (bottom, top))
        share_map = scalp(lower[column], sites, relative[column], (0, 100))
        upper[column].set_title(f"{band}\n{low}-{high} Hz", fontsize=7, pad=0)
    decades = np.arange(np.ceil(bottom), np.floor(top) + 1)
    scales = [
        (power_map, upper, decades, [f"{10**each:g} µV²" for each in decades]),
        (share_map, lower, np.array([0, 50, 100]), ["0%", "50%", "100%"]),
    ]
    for drawn, row, ticks, labels in scales:
        bar = figure.colorbar(drawn, ax=list(row), shrink=0.85, aspect=9, pad=0.02)
        bar.set_ticks(ticks.tolist(), labels=labels, fontsize=7)
    return figure


def _shown_by(
    usage: Usage, found: Background, finding: BackgroundFinding, height: float | None = None
) -> Drawing:
    """Return the ten seconds that show a finding best, with its electrodes in colour."""
    start, marked = finding["start"] or 0, finding["sites"]
    how = "cleaned where it was scored, and only filtered elsewhere"
    cleaned = set(usage.signal.names) - set(interpolated_in(usage, usage.excerpt_at(start)))
    if not set(found["sites"]) <= cleaned:  # the model did not get all that was described
        usage, how = usage_of(usage.recording, None, lambda: NO_TRACE) or usage, "only filtered"
    excerpt = usage.excerpt_at(start)
    if rows := [row for row, name in enumerate(excerpt.names) if name in found["sites"]]:
        names = [excerpt.names[row] for row in rows]
        excerpt = replace(excerpt, names=names, signal=excerpt.signal[rows])
    caption = f"{named(finding['code'])}, from {clock(excerpt.start)}"
    caption += ", clearest in the coloured traces" * (0 < len(marked) < len(excerpt.names))
    caption += f". Average reference, {how}; negative is up."
    return caption, partial(traces, excerpt, (), marked * (len(marked) < len(rows)), height)


def _with_traces(found: Background) -> list[BackgroundFinding]:
    """Return a finding for each page that shows one, those that need a reader first."""
    pages: dict[float, BackgroundFinding] = {}
    for finding in sorted(found["findings"], key=lambda each: not each["needs_reading"]):
        if finding["start"] is not None:
            pages.setdefault(finding["start"], finding)
    return list(pages.values())


def describe(found: Background, usage: Usage | None, height: float) -> BackgroundSummary:
    """Return the first page's part, whose traces are at most ``height`` inches tall."""
    remarks = [each["text"] for each in found["findings"] if not each["needs_reading"]]
    if found["measures"] and not found["findings"]:
        remarks = ["None of the findings that rtmci looks for."]
    rows = [
        [measure.text + f", {measure.unit}" * bool(measure.unit), *_cells(found, name)]
        for name, measure in MAIN_MEASURES.items()
        if name in found["measures"]
    ]
    notes = []
    if found["ranges"]:
        notes.append(
            f"The ranges hold 90% of {found['healthy']}. So few give only a rough guide, and a "
            "measure outside (▲▼) is not by itself abnormal."
        )
    if usage:
        filters = usage.recording.info.extras.get(FILTERS) or "not stated"
        notes.append(f"The recording's own filters: {filters}.")
    shown = _with_traces(found)
    caption = "Absolute and relative power, at the dots."
    return BackgroundSummary(
        f"The background{f', eyes {eyes}' if (eyes := found['eyes']) else ''}",
        remarks,
        _shown_by(usage, found, shown[0], height) if usage and shown else None,
        [
            row[: 3 if found["ranges"] else 2]
            for row in (["Measure", "Here", "Healthy"], *rows)
            if rows
        ],
        (caption, partial(band_maps, found["sites"], found["power"])) if found["power"] else None,
        " ".join([*notes, *found["unseen"], NOT_SOUGHT]),
    )


def background_parts(found: Background | None, usage: Usage | None) -> list[Part]:
    """Return the traces of the further findings, and the measures by region and by pair."""
    if not found:
        return []
    drawn = [_shown_by(usage, found, each) for each in _with_traces(found)[1:3]] if usage else []
    parts = [Part("More traces of the findings", figures=drawn)] * bool(drawn)

    def cell(name: str) -> str:
        here, usual = _cells(found, name)
        return f"{here} ({usual})" if usual else here

    rows = []
    for kind, unit in (("absolute", "µV²"), ("relative", "share")):
        for region in REGIONS:
            names = [f"{kind}.{band}.{region}" for band in BANDS]
            if all(name in found["measures"] for name in names):
                rows.append([f"{named(region)}, {unit}", *map(cell, names)])
    text = "Healthy ranges are in brackets." * bool(found["ranges"])
    pairs = [name for name in found["measures"] if name.startswith("asymmetry.")]
    if listed := "; ".join(f"{name.partition('.')[2]} {cell(name)}" for name in pairs):
        text += f" Asymmetry, from -1 (all on the left) to 1 (all on the right): {listed}."
    if rows:
        head = ["Region", *map(named, BANDS)]
        parts.append(Part("Band power and asymmetry", text.strip(), rows=[head, *rows], small=True))
    return parts
