"""Cuts a recording's rests where a protocol would have ended them, had it been run live."""

import math
from dataclasses import replace

import numpy as np

from rtmci.acquisition.replay import ReplaySource
from rtmci.core import markers
from rtmci.core.errors import RtmciError
from rtmci.core.markers import Marker
from rtmci.core.signal import Chunk
from rtmci.core.timeline import Block
from rtmci.pipeline.pipeline import Pipeline
from rtmci.protocol.spec import Dmts, Protocol, Rest
from rtmci.session.files import ScoringJob
from rtmci.session.rests import RestCounter


class _Rehearsal:
    """Each of the protocol's rests takes the recorded ones of its eye state until it is over."""

    def __init__(self, job: ScoringJob, protocol: Protocol) -> None:
        self._sfreq = job.recording.info.sfreq
        self.pipeline = Pipeline(
            job.recording.info, job.models, demographics=job.demographics, updates=False, planned=()
        )
        self._counter = RestCounter(self.pipeline)
        recorded = job.recording.timeline.eyes
        self.rests = [b for b in protocol.blocks if isinstance(b, Rest) and b.eyes in recorded]
        self._states = protocol.rest_eyes
        #: For each rest, the samples spent and heard and the clean seconds of each recorded block.
        self._taken: dict[str, dict[str, tuple[int, int, float]]] = {r.name: {} for r in self.rests}
        self._gap_end = 0
        self.markers: list[Marker] = []

    def _rest(self, kind: str | None, eyes: str | None) -> Rest | None:
        return next((r for r in self.rests if (r.kind, r.eyes) == (kind, eyes)), None)

    def _heed(self, marker: Marker) -> Marker:
        """Return the marker, or for the start of a rest that is not wanted, a block's end."""
        fields, sample = marker.fields, marker.sample or 0
        if marker.label == markers.GAP:
            self._gap_end = max(self._gap_end, sample + marker.skipped)
        if marker.label == markers.BLOCK_START and fields.get("kind") == "rest":
            if rest := self._rest("rest", fields.get("eyes")):
                self._taken[rest.name][fields.get("name", "")] = 0, 0, 0.0
            elif fields.get("eyes") in self._states:
                return markers.marker(markers.BLOCK_END, sample=sample)
        return marker

    def push(self, chunk: Chunk) -> None:
        """Take a chunk that has markers only at its first sample."""
        heeded = tuple(map(self._heed, chunk.markers))
        self.markers += heeded
        self.pipeline.push(replace(chunk, markers=heeded))
        block, paused = self.pipeline.router.block, self.pipeline.router.timeline.paused
        if block and not paused and (rest := self._rest(block.kind, block.eyes)):
            self._count(rest, block, len(chunk))

    def _count(self, rest: Rest, block: Block, samples: int) -> None:
        taken, position = self._taken[rest.name], self.pipeline.router.position
        spent, heard, _ = taken[block.name]
        heard += min(samples, max(0, position - self._gap_end))
        taken[block.name] = spent + samples, heard, self._counter.clean_seconds(heard / self._sfreq)
        spent, _, clean = np.sum(list(taken.values()), axis=0)
        half = 0.5 / self._sfreq
        if clean >= rest.seconds - half:
            self._end(rest, block, "complete")
        elif self._counter.sure(rest):
            self._end(rest, block, "sure")
        elif spent / self._sfreq >= rest.seconds + rest.extend_seconds - half:
            self._end(rest, block, "short")

    def _end(self, rest: Rest, block: Block, status: str) -> None:
        position = self.pipeline.router.position
        end = block.ended(position, status)
        self.rests.remove(rest)
        self.push(Chunk(np.empty((len(self.pipeline.info.channels), 0)), np.empty(0), (end,)))


def shortened(job: ScoringJob, protocol: Protocol) -> ScoringJob:
    """Return the job with its rests cut by the protocol's rules, and ending after the last.

    Blocks of a kind that the protocol lacks stay as they are. A recorded task is never cut.
    """
    recording, rehearsal = job.recording, _Rehearsal(job, protocol)
    if not rehearsal.rests:
        eyes = " or ".join(sorted(protocol.rest_eyes))
        lack = f"{recording.info.name} has no rest with eyes {eyes}" if eyes else "it has no rest"
        raise RtmciError(
            f"The protocol {protocol.name} cannot be replayed: {lack}. Leave out --protocol, or "
            "give the eye state with --eyes."
        )
    to_the_end = any(isinstance(block, Dmts) for block in protocol.blocks)
    source, second = ReplaySource(recording, math.inf), round(recording.info.sfreq)
    starts = [marker.sample or 0 for marker in recording.markers]
    position = due = 0
    while position < recording.n_samples and (rehearsal.rests or to_the_end):
        while due < len(starts) and starts[due] <= position:
            due += 1
        stop = min(position + second, *starts[due : due + 1], recording.n_samples)
        chunk = source.take(stop - position)
        source.position = position = stop
        rehearsal.push(chunk)
    kept = rehearsal.markers
    if position < recording.n_samples:
        # What was learned later about the rate holds for the whole of the signal.
        later = (m for m in recording.markers[due:] if m.label == markers.RATE)
        kept += [replace(marker, sample=position) for marker in later]
        kept.append(markers.marker(markers.SESSION_END, sample=position, status="complete"))
    cut = replace(recording, n_samples=position, markers=tuple(kept))
    lost = set(recording.timeline.eyes) - set(cut.timeline.eyes)
    models = job.models[:1] + [m for m in job.models[1:] if m.extraction.eyes not in lost]
    return replace(job, recording=cut, models=models, result_id=None)
