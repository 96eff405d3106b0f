"""A pack: a cohort's features, labels and ages, without its signal and without anybody's code.

``Pack.record`` is all that its file holds; docs/research/pooling.md describes it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rtmci.core.errors import RtmciError, listed
from rtmci.core.extraction import Extraction, Settings
from rtmci.core.results import plain
from rtmci.core.signal import Channel, Eyes, StreamInfo
from rtmci.dsp.settings import pinned
from rtmci.formats.visit import Visit
from rtmci.methods.probe import probe_entry
from rtmci.methods.recipe import Recipe
from rtmci.models.file import stored_extraction
from rtmci.training.cases import (
    Reading,
    choose_extraction,
    commonest_reason,
    extract_cases,
    read_cases,
)
from rtmci.training.cohort import Cohort, LeftOut
from rtmci.validation.dataset import Case

#: Raise this with any change to the cleaning or to a method that moves the numbers of a pack, its
#: profile and extras included. Packs of another version are refused. A test pins this version's.
FEATURES_VERSION = 1
#: Starts the participant of a visit that has a number in place of a code.
NUMBERED = "#"
UNNAMED_REPEATS = (
    "{} recorded some people more than once, and does not say who. Unless that clinic is held out "
    "whole, such a person can be both learned from and tested on, and the figures flatter."
)
_UNUSUAL = "Its signal is unlike usual EEG; the clinic that made the pack can see why."


@dataclass(frozen=True)
class Pack:
    """``name`` is what reports call the clinic. It is not stored: a file's is its own name."""

    name: str
    record: Mapping[str, Any]

    @cached_property
    def extraction(self) -> Extraction:
        return stored_extraction(self.record["extraction"])

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.record["feature_names"])

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        rows = enumerate(self.record["recordings"], 1)
        return tuple(self._case(number, row) for number, row in rows)

    @cached_property
    def cohort(self) -> Cohort:
        visits, known = tuple(case.visit for case in self.cases), self.record["people_known"]
        cohort = Cohort(self.name, None, "label", visits, people="person" if known else None)
        caveats = (UNNAMED_REPEATS.format(self.name),) * self.record["unnamed_repeats"]
        return replace(cohort, people_known=known, caveats=caveats)

    def _case(self, number: int, row: Mapping[str, Any]) -> Case:
        name, age = f"row {number}", {"age": repr(row["age"])} if row["age"] else {}
        sites = [Channel(site, "eeg", site) for site in self.extraction.electrodes]
        others = [Channel("", "other")] * (row["channels"] - len(sites))
        return Case(
            Visit(name, f"{NUMBERED}{row['person']:07}", row["label"], row=age),
            row["features"],
            row.get("windows", row["features"][None]),
            StreamInfo(self.name, (*sites, *others), row["sfreq"], row["test_signal"]),
            fingerprint=row["signal_hash"],
            extras={key: np.asarray(values) for key, values in row["extras"].items()},
            profile=row["profile"],
            problems=(_UNUSUAL,) * row["unusual"],
        )


def _row(case: Case, person: int, per_window: bool) -> dict[str, Any]:
    return {
        "person": person,
        "label": case.visit.label,
        "age": case.visit.age,
        "sfreq": float(case.info.sfreq),
        "channels": len(case.info.channels),
        "test_signal": bool(case.info.test_signal),
        "unusual": bool(case.problems),
        "signal_hash": case.fingerprint,
        "features": case.features,
        **({"windows": case.rows} if per_window else {}),
        "extras": dict(case.extras),
        "profile": dict(case.profile),
    }


