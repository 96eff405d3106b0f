"""Sections of the evaluation report that compare the groups, whatever the method."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from rtmci.core.electrodes import POSITIONS
from rtmci.core.signal import Array
from rtmci.report import evaluation_charts as charts
from rtmci.training import statistics
from rtmci.training.dataset import Dataset, Labels
from rtmci.training.recipe import Section
from rtmci.training.statistics import ALPHA

_SHOWN = 15


def rank_sum_section(data: Dataset, x: Array | None = None, note: str = "") -> Section:
    """Tests of every feature, of which the clearest are shown. ``x`` replaces ``data.x``."""
    values, y = data.by_person(data.x if x is None else x)
    total = len(data.names)
    records = statistics.rank_sum_records(data.names, values, y, _SHOWN if total > _SHOWN else None)
    shown = f"The {_SHOWN} smallest p of {total:,}" if total > _SHOWN else "Every feature"
    columns = [data.names.index(each["feature"]) for each in records[:6]]
    strips = partial(charts.strips, {data.names[c]: values[:, c] for c in columns}, y)
    split = np.arange(len(y), dtype=float) + len(y) * y
    if statistics.rank_sum(np.asarray(split[:, None]), y)[0] >= ALPHA / total:
        note += " With so few people and so many features, not even a perfect split reaches that."
    return Section(
        "rank_sum",
        "Rank-sum tests",
        f"Two-sided Wilcoxon tests between patients and controls, significant below "
        f"{ALPHA}/{total:,} (Bonferroni). {note}",
        records,
        tables=[(shown, statistics.rank_sum_rows(records))],
        figures=[("Each person's value of the table's first features, with medians", strips)],
    )


def maps_section(
    sites: Sequence[str], values: Mapping[str, Array], y: Labels, what: str
) -> list[Section]:
    """Scalp maps of how the groups differ in each of ``values``, (people, sites), if they fit."""
    rows = [row for row, site in enumerate(sites) if site in POSITIONS]
    if len(rows) < 4:
        return []
    sites = [sites[row] for row in rows]
    tests = {name: statistics.rank_sum(each[:, rows], y) for name, each in values.items()}
    record = {
        name: {site: {"p": p[i], "auc": auc[i]} for i, site in enumerate(sites)}
        for name, (p, auc) in tests.items()
    }
    maps = {name: auc for name, (_, auc) in tests.items()}
    marked = {name: p < ALPHA / len(sites) for name, (p, _) in tests.items()}
    draw = partial(charts.scalps, sites, maps, "Chance that a patient's is higher", (0, 1), marked)
    caption = (
        f"{what}: the chance that a patient's value is above a control's. Rings mark a rank-sum p "
        f"below {ALPHA}/{len(sites)}."
    )
    return [Section("maps", "Scalp maps", record=record, figures=[(caption, draw)])]


def columns_by_site(names: Sequence[str], x: Array, pattern: str, sites: Sequence[str]) -> Array:
    """The features named ``pattern`` with each site in its braces, (people, sites)."""
    return np.asarray(x[:, [names.index(pattern.format(site)) for site in sites]])
