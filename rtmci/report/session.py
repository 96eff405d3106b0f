"""The report of one screening, which needs no more than its result."""

from collections.abc import Mapping, Sequence
from functools import partial

from rtmci.core.results import Result
from rtmci.core.stored_findings import reworded
from rtmci.dsp.quality import ADVICE
from rtmci.methods.slowing.features import GROUPS
from rtmci.pipeline.usage import Usage
from rtmci.publish.verdict import ResultView
from rtmci.publish.wording import TEST_SIGNAL
from rtmci.report import session_figures as figures
from rtmci.report import session_summary as summary
from rtmci.report.page import render_page
from rtmci.report.parts import Drawing, Part, named, shown
from rtmci.report.session_background import background_parts, describe
from rtmci.report.session_bursts import bursts_part
from rtmci.report.session_signal import signal_parts, typical_traces
from rtmci.report.session_visits import change_text, local_time, visits_part
from rtmci.report.task import task_parts

#: An electrode that was bad for more of the time than this is listed.
_NOTABLE_SHARE = 0.1
#: The characters in a printed line, and the lines that the first page holds. The background's
#: measures take some, and an inch of traces others. With more lines the traces get flatter, down to
#: the first of these inches, and then the type gets smaller.
_LINE, _LINES, _MEASURES_LINES, _LINES_AN_INCH, _TRACES_INCHES = 105, 46, 16, 5.2, (2.6, 3.9)


def _drivers(result: Result) -> Part | None:
    if not (drivers := result.details.get("drivers")):
        return None
    rows = [["Measure", "Here", "Controls' range", "Effect"]]
    for each in drivers:
        effect = each["contribution"] or 0.0
        way = "raised it" if effect > 0 else "lowered it"
        usual = " to ".join(shown(end, ".3g") for end in each["controls"])
        moved = f"{way} ({effect:+.2f})" if effect else "none"
        rows.append([each["text"], shown(each["value"], ".3g"), usual, moved])
    text = "Each effect is the change in the score's log odds against an average control's value."
    text += " A controls' range holds the middle 90% of them."
    return Part("What drove the score", text, rows=rows)


def _rhythms(result: Result) -> Part | None:
    drawn: list[Drawing] = []
    if curve := result.details.get("spectrum"):
        back = set(result.details.get("quality", ())) & set(GROUPS["posterior"])
        place = "at the back of the head" if back else "over all the electrodes"
        caption = f"The resting spectrum {place}. Slowing moves the peak leftwards."
        drawn.append((caption, partial(figures.spectrum, curve)))
    if found := result.details.get("maps"):
        caption = "The head from above, nose up."
        if any("controls" in each for each in found.values()):
            caption += (
                " Rings mark electrodes outside the controls' range; a few are by chance. The "
                "lower row is the middle of that range."
            )
        caption += " Only the dots were measured; the colour between them is filled in."
        drawn.append((caption, partial(figures.maps, found)))
    text = "The signal was not scored, so read these only as a check of the recording."
    return Part("Brain rhythms", text * (result.score is None), figures=drawn) if drawn else None


def _quality(result: Result) -> Part | None:
    if not (quality := result.details.get("quality")):
        return None
    poor = {name: each for name, each in quality.items() if each["bad_share"] > _NOTABLE_SHARE}
    text = (
        f"{len(quality) - len(poor)} of the {len(quality)} electrodes that the model uses were "
        f"good at least {1 - _NOTABLE_SHARE:.0%} of the time."
    )
    text += " Abnormal brain waves can pass for such faults." * bool(poor and result.needs_reading)
    faults: dict[str, list[str]] = {}
    for name, each in poor.items():
        faults.setdefault(each["state"], []).append(f"{name} ({each['bad_share']:.0%})")
    rows = [["Fault", "Electrodes (share of the time)", "What to do"]] * bool(poor)
    for state, names in faults.items():
        fault, advice = ("on and off", "noisy") if state == "good" else (state, state)
        rows.append([named(fault), ", ".join(names), ADVICE.get(advice, "")])
    return Part("Signal quality", text, rows=rows, words=True)


def _others(result: Result, view: ResultView) -> Part | None:
    rows = [["Model", "Score (interval)", "Threshold", "Outcome"]]
    for other, entry in zip(view.others, result.models[1:], strict=True):
        said = " ".join([f"{other.outcome.capitalize()}.", *map(reworded, entry["reasons"])])
        said = " ".join([said, *other.caveats, *view.warnings_of(other)])
        rows.append([other.model, other.figures or "none", other.numbers["threshold"], said])
    return Part("Other models", rows=rows, words=True) if rows[1:] else None


def _lines(*texts: str) -> int:
    return sum(1 + len(text) // _LINE for text in texts)


def render(
    result: Result,
    usage: Usage | None = None,
    earlier: Sequence[Result] = (),
    details: Mapping[str, str] | None = None,
    under_review: bool = False,
) -> str:
    """Return one HTML file, with nothing outside it.

    ``usage`` is of the result's recording, ``earlier`` the participant's results from before it,
    oldest first, and ``details`` what staff noted of the visit. ``under_review`` says that a
    reader has made decisions which this result does not follow.
    """
    view = ResultView(result)
    banners = [TEST_SIGNAL] * result.test_signal
    banners += ["PARTIAL: the session did not reach its end."] * result.partial
    banners += [summary.reviewed(view)] if result.review else []
    banners += ["UNDER REVIEW: a reader's decisions are not yet in this score."] * under_review
    facts, said = summary.facts(result, details or {}), summary.explanation(result, view)
    elsewhere = {text for other in view.others for text in view.warnings_of(other)}
    warnings = [text for text in view.warnings if text not in elsewhere]
    brief = summary.brief(result, view, usage)
    said += filter(None, [change_text(result, earlier)])
    lines = _lines(*banners, *banners, *view.caveats, *said, *view.reasons, *warnings)
    lines += 2 * _lines("     ".join(facts.values())) + _lines(*view.findings)
    if result.background:
        lines += _MEASURES_LINES + _lines(" ".join(result.background["unseen"]))
    height = min(max((_LINES - lines) / _LINES_AN_INCH, _TRACES_INCHES[0]), _TRACES_INCHES[1])
    height = round(height, 1)
    described = result.background if result.modality == "EEG" else None
    background = describe(described, usage, height) if described else None
    of_finding = background.traces if background else None
    typical = typical_traces(result, usage, height) if usage and not of_finding else None
    room = _LINES - _LINES_AN_INCH * height * bool(usage)
    parts = [
        *background_parts(result.background, usage),
        *signal_parts(result, usage, with_traces=not typical),
        _quality(result),
        _drivers(result),
        _rhythms(result),
        bursts_part(result, usage),
        visits_part(result, earlier),
        _others(result, view),
        *task_parts(result),
    ]
    heading = [result.participant or result.source, local_time(result.started), *banners[:1]]
    return render_page(
        "session.html",
        result=result,
        heading=" · ".join(filter(None, heading)),
        facts=facts,
        banners=banners,
        view=view,
        explanation=said,
        scale=summary.scale(result, view),
        brief=brief,
        warnings=warnings,
        background=background,
        traces=of_finding or typical,
        shrink=round(min(1, max(0.7, (room / lines) ** 0.8)), 2),
        parts=list(filter(None, parts)),
    )
