"""The usable people of cohorts and packs, with their features, ready for a method to learn from."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.core.extraction import Extraction, Settings, feature_columns
from rtmci.core.remedies import remedy
from rtmci.methods.recipe import Recipe
from rtmci.training.cases import (
    Reading,
    choose_extraction,
    commonest_reason,
    extract_cases,
    read_cases,
)
from rtmci.training.clinics import (
    ClinicCases,
    Source,
    agreed_pack,
    pooled,
    pooled_case,
    pooling_caveats,
    read_clinics,
    select,
)
from rtmci.training.cohort import Cohort, LeftOut
from rtmci.training.labels import same_label
from rtmci.training.pack import Pack
from rtmci.training.people import join_lookalikes
from rtmci.validation.dataset import Case, Dataset

LEAST_PEOPLE = 4
#: Recordings unlike usual EEG are left out up to this share. More are how the clinic records.
_UNUSUAL = 0.25


@dataclass(frozen=True)
class Study:
    """The people of a cohort who could be used, and those who could not."""

    cohort: Cohort
    data: Dataset
    warnings: tuple[str, ...] = ()
    #: Those of the warnings that belong on a model's card.
    caveats: tuple[str, ...] = ()
    #: People of neither group, on whom nothing is fitted. The card says how the model treats them.
    others: tuple[Case, ...] = ()

    @property
    def simulated(self) -> bool:
        return any(case.info.test_signal for case in self.data.cases)


def reading_warnings(cases: Sequence[Case]) -> list[str]:
    """What was assumed of the recordings, each thing said once."""
    said: dict[str, list[str]] = {}
    for name, text in ((case.visit.name, text) for case in cases for text in case.warnings):
        named = text if name in text else f"{name}: {text}"
        said.setdefault(re.sub(r"\S+\.\S+|\d", "", text), []).append(named)
    return [t[0] + (f" (And {len(t) - 1} more like it.)" if t[1:] else "") for t in said.values()]


def prepare(
    sources: Source | Sequence[Source],
    recipe: Recipe,
    positive: Sequence[str] = (),
    negative: Sequence[str] = (),
    reading: Reading | None = None,
    electrodes: Sequence[str] = (),
    cleaning: Settings | None = MappingProxyType({}),
    others: bool = False,
) -> Study:
    """Extract the features of everybody with one of the labels, and if asked of ``others``.

    Beside a pack, cohorts take its settings, whatever ``electrodes`` and ``cleaning`` say.
    """
    sources = [sources] if isinstance(sources, Source) else sources
    reading, pack = reading or Reading(), agreed_pack(sources)
    chosen, lacking = select(sources, positive, negative)
    if lacking:
        raise RtmciError(lacking, remedy("Check {positive} and {negative}."))
    clinics = read_clinics(sources, chosen, reading)
    _require_people(clinics)
    found = [clinic.cases for clinic in clinics]
    extraction = pack.extraction if pack else None
    extraction = extraction or choose_extraction(recipe, found, electrodes, reading.eyes, cleaning)
    clinics, names = _with_features(clinics, reading, recipe, extraction)
    clinics, identity = _joined([_without_unusual(clinic) for clinic in clinics])
    _require_people(clinics)
    cohort, cases = pooled(clinics)
    y = np.array([same_label(case.visit.label, cohort.positive) for case in cases])
    # A recording in memory would be sent to a worker with every fold.
    cases = [replace(case, visit=replace(case.visit, recording=None)) for case in cases]
    data = Dataset(tuple(cases), y, names, extraction, recipe.method.per_window)
    caveats = _confounds(cases, cohort.positive) + pooling_caveats(data) + identity[:1]
    caveats += cohort.caveats
    if problems := [case.problems[0] for case in cases if case.problems]:
        caveats.append(f"{len(problems)} recordings were used in spite of this: {problems[0]}")
    warnings = caveats + identity[1:] + [*cohort.warnings, *reading_warnings(cases)]
    if extraction.eyes and extraction.eyes != (usual := recipe.method.eyes):
        warnings.append(
            f"{recipe.method.name} was designed for eyes {usual}; these rests, and so the model, "
            f"are eyes {extraction.eyes}."
        )
    if 0 < (tests := sum(case.info.test_signal for case in cases)) < len(cases):
        warnings.append(f"{tests} of the recordings are test signals, so all counts as simulated.")
    unseen = _other_people(clinics, reading, recipe, data) if others else ()
    return Study(cohort, data, tuple(warnings), tuple(caveats), tuple(unseen))


def _require_people(clinics: Sequence[ClinicCases]) -> None:
    cohort, cases = pooled(clinics)
    wanted = cohort.positive + cohort.negative
    patients, controls = (
        len({case.visit.participant for case in cases if same_label(case.visit.label, side)})
        for side in (cohort.positive, cohort.negative)
    )
    if min(patients, controls) < LEAST_PEOPLE:
        raise RtmciError(
            f"{cohort.name} has {patients} usable patients and {controls} controls; at least "
            f"{LEAST_PEOPLE} of each are needed.{commonest_reason(cohort.left_out, wanted)}"
        )
    for empty in (clinic.cohort for clinic in clinics if not clinic.cases):
        why = commonest_reason(empty.left_out, wanted)
        raise RtmciError(f"No recording of {empty.name} can be used with the others.{why}")


def _with_features(
    clinics: Sequence[ClinicCases], reading: Reading, recipe: Recipe, extraction: Extraction
) -> tuple[list[ClinicCases], tuple[str, ...]]:
    """The clinics with the features that the recipe chooses of those that all have, and names."""
    done = []
    for clinic in clinics:
        if isinstance(clinic.source, Pack):
            done.append((clinic, clinic.source.names))
        else:
            cases, names, failed = extract_cases(clinic.cases, reading, recipe, extraction)
            done.append((clinic.keeping(cases, failed), names))
    owners = {names: clinic.cohort.name for clinic, names in done if clinic.cases}
    fewest = min(owners, key=len, default=())
    for names, owner in owners.items():
        # Where no electrodes are named, more features mean other channels, not a newer method.
        if odd := {*fewest} - {*names} if extraction.electrodes else {*fewest} ^ {*names}:
            raise RtmciError(
                f"{owners[fewest]} and {owner} cannot be pooled: only one has the features "
                f"{listed(sorted(odd), 6)}.",
                remedy("Name common electrodes with {electrodes}, or have a pack made again."),
            )
    chosen = tuple(recipe.choose(fewest))
    return [c.keeping(_narrowed(c.cases, names, chosen, recipe)) for c, names in done], chosen


def _narrowed(
    cases: Sequence[Case], names: Sequence[str], chosen: Sequence[str], recipe: Recipe
) -> list[Case]:
    """The cases with the ``chosen`` features in place of ``names``; none if they lack one."""
    if not {*chosen} <= {*names}:
        return []
    columns = feature_columns(chosen, names, recipe.method.name)
    return [case.with_columns(columns, recipe.feature_extras) for case in cases]


def _without_unusual(clinic: ClinicCases) -> ClinicCases:
    unusual = [case for case in clinic.cases if case.problems]
    if len(unusual) > _UNUSUAL * len(clinic.cases):
        return clinic
    left_out = (LeftOut(c.visit.name, c.visit.label, " ".join(c.problems)) for c in unusual)
    return clinic.keeping((case for case in clinic.cases if not case.problems), left_out)


def _joined(clinics: Sequence[ClinicCases]) -> tuple[list[ClinicCases], list[str]]:
    """Where nothing says who is who, join the recordings that look alike, and warn."""
    done, sets = [], list[list[str]]()
    for clinic in clinics:
        if not clinic.cohort.people_known and clinic.cases:
            cases, own = join_lookalikes(clinic.cases)
            clinic, sets = clinic.keeping(cases), sets + own
        done.append(clinic)
    unsure = [clinic.cohort for clinic in clinics if not clinic.cohort.people_known]
    return done, _unknown_people(unsure[0], sets) if unsure else []


def _other_people(
    clinics: Sequence[ClinicCases], reading: Reading, recipe: Recipe, data: Dataset
) -> Iterator[Case]:
    for number, clinic in enumerate(clinics):
        used = {visit.participant for visit in clinic.cohort.visits}
        if isinstance(source := clinic.source, Pack):
            cases = [case for case in source.cases if case.visit.participant not in used]
            names = source.names
        else:
            rest = [v for v in source.visits if v.label and v.participant not in used]
            found = read_cases(rest, reading)[0]
            cases, names, _ = extract_cases(found, reading, recipe, data.extraction)
        cases = _narrowed(cases, names, data.names, recipe)
        for case in _without_unusual(clinic.keeping(cases)).cases:
            yield pooled_case(case, clinics, number)


def _unknown_people(cohort: Cohort, lookalikes: Sequence[Sequence[str]]) -> list[str]:
    """The first warning names nobody, so that a card can carry it."""
    lack = (
        f"The column {cohort.people} may only number the rows"
        if cohort.people
        else "Nothing says who each recording is of"
    )
    said = [
        f"{lack}. If one person's recordings count as several people, the figures flatter. Name "
        "the people in a column called participant."
    ]
    if lookalikes:
        sets = [" and ".join(names) for names in lookalikes[:3]] + ["..."] * (len(lookalikes) > 3)
        said.append(
            f"{sum(map(len, lookalikes))} recordings are so alike that they seem to be of only "
            f"{len(lookalikes)} people, and count as that many: {'; '.join(sets)}"
        )
    return said


def _confounds(found: Sequence[Case], positive: Sequence[str]) -> list[str]:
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
