"""A method on a cohort, from the table to the validated model."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.features.base import Settings
from rtmci.features.registry import get_method
from rtmci.models.model import Model
from rtmci.training.calibration import norms
from rtmci.training.card import make_card
from rtmci.training.cohort import Cohort, LeftOut, Visit
from rtmci.training.dataset import Case, Dataset
from rtmci.training.extracting import Found, Reading, choose_extraction, extract_cases, survey
from rtmci.training.labels import listed, same_label, sides
from rtmci.training.recipe import Recipe
from rtmci.training.validation import Validation, as_model, fit_all

LEAST_PEOPLE = 4


@dataclass(frozen=True)
class Study:
    """The people of a cohort who could be used, and those who could not."""

    cohort: str
    positive: tuple[str, ...]
    negative: tuple[str, ...]
    data: Dataset
    left_out: tuple[LeftOut, ...] = ()
    warnings: tuple[str, ...] = ()
    #: Those of the warnings that belong on a model's card.
    caveats: tuple[str, ...] = ()
    #: People of neither group, on whom nothing is fitted. The card says how the model treats them.
    others: tuple[Case, ...] = ()

    @property
    def simulated(self) -> bool:
        return any(case.test_signal for case in self.data.cases)


@dataclass(frozen=True)
class Selection:
    """The visits with one of the chosen labels; ``absent`` labels belong to nobody."""

    positive: tuple[str, ...]
    negative: tuple[str, ...]
    visits: list[Visit]
    left_out: list[LeftOut]
    absent: list[str]


def select(cohort: Cohort, positive: Sequence[str], negative: Sequence[str]) -> Selection:
    """Sort the visits by label."""
    if cohort.column is None:
        raise RtmciError(
            f"No column of {cohort.table.name} is clearly the labels; it has "
            f"{listed(cohort.visits[0].row)}. Add one called Group, or choose with --label."
        )
    positive, negative = sides(cohort.labels, positive, negative)
    wanted = [*positive, *negative]
    visits, left_out = [], list(cohort.left_out)
    for visit in cohort.visits:
        if same_label(visit.label, wanted):
            visits.append(visit)
        else:
            reason = f"The label {visit.label} is neither --positive nor --negative."
            left_out.append(
                LeftOut(visit.name, visit.label, reason if visit.label else "No label.")
            )
    absent = [label for label in wanted if not same_label(label, cohort.labels)]
    return Selection(tuple(positive), tuple(negative), visits, left_out, absent)


def nobody_has(cohort: Cohort, labels: Sequence[str]) -> str:
    return (
        f"No recording in {cohort.name} has the label {listed(labels)} in the column "
        f"{cohort.column}, whose labels are {listed(cohort.labels)}."
    )


def reading_warnings(cases: Sequence[Case]) -> list[str]:
    """What was assumed of the recordings, each thing said once."""
    said: dict[str, list[str]] = {}
    for name, text in ((case.visit.name, text) for case in cases for text in case.warnings):
        named = text if name in text else f"{name}: {text}"
        said.setdefault(re.sub(r"\S+\.\S+|\d", "", text), []).append(named)
    return [t[0] + (f" (And {len(t) - 1} more like it.)" if t[1:] else "") for t in said.values()]


def why_few(left_out: Sequence[LeftOut], wanted: Sequence[str]) -> str:
    """The commonest reason for which chosen visits were left out, as a sentence or nothing."""
    failed = [each for each in left_out if same_label(each.label, wanted)]
    if not failed:
        return ""
    kinds = Counter(each.reason[-30:] for each in failed)
    first = max(failed, key=lambda each: kinds[each.reason[-30:]])
    return f" {len(failed)} were left out, such as {first.name}: {first.reason}"


def prepare(
    cohort: Cohort,
    recipe: Recipe,
    positive: Sequence[str] = (),
    negative: Sequence[str] = (),
    reading: Reading | None = None,
    electrodes: Sequence[str] = (),
    cleaning: Settings | None = MappingProxyType({}),
    others: bool = False,
) -> Study:
    """Extract the features of everybody with one of the labels, and if asked of ``others``."""
    reading, chosen = reading or Reading(), select(cohort, positive, negative)
    if chosen.absent:
        raise RtmciError(f"{nobody_has(cohort, chosen.absent)} Check --positive and --negative.")
    found, left_out = survey(chosen.visits, reading)
    left_out += chosen.left_out

    def require(visits: Sequence[Visit]) -> None:
        patients, controls = (
            len({visit.participant for visit in visits if same_label(visit.label, side)})
            for side in (chosen.positive, chosen.negative)
        )
        if min(patients, controls) < LEAST_PEOPLE:
            raise RtmciError(
                f"{cohort.name} has {patients} usable patients and {controls} controls; at least "
                f"{LEAST_PEOPLE} of each are needed."
                + why_few(left_out, chosen.positive + chosen.negative)
            )

    require([each.visit for each in found])
    extraction = choose_extraction(recipe, found, electrodes, reading.eyes, cleaning)
    cases, names, failed = extract_cases(found, reading, recipe, extraction)
    left_out += failed
    require([case.visit for case in cases])
    y = np.array([same_label(case.visit.label, chosen.positive) for case in cases])
    caveats = _confounds(found, chosen.positive)
    if doubts := [case.doubts[0] for case in cases if case.doubts]:
        caveats.append(f"{len(doubts)} recordings were used in spite of this: {doubts[0]}")
    warnings = caveats + reading_warnings(cases)
    if extraction.eyes and extraction.eyes != (usual := get_method(recipe.method).eyes):
        warnings.append(
            f"{recipe.method} was designed for eyes {usual}; these rests, and so the model, are "
            f"eyes {extraction.eyes}."
        )
    if 0 < (tests := sum(case.test_signal for case in cases)) < len(cases):
        warnings.append(f"{tests} of the recordings are test signals, so all counts as simulated.")
    data = Dataset(tuple(cases), y, names, extraction)
    left_out.sort(key=lambda each: each.name)
    used = {visit.participant for visit in chosen.visits}
    rest = [v for v in cohort.visits if others and v.label and v.participant not in used]
    unseen, own, _ = extract_cases(survey(rest, reading)[0], reading, recipe, extraction)
    return Study(
        cohort.name,
        chosen.positive,
        chosen.negative,
        data,
        left_out=tuple(left_out),
        warnings=tuple(warnings),
        caveats=tuple(caveats),
        others=tuple(unseen) if own == names else (),
    )


def _confounds(found: Sequence[Found], positive: Sequence[str]) -> list[str]:
    """No validation can tell a diagnosis from an amplifier that only one group was recorded on."""
    kinds: list[set[tuple[float, int]]] = [set(), set()]
    for each in found:
        setup = (each.info.sfreq, len(each.info.channels))
        kinds[same_label(each.visit.label, positive)].add(setup)
    if kinds[0] & kinds[1]:
        return []
    return [
        "Patients and controls were recorded at different rates or with different channels, so "
        "the figures may measure the equipment and not the diagnosis."
    ]


def finish(recipe: Recipe, study: Study, validation: Validation, name: str) -> Model:
    """Fit on everybody. The card's figures are those of ``validation``."""
    fit = fit_all(recipe, study.data)
    model = as_model(fit, study.data, name, clean_seconds=recipe.clean_seconds)
    card = recipe.card(make_card(recipe, study, validation, fit), validation)
    data = study.data
    usual = norms([case.profile for case in data.cases], data.x, data.y) | recipe.norms(data, fit)
    return replace(model, simulated=study.simulated, norms=usual, card=card)
