"""The background's healthy ranges, and who needs reading with and without added slow waves."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rtmci.core.demographics import Demographics
from rtmci.core.results import Result
from rtmci.formats import Recording, open_recording
from rtmci.formats.visit import Visit
from rtmci.models.catalogue import shipped
from rtmci.pipeline.background import HEALTHY
from rtmci.report.wording import Rows
from rtmci.session.files import ScoringJob
from rtmci.training.cases import Reading
from rtmci.training.cohort import Cohort
from rtmci.training.ranges import background_ranges
from rtmci.validation.parallel import run_all
from tools.rebuild import slow_waves
from tools.rebuild.changes import Eeg, drift
from tools.rebuild.eyes_closed import SITES
from tools.rebuild.findings import Finding
from tools.rebuild.slow_waves import POLYMORPHIC, RHYTHMIC, diffuse, focal

#: Waves are added to the first so many seconds, of so many people.
SECONDS, PEOPLE = 90, 14
#: µV RMS of the diffuse delta.
SIZES = (5, 10, 25)
DELTA: dict[str, Callable[[float], Finding]] = {
    "1-3.5 Hz, independent": diffuse,
    "Polymorphic, with a field": lambda size: diffuse(size, POLYMORPHIC, 30),
    "Rhythmic, with a field": lambda size: diffuse(size, RHYTHMIC, 30),
}
ARTEFACTS: dict[str, Finding] = {
    "Sweat": slow_waves.sweat,
    "Drift": drift,
    "Wandering contact": slow_waves.wandering,
    "Movement": slow_waves.movement(100),
}
Cohorts = Mapping[str, Cohort]
#: The ending of a version's name, and a key of what is added.
Trial = tuple[str, str]


@dataclass(frozen=True)
class Outcome:
    scored: bool
    flagged: bool
    needs_reading: bool
    sides: frozenset[str | None]  # of focal slowing

    @classmethod
    def of(cls, result: Result) -> "Outcome":
        findings = result.background["findings"] if result.background else []
        sides = frozenset(each["side"] for each in findings if each["code"] == "focal_slowing")
        return cls(
            result.score is not None, bool(result.flagged), bool(result.needs_reading), sides
        )


def _caps() -> list[str]:
    return [ending for ending in SITES if f"slowing-{ending}" in shipped()]


def _scored(recording: Recording, age: float | None = None) -> Result:
    return ScoringJob.of(recording, None, (), None, Demographics(age)).score()


def _cut_down(eeg: Eeg, cap: str) -> Recording:
    sites = tuple(site for site in SITES[cap] if site in eeg.sites)
    return Eeg(eeg.data[[eeg.sites.index(site) for site in sites]], eeg.sfreq, sites).recording()


def _closed_rest(visit: Visit) -> Eeg:
    return Eeg.of(Reading(rests=("task-eyesclosed",) * (len(visit.files) > 1)).open(visit))


def _on_each_cap(visit: Visit) -> list[Result]:
    eeg = _closed_rest(visit)
    return [
        replace(_scored(_cut_down(eeg, cap), visit.demographics.age), details={}) for cap in _caps()
    ]


def _as_recorded(visit: Visit) -> Outcome:
    return Outcome.of(_scored(Reading().open(visit)))


def _abnormal(path: Path) -> Outcome:
    return Outcome.of(_scored(open_recording(path)))


def _added() -> dict[str, Finding]:
    return {
        "": lambda eeg: eeg,
        **ARTEFACTS,
        **{f"{kind} {size}": add(size) for kind, add in DELTA.items() for size in SIZES},
        **{site: focal(site, 25) for site in SITES["19"]},
    }


def _tried(visit: Visit, trials: Sequence[Trial]) -> dict[Trial, Outcome]:
    eeg = _closed_rest(visit)
    eeg = eeg.part(0, SECONDS * eeg.sfreq / eeg.data.shape[1])
    changed = {key: _added()[key](eeg) for key in {key for _, key in trials}}
    return {(cap, key): Outcome.of(_scored(_cut_down(changed[key], cap))) for cap, key in trials}


def _run(visits: Sequence[Visit], trials: Sequence[Trial]) -> list[dict[Trial, Outcome]]:
    return run_all(_tried, [(visit, trials) for visit in visits], "Slow waves")


def _labelled(cohort: Cohort, labels: str) -> list[Visit]:
    return [visit for visit in cohort.visits if visit.label in labels]


def write_ranges(ahepa: Cohort) -> None:
    """Write the ranges of ``ahepa``'s healthy people on each shipped cap, the largest first."""
    done = run_all(_on_each_cap, [(visit,) for visit in _labelled(ahepa, "C")], "Ranges")
    people = "healthy older people of one clinic"
    caps = [background_ranges(results, people) for results in zip(*done, strict=True)]
    rounded = json.loads(json.dumps(caps), parse_float=lambda text: float(f"{float(text):.4g}"))
    lines = ",\n".join(json.dumps(cap, separators=(",", ":")) for cap in rounded)
    HEALTHY.write_text(f'{{"caps": [\n{lines}\n]}}\n', "utf-8", newline="\n")


