"""Several clinics' cohorts and packs as one cohort, in which each case knows its clinic."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.core.remedies import remedy
from rtmci.core.signal import Labels
from rtmci.formats.visit import Visit
from rtmci.training.cases import Reading, read_cases
from rtmci.training.cohort import Cohort, LeftOut
from rtmci.training.pack import UNNAMED_REPEATS, Pack, differences
from rtmci.validation.dataset import Case, Dataset
from rtmci.validation.metrics import measure
from rtmci.validation.nested import Validation

Source = Cohort | Pack
#: Two sources that share more than this part of the smaller one's recordings are one clinic's.
_SAME_CLINIC = 0.5
#: The AUC of knowing only the clinic from which that is warned of, as when two clinics of one size
#: have 65% and 35% patients.
CONFOUNDED_AUC = 0.65
#: A fold needs so many people of each group to learn from.
_LEAST_TO_LEARN = 3


@dataclass(frozen=True)
class ClinicCases:
    """The chosen people of a ``source``: usable ``cases``, and others in ``cohort.left_out``."""

    source: Source
    cohort: Cohort
    cases: tuple[Case, ...]

    def keeping(self, cases: Iterable[Case], left_out: Iterable[LeftOut] = ()) -> "ClinicCases":
        cohort = replace(self.cohort, left_out=(*self.cohort.left_out, *left_out))
        return replace(self, cohort=cohort, cases=tuple(cases))


def cohort_of(source: Source) -> Cohort:
    return source.cohort if isinstance(source, Pack) else source


def agreed_pack(sources: Sequence[Source]) -> Pack | None:
    """Return the first pack, whose settings all the others have; None if there is no pack."""
    packs = [source for source in sources if isinstance(source, Pack)]
    for first, other in ((packs[0], other) for other in packs[1:]):
        unlike = differences(first.extraction, other.extraction)
        if not (unlike or {*first.names} <= {*other.names} or {*first.names} > {*other.names}):
            unlike = "the names of their features"
        if unlike:
            raise RtmciError(
                f"The packs {first.name} and {other.name} cannot be pooled. They differ in "
                f"{unlike}. Have one of them made again with the other's settings."
            )
    return packs[0] if packs else None


def _name(names: Sequence[str]) -> str:
    return " + ".join(names) if len(names) <= 3 else f"{len(names)} clinics"


def select(
    sources: Sequence[Source], positive: Sequence[str], negative: Sequence[str]
) -> tuple[list[Cohort], str]:
    """Return each source's people with these labels, and a sentence on labels that nobody has."""
    cohorts = [cohort_of(source) for source in sources]
    whole = cohorts[0]
    if cohorts[1:]:
        visits = tuple(Visit("", "", label) for cohort in cohorts for label in cohort.labels)
        whole = Cohort(_name([cohort.name for cohort in cohorts]), None, "label", visits)
        for unlabelled in (cohort for cohort in cohorts if cohort.column is None):
            unlabelled.select(positive, negative)  # raises, with the columns that it has
    sides = whole.select(positive, negative)
    chosen = [cohort.keep(sides.positive, sides.negative) for cohort in cohorts]
    lacking = whole.lacking(sides.positive + sides.negative)
    for cohort, own in zip(cohorts, chosen, strict=True):
        if not (own.visits or lacking):
            raise RtmciError(
                f"Nobody in {cohort.name} has the label {listed(sides.positive + sides.negative)}; "
                f"its labels are {listed(cohort.labels)}.",
                remedy("Give every clinic's labels to {positive} and {negative}, or leave it out."),
            )
    return chosen, lacking


def read_clinics(
    sources: Sequence[Source], chosen: Sequence[Cohort], reading: Reading
) -> list[ClinicCases]:
    """Open the chosen visits. Somebody whose signal two clinics hold stays with the first."""
    clinics: list[ClinicCases] = []
    for source, cohort in zip(sources, chosen, strict=True):
        if isinstance(source, Pack):
            names = {visit.name for visit in cohort.visits}
            clinic = ClinicCases(
                source, cohort, tuple(c for c in source.cases if c.visit.name in names)
            )
        else:
            clinic = ClinicCases(source, cohort, ()).keeping(*read_cases(cohort.visits, reading))
        for earlier in clinics:
            refuse_twice(earlier.cohort.name, earlier.cases, cohort.name, clinic.cases)
            clinic = _without_shared(clinic, earlier)
        clinics.append(clinic)
    return clinics


def _also_in(cases: Sequence[Case], others: Sequence[Case]) -> list[Case]:
    signals = {each for case in others for each in case.signal_hashes}
    return [case for case in cases if case.signal_hashes & signals]


def refuse_twice(name: str, cases: Sequence[Case], other: str, others: Sequence[Case]) -> None:
    """Raise RtmciError if two sources hold mostly the same recordings."""
    shared = _also_in(cases, others)
    if len(shared) > _SAME_CLINIC * min(len(cases), len(others)):
        raise RtmciError(
            f"{name} and {other} hold {len(shared)} of the same recordings, so one clinic was "
            "given twice. Leave one of them out."
        )


