"""Rebuild every shipped model, and the measured tables of the manual."""

import argparse
import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from rtmci.models.catalogue import DEFAULT, FOLDER, INDEX, OPEN, choose, shipped, versions
from rtmci.models.file import EXTENSION, save_model
from rtmci.models.montage import Layout
from rtmci.training.cases import Reading, read_cases
from rtmci.training.cohort import Cohort, read_cohort
from rtmci.validation.parallel import workers
from tools.rebuild import (
    background,
    eyes_closed,
    eyes_open,
    pages,
    published_methods,
    slow_findings,
    stand_ins,
)
from tools.rebuild.doc_tables import write_tables
from tools.rebuild.eyes_closed import Measured
from tools.rebuild.eyes_open import Carried
from tools.rebuild.measures import movements, score_cohort

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
COHORTS = ("ahepa", "kyiv", "ancona", "kelantan", "tehran")
_ABSENT = {"10-20 without Fp1 and Fp2": ("Fp1", "Fp2"), "10-20 without O2": ("O2",)}
#: For each of these models, one person in so many of each cohort goes through every change.
_CLOSED = {"ahepa": 4, "kyiv": 1, "ancona": 1}
_CHANGED = dict.fromkeys(("slowing-19", "slowing-8", "slowing-6"), _CLOSED)
_CHANGED[OPEN] = {"kelantan": 1}


def _read(folder: Path) -> dict[str, Cohort]:
    return {name: read_cohort(folder / name) for name in COHORTS}


def _summary(each: Measured) -> str:
    nested = ", ".join(f"{key} {each.nested[key]:.3f}" for key in ("auc", "sensitivity"))
    cohorts = (f"{c} {each.scored(c)} scored, {each.count(c)[0]} flagged" for c in each.people)
    raised = f" (threshold raised, after flagging {each.at_first})" * bool(each.at_first)
    return f"{each.model.name}{raised}: nested {nested}; {'; '.join(cohorts)}. {each.shortfall}"


def _ship(families: Mapping[str, Sequence[Measured | Carried]]) -> None:
    """Write the files of the versions that may ship and of no other, and the index of all."""
    everyone = [each for family in families.values() for each in family]
    for path in FOLDER.glob(f"{DEFAULT}-*{EXTENSION}"):
        path.unlink()
    for each in everyone:
        if not each.withheld:
            save_model(each.model, FOLDER / f"{each.model.name}{EXTENSION}")
    listed = {
        name: [
            {"name": m.model.name, **vars(Layout.of(m.model)), "withheld": m.withheld}
            for m in family
        ]
        for name, family in families.items()
    }
    index = json.dumps({"format": 1, "families": listed}, indent=1)
    INDEX.write_text(f"{index}\n", "utf-8", newline="\n")
    versions.cache_clear()


def rebuild_slowing(folder: Path) -> None:
    """Train and measure every version, eyes closed and open; ship those that clear the bar."""
    cohorts, closed, opened, cut = _read(folder), {}, {}, {}
    found, _ = read_cases(cohorts["ahepa"].select(["A"], ["C"]).visits, Reading())
    for ending in eyes_closed.SITES:
        each, validation = eyes_closed.build(ending, cohorts, found)
        closed[each.model.name] = each
        print(_summary(each), flush=True)
        if not each.withheld:
            twin = eyes_open.build(each, cohorts)
            opened[twin.model.name] = twin
            said = f"kelantan {twin.at_home}; tehran {twin.abroad}. {twin.shortfall}"
            print(f"{twin.model.name}: {said}", flush=True)
        for title, absent in _ABSENT.items() if ending == "19" else ():
            cut[title] = eyes_closed.without(absent, each.model, validation, cohorts)
            print(title, _summary(cut[title]), flush=True)
    first = closed["slowing-19"]
    as_closed = {**first.people, "tehran": score_cohort(cohorts["tehran"], first.model, "closed")}
    _ship({DEFAULT: list(closed.values()), OPEN: list(opened.values())})
    write_tables(DOCS / "models.md", {"headsets": pages.headsets(closed, cut)})
    tables = {
        "versions": pages.versions(list(closed.values())),
        "open": pages.open_version(opened[OPEN]),
        "eyes": pages.eyes_warnings(as_closed),
    }
    write_tables(DOCS / "validation.md", tables)
    pages.draw_scores(first, closed["slowing-16"], opened[OPEN], DOCS / "images" / "scores.png")


def rebuild_changes(folder: Path) -> None:
    """Measure what artefacts, devices and stand-ins do to the scores of the shipped versions."""
    cohorts, moves = _read(folder), {}
    for name in (name for name in _CHANGED if name in shipped()):
        visits = [v for c, step in _CHANGED[name].items() for v in cohorts[c].visits[::step]]
        moves[name] = movements(visits, choose(name))
    findings = slow_findings.table(cohorts["ahepa"], choose("slowing-19"))
    tables = {"changes": pages.changes(moves), "findings": findings}
    if (dense := folder.parent / "files" / "eegmmidb").is_dir():
        tables["stand-ins"] = stand_ins.table(dense)
    write_tables(DOCS / "validation.md", tables)


def rebuild_background(folder: Path) -> None:
    """Write the background's healthy ranges, and measure who needs reading."""
    cohorts = _read(folder)
    background.write_ranges(cohorts["ahepa"])
    tables = {
        "recorded": background.recorded(cohorts, folder.parent / "abnormal"),
        "delta": background.with_delta(cohorts["ahepa"]),
        "focus": background.with_a_focus(cohorts["ahepa"]),
        "artefacts": background.with_artefacts(cohorts),
    }
    write_tables(DOCS / "background.md", tables)


def main() -> None:
    steps = {
        "slowing": rebuild_slowing,
        "methods": published_methods.rebuild,
        "changes": rebuild_changes,
        "background": rebuild_background,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cohorts",
        nargs="?",
        type=Path,
        default=ROOT.parent / "shared" / "data" / "cohorts",
        help=f"the folder that holds {', '.join(COHORTS)} (default: ../shared/data/cohorts)",
    )
    parser.add_argument("--only", choices=steps, help="one step; docs/validation.md lists them")
    parser.add_argument("--jobs", type=int, help="processes (default: all cores)")
    args = parser.parse_args()
    if missing := [name for name in COHORTS if not (args.cohorts / name).is_dir()]:
        parser.error(
            f"{args.cohorts} has no {', '.join(missing)}. docs/validation.md says what they are."
        )
    with workers(args.jobs):
        for name in [args.only] if args.only else steps:
            steps[name](args.cohorts)


if __name__ == "__main__":
    main()
