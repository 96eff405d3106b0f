"""From a file's annotations to markers: gaps, stretches with eyes open or closed, and notes."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rtmci.core.markers import BLOCK_END, BLOCK_START, NOTE, Marker, gap, marker
from rtmci.core.signal import Eyes
from rtmci.formats.contents import Note

_EYES = r"eyes?|augen|yeux|ojos|occhi|olhos|ogen|глаза"
_STATES: dict[Eyes, tuple[str, str]] = {
    "closed": (
        r"closed?|closure|closing|shut|zu|geschlossen|ferm[ée]s|cerrados|chiusi|fechados|dicht|"
        r"gesloten|закрыты",
        r"ec|閉眼|闭眼",
    ),
    "open": (
        r"open|opened|opening|auf|offen|geöffnet|ouverts|abiertos|aperti|abertos|открыты",
        r"eo|開眼|睁眼",
    ),
}
_BREAK = re.compile(r"(^|/)((bad|edge)[ _])?(boundary|new segment|dc correction)(/|$)", re.I)
_BAD = re.compile(r"(^|/)bad", re.IGNORECASE)
_END = re.compile(r"\b(end|ends|ended|stop|stopped|off|offset|ende|fin)\b")


def _words(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:1000])
    return " ".join(re.findall(r"[^\W\d_]+", spaced.lower()))


def eyes_in(text: str) -> Eyes | None:
    """The one eye state that an annotation or a file's name speaks of, if there is one."""
    words = _words(text)
    found = [s for s, (_, short) in _STATES.items() if re.search(rf"\b(rest)?({short})\b", words)]
    for state, (long, _) in _STATES.items():
        if re.search(rf"({_EYES}) ?(are )?({long})\b|\b({long}) ?(your |the )?({_EYES})\b", words):
            found.append(state)
    spoken = {state for state, (long, _) in _STATES.items() if re.search(rf"\b({long})\b", words)}
    certain = len({*found, *spoken}) == 1 and not re.search(r"\b(not|no|never|nicht)\b", words)
    return found[0] if found and certain else None


def to_markers(
    notes: Sequence[Note], n_samples: int, sfreq: float, eyes: Eyes | None
) -> tuple[list[Marker], list[str]]:
    """Markers and warnings. ``eyes`` is the state of whatever the annotations do not cover."""
    markers = []
    for note in sorted(notes, key=lambda note: note.sample):
        start, stop = max(note.sample, 0), min(note.sample + note.samples, n_samples)
        found = Marker.parse(note.text.strip(), sample=min(start, n_samples))
        if found.label != NOTE:
            markers.append(found)
        elif _BREAK.search(note.text.strip()):
            markers += [gap(start, "discontinuity")] if 0 < start < n_samples else []
        elif _BAD.search(note.text.strip()):
            markers += [gap(start, "marked bad", stop - start)] if start <= stop else []
        else:
            length = {"samples": str(stop - start)} if stop - start > 1 else {}
            markers.append(replace(found, fields={**found.fields, **length}))
    if any(found.label == BLOCK_START for found in markers):
        return markers, []
    stretches = _stretches(notes, n_samples, sfreq, eyes)
    counts = {"closed": 0, "open": 0}
    for start, stop, state in stretches:
        counts[state] += 1
        fields = {"name": f"{state}{counts[state]}", "kind": "rest", "eyes": state}
        markers += [Marker(BLOCK_START, 0.0, fields, start), marker(BLOCK_END, 0.0, stop, **fields)]
    unknown = (n_samples - sum(stop - start for start, stop, _ in stretches)) / sfreq
    if stretches and unknown >= 1:
        return markers, [f"{unknown:.0f} s lie outside the annotated eye states and are not used."]
    return markers, []


def _stretches(
    notes: Sequence[Note], n_samples: int, sfreq: float, default: Eyes | None
) -> list[tuple[int, int, Eyes]]:
    """A state lasts as long as its annotation says, or else until the next one."""
    changes: list[tuple[int, Eyes | None]] = []
    for note in sorted(notes, key=lambda note: note.sample):
        state = eyes_in(note.text)
        if state is None or _BAD.search(note.text):
            continue
        start = max(note.sample, 0)
        if _END.search(_words(note.text)):
            running = [now for sample, now in changes if sample <= start]
            if running and running[-1] == state:
                changes = [change for change in changes if change[0] <= start]
                changes.append((start, None if state == default else default))
            continue
        changes = [change for change in changes if change[0] < start]
        changes.append((start, state))
        if note.samples > sfreq:
            changes.append((note.sample + note.samples, None if state == default else default))
    if not changes:
        return []
    changes.insert(0, (0, None if changes[0][1] == default else default))
    stretches: list[tuple[int, int, Eyes]] = []
    for (start, state), (stop, _) in zip(changes, [*changes[1:], (n_samples, None)], strict=True):
        stop = min(stop, n_samples)
        if state and start < stop:
            if stretches and stretches[-1][1:] == (start, state):
                start = stretches.pop()[0]
            stretches.append((start, stop, state))
    return stretches
