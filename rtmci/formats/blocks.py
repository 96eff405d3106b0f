"""Decides a recording's blocks: from its notes, from its name and from what the user says.

The outcome is block markers, which everything else reads through ``Recording.timeline``.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from rtmci.core.findings import Finding, source_warning
from rtmci.core.markers import BLOCK_END, BLOCK_START, OBJECTION, SESSION_START, Marker, marker
from rtmci.core.signal import Eyes
from rtmci.core.timeline import Block, Span
from rtmci.formats.notes.rests import NotedRest
from rtmci.formats.recording import NamedTask, Recording, in_order

#: The code of the warning of how much lies outside the noted rests.
OUTSIDE = "outside_rests"
#: The ``meaning`` of a note that changes nothing, and of one that rtmci cannot make out.
NO_BEARING, NOT_UNDERSTOOD = "no bearing", "not understood"
#: So many notes that are not understood are most likely a task's stimuli and answers.
_TRIAL_NOTES = 20
#: In the recording of a task, a shorter rest is a pause between its trials.
_REST_BESIDE_TASK_SECONDS = 30.0


def noted_blocks(
    rests: Sequence[NotedRest], n_samples: int, sfreq: float
) -> tuple[list[Marker], list[Finding]]:
    """Return the markers of the rests that the notes give, and a warning of what lies outside."""
    markers, counts, covered = [], Counter[str](), 0
    for rest in rests or [NotedRest(0, 0, None, False)]:  # with no block at all, all would be rest
        start, stop = (min(round(time * sfreq), n_samples) for time in rest[:2])
        counts[kind := rest.eyes or "rest"] += 1
        block = Block(f"{kind}{counts[kind]}", "rest", rest.eyes)
        end = marker(BLOCK_END, sample=stop, name=block.name, bounded=int(rest.bounded))
        markers += [block.begun(start), end]
        covered += stop - start
    outside = (n_samples - covered) / sfreq
    fact = f"{outside:.0f} s lie outside the annotated eye states and rests, and are not used."
    return markers, [Finding(OUTSIDE, fact, round(outside))] * (outside >= 1)


def with_blocks(recording: Recording, eyes: Eyes | None = None, asked: bool = False) -> Recording:
    """Return the recording with the blocks that are scored: its own, or one rest over all of it.

    Where the notes do not give a rest's eye state, it is ``eyes``, else what the file says, else
    closed with a warning. The recording of a task gets an objection, unless the user ``asked``
    for it as a rest. A second call changes nothing.
    """
    is_session = any(found.label == SESSION_START for found in recording.markers)
    noted = any("bounded" in found.fields for found in recording.markers)
    if not is_session and (noted or not recording.timeline.spans):
        recording = replace(_with_task_heeded(recording, asked), task=None)
    spans = recording.timeline.spans
    if is_session or (spans and all(s.block.eyes or s.block.kind != "rest" for s in spans)):
        name = recording.info.name
        unused = f"{name} marks its own blocks and their eye state, so the one given was not used."
        return recording.warned(source_warning(unused)) if eyes else recording
    recording, state = _eye_state(recording, eyes)
    whole = [] if spans else [Block("rest", "rest", state).begun(0)]
    markers = (
        replace(found, fields={"eyes": state, **found.fields})
        if found.label == BLOCK_START and found.fields.get("kind") == "rest"
        else found
        for found in recording.markers
    )
    return replace(recording, markers=(*whole, *markers))


def _eye_state(recording: Recording, eyes: Eyes | None) -> tuple[Recording, Eyes]:
    name, stated = recording.info.name, recording.eyes
    if not (eyes or stated):
        fact = f"{name} does not say whether the eyes were closed; taken as closed."
        recording = recording.warned(Finding("eyes_assumed", fact, remedy="give_eyes"))
    elif eyes and stated and eyes != stated:
        fact = f"{name} says eyes {stated}; taken as {eyes}, as asked."
        recording = recording.warned(source_warning(fact))
    return recording, eyes or stated or "closed"


def _with_task_heeded(recording: Recording, asked: bool) -> Recording:
    """Object or warn where the name or the events suggest that the signal is not at rest."""
    task, name, spans = recording.task or NamedTask(), recording.info.name, recording.timeline.spans
    if task.kind == "rest":
        return recording
    unclear = sum(found.fields.get("meaning") == NOT_UNDERSTOOD for found in recording.markers)
    if task.kind == "task" or (task.kind == "unknown" and unclear >= _TRIAL_NOTES):
        return _of_a_task(recording, f"{name} is of the task {task.label!r}", asked)
    if asked or (spans and task.kind != "unknown"):
        return recording
    if task.kind == "unknown":
        hint = f"is of the task {task.label!r}, which rtmci does not know as a rest"
    elif task.kind == "hint":
        hint = "is named or described like the recording of a task"
    elif unclear >= _TRIAL_NOTES and not recording.eyes:
        hint = f"has {unclear} events, as a task would, and nothing that marks a rest"
    else:
        return recording
    fact = f"{name} {hint}. A score means nothing unless the person was at rest."
    return recording.warned(Finding("rest_in_doubt", fact, remedy="give_rest"))


def _of_a_task(recording: Recording, said: str, asked: bool) -> Recording:
    """Keep only the rests whose start and end are noted: a person can do sums with eyes closed."""
    bounded = {m.fields.get("name") for m in recording.markers if m.fields.get("bounded") == "1"}
    least = _REST_BESIDE_TASK_SECONDS * recording.info.sfreq
    spans = recording.timeline.spans
    if rests := [s for s in spans if s.block.name in bounded and s.stop - s.start >= least]:
        seconds = sum(rest.stop - rest.start for rest in rests) / recording.info.sfreq
        fact = f"{said}, so only the {seconds:.0f} s that its notes mark as rest are used."
        return _with_only(recording, rests).warned(Finding("rest_in_doubt", fact))
    if asked:
        fact = f"{said}, which is not a rest; taken as one, as asked."
        return recording.warned(Finding("rest_in_doubt", fact))
    found = Finding("not_rest", f"{said}, which is not a rest.", remedy="take_as_rest")
    objection = found.marker(OBJECTION, sample=0, unless="rest", alone=1)
    return replace(recording, markers=(objection, *recording.markers)).warned(found)


def _with_only(recording: Recording, kept: Sequence[Span]) -> Recording:
    """Return the recording with no blocks but these."""
    markers = [m for m in recording.markers if m.label not in (BLOCK_START, BLOCK_END)]
    markers += [edge for s in kept for edge in (s.block.begun(s.start), s.block.ended(s.stop))]
    return replace(recording, markers=in_order(markers, recording.info.sfreq)).unwarned(OUTSIDE)
