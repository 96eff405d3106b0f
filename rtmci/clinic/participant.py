"""What a participant's page shows: visits, how they compare, and details."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rtmci.clinic import log
from rtmci.clinic.details import Details, person_details, read_people, session_details
from rtmci.clinic.listing import is_review_unscored, summary
from rtmci.clinic.store import Stored, read_uncorrected, signal_file, visits_of
from rtmci.core.change import Change, score_change
from rtmci.core.errors import RtmciError
from rtmci.core.records import DayToDay
from rtmci.core.results import Result, plain
from rtmci.formats.tables import read_table
from rtmci.models.file import load_model, model_id
from rtmci.publish.rows import faulty_electrodes
from rtmci.publish.verdict import ResultView
from rtmci.recording.codes import code_of
from rtmci.session.files import choose_models

_TEST = Change("unknown", "A test signal says nothing about a person, so no change is judged.")


def _day_to_day(visits: Sequence[Stored], models: Sequence[str]) -> list[DayToDay]:
    """The variation that this station's models know, then that which the latest visits' knew."""
    found = [visit.result.day_to_day for visit in reversed(visits)]
    with suppress(RtmciError, OSError):
        chosen = choose_models(models, None) if models else []
        found[:0] = [plain(model.norms.get("day_to_day")) for model in chosen]
    return [usual for usual in found if usual]


def _comparable(visit: Stored, variations: Sequence[DayToDay]) -> Result:
    """The result with what early ones lack: its model's digest and variation, and electrodes."""
    result = visit.standing
    if visit.has_result and not result.model_id:
        with suppress(RtmciError, OSError, IndexError):
            result = replace(result, model_id=model_id(load_model(visit.folder.models()[0])))
    fitting = (usual for usual in variations if result.model_id in usual["models"])
    electrodes = result.electrodes or list(result.details.get("quality", ()))
    return replace(result, electrodes=electrodes, day_to_day=next(fitting, result.day_to_day))


def _cap(visit: Stored) -> frozenset[str]:
    """The EEG channels that were recorded, of which the model may have used fewer."""
    with suppress(RtmciError, OSError, LookupError):
        rows = read_table(visit.folder.files("_channels.tsv")[0])
        return frozenset(row["name"] for row in rows if row["description"].startswith("eeg"))
    return frozenset(visit.result.details.get("quality", ()))


def _change(earlier: Result, later: Result) -> dict[str, str]:
    test = earlier.test_signal or later.test_signal
    return vars(_TEST if test else score_change(earlier.to_dict(), later.to_dict()))


def _visit(visit: Stored, details: Details | None) -> dict[str, Any]:
    result = visit.standing
    task, first = result.dmts, read_uncorrected(visit.folder)
    return summary(visit) | {
        **ResultView(result).for_page(),
        "session": visit.folder.path.name,
        "details": details,
        "can_score": visit.state != "recording"
        and not visit.has_result
        and bool(signal_file(visit.folder)),
        "can_review": visit.has_result and bool(signal_file(visit.folder)),
        "can_correct": visit.state != "recording" and bool(signal_file(visit.folder)),
        "review_unscored": is_review_unscored(visit),
        "uncorrected": first and summary(Stored(visit.folder, first.status, first)),
        "source": result.source,
        "faulty_names": faulty_electrodes(result),
        "task": {key: task.get(key) for key in ("correct", "trials", "valid")} if task else None,
        "spectrum": result.details.get("spectrum"),
    }


def participant_view(person: Path, models: Sequence[str] = ()) -> dict[str, Any]:
    """Return a participant's details, and their visits from the oldest on.

    A scored visit has a ``setup``, the same number for the same model and cap. Against the scored
    visit before it, it has what ``differs`` and the ``change``, which a calibrated one among the
    station's ``models`` can judge even for visits from before its calibration.
    """
    problems, people, changes = [], None, []
    try:
        changes = log.entries_of(person)
    except (RtmciError, OSError) as error:
        problems.append(str(error))
    try:
        people = read_people(person.parent)
    except (RtmciError, OSError) as error:
        problems.append(str(error))
    visits, stored = [], visits_of(person)
    variations = _day_to_day(stored, models)
    scored: list[tuple[Result, dict[str, object]]] = []
    for visit in stored:
        details = None
        try:
            details = session_details(visit.folder, people or {})
        except (RtmciError, OSError) as error:
            problems.append(str(error))
        visits.append(shown := _visit(visit, details))
        if shown["state"] != "scored":
            continue
        result, cap = _comparable(visit, variations), _cap(visit)
        setup: dict[str, object] = {"model": result.model_id or result.model, "cap": cap}
        if scored:
            earlier, other = scored[-1]
            shown["differs"] = [name for name in setup if setup[name] != other[name]]
            shown["change"] = _change(earlier, result)
        if len(scored) > 1:
            shown["change_since_first"] = _change(scored[0][0], result)
        scored.append((result, setup))
        setups = list(dict.fromkeys(tuple(each.values()) for _, each in scored))
        shown |= {"setup": setups.index(tuple(setup.values())), "electrodes": len(cap)}
    diagnoses = {details.get("diagnosis", "") for details in (people or {}).values()}
    view = {
        "person": person.name,
        "code": code_of(person),
        "details": None if people is None else person_details(person, people),
        "diagnoses": sorted(diagnoses - {""}),
        "visits": visits,
        "log": changes,
        "problems": list(dict.fromkeys(problems)),
    }
    return dict(plain(view))
