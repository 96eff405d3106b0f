"""Cases for the checks of a model's score and of the task's measures."""

from dataclasses import replace

from rtmci.core.demographics import Demographics
from rtmci.core.markers import BLOCK_START, RESPONSE
from rtmci.models.catalogue import choose
from rtmci.pipeline.checks import score as checks
from rtmci.protocol.spec import Dmts, Protocol, Rest
from rtmci.session.files import ScoringJob
from tests.eeg import person, verdict
from tests.pipeline.checks.cases import case
from tests.sessions import session
from tests.signals import simulated
from tools.rebuild.slow_waves import diffuse

MODEL = choose("slowing-8")


def scored(recording, *models, **person):
    return ScoringJob.of(recording, None, models, None, Demographics(**person)).score()


def rest(seconds=32):
    return person(seconds, "cap8").recording()


@case("missing_rest", "closed", "open")
def missing_rest(eyes):
    return scored(simulated(4, "cap8", eyes=eyes, sfreq=128.0), MODEL)


@case("too_short", 30, 29)
def too_short(seconds):
    return scored(rest(seconds), MODEL)


@case("unlike_training", 4.9, 5.1)
def unlike_training(sds):
    usual = MODEL.norms["features"]
    return [checks.unlike_training(usual["mean"] + sds * usual["sd"], MODEL, "electrodes")]


@case("parts_disagree", (0.69, 9), (0.71, 9))
@case("parts_disagree", (0.8, 5), (0.8, 5.1))
@case("slowing_varies", (0.69, 0), (0.71, 0))
@case("slowing_varies", (0.8, 5.1), (0.8, 5))
def wide_interval(given):
    width, fade = given
    return [
        each((0.1, 0.1 + width), fade) for each in (checks.parts_disagree, checks.slowing_varies)
    ]


@case("abnormal_signal", 0, 60)
def abnormal_signal(microvolts):
    return scored(diffuse(microvolts)(person(32, "cap8")).recording(), MODEL)


@case("no_model", "slowing", "none")
def no_model(name):
    return scored(rest(4), name)


def with_auc(low):
    return {"card": {"validation": {"intervals": {"auc": [low, 0.9]}}}}


@case("simulated_model", {"simulated": False}, {"simulated": True})
@case("model_caution", {"card": {}}, {"card": {"cautions": ["It saw few people."]}})
@case("chance_level", with_auc(0.51), with_auc(0.5))
@case("open_eyes_model", {"name": "slowing-open"}, {"card": choose("slowing-open-8").card})
@case(
    "missing_parts",
    {"norms": MODEL.norms | {"parts": {"the rest": [0]}}},
    {"norms": MODEL.norms | {"parts": {"the task": []}}},
)
@case(
    "method_warning",
    {},
    {"extraction": replace(MODEL.extraction, cleaning={"reference": "mastoids"})},
)
def other_model(changes):
    return verdict(rest(), replace(MODEL, **changes)).warned


@case("age", 49, 48)
@case("age", 79, 80)
def age(years):
    return checks.age_outside(choose("slowing-19"), years)


@case("task_invalid", 3, 4)
def task_invalid(unanswered_of_6):
    task = Dmts("dmts", trials_per_kind=2, sample_seconds=0.5, delay_seconds=0.5, probe_seconds=0.5)
    recording = session(cap="cap8", protocol=Protocol("task", (task,)))
    lost = [m for m in recording.markers if m.label == RESPONSE][:unanswered_of_6]
    blank = {"response": "", "response_time": ""}
    found = [replace(m, fields=m.fields | blank) if m in lost else m for m in recording.markers]
    return scored(replace(recording, markers=tuple(found)), "none")


@case("alpha_reversed", False, True)
def alpha_reversed(swapped):
    rests = tuple(Rest(eyes, eyes, 25, settle_seconds=1) for eyes in ("closed", "open"))
    recording = session(cap="cap8", protocol=Protocol("rests", rests))
    other = {"closed": "open", "open": "closed"}
    found = (
        replace(m, fields=m.fields | {"eyes": other[m.fields["eyes"]]})
        if swapped and m.label == BLOCK_START
        else m
        for m in recording.markers
    )
    return scored(replace(recording, markers=tuple(found)), "none")