def recorded(cohorts: Cohorts, abnormal: Path) -> Rows:
    """Return the outcomes of real recordings, each on its own cap."""
    wanted = [*((name, "no dementia", "CD") for name in cohorts), ("ahepa", "dementia", "AF")]
    groups = {}
    for name, who, labels in wanted:
        tasks = [(visit,) for visit in _labelled(cohorts[name], labels)]
        groups[f"`{name}`, {who}"] = run_all(_as_recorded, tasks, name)
    if files := sorted(abnormal.glob("*.edf")):
        groups["Intensive care"] = run_all(_abnormal, [(path,) for path in files], "Abnormal")
    rows = [["Recordings", "People", "Need reading", "Flagged", "Only not flagged"]]
    for name, found in groups.items():
        plain = sum(o.scored and not o.flagged and not o.needs_reading for o in found)
        counts = sum(o.needs_reading for o in found), sum(o.flagged for o in found), plain
        rows.append([name, *map(str, (len(found), *counts))])
    return rows


def with_delta(ahepa: Cohort) -> Rows:
    """Return how many of the first patients whom a cap flags stay flagged, or else need reading."""
    patients, caps = _labelled(ahepa, "A"), _caps()
    before = _run(patients, [(cap, "") for cap in caps])
    rows = [["Diffuse delta of 5/10/25 µV RMS", *caps]]
    keys = [f"{kind} {size}" for kind in DELTA for size in SIZES]
    columns = []
    for cap in caps:
        flagged = [v for v, found in zip(patients, before, strict=True) if found[cap, ""].flagged]
        after = _run(flagged[:PEOPLE], [(cap, key) for key in keys])
        kept = {k: sum(o[cap, k].flagged or o[cap, k].needs_reading for o in after) for k in keys}
        columns.append(["/".join(str(kept[f"{kind} {size}"]) for size in SIZES) for kind in DELTA])
    return rows + [list(row) for row in zip(DELTA, *columns, strict=True)]


def with_a_focus(ahepa: Cohort) -> Rows:
    """Return the sites by how many healthy people had a focus there found on its side alone."""
    rows = [["Electrodes", f"Found, of {PEOPLE}", "Focus of 25 µV RMS at"]]
    for cap in ("19", "16"):
        found = _run(_labelled(ahepa, "C")[:PEOPLE], [(cap, site) for site in SITES[cap]])
        by_count: dict[int, list[str]] = {}
        for site in SITES[cap]:
            side = "midline" if site[-1] == "z" else "left" if int(site[-1]) % 2 else "right"
            count = sum(each[cap, site].sides == {side} for each in found)
            by_count.setdefault(count, []).append(site)
        for count, sites in sorted(by_count.items(), reverse=True):
            rows.append([cap, str(count), " ".join(sites) if len(by_count) > 1 else "each site"])
    return rows


def with_artefacts(cohorts: Cohorts) -> Rows:
    """Return how many of every other person without dementia are flagged, and need reading."""
    visits = [v for name in ("ahepa", "kyiv", "kelantan") for v in _labelled(cohorts[name], "CD")]
    caps, keys = _caps(), ["", *ARTEFACTS]
    found = _run(visits[::2], [(cap, key) for cap in caps for key in keys])

    def cell(trial: Trial) -> str:
        outcomes = [each[trial] for each in found]
        return f"{sum(o.flagged for o in outcomes)}, {sum(o.needs_reading for o in outcomes)}"

    head = [f"Of {len(found)}: flagged, need reading", *caps]
    return [head, *([key or "As recorded", *(cell((cap, key)) for cap in caps)] for key in keys)]
