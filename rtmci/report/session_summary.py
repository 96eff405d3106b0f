"""The first page of a screening's report, which is often the only one that is read or filed."""

from collections.abc import Mapping
from functools import partial

from rtmci.core.errors import listed
from rtmci.core.results import Result
from rtmci.pipeline.usage import Usage
from rtmci.publish.bursts_wording import bursts_sentence
from rtmci.publish.task_wording import task_sentence
from rtmci.publish.verdict import ResultView, VerdictView
from rtmci.report import session_figures as figures
from rtmci.report.parts import Drawing
from rtmci.report.session_signal import use_text
from rtmci.report.session_visits import local_time

_SEXES = {"F": "Female", "M": "Male", "O": "Other"}
#: No more than this fit on the first page.
_MOST_DECISIONS = 12


def facts(result: Result, details: Mapping[str, str]) -> dict[str, str]:
    """Return who, when and by what model. ``details`` are what staff noted of the visit."""

    def years(name: str, number: float | None) -> str | None:
        text = details.get(name) or (None if number is None else f"{number:g}")
        return f"{text} years" if text and text[-1].isdigit() else text

    minutes, seconds = divmod(round(result.seconds), 60)
    found = {
        "Participant": result.participant,
        "Age": years("age", result.age) or "not given",
        "Sex": _SEXES.get(details.get("sex", ""), details.get("sex")),
        "Education": years("education", result.education),
        "MMSE": details.get("mmse"),
        "MoCA": details.get("moca"),
        "Sedating medicine": details.get("sedating_medicine"),
        "Recorded": local_time(result.started),
        "Source": result.source,
        "Length": f"{minutes} min {seconds} s",
        "Model": f"{result.model} ({result.model_id})" if result.model_id else result.model,
        "Result": result.id[:8],
    }
    return {name: text for name, text in found.items() if text}


def explanation(result: Result, view: ResultView) -> list[str]:
    """A threshold can be anywhere, so which side of it a score lies says nothing of likeness."""
    if (score := result.score) is None or not (training := result.details.get("training")):
        return view.explanation
    patients, controls = (
        f"{sum(other < score for other in group)} of {len(group)}"
        for group in (training["patients"], training["controls"])
    )
    text = (
        f"Of the people whom the model learned from, {controls} controls and {patients} patients "
        "scored lower."
    )
    if not view.flagged and max(training["controls"], default=1) < score:
        text += " So although it is not flagged, it is higher than any of those controls' scores."
    return [*view.explanation, text]


def reviewed(view: ResultView) -> str:
    """Return the banner of a reviewed result, with the first one."""
    text = "REVIEWED: this result follows a reader's decisions."
    return f"{text} The first was {view.first.summary}" if view.first else text


def scale(result: Result, view: ResultView) -> Drawing | None:
    if result.score is None or result.interval is None or result.threshold is None:
        return None
    training = result.details.get("training")
    caption = "The score with its interval, and the threshold."
    if training:
        caption += (
            " Below it are the people whom the model learned from, each scored by a fit that left "
            f"them out. Blue: {training['control_label']}. Orange: {training['patient_label']}."
        )
    return caption, partial(
        figures.scale,
        result.score,
        result.interval,
        result.threshold,
        training,
        view.numbers["threshold"],
    )


def _signal(result: Result, usage: Usage | None) -> str | None:
    if usage and (len(usage.used) or usage.left_out):
        return use_text(usage, result.score is not None)
    if not result.clean_seconds:
        return None
    unseen = " The EEG is shown only in a report made with its recording at hand."
    return f"{result.clean_seconds:.0f} s of clean rest." + unseen * (result.modality == "EEG")


def _electrodes(result: Result) -> str:
    names = result.electrodes or list(result.details.get("quality", ()))
    sites = {electrode: site for site, electrode in result.stand_ins.items()}
    return ", ".join(f"{name} for {sites[name]}" if name in sites else name for name in names)


def beside_headline(view: ResultView) -> list[VerdictView]:
    """Return the other verdicts for the first page: not that of open eyes, if it has a better."""
    weaker = "open_eyes_model"
    return [each for each in view.others if not (view.scored and weaker in each.warned.values())]


def brief(result: Result, view: ResultView, usage: Usage | None) -> dict[str, str]:
    """Return what the later pages show, a line for each."""
    task = result.dmts
    others = (f"{other.model}: {other.summary}" for other in beside_headline(view))
    found = {
        "Reader's decisions": result.review and listed(result.review["decisions"], _MOST_DECISIONS),
        "Signal": _signal(result, usage),
        "Temporal slowing": bursts_sentence(result),
        "Electrodes": _electrodes(result),
        "Memory task": task and task_sentence(task).removeprefix("Memory task: "),
        "Other models": " ".join(others),
    }
    return {name: str(text) for name, text in found.items() if text}
