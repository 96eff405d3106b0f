"""Ways of exporting that leave a good recording unfit to score, and that only a file can show.

Without them, the cleaning would blame the electrodes or the recording's length.
"""

from collections.abc import Sequence

import numpy as np

from rtmci.core.findings import Finding
from rtmci.core.markers import CAUSE, GAP, OBJECTION, Marker
from rtmci.core.signal import Array

#: Microvolts in a step of the stored numbers. From the first, the cleaning may take a quiet
#: electrode for a clipped or bridged one. From the second it nearly always does, and the noise of
#: rounding moves the score.
_COARSE, _TOO_COARSE = 3.0, 6.0
#: A channel with fewer values than this is a square wave or a fault, and shows no step.
_LEAST_LEVELS = 3
#: Seconds. No method has a shorter window.
_SHORTEST_WINDOW = 2.0


def _step(eeg: Array) -> float:
    """The spacing of the median channel's values, where most of them are evenly spaced."""
    levels = (np.unique(row[np.isfinite(row)]) for row in eeg)
    spacings = (np.diff(values) for values in levels if len(values) >= _LEAST_LEVELS)
    steps = [each.min() for each in spacings if np.mean(each < 1.1 * each.min()) >= 0.5]
    return float(np.median(steps)) if 2 * len(steps) > len(eeg) else 0.0


def coarse(eeg: Array, name: str) -> list[Marker]:
    """Return a marker if these seconds of EEG, in microvolts, were stored in large steps."""
    if eeg.shape[1] < 1000 or (step := _step(eeg)) < _COARSE:
        return []
    text = (
        f"{name} is too coarse: its samples come in steps of {step:.3g} uV, which hide the EEG. "
        "Export it again with steps of 1 uV or less: with a narrower range, or as 24-bit BDF."
    )
    label, alone = (OBJECTION, 1) if step > _TOO_COARSE else (CAUSE, None)
    return [Finding("coarse_export", text, float(f"{step:.3g}")).marker(label, 0, 0, alone=alone)]


def short_epochs(
    markers: Sequence[Marker], n_samples: int, sfreq: float, name: str
) -> list[Marker]:
    """Return a marker if the file is cut into pieces that are all too short for a window."""
    breaks = {m.sample or 0 for m in markers if m.label == GAP and not (m.skipped or m.lost)}
    longest = np.diff(sorted({0, n_samples} | breaks)).max() / sfreq
    if len(breaks) < 2 or longest > _SHORTEST_WINDOW:
        return []
    text = (
        f"{name} has no unbroken stretch longer than {longest:.2g} s: its epochs are too short to "
        "clean and measure. Give the continuous recording, from before it was cut."
    )
    return [Finding("short_epochs", text, float(f"{longest:.2g}")).marker(CAUSE, 0, 0, alone=1)]
