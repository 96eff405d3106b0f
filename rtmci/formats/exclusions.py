"""What ``--exclude`` leaves out, and the warnings that say how much was left out for what."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

from rtmci.core.errors import RtmciError
from rtmci.core.findings import Finding, source_warning
from rtmci.core.markers import GAP, NOTE, Marker
from rtmci.core.remedies import remedy
from rtmci.formats.annotations import noted_gap
from rtmci.formats.bad_channels import with_bads_asked
from rtmci.formats.blocks import NO_BEARING, NOT_UNDERSTOOD
from rtmci.formats.notes.stretches import merged
from rtmci.formats.notes.vocabulary import COMMA, tokens, vocabulary
from rtmci.formats.recording import ReadOptions, Recording, in_order
from rtmci.formats.sidecars import as_code, spellings

_TIME = r"(\d+(?::\d\d){0,2}(?:[.,]\d+)?) ?s?"
_RANGE = re.compile(rf"{_TIME} ?[-\u2013] ?(?:{_TIME}|end)?", re.IGNORECASE)
#: The reason of a gap that a reader of the EEG decided on.
READER = "reader"
_AMOUNTS = {
    "hyperventilation": "of hyperventilation and the two minutes after it",
    "seizure": "of seizures",
    "artefact": "of marked artefacts",
    "marked bad": "marked bad",
    "excluded": "as asked",
    "unsure": "whose state the events leave unsure",
    READER: "by a reader's decision",
}


def time_range(text: str, recording: Recording) -> tuple[int, int] | None:
    """The samples of a range such as ``10-100``, ``1:30-2:00`` or ``90-end``, if it is one."""

    def sample(time: str) -> int:
        parts = time.replace(",", ".").split(":")[::-1]
        return round(recording.info.sfreq * sum(float(v) * 60**k for k, v in enumerate(parts)))

    if not (times := _RANGE.fullmatch(text.strip()[:80])):
        return None
    return sample(times[1]), sample(times[2]) if times[2] else recording.n_samples


def excluding(recording: Recording, options: ReadOptions) -> Recording:
    """The recording without what the options exclude or call bad, and with its notes' warnings."""
    spans, missed = [], 0
    for what in options.exclude:
        times = time_range(what, recording)
        if times and times[1] <= times[0] < recording.n_samples:
            raise RtmciError(
                remedy("{exclude} {} ends before it starts. Give START-END in seconds.", what)
            )
        found = [times] if times else _noted(recording, what, options)
        found = merged((start, min(stop, recording.n_samples)) for start, stop in found)
        spans += found
        missed += not found
    info = with_bads_asked(recording.info, options.bads)
    recording = replace(recording, info=info)
    if missed:  # without the words, which may be a name
        fact = f"{missed} of {len(options.exclude)} exclusions fit no note and no time of"
        warning = source_warning(f"{fact} {info.name}, and left nothing out.", "list_notes")
        recording = recording.warned(warning)
    if spans:
        gaps = [noted_gap(*span, "excluded") for span in merged(spans)]
        recording = replace(recording, markers=in_order([*recording.markers, *gaps], info.sfreq))
    return with_note_warnings(recording)


def _spaced(text: str) -> str:
    return f" {' '.join(token for token in tokens(text) if token != COMMA).casefold()} "


def is_called(note: Marker, what: str) -> bool:
    """Return whether this is a note's text or its code, whatever the spaces and letter case."""
    return any(as_code(what) in spellings(note.fields.get(key, "")) for key in ("text", "code"))


def _noted(recording: Recording, what: str, options: ReadOptions) -> list[tuple[int, int]]:
    """Each note with these words, for its length or else until the next note that matters."""
    if not (wanted := _spaced(what)).strip():
        raise RtmciError(
            remedy("{exclude} {!r} has no words. Give a note's words, or START-END.", what)
        )
    words = vocabulary(options.words)
    spans, since = [], None
    notes = [found for found in recording.markers if found.label == NOTE]
    notes += [span.block.begun(span.start) for span in recording.timeline.spans]
    for note in sorted(notes, key=lambda note: note.sample or 0):
        at, text = note.sample or 0, _spaced(note.fields.get("text", ""))
        length = int(note.fields.get("samples", 0))
        named = wanted in text or is_called(note, what)
        named |= wanted.replace(" ", "") == text.replace(" ", "")
        ends = named and any(w.kind == "stop" for w in words.read(text.replace(wanted, " ")))
        passing = not named and note.fields.get("meaning") in (NO_BEARING, "artefact")
        if since is not None and at > since and not passing:
            spans.append((since, at))
            since = None
        if named and length > recording.info.sfreq:
            spans.append((at, at + length))
        elif named and not ends and since is None:
            since = at
    return spans + ([] if since is None else [(since, recording.n_samples)])


def left_out_seconds(recording: Recording) -> dict[str, float]:
    """How much the notes and ``--exclude`` leave out, by reason. Reasons may overlap."""
    spans: dict[str, list[tuple[int, int]]] = {}
    for found in filter(is_noted, recording.markers):
        spans.setdefault(found.fields.get("reason", GAP), []).append(_span(found))
    return {reason: _length(each) / recording.info.sfreq for reason, each in spans.items()}


def is_noted(found: Marker) -> bool:
    return found.skipped > 0 and "noted" in found.fields


def _span(found: Marker) -> tuple[int, int]:
    return found.sample or 0, (found.sample or 0) + found.skipped


def _length(spans: Sequence[tuple[int, int]]) -> int:
    return sum(stop - start for start, stop in merged(spans))


def not_understood(recording: Recording) -> int:
    """How many notes were not understood, of those that lie in or cover some rest that is used."""
    timeline, end = recording.timeline, recording.n_samples
    rests = [(s.start, s.stop) for s in timeline.rests] if timeline.spans else [(0, end)]
    between = [-1, *(edge for rest in rests for edge in rest), end + 1]
    unused = [_span(m) for m in recording.markers if m.label == GAP]
    unused += zip(between[::2], between[1::2], strict=True)
    edges = [edge for span in merged(unused) for edge in span]

    def touches_rest(note: Marker) -> bool:
        at = bisect_right(edges, start := note.sample or 0)
        return at % 2 == 0 or start + int(note.fields.get("samples", 1)) > edges[at]

    unclear = (m for m in recording.markers if m.fields.get("meaning") == NOT_UNDERSTOOD)
    return sum(map(touches_rest, unclear))


def with_note_warnings(recording: Recording) -> Recording:
    """The recording with warnings of what its markers leave out, in place of any earlier ones."""
    info = recording.info
    warnings = list(recording.unwarned("left_out_noted", "notes_not_understood").info.warnings)
    if seconds := left_out_seconds(recording):
        amounts = (f"{max(1, s):.0f} s {_AMOUNTS.get(r, f'of {r}')}" for r, s in seconds.items())
        total = _length([_span(m) for m in recording.markers if is_noted(m)]) / info.sfreq
        overlap = f"; as they overlap, {total:.0f} s in all" * (sum(seconds.values()) >= total + 1)
        fact = f"Left out as not waking rest: {', '.join(amounts)}{overlap}."
        warnings.append(Finding("left_out_noted", fact))
    if count := not_understood(recording):
        notes = "1 note in the rest was" if count == 1 else f"{count} notes in the rest were"
        fact = f"{notes} not understood, and left nothing out."
        warnings.append(Finding("notes_not_understood", fact, count, remedy="exclude_note"))
    return replace(recording, info=replace(info, warnings=tuple(warnings)))
