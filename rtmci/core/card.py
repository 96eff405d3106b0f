"""A model's card, as a typed dictionary with the keys of its JSON form."""

from typing import Any, NotRequired, TypedDict

#: What the shipped models learned to find.
DEMENTIA_SLOWING = "dementia_slowing"
#: Cards and results from before ``finds`` gave their patients this name only in those models.
SHIPPED_PATIENTS = "Alzheimer's dementia"


class Group(TypedDict):
    """The patients or the controls. ``age`` and ``mmse`` have a ``mean`` and a ``range``."""

    labels: list[str]
    n: int
    recordings: int
    age: NotRequired[dict[str, Any]]
    mmse: NotRequired[dict[str, Any]]
    sex: NotRequired[dict[str, int]]
    text: NotRequired[str]


class CardCohort(TypedDict):
    name: str
    participant_column: str | None
    people_known: bool
    patients: Group
    controls: Group
    left_out: NotRequired[int]


class MadeFrom(TypedDict):
    """The visits of a clinic's ``folder`` with these ``diagnoses``, as hashes: id, then state."""

    folder: str
    diagnoses: list[str]
    visits: dict[str, str]


class Card(TypedDict, total=False):
    """Whom a model learned from, how well it did, and its limits. A recipe may add keys.

    ``finds`` is ``DEMENTIA_SLOWING``, or absent where only its cohort's labels say what a model
    finds. ``cautions`` go with each score. ``site`` has the figures of a calibration, and
    ``carried_over_from`` names the eyes-closed model that an eyes-open one was made from.
    """

    rtmci: str
    method: str
    classifier: str
    task: str
    finds: str
    signal: str
    simulated: bool
    cohort: CardCohort
    validation: dict[str, Any]
    clinics: list[dict[str, Any]]
    subgroups: dict[str, dict[str, Any]]
    other_groups: dict[str, dict[str, Any]]
    predictive_values: Any
    held_out_scores: dict[str, list[float]]
    choices: dict[str, Any]
    seed: int
    limits: list[str]
    cautions: list[str]
    credit: str
    trained_on: dict[str, list[str]]
    calibrated_on: dict[str, list[str]]
    made_from: MadeFrom
    site: dict[str, Any]
    carried_over_from: str
