"""The report's part on bursts of temporal slowing, beside their spread in healthy people."""

import json
from collections.abc import Collection
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from rtmci.core.measures import BURST_MEASURES, measure_values
from rtmci.core.records import ClearestBurst
from rtmci.core.results import Result
from rtmci.formats.decisions import clock
from rtmci.pipeline.excerpt import SECONDS, Excerpt
from rtmci.pipeline.usage import Usage
from rtmci.publish.bursts_wording import bursts_sentence
from rtmci.report.parts import Drawing, Part
from rtmci.report.session_signal import interpolated_in, traces

#: Written by ``tools/measure_bursts.py``.
HEALTHY = Path(__file__).with_name("healthy_bursts.json")
_TEMPLES = {"left": "the left temple", "right": "the right temple", "both": "both temples"}
_SHADE = "#e9e0f5"
_MEANING = (
    "Some temporal theta is normal in old age, most often on the left. These figures describe the "
    "recording and are not part of the score; only a trained reader can say whether the waves "
    "are abnormal. Slowing of the whole head is not counted here."
)
_TOO_FEW = "This cap has too few electrodes to tell slowing at a temple from that of the head."


def _shown(name: str, *values: float) -> str:
    """Such as ``3%``, or ``0.4 to 1.7 Hz``."""
    unit = BURST_MEASURES[name].unit
    form = {"": ".0%", "s": ".0f"}.get(unit, ".1f")
    return f"{' to '.join(format(value, form) for value in values)} {unit}".strip()


def _burst(excerpt: Excerpt, repaired: Collection[str], burst: ClearestBurst) -> Figure:
    figure = traces(excerpt, repaired)
    start = burst["start"] - excerpt.start
    figure.axes[0].axvspan(start, start + burst["seconds"], color=_SHADE, linewidth=0, zorder=0)
    return figure


def bursts_part(result: Result, usage: Usage | None) -> Part | None:
    """Return the measures, with the clearest burst if the recording is at hand."""
    if not (found := result.bursts):
        return None
    everyone = json.loads(HEALTHY.read_bytes())["groups"]
    groups = [group for group in everyone if group["eyes"] == found["eyes"]]
    rows = [["Measure", "Here", *(f"{group['title']} ({group['n']})" for group in groups)]]
    for name, value in measure_values(vars(result), BURST_MEASURES).items():
        if value is not None:
            usual = (_shown(name, *group["range"][name]) for group in groups)
            rows.append([BURST_MEASURES[name].text, _shown(name, value), *usual])
    sentence = bursts_sentence(result)
    text = f"{sentence} {_MEANING}" if sentence else _TOO_FEW
    if groups:
        text += (
            " A range holds the middle 90% of the healthy people in public recordings with 16 or "
            f"19 electrodes and eyes {found['eyes']}; so few people give only a rough guide."
        )
    drawn: list[Drawing] = []
    if usage and (burst := found.get("clearest")):
        fits = burst["seconds"] < SECONDS
        middle = burst["start"] + burst["seconds"] / 2 if fits else burst["peak"]
        excerpt = usage.excerpt_at(middle - SECONDS / 2)
        caption = (
            f"The clearest burst, shaded: {burst['band']} over {_TEMPLES[burst['side']]}, for "
            f"{burst['seconds']} s from {clock(burst['start'])}. Cleaned signal; negative is up."
        )
        repaired = interpolated_in(usage, excerpt)
        caption += " A star marks an interpolated electrode." * bool(repaired)
        drawn.append((caption, partial(_burst, excerpt, repaired, burst)))
    return Part("Temporal slowing", text, figures=drawn, rows=rows, small=True)
