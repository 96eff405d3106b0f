"""A reader's review of a visit: reading it, deciding, undoing and scoring again.

The first result is never changed. A reviewed one stands beside it, and is withdrawn as soon as
the decisions change, so that it always follows from those that are stored.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from rtmci.clinic import cleaning_store
from rtmci.clinic.listing import summary
from rtmci.clinic.records import Address, Clinic, Record
from rtmci.clinic.scoring import stored_job
from rtmci.clinic.store import Stored, read_session, signal_file, start_of
from rtmci.clinic.viewer import View, Viewer
from rtmci.core.errors import RtmciError, listed
from rtmci.core.results import Result
from rtmci.formats import Recording
from rtmci.formats.decisions import (
    Decision,
    applied,
    marked_electrodes,
    read_decisions,
    stretches,
    to_record,
)
from rtmci.pipeline.usage import Usage, total
from rtmci.publish.bursts_wording import bursts_sentence
from rtmci.publish.verdict import ResultView
from rtmci.recording.channel_status import note_bad_electrodes
from rtmci.recording.dataset import SessionFolder
from rtmci.session.files import ScoringJob

#: How many recordings stay ready for paging.
_MOST_OPEN = 3
#: The cleaning judges a second at a time.
_FRAME_SECONDS = 1.0
#: More than any method's window, so that a short stretch is not too short by itself.
_SURROUNDING_SECONDS = 12


def _reviewable(folder: SessionFolder) -> Stored:
    stored = read_session(folder)
    if not stored.has_result:
        raise RtmciError(f"Only a visit with a result can be reviewed. {stored.result.reasons[0]}")
    if not signal_file(folder) or not folder.facts.is_file():
        raise RtmciError("This visit's recording is not in its folder, so it cannot be reviewed.")
    return stored


def _check_in_a_rest(recording: Recording, decision: Decision) -> None:
    if not any(rest.overlap(*decision.span(recording)) for rest in recording.timeline.rests):
        raise RtmciError(
            "This stretch lies outside the recording's rests, so no score would use it."
        )


def _change(
    clinic: Clinic, visit: Address, text: str, edit: Callable[[list[Decision]], list[Decision]]
) -> Record:
    with clinic.changing(visit, text) as (change, folder):
        first, earlier = _reviewable(folder).result, read_decisions(folder.decisions)
        if decisions := edit(earlier):
            change.write_json(folder.decisions, to_record(decisions))
        else:
            change.delete(folder.decisions)
        # The reports say whether a review is scored, under way or absent, and no more.
        is_news = folder.reviewed.exists() or not (earlier and decisions)
        change.delete(folder.reviewed)
        note_bad_electrodes(change, folder, first, marked=marked_electrodes(decisions))
    warnings = clinic.renew_reports(folder.path.parent, start_of(first)) if is_news else []
    return review_state(clinic, visit) | {"warnings": warnings}


def decide(clinic: Clinic, visit: Address, decision: Decision) -> Record:
    """Store a decision, which overrules earlier ones where they meet; return ``review_state``."""
    _reviewable(folder := clinic.folder(visit))
    recording = stored_job(folder, reviewed=False).recording
    applied(recording, [decision])  # refuses an electrode that the recording lacks
    if decision.electrode is None:
        _check_in_a_rest(recording, decision)
        decision = replace(decision, stop=min(decision.stop or 0, recording.seconds))
    state = _change(clinic, visit, decision.text, lambda earlier: [*earlier, decision])
    if decision.action == "keep":
        state["warnings"] += _not_kept(stored_job(folder), decision)
    return state


def _not_kept(job: ScoringJob, decision: Decision) -> list[str]:
    """Say what of a kept stretch is still left out. Only its own surroundings are cleaned."""
    start, stop = decision.start or 0, decision.stop or 0
    first, sfreq = max(0, start - _SURROUNDING_SECONDS), job.recording.info.sfreq
    part = job.recording.cropped(round(first * sfreq), round((stop + _SURROUNDING_SECONDS) * sfreq))
    usage = replace(job, recording=part, models=job.models[:1]).usage()
    left_out = usage.left_out.items() if usage else ()
    inside = {why: total((spans + first).clip(start, stop)) for why, spans in left_out}
    lost = {why: seconds for why, seconds in inside.items() if seconds}
    if not lost and not (usage and usage.used.size):
        return ["Nothing can be kept, because the model uses none of this recording."]
    why, usable = listed(lost), stop - start - sum(lost.values())
    if lost and usable < _FRAME_SECONDS / 2:
        return [f"Nothing of this stretch can be kept. It stays left out: {why}."]
    if sum(lost.values()) > _FRAME_SECONDS:
        return [f"Only {usable:.0f} s of this stretch can be kept. The rest stays left out: {why}."]
    return []


def undo(clinic: Clinic, visit: Address, decision_id: str) -> Record:
    """Take back any one decision; return ``review_state``."""
    stored = read_decisions(clinic.folder(visit).decisions)
    if not (found := next((each for each in stored if each.id == decision_id), None)):
        raise RtmciError("That decision has been undone already, perhaps at another station.")
    return _change(
        clinic, visit, f"Undone: {found.text}", lambda now: [d for d in now if d.id != found.id]
    )


def score_again(clinic: Clinic, visit: Address) -> Record:
    """Score by the visit's own models with the decisions; return ``review_state``."""
    first = _reviewable(folder := clinic.folder(visit)).result
    if not (decisions := read_decisions(folder.decisions)):
        raise RtmciError("There is no decision to score with, so the first result stands.")
    result = cleaning_store.score(folder, stored_job(folder))
    result = replace(result, id=first.id, participant=first.participant)
    with clinic.changing(visit, "Scored again after review") as (change, folder):
        if read_decisions(folder.decisions) != decisions:
            raise RtmciError("The decisions were changed at another station. Score again.")
        change.write_json(folder.reviewed, result.to_dict())
        note_bad_electrodes(change, folder, result, marked=marked_electrodes(decisions))
    warnings = clinic.renew_reports(folder.path.parent, start_of(first))
    return review_state(clinic, visit) | {"warnings": warnings}


