"""What a file's stamps, counter and repeats say was lost on its way from the headset."""

from dataclasses import replace

import numpy as np

from rtmci.core import markers
from rtmci.core.bridging import MOST_BRIDGED, Bridger
from rtmci.core.counter import PacketCounter
from rtmci.core.findings import Finding
from rtmci.core.labels import identify
from rtmci.core.link import RATE_REFUSAL
from rtmci.core.markers import Marker
from rtmci.core.repeats import REPEATED, RepeatFinder, runs
from rtmci.core.signal import MEASURED_KINDS, Array
from rtmci.formats.contents import Contents
from rtmci.formats.notes.stretches import merged
from rtmci.formats.spool import Spool
from rtmci.formats.timing import rate_and_breaks, skipped_samples

_BLOCK_SAMPLES = 1 << 13
#: Where there is a counter, a shorter step in the stamps is only a late delivery.
_UNCOUNTED_SECONDS = 0.5
#: Stamps that span less than this may be a few bursts, and say little of the rate.
_RATE_PROOF_SECONDS = 5.0
#: So many channels are enough to know a repeat by.
_COMPARED = 8


def with_timing(
    found: Contents, name: str, stamps: Array | None, counter: Array | None, asked: bool
) -> Contents:
    """Return the contents with losses marked or bridged, and an objection to a wrong rate.

    ``stamps`` are in seconds. ``asked`` says that the rate is the user's word.
    """
    lost, breaks = np.zeros(found.n_samples), np.empty(0, np.intp)
    counting, objections = PacketCounter(), []
    if counter is not None:
        counting.learn(counter[:4000])
        if (missing := counting.missing(counter)) is not None:
            lost, breaks = missing, counting.restarts
    if stamps is not None and len(stamps) > 1:
        rate, steps = rate_and_breaks(stamps, lost)
        if counting.trusted:
            steps = steps[np.abs(stamps[steps] - stamps[steps - 1]) > _UNCOUNTED_SECONDS]
        elif rate:
            lost[steps] = skipped_samples(stamps, steps, rate)
            steps = steps[lost[steps] == 0]
        breaks = np.union1d(breaks, steps)
        proven = rate and found.n_samples / rate >= _RATE_PROOF_SECONDS
        if proven and not asked and abs(rate / found.sfreq - 1) > RATE_REFUSAL:
            text = (
                f"{name} says {found.sfreq:g} Hz, but its time stamps give {rate:.1f} Hz, which "
                "would shift every frequency."
            )
            wrong = Finding("wrong_rate", text, remedy="give_rate")
            objections.append(wrong.marker(markers.OBJECTION, sample=0))
    lost[breaks] = 0
    gaps = [markers.gap(at, markers.DISCONTINUITY) for at in breaks.tolist()]
    gaps += [
        markers.marker(markers.GAP, 0, at, reason=markers.DROPPED, samples=0, lost=int(lost[at]))
        for at in np.flatnonzero(lost > MOST_BRIDGED).tolist()
    ]
    taken = {marker.sample for marker in found.gaps}
    gaps = [marker for marker in gaps if marker.sample not in taken]
    lost[[at for at in taken if at is not None and at < len(lost)]] = 0
    marked = replace(found, gaps=[*objections, *found.gaps, *gaps])
    return _bridged(marked, np.where(lost <= MOST_BRIDGED, lost, 0).astype(np.intp))


def _bridged(found: Contents, lost: np.ndarray) -> Contents:
    """Put ``lost[i]`` estimated samples before each sample, and move the notes and gaps along."""
    if not lost.any():
        return found
    channels = identify(found.labels, found.types or None)[0]
    measured = [row for row, channel in enumerate(channels) if channel.kind in MEASURED_KINDS]
    bridger, spool = Bridger(len(channels), measured), Spool(len(channels))
    for start in range(0, found.n_samples, _BLOCK_SAMPLES):
        own = lost[start : start + _BLOCK_SAMPLES]
        losses = {at: int(own[at]) for at in np.flatnonzero(own).tolist()}
        spool.append(bridger.fill(found.read(start, start + len(own)), losses).T)
    added = np.cumsum(lost)

    def moved(sample: int) -> int:
        return sample + int(added[min(sample, len(added) - 1)]) if sample >= 0 else sample

    bridges = (
        markers.marker(markers.BRIDGED, 0, moved(at) - int(lost[at]), lost=lost[at])
        for at in np.flatnonzero(lost).tolist()
    )
    return replace(
        found,
        n_samples=spool.n_samples,
        read=spool.read,
        counts=None,
        notes=[
            n._replace(
                sample=moved(n.sample), samples=moved(n.sample + n.samples) - moved(n.sample)
            )
            for n in found.notes
        ],
        gaps=[*(replace(m, sample=moved(m.sample or 0)) for m in found.gaps), *bridges],
    )


class RepeatScan:
    """Takes a file's brain channels piece by piece, and gives the stretches that are repeats."""

    def __init__(self, channels: int, sfreq: float) -> None:
        self._rows = np.linspace(0, channels - 1, min(channels, _COMPARED)).round().astype(int)
        self._finder = RepeatFinder(len(self._rows), sfreq)
        self._pieces: list[np.ndarray] = []
        self._spans: list[tuple[int, int]] = []
        self._position = self._waiting = 0

    def push(self, data: np.ndarray) -> None:
        self._pieces.append(data[self._rows])
        self._waiting += data.shape[1]
        if self._waiting >= _BLOCK_SAMPLES:
            self._search()

    def _search(self) -> None:
        for start, length in runs(self._finder.find(np.hstack(self._pieces))):
            self._spans.append((self._position + start, self._position + start + length))
        self._pieces, self._position, self._waiting = [], self._position + self._waiting, 0

    def gaps(self) -> list[Marker]:
        """Return a gap over each repeat, once all has been pushed."""
        if self._pieces:
            self._search()
        return [markers.gap(start, REPEATED, stop - start) for start, stop in merged(self._spans)]
