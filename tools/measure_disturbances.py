"""How far lines of interference and high-pass filters move the score of real rests.

python -m tools.measure_disturbances COHORTS

The lines are simulated, and added to every fifteenth person of ``ahepa``. The filters act on
every second one. Each rest is cut to 100 s.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtmci.core.signal import Array
from rtmci.formats import open_recording
from rtmci.session.files import ScoringJob, find_recordings
from tools.rebuild.changes import Change, Eeg, device_filter

SECONDS, LINE_HZ, LINE_MICROVOLTS = 100, 5.3, 15
_FOUR = ("T3", "T4", "O1", "O2")
#: From the times: a line's size as a share of the usual, and its frequency's offset in Hz.
_LINES: dict[str, Callable[[Array], tuple[Array | float, Array | float]]] = {
    "steady": lambda t: (1.0, 0.0),
    "drifting by 0.8 Hz": lambda t: (1.0, 0.8 * t / SECONDS),
    "swelling every 10 s": lambda t: (1 + 0.7 * np.sin(2 * np.pi * t / 10), 0.0),
    "on for 15 s in 30": lambda t: (np.where(t % 30 < 15, 1.0, 0.0), 0.0),
    "swinging by 0.8 Hz every 20 s": lambda t: (1.0, 0.4 * np.sin(2 * np.pi * t / 20)),
}
_FILTERS = ((1.6, 1), (2.0, 1), (1.6, 4), (3.0, 1))


def _with_line(name: str) -> Change:
    """With two harmonics, and a size and phase of its own at each electrode."""

    def change(eeg: Eeg) -> Eeg:
        size, offset = _LINES[name](eeg.times)
        phase = 2 * np.pi * np.cumsum(LINE_HZ + offset + 0 * eeg.times) / eeg.sfreq
        gains, shifts = np.random.default_rng(1).normal(size=(2, len(eeg.sites), 1))
        wave = sum(np.sin(n * phase + shifts) / n**1.5 for n in (1, 2, 3))
        return eeg.plus(LINE_MICROVOLTS * size * gains * wave)

    return change


def _score(eeg: Eeg | None) -> float:
    score = ScoringJob.of(eeg.recording(), None, eyes="closed").score().score if eeg else None
    return np.nan if score is None else score


def _report(people: Sequence[Eeg], changes: dict[str, Change]) -> None:
    before = np.array([*map(_score, people)])
    for name, change in changes.items():
        moved = (np.array([_score(change(eeg)) for eeg in people]) - before)[np.isfinite(before)]
        scored = moved[np.isfinite(moved)]
        said = f"{len(people[0].sites)} electrodes, {name}: {scored.size} of {moved.size} scored"
        if scored.size:
            said += f"; median {np.median(scored):+.3f}, at most {abs(scored).max():.3f}"
        print(said)


def main(folder: Path) -> None:
    whole = [Eeg.of(open_recording(path)) for path in find_recordings(folder / "ahepa")]
    people = [replace(eeg, data=eeg.data[:, : round(SECONDS * eeg.sfreq)]) for eeg in whole]
    few = [Eeg(e.data[[*map(e.sites.index, _FOUR)]], e.sfreq, _FOUR) for e in people[::15]]
    for group in (people[::15], few):
        _report(group, {name: _with_line(name) for name in _LINES})
    filters = {f"{hz} Hz, order {n}": device_filter("highpass", hz, n) for hz, n in _FILTERS}
    _report(people[::2], filters)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