def make_pack(
    cohort: Cohort,
    recipe: Recipe,
    reading: Reading,
    electrodes: Sequence[str],
    cleaning: Settings | None,
) -> tuple[Pack, list[Case], list[LeftOut]]:
    """Return the pack of every labelled visit, the cases in it, and the visits that are not."""
    labelled = [visit for visit in cohort.visits if visit.label]
    if not labelled:
        cohort.select((), ())  # says best where the labels should be
        raise RtmciError(f"No recording of {cohort.name} has a label, and a pack needs them.")
    found, left_out = read_cases(labelled, reading)
    cases: list[Case] = []
    if found:
        extraction = choose_extraction(recipe, [found], electrodes, reading.eyes, cleaning)
        cases, names, failed = extract_cases(found, reading, recipe, extraction)
        left_out += failed
    if not cases:
        why = commonest_reason(left_out, cohort.labels)
        raise RtmciError(f"No recording of {cohort.name} gives features.{why}")
    # Shuffled by the signals' hashes, so that neither a row's place nor a number follows the codes.
    cases = sorted(cases, key=lambda case: case.fingerprint)
    people = {who: n for n, who in enumerate(dict.fromkeys(c.visit.participant for c in cases), 1)}
    per_window = recipe.method.per_window
    record = {
        "features_version": FEATURES_VERSION,
        "extraction": plain(vars(extraction)),
        "options": {each.name: recipe.options[each.name] for each in recipe.accepts if each.signal},
        "feature_names": list(names),
        **probe_entry(extraction, names),
        "people_known": cohort.people_known,
        "unnamed_repeats": bool(cohort.caveats or cohort.test_split),
        "recordings": [_row(case, people[case.visit.participant], per_window) for case in cases],
    }
    left_out += [LeftOut(v.name, "", "No label.") for v in cohort.visits if not v.label]
    return Pack(cohort.name, record), cases, [*left_out, *cohort.left_out]


def _settings(extraction: Extraction) -> dict[str, Any]:
    cleaning = None if extraction.cleaning is None else pinned(extraction.cleaning)
    return {
        "method": extraction.method,
        "electrodes": extraction.electrodes,
        "eye state": extraction.eyes or "either",
        "cleaning": "off" if cleaning is None else "on",
        **{f"setting {key}": value for key, value in extraction.settings.items()},
        **{f"cleaning setting {key}": value for key, value in (cleaning or {}).items()},
    }


def differences(first: Extraction, second: Extraction) -> str:
    """Name the ways in which two extractions differ; an empty string if they do not."""
    one, other = plain(_settings(first)), plain(_settings(second))
    keys = [key for key in one | other if one.get(key) != other.get(key)]
    if "method" in keys:
        keys = ["method"]
    if "cleaning" in keys:
        keys = [key for key in keys if not key.startswith("cleaning ")]

    def shown(value: Any) -> str:
        return listed(map(str, value), 32) if isinstance(value, list) else str(value)

    return "; ".join(
        f"{key} ({shown(one.get(key))} against {shown(other.get(key))})" for key in keys
    )


def require_settings(
    pack: Pack,
    recipe: Recipe,
    options: Mapping[str, Any],
    eyes: Eyes | None,
    electrodes: Sequence[str],
    cleaning: Settings | None,
) -> None:
    """Refuse what was asked of the signal, if the pack was made otherwise."""
    made = pack.extraction
    sites = made.electrodes
    if electrodes:
        sites = choose_extraction(recipe, [pack.cases], electrodes, eyes, cleaning).electrodes
    if cleaning is not None and made.cleaning is not None:
        cleaning = {**made.cleaning, **cleaning}
    settings = {k: v for k, v in options.items() if pack.record["options"].get(k, v) != v}
    asked = Extraction(made.method, sites, eyes or made.eyes, made.settings, cleaning or None)
    unlike = [f"--{key} ({pack.record['options'][key]} against {v})" for key, v in settings.items()]
    if named := "; ".join(filter(None, [differences(made, asked), *unlike])):
        raise RtmciError(
            f"The pack {pack.name} and the options given differ in {named}. A pack's features "
            "cannot be made anew: leave the options out, and the cohorts take the pack's."
        )
