"""A participant's earlier visits, beside the one that is reported."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from rtmci.core.change import score_change
from rtmci.core.results import Result
from rtmci.publish.verdict import ResultView
from rtmci.report.figures import INK, MUTED, new_figure
from rtmci.report.parts import Part

_MOST_DRAWN = 10


def local_time(started: str | None, *, date_only: bool = False) -> str | None:
    """Return when a session began, in this machine's time zone. A date alone stays a date."""
    try:
        start = datetime.fromisoformat(started or "")
        local = start.astimezone() if start.tzinfo else start
    except (ValueError, OverflowError, OSError):
        return started
    if date_only or not start.tzinfo:
        return f"{local:%Y-%m-%d}"
    offset = f"{local:%z}"
    zone = f"UTC{offset[:3]}:{offset[3:5]}" if local.utcoffset() else "UTC"
    return f"{local:%Y-%m-%d %H:%M} ({zone})"


def _electrodes(result: Result) -> set[str]:
    return set(result.electrodes or result.details.get("quality", ()))


def _differences(visit: Result, result: Result) -> list[str]:
    """What makes a visit's score unlike this one's. The first release kept no model's digest."""
    ids = {visit.model_id, result.model_id}
    caps = _electrodes(visit), _electrodes(result)
    marks = {
        "another model": visit.model != result.model or (len(ids) > 1 and None not in ids),
        "other electrodes": all(caps) and caps[0] != caps[1],
        "test signal": visit.test_signal,
        "partial": visit.partial,
    }
    return [mark for mark, holds in marks.items() if holds]


def _comparable(result: Result, earlier: Sequence[Result]) -> list[Result]:
    """A person is not compared with a test signal."""
    return [v for v in earlier if v.score is not None and v.test_signal == result.test_signal]


def change_text(result: Result, earlier: Sequence[Result]) -> str | None:
    """Return the last earlier score, and what can be said of the change since."""
    if not (scored := _comparable(result, earlier)):
        return None
    last = scored[-1]
    date = local_time(last.started, date_only=True)
    text = f"The last earlier score was {ResultView(last).numbers['score']}"
    text += f", on {date}." if date else "."
    if result.score is None:
        return text
    return f"{text} {score_change(last.to_dict(), result.to_dict()).text}"


def course(visits: Sequence[Result], result: Result) -> Figure:
    """Each visit's score and interval beside its own threshold."""
    figure = new_figure(1.9)
    axes = figure.subplots()
    for place, visit in enumerate(visits):
        unlike = {"another model", "other electrodes"} & set(_differences(visit, result))
        axes.plot([place] * 2, np.array(visit.interval), color=INK, marker="_")
        axes.plot(place, np.array(visit.score), "D", color=INK, mfc="white" if unlike else INK)
        threshold = np.full(2, visit.threshold)
        axes.plot([place - 0.5, place + 0.5], threshold, "--", color=MUTED, linewidth=1)
    dates = [local_time(visit.started, date_only=True) or "undated" for visit in visits]
    names = ["This visit" if v is result else date for v, date in zip(visits, dates, strict=True)]
    axes.set_xticks(range(len(visits)), names, fontsize=8 if len(visits) < 8 else 7)
    axes.set(xlim=(-0.5, len(visits) - 0.5), ylim=(-0.03, 1.03), ylabel="Score")
    return figure


def visits_part(result: Result, earlier: Sequence[Result]) -> Part | None:
    if not earlier:
        return None
    rows = [["Visit", "Score (interval)", "Outcome", "Model", "Take into account"]]
    for visit in (*earlier, result):
        date = local_time(visit.started, date_only=True) or "Undated"
        view, differences = ResultView(visit), ", ".join(_differences(visit, result))
        said = " ".join([*view.caveats, differences]).strip()
        name = f"{date} (this one)" if visit is result else date
        rows.append([name, view.figures or "none", view.outcome, view.model or "none", said])
    drawn = _comparable(result, [*earlier, result])[-_MOST_DRAWN:]
    caption = (
        "Scores with their intervals; dashes are the threshold. A hollow mark is from another "
        "model or other electrodes, so it may be on another scale."
    )
    figures = [(caption, partial(course, drawn, result))] if len(drawn) > 1 else []
    text = change_text(result, earlier) or ""
    return Part("Earlier visits", text, figures=figures, rows=rows, words=True)
