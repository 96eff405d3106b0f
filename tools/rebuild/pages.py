"""The measured figures of the default model, as the tables and the picture of the manual."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.core.caps import CAPS, HEADSETS
from rtmci.core.signal import Array
from rtmci.models.catalogue import DEFAULT, OPEN, best_version
from rtmci.report.wording import Rows, figure
from tools.rebuild.changes import TESTS
from tools.rebuild.eyes_closed import WITHOUT_DEMENTIA, Measured
from tools.rebuild.eyes_open import Carried
from tools.rebuild.measures import Person, scored

_NESTED = ("auc", "sensitivity", "specificity")


def headsets(closed: Mapping[str, Measured], cut: Mapping[str, Measured]) -> Rows:
    """Return each headset's version and figures; ``cut`` are caps with electrodes absent."""

    def row(title: str, cap: str, electrodes: tuple[str, ...], own: Measured | None) -> list[str]:
        version, twin = (best_version(family, electrodes) for family in (DEFAULT, OPEN))
        if not version:
            return [title, cap, "no score: nothing at the back of the head", *[""] * 5]
        each = own or closed[version.name]
        return [
            title,
            cap,
            "no score: [below the bar](validation.md#the-versions)"
            if version.withheld
            else f"`{version.name}`",
            *("" if version.withheld else figure(each.nested, name) for name in _NESTED),
            each.flagged(*WITHOUT_DEMENTIA),
            f"`{twin.name}`" if twin and not twin.withheld else "no score",
        ]

    head = ["Headset", "`--cap`", "Eyes closed", "AUC", "Sensitivity", "Specificity"]
    caps = (CAPS["cap16"], CAPS["cap8"], *HEADSETS)
    return [
        [*head, "Flagged elsewhere", "Eyes open"],
        row("10-20, or more", "`cap19`, `cap30`, nets", CAPS["cap19"].electrodes, None),
        *(row(title, "", each.model.extraction.electrodes, each) for title, each in cut.items()),
        *(row(cap.title, f"`{cap.name}`", cap.electrodes, None) for cap in caps),
    ]


def _by_version(models: Sequence[Measured], columns: Mapping[str, Callable[[Any], str]]) -> Rows:
    body = ([f"`{m.model.name}`", *(cell(m) for cell in columns.values())] for m in models)
    return [["Version", *columns], *body]


def _sites(each: Measured) -> str:
    sites = each.model.extraction.electrodes
    caps = (f"`{name}`" for name in ("cap19", "cap16", "cap8") if CAPS[name].electrodes == sites)
    return next(caps, " ".join(sites))


def _flagged(cohort: str) -> Callable[[Measured], str]:
    return lambda each: each.flagged(cohort)


def versions(models: Sequence[Measured]) -> Rows:
    """Return the table of the eyes-closed versions, the largest first."""
    gate = {
        "Sites": _sites,
        "Threshold": lambda m: f"{m.model.threshold:.3f}",
        "Raised, after flagging": lambda m: m.at_first or "no",
        "`ahepa` AUC": lambda m: f"{m.nested['auc']:.3f}",
        **{f"Flagged in `{cohort}`": _flagged(cohort) for cohort in WITHOUT_DEMENTIA},
        "Shipped": lambda m: "no" if m.withheld else "yes",
    }
    return _by_version(models, gate)


def open_version(first: Carried) -> Rows:
    """Return the figures of the largest version for open eyes. The others' are on their cards."""
    return [
        ["Version", "Threshold", "`kelantan`, nested", "`tehran`"],
        [f"`{first.model.name}`", f"{first.model.threshold:.3f}", first.at_home, first.abroad],
    ]


def eyes_warnings(people: Mapping[str, Sequence[Person]]) -> Rows:
    """Return how often each group, taken as eyes closed, is warned of open eyes."""
    groups = {
        "`tehran`, healthy, eyes open": ("tehran", "C"),
        "`tehran`, patients, eyes open": ("tehran", "A"),
        "`ahepa`, healthy": ("ahepa", "C"),
        "`kyiv`, healthy": ("kyiv", "C"),
        "`ahepa`, patients": ("ahepa", "AF"),
    }
    rows = [["Taken as eyes closed", "Warned of open eyes"]]
    for who, (cohort, labels) in groups.items():
        members = scored(people[cohort], labels)
        rows.append([who, f"{sum(person.eyes_warning for person in members)} of {len(members)}"])
    return rows


def _moved(moves: Array, small: float) -> str:
    kept = moves[~np.isnan(moves)]
    parts = [f"{kept.max():.3f}"] if len(kept) else []
    if over := int((kept.round(3) > small).sum()):
        parts.append(f"{over} of {len(moves)} over")
    if declined := len(moves) - len(kept):
        parts.append(f"{declined} of {len(moves)} no score")
    return ", ".join(parts) or "n/a"


def changes(moves: Mapping[str, Mapping[str, Sequence[float]]]) -> Rows:
    """Return the largest move under each test, from each model's moves by test."""
    body = (
        [test, f"{small:g}", *(_moved(np.array(own[test]), small) for own in moves.values())]
        for test, (small, _) in TESTS.items()
    )
    return [["Change", "Tolerance", *(f"`{name}`" for name in moves)], *body]


def draw_scores(largest: Measured, without_midline: Measured, carried: Carried, path: Path) -> None:
    """Everybody's score from the version that their cap gets; held out for the training people."""
    from matplotlib.figure import Figure

    held_out = largest.model.card["held_out_scores"]

    def scores(people: Sequence[Person], labels: str) -> list[float | None]:
        return [person.score for person in scored(people, labels)]

    ancona, people = without_midline.people["ancona"], largest.people
    rows: dict[str, tuple[Any, Any, bool]] = {
        "ahepa: Alzheimer's, held out": (held_out["patients"], largest.model, True),
        "ahepa: frontotemporal": (scores(people["ahepa"], "F"), largest.model, True),
        "ahepa: healthy, held out": (held_out["controls"], largest.model, False),
        "ancona: Alzheimer's": (scores(ancona, "A"), without_midline.model, True),
        "ancona: healthy": (scores(ancona, "C"), without_midline.model, False),
        "kyiv: healthy students": (scores(people["kyiv"], "C"), largest.model, False),
        "kelantan: no dementia": (scores(people["kelantan"], "CD"), largest.model, False),
        "eyes open, kelantan: no dementia": (scores(carried.kelantan, "CD"), carried.model, False),
        "eyes open, tehran: Alzheimer's": (scores(carried.tehran, "A"), carried.model, True),
        "eyes open, tehran: healthy": (scores(carried.tehran, "C"), carried.model, False),
    }
    picture = Figure((7.5, 4.2), layout="constrained")
    axes, random = picture.subplots(), np.random.default_rng(0)
    for row, (values, model, ill) in enumerate(rows.values()):
        style: dict[str, Any] = {"c": "#c2571a", "marker": "^"} if ill else {"c": "#1f6aa5"}
        axes.scatter(values, row + random.uniform(-0.22, 0.22, len(values)), 22, alpha=0.8, **style)
        axes.vlines(model.threshold, row - 0.45, row + 0.45, "0.2")
    axes.set(xlim=(0, 1.005), xlabel="Score (the line is the threshold)")
    axes.set_yticks(range(len(rows)), list(rows))
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    picture.savefig(path, dpi=110, metadata={"Software": None})
