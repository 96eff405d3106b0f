"""Corrects a visit's date, unit or eye state in its own folder, and scores it again.

The files themselves are put right, so every other program reads them rightly too. The visit keeps
its id, its details, its review and its first result.
"""

import json
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any, Literal

from rtmci.clinic import log, review
from rtmci.clinic.records import Address, Clinic, Record
from rtmci.clinic.refiling import check_idle, withdraw_reports
from rtmci.clinic.scoring import stored_job
from rtmci.clinic.store import read_facts, read_session, read_uncorrected, start_of
from rtmci.clinic.upload_settings import recording_day, typical_amplitude
from rtmci.core import markers
from rtmci.core.errors import RtmciError
from rtmci.core.files import retry_if_locked
from rtmci.core.findings import source_warning
from rtmci.core.markers import Marker
from rtmci.core.results import Result
from rtmci.core.signal import VOLTAGE_KINDS, Array, Eyes
from rtmci.core.stored_findings import from_marker
from rtmci.formats import Recording
from rtmci.formats.export_faults import coarse
from rtmci.formats.fingerprint import with_fingerprints
from rtmci.models.file import save_model
from rtmci.models.model import Model
from rtmci.publish.verdict import ResultView
from rtmci.recording import brainvision
from rtmci.recording.amending import amend_markers
from rtmci.recording.codes import code_of
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.imported import write_signal
from rtmci.recording.transaction import Transaction, drafting
from rtmci.session.files import choose_models

#: The signal is multiplied by ten to this power. Units of voltage differ by threes.
Exponent = Literal[-9, -6, -3, 0, 3, 6, 9]
#: What was said of the recording when it was read, and no longer holds after each correction.
_OUTDATED = {"exponent": ("unit_guessed", "coarse_export"), "eyes": ("eyes_assumed",)}
_TITLES = {"date": "Date", "exponent": "Unit", "eyes": "Eyes"}
_EXCERPT_SECONDS = 20


@dataclass(frozen=True)
class Correction:
    """What a visit should have; None leaves it as it is.

    ``exponent`` counts from the signal as it was first stored, so asking twice does it once.
    """

    date: str | None = None
    exponent: Exponent | None = None
    eyes: Eyes | None = None


def _day(start: str) -> str:
    """A session's day here. A date alone is that day everywhere."""
    with suppress(ValueError):
        moment = datetime.fromisoformat(start)
        return (moment.astimezone() if moment.tzinfo else moment).date().isoformat()
    return ""


def _on_day(start: str, day: date) -> str:
    """The same time of another day."""
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(start)).tzinfo:
            moved = datetime.combine(day, moment.astimezone().time())
            return moved.astimezone(moment.tzinfo).isoformat()
    return day.isoformat()


def _present(folder: SessionFolder, recording: Recording) -> Record:
    eyes = {rest.block.eyes for rest in recording.timeline.rests}
    return {
        "date": _day(read_session(folder).result.started or ""),
        "exponent": read_facts(folder, sure=True).get("corrections", {}).get("exponent", 0),
        "eyes": eyes.pop() if len(eyes) == 1 else None,
    }


def correctable(clinic: Clinic, visit: Address) -> Record:
    """Return what the visit has now, with its typical ``amplitude`` in microvolts.

    ``eyes`` is None unless all its rests have one state, and ``amplitude`` unless it has EEG.
    """
    recording = stored_job(folder := clinic.folder(visit), reviewed=False).recording
    return _present(folder, recording) | {"amplitude": typical_amplitude(recording)}


def _scaled(recording: Recording, exponent: int) -> Recording:
    rows = recording.info.rows(*VOLTAGE_KINDS)

    def read(start: int, stop: int) -> Array:
        data = recording.read(start, stop).copy()
        data[rows] *= 10.0**exponent
        return data

    return replace(with_fingerprints(recording), read=read)


def _note(corrections: Record, first: Result | None) -> Marker:
    """The warning that goes with every later result of the visit."""
    said = []
    if eyes := corrections.get("eyes"):
        said.append(f"the eyes are taken as {eyes}")
    if (exponent := corrections.get("exponent")) is not None:
        size = f"{10 ** abs(exponent):,} times {'larger' if exponent > 0 else 'smaller'} than"
        said.append(f"the signal is {size if exponent else 'again as large as'} it was first read")
    text = f"This visit was corrected: {' and '.join(said)}."
    if first:
        view = ResultView(first)
        text += f" Its first result was: {', '.join(filter(None, [view.figures, view.outcome]))}."
    return source_warning(text).marker(markers.WARNING, sample=0, corrected=1)


def _amended(marker: Marker, changes: Record, started: str | None) -> Marker | None:
    fields = marker.fields
    if marker.label == markers.SESSION_START and started:
        return replace(marker, fields={**fields, "started": started})
    if marker.label == markers.BLOCK_START and fields.get("kind") == "rest" and "eyes" in changes:
        return replace(marker, fields={**fields, "eyes": changes["eyes"]})
    if marker.label in (markers.WARNING, markers.OBJECTION, markers.CAUSE):
        outdated = [code for name in changes for code in _OUTDATED.get(name, ())]
        if outdated and ("corrected" in fields or from_marker(fields, "").code in outdated):
            return None
    return marker


