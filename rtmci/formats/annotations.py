"""From a file's annotations to markers: stretches to leave out, rests, gaps and notes."""

import re
from collections.abc import Collection, Sequence

from rtmci.core.findings import Finding
from rtmci.core.markers import BLOCK_START, GAP, NOTE, Marker, gap, marker
from rtmci.core.signal import Eyes
from rtmci.formats.blocks import NO_BEARING, NOT_UNDERSTOOD, noted_blocks
from rtmci.formats.contents import Note
from rtmci.formats.notes.meaning import ANYTHING, Sign, eyes_named, signs_in
from rtmci.formats.notes.pauses import DISCONNECTED, noted_pauses
from rtmci.formats.notes.rests import rest_stretches
from rtmci.formats.notes.stretches import Event, in_context, left_out, merged
from rtmci.formats.notes.vocabulary import Vocabulary, vocabulary
from rtmci.formats.text import encoding_of

_NAMES = {"closed": "eyes closed", "open": "eyes open", "photic": "photic stimulation"}
_PHASES = {"start": "start of ", "stop": "end of ", "before": "before ", "after": "after "}
_PHASES |= {"no": "denial of ", "": ""}
_BREAK = re.compile(
    r"(^|/)((bad|edge)[ _])?(boundary|new segment|dc correction|recording gap[\d\s:.]*)(/|$)", re.I
)
MARKED_BAD = re.compile(r"(^|/)bad", re.IGNORECASE)
#: Nihon Kohden's EDF export repeats each note's time as a note.
_STAMP = re.compile(r"[+-]\d+\.\d+")


def eyes_in(text: str, words: Vocabulary | None = None) -> Eyes | None:
    """The one eye state that a note, a description or a file's name speaks of, if there is one.

    An abbreviation that might be a person's initials counts only as the last word.
    """
    words = words or vocabulary()
    if state := eyes_named(text, words, abbreviations=False):
        return state
    *_, last = re.split(r"[\s_.-]", text)
    before = {word.kind for word in words.read(text.removesuffix(last))}
    alone = last.isalpha() and not before & {"closed", "open", "closing", "opening", "no"}
    return eyes_named(last, words) if alone else None


def is_artefact(text: str, words: Vocabulary) -> bool:
    """Whether a note marks bad signal, and tells nothing of the person's state."""
    kinds = {sign.kind for sign in signs_in(text, words) or ()}
    return kinds <= {"artefact"} and bool(kinds or MARKED_BAD.search(text))


def noted_gap(start: int, stop: int, reason: str) -> Marker:
    """A stretch that is left out on somebody's word, not for a fault of the signal."""
    return marker(GAP, 0.0, start, reason=reason, samples=stop - start, noted=1)


def to_markers(
    notes: Sequence[Note],
    n_samples: int,
    sfreq: float,
    eyes: Eyes | None,
    words: Vocabulary | None = None,
    unused: Collection[str] = (),
) -> tuple[list[Marker], list[Finding]]:
    """Markers and warnings. ``eyes`` is the state of whatever the annotations do not cover.

    An artefact that is noted on one of the ``unused`` channels alone leaves nothing out.
    """
    words = words or vocabulary()
    markers: list[Marker] = []
    events: list[Event] = []
    pauses = noted_pauses(notes)
    written: dict[int, tuple[Note, str]] = {}
    for index, note in enumerate(sorted(_recoded(notes, words), key=lambda note: note.sample)):
        (text, channel), start = note.parts, min(max(note.sample, 0), n_samples)
        stop = min(note.sample + note.samples, n_samples)
        if (own := Marker.parse(text, sample=start)).label != NOTE:
            markers.append(own)
        elif _BREAK.search(text):
            markers += [gap(start, "discontinuity")] if 0 < start < n_samples else []
        elif channel in unused and is_artefact(text, words):
            written[index] = (note, "artefact of one channel")
        elif not _STAMP.fullmatch(text):
            signs = signs_in(text, words)
            if DISCONNECTED.fullmatch(text) and any(
                a <= note.sample <= (b or -1) for a, b in pauses
            ):
                signs = ()  # one that never ends is not understood
            if MARKED_BAD.search(text):
                markers += [noted_gap(start, stop, "marked bad")] if start <= stop else []
                lasting = ("closed", "open", "artefact") if note.samples > 1 else ("closed",)
                signs = tuple(sign for sign in signs or () if sign.kind not in lasting)
            meaning = "marked bad" if MARKED_BAD.search(text) else NO_BEARING
            written[index] = (note, meaning if signs == () else NOT_UNDERSTOOD)
            events += [
                Event(note.sample / sfreq, note.samples / sfreq, s, index) for s in signs or ()
            ]
    markers += _pause_gaps(pauses, n_samples)
    events = in_context(events)
    markers += _note_markers(written, events, n_samples)

    def sample_at(time: float) -> int:
        return round(min(max(time * sfreq, 0), n_samples))

    for kind, spans in left_out(events).items():
        joined = merged((sample_at(start), sample_at(stop)) for start, stop in spans)
        markers += [noted_gap(*span, _NAMES.get(kind, kind)) for span in joined]
    if any(found.label == BLOCK_START for found in markers):
        return markers, []
    if (rests := rest_stretches(events, n_samples / sfreq, eyes)) is None:
        return markers, []
    blocks, warnings = noted_blocks(rests, n_samples, sfreq)
    return markers + blocks, warnings


def _pause_gaps(pauses: Sequence[tuple[int, int | None]], n_samples: int) -> list[Marker]:
    """A break wherever a recorder notes a pause, over whatever it stored until it resumed."""
    spans = ((max(start, 0), min(stop or 0, n_samples)) for start, stop in pauses)
    gaps = [gap(start, "discontinuity", max(0, stop - start)) for start, stop in spans]
    return [found for found in gaps if -found.skipped < (found.sample or 0) < n_samples - 1]


def _recoded(notes: Sequence[Note], words: Vocabulary) -> Sequence[Note]:
    """Readers take what is not UTF-8 for Latin-1; the words in it tell the true code page."""
    texts = {note.text for note in notes}
    latin = sorted(text for text in texts if not text.isascii() and max(text) <= "\xff")
    if not latin:
        return notes
    encoding = encoding_of("\n".join(latin).encode("latin-1"), words.non_ascii)
    true = {text: text.encode("latin-1").decode(encoding, "replace") for text in latin}
    return [note._replace(text=true.get(note.text, note.text)) for note in notes]


def _described(sign: Sign) -> str:
    name = _NAMES.get(sign.kind, sign.kind)
    return NO_BEARING if sign.kind == ANYTHING else _PHASES[sign.phase] + name


def _note_markers(
    written: dict[int, tuple[Note, str]], events: Sequence[Event], n_samples: int
) -> list[Marker]:
    meanings: dict[int, dict[str, None]] = {}
    for event in events:
        meanings.setdefault(event.note, {})[_described(event.sign)] = None
    markers = []
    for index, (note, otherwise) in written.items():
        start = min(max(note.sample, 0), n_samples)
        length = min(note.sample + note.samples, n_samples) - start
        meaning = ", ".join(meanings.get(index, ())) or otherwise
        fields = {"text": note.text.strip(), "samples": length if length > 1 else None}
        markers.append(marker(NOTE, 0.0, start, **fields, meaning=meaning, code=note.code or None))
    return markers
