"""A recording's blocks, trials and markers as named events, for MNE."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtmci.core import markers
from rtmci.core.errors import RtmciError, listed
from rtmci.formats import Recording
from rtmci.protocol.performance import load_of
from rtmci.recording.events import event_rows

#: The columns of ``events.tsv`` that describe a trial, with their types.
_FACTS: dict[str, Callable[[Any], Any]] = {"block": str, "attempt": int, "trial": int, "kind": str}
_FACTS |= {"match": int, "answer": str, "correct": int, "response_time": float}
#: BioSemi keeps the amplifier's state in a trigger channel's higher bits.
_TRIGGER_BITS = 0xFFFF


@dataclass(frozen=True)
class EpochEvent:
    """What happened at a ``sample``. It is ``wanted`` in epochs unless it is of a void trial."""

    sample: int
    name: str
    samples: int = 0
    facts: Mapping[str, Any] = field(default_factory=dict)
    wanted: bool = True


def _of_trials(recording: Recording) -> Iterator[EpochEvent]:
    for row in event_rows(recording.markers, recording.info.sfreq):
        if row["trial_type"] not in (markers.PHASE, markers.RESPONSE):
            continue
        facts = {key: None if row.get(key) is None else t(row[key]) for key, t in _FACTS.items()}
        facts |= {"phase": row["value"] or "answer", "load": load_of(row)}
        name = f"{facts['phase']}/{facts['kind']}/load_{facts['load']}"
        if row.get("practice") == "1":
            name = f"practice_{facts['phase']}"
        counts = recording.timeline.counts(row.get("block", ""), int(row.get("attempt") or 0))
        wanted = counts and "finished" in row and row.get("practice") != "1"
        yield EpochEvent(row["sample"], name, 0, facts, wanted)


def _noted(recording: Recording) -> Iterator[EpochEvent]:
    for each in recording.markers:
        if each.label == markers.NOTE and (text := each.fields.get("text")):
            length = each.fields.get("samples", "")
            yield EpochEvent(each.sample or 0, text, int(length) if length.isdecimal() else 0)


def _triggered(recording: Recording) -> Iterator[EpochEvent]:
    """Each change of a trigger channel to a code other than 0."""
    if rows := recording.info.rows("trigger"):
        levels = np.hstack([chunk.data[rows] for chunk in recording.chunks()])
        for codes in np.nan_to_num(levels).round().astype(np.int64) & _TRIGGER_BITS:
            for sample in 1 + np.flatnonzero((np.diff(codes) != 0) & (codes[1:] != 0)):
                yield EpochEvent(int(sample), str(codes[sample]))


def annotated(recording: Recording) -> list[EpochEvent]:
    """Return the blocks, the trials' phases and answers, and other programs' markers."""
    blocks = [
        EpochEvent(
            span.start,
            f"rest/eyes_{span.block.eyes}" if span.block.kind == "rest" else span.block.kind,
            span.stop - span.start,
            {"block": span.block.name, "attempt": span.attempt},
        )
        for span in recording.timeline.spans
    ]
    return [*blocks, *_of_trials(recording), *_noted(recording)]


def chosen_events(recording: Recording, names: Sequence[str]) -> list[EpochEvent]:
    """Return the events with any of these names, whole or as a part between slashes, in order.

    Of two at one sample the first is kept, since MNE takes no more.
    """
    known = [e for e in (*_of_trials(recording), *_noted(recording)) if e.wanted]
    known += _triggered(recording)
    chosen: dict[int, EpochEvent] = {}
    for name in names or [""]:
        found = [each for each in known if f"/{name}/" in f"/{each.name}/"]
        if not found:
            offered = dict.fromkeys(repr(each.facts.get("phase", each.name)) for each in known)
            has = listed(offered, 24)
            raise RtmciError(f"{recording.info.name} has no event {name!r}. It has {has}.")
        chosen = {each.sample: each for each in reversed(found)} | chosen
    return [chosen[sample] for sample in sorted(chosen)]
