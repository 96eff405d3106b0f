"""Taking lines of interference out of a stream, and saying what they were."""

from collections import Counter, deque
from collections.abc import Iterable

import numpy as np

from rtmci.dsp import lines
from rtmci.dsp.limits import (
    BRAIN_LINE_HZ,
    HIGHEST_REPORTED_HZ,
    LINE_LEAST_FRAMES,
    LINE_MOST_FRAMES,
    PULSE_HZ,
)
from rtmci.dsp.lines import Line
from rtmci.dsp.tones import BINS, Complex

REMEDY = "Unplug or move away chargers, pumps and other devices, and check the ground electrode."
#: Consecutive frames' spectra, (frames, rows, bins), and the lines that were taken out of them.
Delined = tuple[Complex, tuple[Line, ...]]


def take_out(found: Iterable[Line], spectra: Complex) -> None:
    """Subtract each line in turn from (frames, rows, bins), in place."""
    for line in found:
        spectra[..., :BINS] -= line.spectra(spectra[..., :BINS])


def fundamentals(frequencies: Iterable[float]) -> list[float]:
    """The frequencies, in order, that are not a lower one's harmonic or its drift."""
    kept: list[float] = []
    for hz in sorted(frequencies):
        if all(abs(hz - low * round(hz / low)) > 0.1 * hz / low + 0.3 for low in kept):
            kept.append(hz)
    return kept


def described(frequencies: Iterable[float]) -> str:
    """The lowest few ``fundamentals``, such as "5.6 and 9.1 Hz"."""
    *first, last = (f"{hz:.1f}" for hz in fundamentals(frequencies)[:3])
    return f"{', '.join(first)}{' and ' * bool(first)}{last} Hz"


def alarm(frequencies: list[float]) -> str | None:
    """What to tell the operator of these lines, if there are any."""
    if not frequencies:
        return None
    if min(frequencies) < BRAIN_LINE_HZ:
        return (
            f"A steady rhythm at {described(frequencies)}, from a device nearby or from the brain. "
            "If it stays when devices are moved away, record anyway."
        )
    return f"Interference at {described(frequencies)}. {REMEDY}"


def reportable(found: Iterable[Line], spectra: Complex) -> list[float]:
    """The frequencies of the lines in the last frames whose cause the operator should look for."""
    notable = (line for line in found if line.certain or line.hz > PULSE_HZ)
    last = spectra[-3:]
    return [line.hz for line in notable if line.hz <= HIGHEST_REPORTED_HZ and line.present_in(last)]


class LineRemover:
    """Looks for lines after every eighth frame of a block, and takes them out of what follows.

    A block's first frames wait for the first look, and longer while a line is suspected.
    ``counts`` gains, for each frequency, the frames that it was taken out of.
    """

    def __init__(self, channels: int, counts: Counter[float], wait: bool) -> None:
        self._channels, self._counts, self._waits = channels, counts, wait
        self._evidence: deque[lines.Evidence] = deque(maxlen=LINE_MOST_FRAMES // LINE_LEAST_FRAMES)
        self._held: list[Complex] = []
        self._fresh: list[Complex] = []
        self._seen = 0
        self._lines: list[Line] = []
        #: The frequencies of the lines that were there at the last look.
        self.present: list[float] = []

    def push(self, spectra: Complex) -> list[Delined]:
        """Take (frames, rows, bins); give those that need not wait, in order, without lines."""
        done = []
        while len(spectra):
            due = LINE_LEAST_FRAMES - self._seen % LINE_LEAST_FRAMES
            part, spectra = spectra[:due], spectra[due:]
            self._fresh.append(part[..., :BINS].copy())
            self._held.append(part)
            self._seen += len(part)
            if len(part) == due and self._waits:
                self._waits = self._look() and self._seen < LINE_MOST_FRAMES
                done += [] if self._waits else self.flush()
            elif not self._waits:
                done += self.flush()
                if len(part) == due:
                    self._look()
        return done

    def flush(self) -> list[Delined]:
        """Give the frames that wait, without the lines known so far."""
        held, self._held = self._held, []
        for part in held:
            take_out(self._lines, part)
            for line in self._lines:
                self._counts[round(line.hz, 1)] += len(part)
        return [(part, tuple(self._lines)) for part in held]

    def _look(self) -> bool:
        latest, self._fresh = np.concatenate(self._fresh), []
        self._evidence.append(lines.Evidence.of(latest, self._channels))
        self._lines, suspect = lines.find(self._evidence, self._lines)
        self.present = reportable(self._lines, latest)
        return suspect
