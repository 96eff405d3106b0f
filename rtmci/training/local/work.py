"""The long work on a clinic's folder. It reads the sessions, and changes none of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rtmci.clinic.details import PERSON_FIELDS
from rtmci.clinic.listing import SessionList
from rtmci.core.caps import CAPS
from rtmci.core.card import MadeFrom
from rtmci.core.errors import RtmciError, listed
from rtmci.formats.tables import PERSON_COLUMNS, find_column, read_table
from rtmci.formats.visit import Visit
from rtmci.methods.registry import METHODS, get_recipe
from rtmci.models.model import Model
from rtmci.recording.dataset import PARTICIPANTS
from rtmci.recording.identity import RecordsFolder
from rtmci.training import calibrate as calibrating
from rtmci.training import train as training
from rtmci.training.cases import Reading, choose_extraction
from rtmci.training.clinics import Source, agreed_pack, cohort_of
from rtmci.training.cohort import Cohort, LeftOut, read_cohort
from rtmci.training.evaluate import Evaluation
from rtmci.training.finished_model import evaluate_model
from rtmci.training.labels import same_label
from rtmci.training.local.figures import accuracy_figures, reasons
from rtmci.training.local.model_store import ModelStore
from rtmci.training.local.roster import joined
from rtmci.training.pack import Pack, make_pack
from rtmci.training.pack_file import save_pack
from rtmci.training.pack_wording import pack_summary, pack_text, pack_warnings
from rtmci.training.study import Study, prepare

Record = dict[str, Any]
_NO_DIAGNOSES = "No diagnosis has been typed. Open a participant, and type it under Details."
_VISIT = "{code} ({session})"
_VERDICTS = {True: "flagged", False: "not flagged", None: "no score"}


@dataclass(frozen=True)
class Order:
    """One piece of work. ``model`` is empty for the shipped one; a pack goes to ``pack_file``."""

    kind: str
    root: str
    patients: Sequence[str]
    controls: Sequence[str]
    model: str = ""
    specificity: float = 0.9
    cap: str = ""
    pack_file: str = ""
    made_from: MadeFrom | None = None
    folder_id: str | None = None

    @property
    def store(self) -> ModelStore:
        return ModelStore(RecordsFolder(Path(self.root), self.folder_id, seen=True))


def local_cohort(root: Path, diagnoses: Sequence[str]) -> Cohort:
    """Return the finished visits with these diagnoses, under the codes that staff know.

    Practice sessions on a test signal count only where there is nothing else.
    """
    table = root / PARTICIPANTS
    header = next(iter(read_table(table) if table.is_file() else ()), {})
    if not (column := find_column(header, *PERSON_FIELDS["diagnosis"].columns)):
        raise RtmciError(_NO_DIAGNOSES)
    cohort = read_cohort(root, column, people=find_column(header, *PERSON_COLUMNS))
    lines = {f"{each['person']}_{each['session']}": each for each in SessionList(root).lines()[0]}
    chosen = [visit for visit in cohort.visits if same_label(visit.label, diagnoses)]
    real = any(lines.get(visit.name, {}).get("test_signal") is False for visit in chosen)

    def named(name: str) -> str:
        return _VISIT.format_map(lines[name]) if name in lines else name

    def objection(visit: Visit) -> str:
        line = lines.get(visit.name, {})
        if not visit.label:
            return "No diagnosis has been typed."
        if not same_label(visit.label, diagnoses):
            return f"The diagnosis {visit.label} was not chosen."
        if line.get("state") == "recording":
            return "The session is still being recorded."
        return "It is a test signal, not a person." * bool(real and line.get("test_signal"))

    visits, left_out = [], [replace(each, name=named(each.name)) for each in cohort.left_out]
    for visit in cohort.visits:
        if reason := objection(visit):
            left_out.append(LeftOut(named(visit.name), visit.label, reason))
        else:
            visits.append(replace(visit, name=named(visit.name)))
    return replace(cohort, visits=tuple(visits), left_out=tuple(left_out))


def _people(order: Order, diagnoses: Sequence[str]) -> Cohort:
    if not (cohort := local_cohort(Path(order.root), diagnoses)).visits:
        raise RtmciError("Nobody with the chosen diagnoses has a finished session here.")
    return cohort


def _sides(order: Order, sources: Sequence[Source]) -> list[list[str]]:
    """The chosen diagnoses that somebody has, for the patients and for the controls."""
    labels = [label for source in sources for label in cohort_of(source).labels]
    sides = {"patients": order.patients, "controls": order.controls}
    found = {side: [d for d in chosen if same_label(d, labels)] for side, chosen in sides.items()}
    for side in (side for side, diagnoses in found.items() if not diagnoses):
        raise RtmciError(f"Nobody who counts among the {side} has a finished session here.")
    return list(found.values())


def _keep(model: Model, kind: str, order: Order) -> str:
    """Save a new model with the visits that it was made from, and return its name."""
    card = model.card.copy()
    if order.made_from:
        card["made_from"] = joined(card.get("made_from"), order.made_from)
    return order.store.add_model(replace(model, card=card), kind)


def _unlike_the_list(root: Path, found: Evaluation) -> list[Record]:
    """The visits to which measuring gave another verdict than the list shows, by the reason."""
    lines = {_VISIT.format_map(line): line for line in SessionList(root).lines()[0]}
    measured = {each["recording"]: each["flagged"] for each in found.record["scores"]}
    measured |= {each["name"]: None for each in found.record["declined"]}
    differing = []
    for name, flagged in measured.items():
        if (line := lines.get(name)) and line.get("flagged") != flagged:
            why = "The listed result is by another release of rtmci, or from other details."
            if line["state"] not in ("scored", "no_score"):
                why = "The list has no result yet."
            elif line["review_unscored"]:
                why = "The reader's decisions count here, and have not been scored in the list."
            elif line["model"] != found.record["model"]:
                why = f"The list has the result of {line['model'] or 'no model'}."
            verdicts = f"{_VERDICTS[flagged]} here, {_VERDICTS[line.get('flagged')]} in the list"
            differing.append({"name": f"{name}: {verdicts}", "reason": why})
    return reasons(differing)


def _fewer_electrodes(study: Study, own: Cohort, pack: Pack | None) -> list[str]:
    """Say so if the packs have made the model leave out electrodes that it would have used."""
    cases = [case for case in study.data.cases if case.clinic == own.name]
    if not (pack and cases):
        return []
    recipe, used = get_recipe(pack.extraction.method)(), study.data.extraction.electrodes
    alone = choose_extraction(recipe, [cases], (), None, {}).electrodes
    if len(used) >= len(alone):
        return []
    return [
        f"The pack {pack.name} has {len(used)} electrodes, so the model uses only those "
        f"({listed(used, 32)}). Without packs it would use {len(alone)}, which is usually better."
    ]


def measure(order: Order) -> Record:
    cohort = _people(order, [*order.patients, *order.controls])
    patients, controls = _sides(order, [cohort])
    found = evaluate_model(order.store.model_spec(order.model), cohort, patients, controls)
    unlike = _unlike_the_list(Path(order.root), found)
    return accuracy_figures(found) | {"model": order.model, "unlike_the_list": unlike}


def calibrate(order: Order) -> Record:
    cohort, spec = _people(order, order.controls), order.store.model_spec(order.model)
    done = calibrating.calibrate(spec, cohort, order.specificity, "", cohort.labels)
    name = _keep(done.model, "calibrated", order)
    left_out = [each for each in done.left_out if not same_label(each.label, order.patients)]
    left = reasons([*map(vars, [*done.declined, *left_out])])
    return done.model.card["site"] | {
        "model": name,
        "warnings": done.warnings,
        "left_out": left,
    }


def train(order: Order) -> Record:
    packs, diagnoses = order.store.load_packs(), [*order.patients, *order.controls]
    own = local_cohort(Path(order.root), diagnoses) if packs else _people(order, diagnoses)
    every: list[Source] = [
        own,
        *(replace(p, name=p.name + " (pack)" * (p.name == own.name)) for p in packs),
    ]
    sources = [s for s in every if any(same_label(d, cohort_of(s).labels) for d in diagnoses)]
    patients, controls = _sides(order, sources)
    first = agreed_pack(sources)
    options = first.record["options"] if first else {}
    recipe = get_recipe(first.extraction.method if first else METHODS[0])(**options)
    study = prepare(sources, recipe, patients, controls)
    model, found = training.train(recipe, study, "")
    name, record = _keep(model, "trained", order), accuracy_figures(found)
    record["cautions"] += _fewer_electrodes(study, own, first)
    record["cautions"] += [
        f"{'This clinic' if each is own else f'The pack {each.name}'} was not used, because nobody "
        "in it has a diagnosis that you chose."
        for each in every
        if not any(each is used for used in sources)
    ]
    return record | {"model": name}


def pack(order: Order) -> Record:
    cohort = _people(order, [*order.patients, *order.controls])
    electrodes = CAPS[order.cap].electrodes if order.cap else ()
    made, _, left_out = make_pack(cohort, get_recipe(METHODS[0])(), Reading(), electrodes, {})
    save_pack(made, Path(order.pack_file))
    found = {"contents": pack_text(made), "warnings": pack_warnings(made)}
    return pack_summary(made) | found | {"left_out": reasons([*map(vars, left_out)])}


WORK: dict[str, Callable[[Order], Record]] = {
    work.__name__: work for work in (measure, calibrate, train, pack)
}
