"""The parts of a result, as typed dictionaries with the keys of their JSON form.

A measured number is None where it could not be measured. ``intervals`` holds the 95% interval of
the measure of each name. A stored result is checked against these types, and
``tools/message_schema.py`` writes the JSON schema from them.
"""

from typing import Annotated, Literal, NotRequired, Required, TypedDict

from msgspec import Meta

Fraction = Annotated[float, Meta(ge=0, le=1)]
Seconds = Annotated[float, Meta(ge=0, le=1e9)]
Ends = Annotated[list[float], Meta(min_length=2, max_length=2)]
Intervals = dict[str, Ends | None]
Curve = list[float | None]
Status = Literal["scored", "no_score"]
Side = Literal["left", "right", "both"]


class FailedCheck(TypedDict):
    """A reason or a warning. Its code is listed in checks.md; later releases may add codes."""

    code: str
    kind: Literal["reason", "warning"]
    text: str
    value: float | None
    limit: float | None
    unit: str | None


class BriefVerdict(TypedDict):
    """A model's score, and whether it reaches the threshold."""

    status: Status
    score: Fraction | None
    interval: Annotated[list[Fraction], Meta(min_length=2, max_length=2)] | None
    threshold: Fraction | None
    flagged: bool | None
    model: str | None


class Stated(TypedDict):
    reasons: list[str]
    warnings: list[str]
    checks: list[FailedCheck]


class ModelVerdict(BriefVerdict, Stated):
    """One model's verdict. Its keys mean what they do in a result."""

    model_id: str | None
    borderline: bool | None
    score_if_kept: Fraction | None
    electrodes: list[str]
    stand_ins: dict[str, str]
    clean_seconds: Seconds


class FirstVerdict(BriefVerdict):
    needs_reading: NotRequired[bool]


class Review(TypedDict):
    """A reader's decisions that this result follows, and the session's first verdict."""

    decisions: list[str]
    first: FirstVerdict | None


class Trials(TypedDict):
    """How some trials went, with times in seconds. task.md defines each figure."""

    trials: int
    correct: int
    timed_out: int
    accuracy: float | None
    reaction_time: float | None
    reaction_spread: float | None
    d_prime: float | None
    bias: float | None
    capacity: float | None
    intervals: Intervals


class Task(Trials):
    """The memory task. It is not ``valid`` if the answers do not show that it was tried."""

    load_cost_accuracy: float | None
    load_cost_time: float | None
    valid: bool
    reason: str | None
    kinds: dict[str, Trials]
    loads: dict[str, Trials]


class PowerChange(TypedDict):
    """Power in the delay over that before the trial, in trials with clean signal."""

    trials: int
    db: float
    intervals: Intervals


class BandChange(PowerChange):
    """A band in the task. ``load_effect`` is its change at the highest load, less at the lowest."""

    sites: list[str]
    load_effect: float | None
    by_load: dict[str, PowerChange]


class Peak(TypedDict):
    seconds: float
    microvolts: float


class Wave(TypedDict):
    """An evoked wave, on the average reference if it names none. ``noise`` is a point's error."""

    sites: list[str]
    reference: list[str] | None
    microvolts: list[float]
    noise: float
    mean: float
    intervals: Intervals
    peak: Peak | None


class Responses(TypedDict):
    """The mean response to some of the task's pictures."""

    pictures: int
    n1: Wave | None
    p3: Wave | None


class PhaseResponses(Responses):
    by_load: dict[str, Responses]


class EvokedWaves(Responses):
    """To all pictures; to the samples and to the probes; and by their number of shapes."""

    seconds: list[float]
    by_phase: NotRequired[dict[str, PhaseResponses]]
    by_load: NotRequired[dict[str, Responses]]


class EegInTask(TypedDict):
    trials: int
    theta: BandChange | None
    alpha: BandChange | None
    evoked: EvokedWaves | None


class AlphaFall(TypedDict):
    """Alpha power with the eyes closed over that with them open, and the share that goes."""

    sites: list[str]
    seconds: dict[str, int]
    db: float
    fall: float
    intervals: dict[str, Ends]
    confirms_closed: bool


class Similarity(TypedDict):
    """How alike two rests are, by region. ``relative`` is between them, over within them."""

    raw: dict[str, float | None]
    standardised: dict[str, float | None] | None
    relative: dict[str, float]
    intervals: dict[str, dict[str, Ends]]


class UsualRange(TypedDict):
    """Where 90% of ``n`` healthy people lie."""

    low: float
    high: float
    n: int
    by_age: bool


class HealthyRange(UsualRange):
    outside: Literal["below", "above"] | None


class HealthyRanges(TypedDict):
    ranges: dict[str, HealthyRange]
    notes: list[str]


class DayToDay(TypedDict):
    """How the log odds of these models' score vary between a healthy person's visits."""

    sd: float
    least_change: float
    people: int
    models: list[str]


class ClearestBurst(TypedDict):
    start: float
    seconds: int
    peak: float
    band: str
    side: Side


class Slowing(TypedDict, total=False):
    """Temporal slowing, in shares of the used rest. A sparse cap gives only the last three keys."""

    share: float
    delta_share: float
    theta_share: float
    left_share: float
    right_share: float
    side: Side | None
    count: int
    longest_seconds: int
    clearest: ClearestBurst | None
    dominant_hz: Required[float]
    dominant_sd_hz: Required[float]
    eyes: str | None


class ElectrodeQuality(TypedDict):
    state: str
    bad_share: float


class CleaningDone(TypedDict):
    left_out: dict[str, int]
    lines_hz: list[float]


class Spectrum(TypedDict):
    """``controls`` has the lower and the upper end of the controls' range."""

    hz: list[float]
    db: Curve
    unit: str
    controls: NotRequired[list[Curve]]


class ScalpMap(TypedDict):
    sites: list[str]
    values: Curve
    unit: str
    controls: NotRequired[list[Curve]]


class Driver(TypedDict):
    """A feature, and what it adds to the score's log odds against the controls' mean."""

    name: str
    text: str
    value: float | None
    controls: Curve
    contribution: float | None


class TrainingScores(TypedDict):
    """The held-out scores of the people whom the model learned from."""

    patients: list[float]
    controls: list[float]
    patient_label: str
    control_label: str


class Details(TypedDict, total=False):
    """What the report draws of the headline model. ``finds`` and ``limits`` are its card's."""

    quality: dict[str, ElectrodeQuality]
    cleaning: CleaningDone
    spectrum: Spectrum
    maps: dict[str, ScalpMap]
    drivers: list[Driver]
    limits: list[str]
    training: TrainingScores
    finds: str
