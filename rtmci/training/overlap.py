"""Whom a finished model has already learned from, told by the hashes on its card."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rtmci.core.signal import Labels
from rtmci.models.model import Model
from rtmci.training.clinics import ClinicCases
from rtmci.training.cohort import Cohort
from rtmci.training.learned_from import (
    ACCESSION,
    description,
    person_hashes,
    signals_of,
    user_secret,
)

#: By the card's key: how a model has met people, and what that does to its figures on them.
_SEEN = {
    "trained_on": (
        "{} was trained",
        "these figures flatter it and are not its accuracy; see its card for that.",
    ),
    "calibrated_on": (
        "{}'s threshold was calibrated",
        "its specificity here was set, not measured. Try it on other healthy people.",
    ),
}


@dataclass(frozen=True)
class Overlap:
    """``new`` marks the cases of people whom the model never met, and ``people`` counts the others.

    ``signals`` is how many of these very recordings it was trained on.
    """

    new: Labels
    people: int
    signals: int
    warnings: list[str]


def _names(model: Model, cohort: Cohort) -> set[str]:
    """The cohort's name, and the training cohort's if both are one OpenNeuro data set."""
    if cohort.table is None:  # in memory or in a pack, people have numbers that anybody's may have
        return set()
    text = str(cohort.table) + description(cohort)
    credit = str(model.card.get("credit", ""))
    same = any(accession in credit for accession in ACCESSION.findall(text))
    return {cohort.name, str(model.card.get("cohort", {}).get("name")) if same else cohort.name}


def overlap(model: Model, clinics: Sequence[ClinicCases]) -> Overlap:
    """Find the recordings that the model has met, and the people whom it has met in any."""
    names = [_names(model, clinic.cohort) for clinic in clinics]
    cases = [((n, c.visit.participant), c) for n, each in enumerate(clinics) for c in each.cases]
    met: set[tuple[int, str]] = set()
    counts, said, secret = {}, [], user_secret()
    for key, (how, effect) in _SEEN.items():
        entry: Any = model.card.get(key, {})
        signals, people = signals_of(entry), set(entry.get("people", ()))
        by_signal = [who for who, case in cases if case.signal_hashes & signals]
        by_code = [
            who for who, case in cases if person_hashes(case, names[who[0]], secret) & people
        ]
        how, counts[key] = how.format(model.name), len(by_signal)
        if by_signal:
            said.append(f"{how} on {len(by_signal)} of these {len(cases)} recordings, so {effect}")
        elif by_code:
            said.append(
                f"{len(by_code)} of these recordings have the cohort and the id of somebody whom "
                f"{how} on. If they are the same people, they are not new to it, so {effect}"
            )
        met |= {*by_signal, *by_code}
    calibrated = "calibrated_on" not in model.card and model.card.get("site", {}).get("cohort")
    if any(clinic.cohort.name == calibrated for clinic in clinics):
        how, effect = _SEEN["calibrated_on"]
        said.append(
            f"{how.format(model.name)} on a cohort called {calibrated}. If this is it, {effect}"
        )
    new = np.array([who not in met for who, _ in cases], dtype=bool)
    return Overlap(new, len(met), counts["trained_on"], said)