def _replace_models(change: Transaction, folder: SessionFolder, models: Sequence[Model]) -> None:
    for path in folder.models():
        change.delete(path)
    for number, model in enumerate(models, 1):
        save_model(model, draft := change.scratch())
        change.move(draft, folder.own / f"model-{number:02d}.rtmci")


def _withdraw_results(change: Transaction, folder: SessionFolder) -> Result | None:
    """Keep the first result that the visit ever had, and return it."""
    stored = read_session(folder)
    if not (first := read_uncorrected(folder)) and stored.has_result:
        change.write(folder.uncorrected, folder.result.read_bytes())
        first = stored.result
    if stored.has_result:
        change.delete(folder.result)
    change.delete(folder.reviewed)
    change.delete(folder.examined)
    return first


def _redate_results(change: Transaction, folder: SessionFolder, started: str) -> None:
    stored = read_session(folder)
    for path, is_whole in ((folder.result, stored.has_result), (folder.reviewed, stored.reviewed)):
        if is_whole:
            change.write_json(
                path, json.loads(retry_if_locked(path.read_bytes)) | {"started": started}
            )


def _apply(
    change: Transaction, folder: SessionFolder, changes: Record, added: list[Marker]
) -> Record:
    """Change the markers and the results, and return the session's facts as they are to be."""
    facts, started = read_facts(folder, sure=True), None
    facts["corrections"] = facts.get("corrections", {}) | changes
    if "date" in changes:
        before = read_session(folder).result.started or ""
        facts["started"] = started = _on_day(before, date.fromisoformat(changes["date"]))
    if changes.keys() - {"date"}:
        added = [_note(facts["corrections"], _withdraw_results(change, folder)), *added]
    elif started:
        _redate_results(change, folder, started)
    amend_markers(change, folder, lambda marker: _amended(marker, changes, started), added)
    since = None if started else start_of(read_session(folder).result)
    withdraw_reports(change, folder.path.parent, since)
    titles = ", ".join(_TITLES[name] for name in changes)
    log.add(change, code_of(folder.path.parent, sure=True), f"Corrected: {titles}", folder.path)
    return facts


def _changes(wanted: Correction, now: Record, recording: Recording) -> Record:
    changes: dict[str, Any] = {k: v for k, v in vars(wanted).items() if v not in (None, now[k])}
    if "date" in changes:
        changes["date"] = recording_day(changes["date"]).isoformat()
    if "eyes" in changes and not now["eyes"]:
        raise RtmciError("The eyes can be corrected only where all of a visit's rests are alike.")
    if "exponent" in changes and not recording.info.rows("eeg"):
        raise RtmciError("This visit has no EEG, so its unit cannot be corrected.")
    return changes


def correct(clinic: Clinic, visit: Address, wanted: Correction) -> Record:
    """Correct a visit, and score it again unless only its date has changed; return warnings.

    Other eyes need another model, so the station's models then score it.
    """
    check_idle(folder := clinic.folder(visit))
    recording = stored_job(folder, reviewed=False).recording
    if not read_facts(folder, sure=True):
        raise RtmciError("This visit's session.json is damaged. Press Check the folder.")
    if not (changes := _changes(wanted, now := _present(folder, recording), recording)):
        return {"warnings": ["The visit already was as you asked, so nothing was changed."]}
    was_reviewed, signal, models, added = bool(read_session(folder).reviewed), None, None, []
    if "eyes" in changes:
        models = choose_models(clinic.models, recording.info, [changes["eyes"]])
    with ExitStack() as stack:
        if "exponent" in changes:
            recording = _scaled(recording, changes["exponent"] - now["exponent"])
            signal = write_signal(stack.enter_context(drafting(clinic.records)), recording)
            excerpt = recording.read(0, round(_EXCERPT_SECONDS * recording.info.sfreq))
            if not recording.info.test_signal:
                added = coarse(excerpt[recording.info.rows("eeg")], "The recording")
        with clinic.changing(visit) as (change, folder):
            check_idle(folder)
            if _present(folder, stored_job(folder, reviewed=False).recording) != now:
                raise RtmciError(
                    "The visit was just corrected at another station. Reload the page."
                )
            facts = _apply(change, folder, changes, added)
            if models is not None:
                _replace_models(change, folder, models)
                facts["models"] = [model.name for model in models]
            if signal:
                header, samples = folder.files(".vhdr")[0], folder.files(".eeg")[0]
                change.write(header, brainvision.header(recording.info, header.stem))
                change.delete(samples)
                change.move(signal.files(".eeg")[0], samples)
            change.write_json(folder.facts, facts)
    warnings = []
    if changes.keys() - {"date"}:
        warnings += clinic.score(visit)["warnings"]
        if was_reviewed:
            warnings += review.score_again(clinic, visit)["warnings"]
    if "date" in changes:
        warnings += clinic.renew_reports(folder.path.parent, None)
    return {"warnings": change.warnings + warnings}
