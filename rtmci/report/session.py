"""The report of one screening, made from its result alone."""

from functools import partial
from typing import Any

from rtmci.core.results import Result
from rtmci.dsp.quality import ADVICE
from rtmci.publish.wording import TEST_SIGNAL, score_text
from rtmci.report import session_figures as figures
from rtmci.report.page import render_page
from rtmci.report.parts import Drawing, Part, named, shown

#: An electrode that was bad for more of the time than this is listed.
_NOTABLE_SHARE = 0.1


def _verdict(result: Result) -> dict[str, Any]:
    if result.score is None or result.interval is None or result.threshold is None:
        text = "This says nothing about the person's health, good or bad."
        return {"tone": "none", "title": "No score", "texts": [text]}
    low, high = result.interval
    side, like = ("at or above", "patients") if result.flagged else ("below", "healthy controls")
    texts = [
        f"The score is {side} the threshold of {result.threshold:.2f}: this signal is more like "
        f"that of the model's {like}. More signal from the same sitting would most likely score "
        f"between {low:.2f} and {high:.2f}."
    ]
    if low < result.threshold <= high:
        texts.append("That range includes the threshold, so the outcome is borderline.")
    texts.append(
        "A flag is not a diagnosis: healthy people are flagged too. Only a clinician can say more."
        if result.flagged
        else "This does not rule out illness: some patients score as low."
    )
    word, tone = ("flagged", "flagged") if result.flagged else ("not flagged", "clear")
    return {"tone": tone, "title": f"Score {result.score:.2f}: {word}", "texts": texts}


def _scale(result: Result) -> Drawing | None:
    if result.score is None or result.interval is None or result.threshold is None:
        return None
    training = result.details.get("training", {})
    caption = "The score with its interval, and the threshold."
    if training:
        caption += (
            " Below it are the people whom the model learned from, each scored by a fit that left "
            f"them out. Blue: {training['control_label']}. Orange: {training['patient_label']}."
        )
    return caption, partial(
        figures.scale, result.score, result.interval, result.threshold, training
    )


def _limits(result: Result) -> Part | None:
    limits = result.details.get("limits")
    return Part("What this score cannot tell", points=limits) if limits else None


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
        caption = "The resting spectrum at the back of the head. Slowing moves the peak leftwards."
        drawn.append((caption, partial(figures.spectrum, curve)))
    if found := result.details.get("maps"):
        caption = "The head from above, nose up."
        if any("controls" in each for each in found.values()):
            caption += (
                " Rings mark electrodes outside the controls' range; a few are by chance. The "
                "lower row is the middle of that range."
            )
        drawn.append((caption, partial(figures.maps, found)))
    text = "The signal was not scored, so read these only as a check of the recording."
    return Part("Brain rhythms", text * (result.score is None), figures=drawn) if drawn else None


def _task(result: Result) -> Part | None:
    if not (task := result.dmts):
        return None
    rows = [["Trials", "Shown", "Right", "Unanswered", "Accuracy", "Median reaction time"]]
    for kind, each in [*task["kinds"].items(), ("all", task)]:
        seconds = "n/a" if each["reaction_time"] is None else f"{each['reaction_time']:.2f} s"
        counts = [each["trials"], each["correct"], each["timed_out"]]
        rows.append([named(kind), *counts, shown(each["accuracy"], ".0%"), seconds])
    text = "Accuracy is over answered trials; guessing gives 50%. It is no part of the score."
    return Part("Memory task", text, rows=rows)


def _similarity(result: Result) -> Part | None:
    if not result.similarity:
        return None
    raw, standard = result.similarity["raw"], result.similarity.get("standardised")
    rows = [["", *map(named, raw)], ["Raw, 1/µV²", *(shown(v, ".3g") for v in raw.values())]]
    text = "How alike the rests before and after the task were; higher is more alike. "
    if standard:
        rows.append(["SDs from controls", *(shown(standard.get(r), "+.1f") for r in raw)])
    else:
        text += "Raw values depend on the amplifier, and have no norm until a site trains its own."
    return Part("Between-run similarity", text, rows=rows)


def _quality(result: Result) -> Part | None:
    if not (quality := result.details.get("quality")):
        return None
    poor = {name: each for name, each in quality.items() if each["bad_share"] > _NOTABLE_SHARE}
    text = (
        f"{len(quality) - len(poor)} of the {len(quality)} electrodes that the model uses were "
        f"good at least {1 - _NOTABLE_SHARE:.0%} of the time. It had {result.clean_seconds:.0f} s "
        "of clean rest."
    )
    faults: dict[str, list[str]] = {}
    for name, each in poor.items():
        faults.setdefault(each["state"], []).append(f"{name} ({each['bad_share']:.0%})")
    rows = [["Fault", "Electrodes (share of the time)", "What to do"]] * bool(poor)
    for state, names in faults.items():
        fault, advice = ("on and off", "noisy") if state == "good" else (state, state)
        rows.append([named(fault), ", ".join(names), ADVICE.get(advice, "")])
    return Part("Signal quality", text, rows=rows, words=True)


def _others(result: Result) -> Part | None:
    rows = [["Model", "Score (interval)", "Threshold", "Outcome"]]
    for entry in result.models[1:]:
        scored = entry["score"] is not None
        score = score_text(entry["score"], entry["interval"]) if scored else "none"
        outcome = ["Flagged." if entry["flagged"] else "Not flagged."] * scored
        said = " ".join([*outcome, *entry["reasons"]])
        rows.append([entry["model"], score, f"{entry['threshold']:.2f}", said])
    return Part("Other models", rows=rows, words=True) if rows[1:] else None


def render(result: Result) -> str:
    """One HTML file, with nothing outside it."""
    minutes, seconds = divmod(round(result.seconds), 60)
    facts = {
        "Participant": result.participant,
        "Started": result.started and f"{result.started[:16].replace('T', ' ')} UTC",
        "Source": result.source,
        "Length": f"{minutes} min {seconds} s",
        "Model": result.model,
        "Result": result.id[:8],
    }
    banners = [TEST_SIGNAL] * result.test_signal
    banners += ["PARTIAL: the session did not reach its end."] * result.partial
    makers = (_limits, _drivers, _others, _rhythms, _task, _similarity, _quality)
    return render_page(
        "session.html",
        result=result,
        facts=facts,
        banners=banners,
        verdict=_verdict(result),
        scale=_scale(result),
        parts=[part for make in makers if (part := make(result))],
    )
