"""From visits to cases: every recording through the one signal path, in parallel and cached."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.core.demographics import UNKNOWN, Demographics
from rtmci.core.errors import RtmciError, UnsuitableError
from rtmci.core.extraction import Extraction, Settings
from rtmci.core.markers import SESSION_START
from rtmci.core.remedies import Message, remedy
from rtmci.core.results import Result
from rtmci.core.signal import Array, Eyes
from rtmci.dsp.cleaning import pinned
from rtmci.formats import ReadOptions, Recording
from rtmci.formats.fingerprint import fingerprints
from rtmci.formats.visit import Visit, open_visit
from rtmci.meg import options as meg
from rtmci.methods.recipe import Recipe
from rtmci.models.model import Model
from rtmci.pipeline.checks import signal_problems
from rtmci.pipeline.checks.stream import SessionLog
from rtmci.pipeline.details import profile
from rtmci.pipeline.extractor import extract
from rtmci.session.files import ScoringJob
from rtmci.training import cache
from rtmci.training.cohort import LeftOut
from rtmci.training.labels import same_label
from rtmci.validation.dataset import Case
from rtmci.validation.parallel import run_all

#: An electrode is used if at least this share of the recordings have it.
_COMMON = 0.8
#: Electrodes stand in this order, then by name, so that no clinic's features depend on its files'.
_ORDER = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz".split()  # noqa: SIM905


@dataclass(frozen=True)
class Reading:
    """What the user says of every recording of a cohort."""

    options: ReadOptions = field(default_factory=ReadOptions)
    eyes: Eyes | None = None
    rests: tuple[str, ...] = ()
    meg_options: meg.MegOptions = field(default_factory=meg.MegOptions)

    def open(self, visit: Visit) -> Recording:
        recording = open_visit(visit, self.options, self.eyes, self.rests)
        who = recording.participant or visit.participant
        return replace(recording, info=meg.with_meg(recording.info, self.meg_options, who))


def _read_case(visit: Visit, reading: Reading) -> Case | LeftOut:
    try:
        recording = reading.open(visit)
        fingerprint, *copies = fingerprints(recording)
    except (RtmciError, OSError) as error:
        return LeftOut(visit.name, visit.label, Message(error))
    eyes = tuple(state or "" for state in recording.timeline.eyes)
    return Case(
        visit, info=recording.info, eye_states=eyes, fingerprint=fingerprint, copies=tuple(copies)
    )


def commonest_reason(left_out: Sequence[LeftOut], wanted: Sequence[str]) -> str:
    """The commonest reason for which chosen visits were left out, as a sentence or nothing."""
    failed = [each for each in left_out if same_label(each.label, wanted)]
    if not failed:
        return ""
    kinds = Counter(each.reason[-30:] for each in failed)
    first = max(failed, key=lambda each: kinds[each.reason[-30:]])
    return f" {len(failed)} were left out, such as {first.name}: {first.reason}"


def score_case(case: Case, reading: Reading, model: Model) -> Result | LeftOut:
    """Score the visit as ``rtmci score`` does."""
    visit = case.visit
    try:
        return ScoringJob(reading.open(visit), [model], visit.demographics).score()
    except (RtmciError, OSError) as error:
        return LeftOut(visit.name, visit.label, Message(error))


def read_cases(visits: Sequence[Visit], reading: Reading) -> tuple[list[Case], list[LeftOut]]:
    """Open every visit. A second copy of a signal is left out: it could sit in two folds."""
    found: dict[str, Case] = {}
    left_out = []
    for each in run_all(_read_case, [(visit, reading) for visit in visits], "Reading"):
        if isinstance(each, LeftOut):
            left_out.append(each)
        elif (first := found.setdefault(each.fingerprint, each)) is not each:
            reason = f"Its signal is a copy of that of {first.visit.name}."
            left_out.append(LeftOut(each.visit.name, each.visit.label, reason))
    return list(found.values()), left_out


def _common_sites(cases: Sequence[Case]) -> set[str]:
    counts = Counter(site for case in cases for site in case.info.electrodes)
    return {site for site, count in counts.items() if count >= _COMMON * len(cases)}


def choose_extraction(
    recipe: Recipe,
    clinics: Sequence[Sequence[Case]],
    electrodes: Sequence[str],
    eyes: Eyes | None,
    cleaning: Settings | None,
) -> Extraction:
    """The recipe's extraction, on the electrodes and the eye state that the clinics have.

    ``cleaning`` changes the method's own settings; None switches cleaning off.
    """
    found = [case for cases in clinics for case in cases]
    sites = set(electrodes) or set.intersection(*(_common_sites(each) for each in clinics if each))
    ordered = [site for site in _ORDER if site in sites] + sorted(sites.difference(_ORDER))
    extraction = recipe.extraction(ordered, [each.info for each in found])
    own = extraction.cleaning
    cleaning = None if own is None or cleaning is None else pinned({**own, **cleaning})
    extraction = replace(extraction, cleaning=cleaning)
    if eyes or not extraction.eyes:
        return replace(extraction, eyes=eyes)
    rests = recipe.method.rests
    other: Eyes = "open" if extraction.eyes == "closed" else "closed"
    both = (extraction.eyes, other)
    usual, others = (sum(f.eye_states.count(e) >= rests for f in found) for e in both)
    return replace(extraction, eyes=other) if others > 2 * usual else extraction


def _compute(
    recording: Recording, recipe: Recipe, extraction: Extraction, person: Demographics
) -> dict[str, Any]:
    log = SessionLog(recording.info)
    for marker in recording.markers:
        log.notice(marker)
    if objections := log.objections():  # no model would score it
        raise UnsuitableError(*objections)
    method = recipe.method
    windows: dict[str, list[Array]] = {}

    def keep(block: str, values: Array) -> None:
        windows.setdefault(block, []).append(values)

    extractor = extract(recording, extraction, keep if method.per_window else None, person)
    buffer = extractor.buffer
    if len(buffer.sums) < method.rests:
        raise UnsuitableError(
            f"{method.name} needs {method.rests} rest(s) with eyes {extraction.eyes or 'any way'}"
            f", and it has {len(buffer.sums)}.",
            remedy("Name rests with {rest}, their state with {eyes}."),
        )
    needed = 0.0 if recording.info.test_signal else recipe.clean_seconds
    warnings = getattr(extractor.frontend, "warnings", [])
    if not buffer.ready or buffer.seconds < needed:
        few = (
            f"Only {int(buffer.seconds)} s of clean signal; {recipe.clean_seconds:g} s are needed."
        )
        raise UnsuitableError(few, *warnings)
    features = buffer.features()
    kept = list(buffer.last_tries(windows).values()) if windows else []
    rows = buffer.summarise(np.concatenate(kept)) if kept else features[None]
    if not np.isfinite(rows[:, : len(buffer.window_names)] if method.partial else rows).all():
        raise UnsuitableError("Some features are not finite, as when a channel is flat or copied.")
    more = recipe.extras(
        buffer, lambda s: extract(recording, replace(extraction, settings=s)).buffer
    )
    extras = {f"extra.{k}": v for k, v in more.items()}
    extras |= {f"profile.{k}": v for k, v in profile(extractor).items()}
    texts = {"names": buffer.names, "warnings": warnings}
    texts["problems"] = signal_problems(recording.info, extractor)
    return extras | texts | {"features": features, "rows": rows}


def _case(
    found: Case, reading: Reading, recipe: Recipe, extraction: Extraction, place: Path, code: str
) -> tuple[Case, tuple[str, ...]] | LeftOut:
    visit, info = found.visit, found.info
    try:
        recording = reading.open(visit)
        marks = [(m.sample, m.text) for m in recording.markers if m.label != SESSION_START]
        signal = (found.fingerprint, info.channels, info.sfreq, info.test_signal, marks)
        settings = (vars(extraction), meg.fingerprint(info), recipe.clean_seconds, code)
        person = visit.demographics if recipe.method.partial else UNKNOWN
        path = place / f"{cache.key(signal, settings, vars(person))}.npz"
        if (arrays := cache.fetch(path)) is None:
            arrays = _compute(recording, recipe, extraction, person)
            cache.store(path, arrays)
    except (RtmciError, OSError) as error:
        return LeftOut(visit.name, visit.label, Message(error))
    extras, described = (
        {k.removeprefix(start): np.asarray(v) for k, v in arrays.items() if k.startswith(start)}
        for start in ("extra.", "profile.")
    )
    names, warnings, problems = (
        tuple(np.asarray(arrays[key]).tolist()) for key in ("names", "warnings", "problems")
    )
    case = replace(
        found,
        features=arrays["features"],
        rows=arrays["rows"],
        extras=extras,
        profile=described,
        warnings=info.warnings + warnings,
        problems=problems,
    )
    return case, names


def extract_cases(
    found: Sequence[Case], reading: Reading, recipe: Recipe, extraction: Extraction
) -> tuple[list[Case], tuple[str, ...], list[LeftOut]]:
    """The cases, the names of their features, and the visits that gave none."""
    shared = (reading, recipe, extraction, cache.folder(), cache.code_version(recipe))
    done = run_all(_case, [(each, *shared) for each in found], "Features")
    made = [each for each in done if not isinstance(each, LeftOut)]
    left_out = [each for each in done if isinstance(each, LeftOut)]
    names = Counter(names for _, names in made).most_common(1)[0][0] if made else ()
    reason = "Its channels are not those of most recordings."
    left_out += [LeftOut(c.visit.name, c.visit.label, reason) for c, own in made if own != names]
    return [case for case, own in made if own == names], names, left_out
