"""A finished model on new people, scored exactly as ``rtmci score`` scores them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.core.extraction import feature_columns
from rtmci.core.remedies import REMEDIES, remedy
from rtmci.core.results import settled
from rtmci.methods.registry import get_method
from rtmci.models.catalogue import choose
from rtmci.models.model import Model
from rtmci.training.cases import Reading, commonest_reason, score_case
from rtmci.training.clinics import (
    ClinicCases,
    Source,
    clinic_figures,
    pooled,
    pooling_caveats,
    read_clinics,
    select,
)
from rtmci.training.cohort import Cohort, LeftOut
from rtmci.training.evaluate import Evaluation, common_record
from rtmci.training.labels import same_label
from rtmci.training.overlap import overlap
from rtmci.training.pack import Pack, differences
from rtmci.training.study import Study, reading_warnings
from rtmci.validation.dataset import Case, Dataset
from rtmci.validation.nested import Validation
from rtmci.validation.parallel import run_all

_FROM_FEATURES = (
    "A pack holds no signal, so its people were scored from their features. rtmci score checks "
    "more, and might have declined some of them."
)


@dataclass(frozen=True)
class _Scored:
    """A clinic with the cases that got a score, each with its ``score`` and ``flag`` as extras."""

    clinic: ClinicCases
    declined: list[LeftOut]
    models: list[Model]
    warnings: Sequence[str] = ()


def _with_score(case: Case, score: float, flagged: bool) -> Case:
    return replace(case, extras={"score": np.array(score), "flag": np.array(flagged)})


def _score_pack(spec: str | Path | Model, clinic: ClinicCases, pack: Pack) -> _Scored:
    model = choose(spec, pack.cases[0].info)
    if unsuited := model.extraction.settings.get("unsuited"):
        raise RtmciError(unsuited, REMEDIES["other_headset"])
    if unlike := differences(model.extraction, pack.extraction):
        raise RtmciError(
            f"{model.name} cannot score the pack {pack.name}. They differ in {unlike}. "
            "Try it on the recordings themselves."
        )
    neutral = get_method(model.extraction.method).neutral
    absent = [name for name in model.feature_names if name not in pack.names]
    if missing := [name for name in absent if name not in neutral]:
        raise RtmciError(
            f"{model.name} needs the features {listed(missing, 6)}, which the pack {pack.name} "
            "does not hold. Have the pack made again, or try a model as old as the pack."
        )
    columns = feature_columns(model.feature_names, (*pack.names, *absent), f"the pack {pack.name}")
    cases, declined = [], []
    for case in clinic.cases:
        if case.problems:
            declined.append(LeftOut(case.visit.name, case.visit.label, " ".join(case.problems)))
        else:
            filled = np.tile([neutral[name] for name in absent], (len(case.rows), 1))
            rows = np.hstack([case.rows, filled])[:, columns]
            score = settled(float(model.score(model.decide(rows).mean())))
            cases.append(_with_score(case, score, score >= model.threshold))
    older = f"The pack {pack.name} is older than {listed(absent)}, so its scores are without that."
    warnings = [older] if absent else []
    return _Scored(clinic.keeping(cases), declined, [model] * len(clinic.cases), warnings)


def _score_recordings(spec: str | Path | Model, clinic: ClinicCases, reading: Reading) -> _Scored:
    caps = {frozenset(each.info.electrodes): each.info for each in clinic.cases}
    by_cap = {cap: choose(spec, info) for cap, info in caps.items()}
    models = [by_cap[frozenset(each.info.electrodes)] for each in clinic.cases]
    tasks = [(each, reading, own) for each, own in zip(clinic.cases, models, strict=True)]
    cases, declined, unread = [], [], []
    for each, result in zip(clinic.cases, run_all(score_case, tasks, "Scoring"), strict=True):
        if isinstance(result, LeftOut):
            unread.append(result)
        elif result.score is None:
            declined.append(LeftOut(each.visit.name, each.visit.label, " ".join(result.reasons)))
        else:
            case = replace(each, warnings=tuple(result.warnings))
            cases.append(_with_score(case, result.score, bool(result.flagged)))
    return _Scored(clinic.keeping(cases, unread), declined, models)


def _tested(cohort: Cohort) -> Cohort:
    """Of a published split, only the part that it tests on."""
    visits = tuple(visit for visit in cohort.visits if visit.name in cohort.test_split)
    return replace(cohort, visits=visits) if cohort.test_split else cohort


def evaluate_model(
    spec: str | Path | Model,
    sources: Source | Sequence[Source],
    positive: Sequence[str] = (),
    negative: Sequence[str] = (),
    reading: Reading | None = None,
) -> Evaluation:
    """Score everybody with one of the labels. One of the two groups may be empty."""
    choose(spec)  # a wrong name is reported before any recording is read
    sources, reading = [sources] if isinstance(sources, Source) else sources, reading or Reading()
    chosen, lacking = select(sources, positive, negative)
    if not any(cohort.visits for cohort in chosen):
        raise RtmciError(lacking, remedy("Check {positive} and {negative}."))
    done = []
    for clinic in read_clinics(sources, [*map(_tested, chosen)], reading):
        own = clinic.cohort
        if own.visits and not clinic.cases:
            why = commonest_reason(own.left_out, own.positive + own.negative)
            raise RtmciError(f"No recording of {own.name} can be read.{why}")
        if isinstance(clinic.source, Pack):
            done.append(_score_pack(spec, clinic, clinic.source))
        else:
            done.append(_score_recordings(spec, clinic, reading))
    clinics, models = [each.clinic for each in done], [m for each in done for m in each.models]
    if not models:
        raise RtmciError(
            "Nobody in the test split has these labels.", remedy("Check {positive} and {negative}.")
        )
    versions = Counter(each.name for each in models)
    model = max(models, key=lambda each: versions[each.name])
    cohort, cases = pooled(clinics)
    y = np.array([same_label(case.visit.label, cohort.positive) for case in cases], dtype=bool)
    data, seen = Dataset(tuple(cases), y, (), model.extraction), overlap(model, clinics)
    warnings = [*seen.warnings, *[lacking] * bool(lacking), *pooling_caveats(data, False)]
    warnings += [_FROM_FEATURES] * any(isinstance(source, Pack) for source in sources)
    warnings += [text for each in done for text in each.warnings]
    if len(versions) > 1:
        used = ", ".join(f"{name} for {count}" for name, count in versions.most_common())
        warnings.append(f"The caps differ, so these figures pool several models: {used}.")
    scores, flagged = data.extra("score").astype(float), data.extra("flag").astype(bool)
    validation = Validation(data, scores, flagged, "a finished model, as rtmci score runs it")
    study = Study(cohort, data, (*warnings, *cohort.warnings, *reading_warnings(cases)))
    record = common_record(study, validation, study.simulated or model.simulated)
    record |= {"method": model.extraction.method, "model": model.name, "threshold": model.threshold}
    record |= {"validation": "model", "trained_on": seen.signals, "not_new": seen.people}
    record["declined"] = [
        vars(one) | {"name": f"{each.clinic.cohort.name}/" * bool(done[1:]) + one.name}
        for each in done
        for one in each.declined
    ]
    if seen.people and seen.new.any():
        record["new_people"] = validation.metrics(seen.new)
    if done[1:]:
        record["clinics"] = clinic_figures(validation, seen.new)
    return Evaluation(record, validation)