def _verdict(folder: SessionFolder, result: Result) -> Record:
    texts = ResultView(result).for_page() | {"bursts": result.bursts}
    texts["slowing"] = bursts_sentence(result)
    return summary(Stored(folder, result.status, result)) | texts


def review_state(clinic: Clinic, visit: Address) -> Record:
    """Return the first verdict, any reviewed one, the decisions, and what they add up to."""
    stored = _reviewable(folder := clinic.folder(visit))
    decisions = read_decisions(folder.decisions)
    recording = stored_job(folder, reviewed=False).recording
    spans = stretches(recording, decisions).items()
    return {
        "code": stored.result.participant,
        "first": _verdict(folder, stored.result),
        "reviewed": _verdict(folder, stored.reviewed) if stored.reviewed else None,
        "decisions": [asdict(each) | {"text": each.text} for each in decisions],
        "stretches": [
            {"action": action, "start": a / recording.info.sfreq, "stop": b / recording.info.sfreq}
            for action, found in spans
            for a, b in found
        ],
        "marked_bad": marked_electrodes(decisions),
    }


def _latest_usage(folder: SessionFolder) -> Usage:
    """The reader goes on deciding during a cleaning, which then starts again."""
    while True:
        decisions = read_decisions(folder.decisions)
        with suppress(cleaning_store.Superseded):
            if not (usage := cleaning_store.usage(folder, stored_job(folder))):
                raise RtmciError("This visit has no EEG to show.")
            if decisions == read_decisions(folder.decisions):
                return usage


class Viewers:
    """The recordings that are being read. A page follows the last overview of its visit."""

    def __init__(self, clinic: Clinic) -> None:
        self._clinic, self._lock = clinic, threading.Lock()
        self._open: dict[tuple[Path, str], Viewer] = {}

    def _viewer(self, visit: Address, up_to_date: bool) -> Viewer:
        folder = self._clinic.folder(visit)
        key = folder.path, _reviewable(folder).result.id
        if up_to_date or not (found := self._open.get(key)):
            found = Viewer(_latest_usage(folder))
        with self._lock:
            others = [(k, v) for k, v in self._open.items() if k != key and k[0].is_dir()]
            self._open = dict([*others, (key, found)][-_MOST_OPEN:])
        return found

    def overview(self, visit: Address) -> Record:
        """Return what the cleaning makes of the recording under the decisions as they now are."""
        return self._viewer(visit, up_to_date=True).overview()

    def page(self, visit: Address, view: View) -> Record:
        """Return a page, cleaned as for the last overview."""
        return self._viewer(visit, up_to_date=False).page(view)
