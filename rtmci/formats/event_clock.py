"""Places listed events whose clock may have run on through pauses that the file leaves out.

In CAUEEG some files hold their pauses and some do not. Its lists end with the recording's last
"Paused", so the right reading is the one by which the events end where the signal does.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtmci.core.findings import Finding, source_warning
from rtmci.formats.contents import Contents, Note
from rtmci.formats.notes.meaning import signs_in
from rtmci.formats.notes.pauses import noted_pauses
from rtmci.formats.notes.stretches import merged
from rtmci.formats.notes.vocabulary import Vocabulary

Pauses = list[tuple[int, int]]
#: The last event may lie this far from the signal's end, and a second more for each pause.
_SLACK_SECONDS = 6.0


class Placed(NamedTuple):
    """The events in the file's samples, and the stretches whose state they leave ``unsure``."""

    notes: list[Note]
    unsure: list[tuple[int, int]]
    warnings: list[Finding]


def _shifted(sample: int, pauses: Pauses) -> int:
    """Return where a sample of the events' clock lies in a file that lacks these pauses."""
    return sample - sum(max(0, min(sample, stop) - start) for start, stop in pauses)


def _signal_end(found: Contents) -> int:
    """Return the first sample of the flat padding that ends the file."""
    step, stop = round(30 * found.sfreq), found.n_samples
    last = found.read(stop - 1, stop)
    while stop > 0:
        start = max(0, stop - step)
        if len(moving := np.flatnonzero((found.read(start, stop) != last).any(axis=0))):
            return start + int(moving[-1]) + 1
        stop = start
    return 0


def _is_flat(found: Contents, start: int, stop: int) -> bool:
    middle, half = (start + stop) // 2, min(stop - start, round(found.sfreq)) // 4
    inside = half > 0 and half <= middle <= found.n_samples - half
    return inside and not np.ptp(found.read(middle - half, middle + half), axis=1).any()


def _ending_at(end: int, last: int, readings: list[Pauses], slack: float) -> list[Pauses]:
    """Return the reading that puts the ``last`` event nearest to ``end``, if that is near."""
    best = min(readings, key=lambda pauses: abs(_shifted(last, pauses) - end))
    return [best] if abs(_shifted(last, best) - end) <= slack else []


def placed(notes: Sequence[Note], found: Contents, name: str, words: Vocabulary) -> Placed:
    """Return the events, which are in order, by the reading that fits the file ``found``.

    Where no reading can be chosen, whatever differs between them is unsure.
    """
    if not notes or not found.n_samples:
        return Placed(list(notes), [], [])
    lists = [noted_pauses(notes, disconnections) for disconnections in (False, True)]
    closed = any(pauses[-1][1] is None for pauses in lists if pauses)
    readings: list[Pauses] = [[], *([(a, b) for a, b in each if b and b > a] for each in lists)]
    if readings[-1] and all(_is_flat(found, *pause) for pause in readings[-1]):
        readings = [[]]
    last, end = notes[-1].sample, _signal_end(found)
    slack = (_SLACK_SECONDS + len(readings[-1])) * found.sfreq
    fitting = _ending_at(end, last, readings, slack)
    fitting = fitting or _ending_at(found.n_samples, last, readings, slack)
    if not (fitting or closed):  # the list need not reach the end
        fitting = [r for r in readings if _shifted(last, r) <= found.n_samples + slack]
    if fitting and all(reading == fitting[0] for reading in fitting):
        seconds = (last - _shifted(last, fitting[0])) / found.sfreq
        fact = f"{name} leaves out {seconds:.0f} s of pauses, so its later events were moved up."
        moved = [note._replace(sample=_shifted(note.sample, fitting[0])) for note in notes]
        return Placed(moved, [], [source_warning(fact)] * (seconds >= 1))
    telling = (note.sample for note in notes if signs_in(note.text, words) != ())
    open_readings = fitting or readings
    spans = [(start, stop) for reading in open_readings for start, stop in reading]
    for sample in telling:
        spans.append((min(_shifted(sample, reading) for reading in open_readings), sample))
    fact = _doubt(name, bool(fitting), bool(spans := merged(spans)), last, end, found.sfreq)
    return Placed(list(notes), spans, [Finding("notes_unplaced", fact)])


def _doubt(name: str, fits: bool, paused: bool, last: int, end: int, sfreq: float) -> str:
    ends = f"The events of {name} end at {last / sfreq:.0f} s and its signal at {end / sfreq:.0f} s"
    if not paused:
        return f"{ends}, so they may be misplaced."
    fit = "both with and without" if fits else "neither with nor without"
    return f"{ends}, which fits {fit} its pauses. What depends on that is left out."