def _without_shared(clinic: ClinicCases, earlier: ClinicCases) -> ClinicCases:
    people = {case.visit.participant for case in _also_in(clinic.cases, earlier.cases)}
    reason = f"{earlier.cohort.name} holds a recording of the same person."
    twice = (case.visit for case in clinic.cases if case.visit.participant in people)
    return clinic.keeping(
        (case for case in clinic.cases if case.visit.participant not in people),
        (LeftOut(visit.name, visit.label, reason) for visit in twice),
    )


def pooled_case(case: Case, clinics: Sequence[ClinicCases], number: int) -> Case:
    """Return a case of the clinic of this number, kept apart from other clinics' people."""
    if len(clinics) == 1:
        return case
    name, visit = clinics[number].cohort.name, case.visit
    who = f"{number:04}/{visit.participant}"
    return replace(
        case, clinic=name, visit=replace(visit, name=f"{name}/{visit.name}", participant=who)
    )


def own_code(case: Case) -> str:
    """Return the participant as the case's own clinic knows them."""
    return case.visit.participant.partition("/")[2] if case.clinic else case.visit.participant


def pooled(clinics: Sequence[ClinicCases]) -> tuple[Cohort, list[Case]]:
    """Return the clinics as one cohort, and all their cases."""
    cohorts = [clinic.cohort for clinic in clinics]
    cases = [pooled_case(case, clinics, n) for n, each in enumerate(clinics) for case in each.cases]
    left_out = [
        replace(each, name=f"{cohort.name}/{each.name}") if cohorts[1:] else each
        for cohort in cohorts
        for each in cohort.left_out
    ]
    whole = replace(cohorts[0], left_out=tuple(sorted(left_out, key=lambda each: each.name)))
    if cohorts[1:]:
        columns = dict.fromkeys(cohort.people for cohort in cohorts if cohort.people)
        whole = replace(
            whole,
            name=_name([cohort.name for cohort in cohorts]),
            table=None,
            visits=tuple(case.visit for case in cases),
            people=" or ".join(columns) or None,
            people_known=all(cohort.people_known for cohort in cohorts),
            test_split=frozenset(),
            warnings=tuple(f"{c.name}: {text}" for c in cohorts for text in c.warnings),
            caveats=tuple(
                UNNAMED_REPEATS.format(c.name) for c in cohorts if c.caveats or c.test_split
            ),
        )
    return whole, cases


def members(data: Dataset) -> dict[str, Labels]:
    """Return a mask of each clinic's cases; nothing if they were not pooled."""
    names = np.array([case.clinic for case in data.cases])
    return {name: names == name for name in dict.fromkeys(names.tolist()) if name}


def indispensable(data: Dataset) -> str | None:
    """Return a clinic without which too few of a group are left to learn from, if there is one."""
    for name, own in members(data).items():
        others = (set(data.groups[~own & (data.y == side)]) for side in (False, True))
        if min(map(len, others)) < _LEAST_TO_LEARN:
            return name
    return None


def clinic_auc(data: Dataset) -> float:
    """Return the AUC of scoring everybody by their clinic's share of patients."""
    shares, weights = np.zeros(len(data)), 1 / np.bincount(data.groups)[data.groups]
    for own in members(data).values():
        shares[own] = round(np.average(data.y[own], weights=weights[own]), 9)
    return measure(data.y, shares, shares > 0.5, data.groups)["auc"]


def pooling_caveats(data: Dataset, trained: bool = True) -> list[str]:
    """Return what the clinics' make-up does to their figures, if a model is ``trained`` on them."""
    if len(clinics := members(data)) < 2:
        return []
    said = []
    if (auc := clinic_auc(data)) >= CONFOUNDED_AUC - 1e-9:
        shares = (f"{name} {data.y[own].mean():.0%}" for name, own in clinics.items())
        said.append(
            f"The clinic alone predicts the label, with an AUC of {auc:.2f} (patients: "
            f"{listed(shares)}). The scores may then follow the equipment and not the diagnosis: "
            "go by each clinic's own figures, not by the pooled ones."
        )
    if trained and (name := indispensable(data)):
        said.append(
            f"Without {name}, fewer than {_LEAST_TO_LEARN} patients or controls are left, so no "
            "clinic was held out. These figures do not say how a model does at another clinic."
        )
    return said


def clinic_figures(validation: Validation, new: Labels) -> list[dict[str, Any]]:
    """Return each clinic's figures. It is held out if all its cases are ``new`` to the model."""
    data, found = validation.data, []
    for name, own in members(data).items():
        people = Counter(dict(zip(data.groups[own], data.y[own].tolist(), strict=True)).values())
        sizes = {
            "patients": people[True],
            "controls": people[False],
            "held_out": bool(new[own].all()),
        }
        found.append({"name": name} | validation.metrics(own) | sizes)
    return found
