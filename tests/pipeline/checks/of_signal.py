"""Cases for the checks of the EEG and the cleaning, mostly on summaries made to measure."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from rtmci.core.electrodes import positions
from rtmci.dsp.faults import STATES
from rtmci.dsp.summary import HZ, SignalSummary
from rtmci.pipeline.checks import Inspection, cleaning
from rtmci.pipeline.checks.eeg import failed
from tests.eeg import current, drowsy, person, spliced, verdict
from tests.pipeline.checks.cases import case

SITES = ("F3", "Fz", "F4", "C3", "Cz", "C4", "T3", "T4", "O1", "O2")
FRONT, BACK = (np.isin(SITES, group)[:, None] for group in (SITES[:6], SITES[8:]))
NEARNESS = positions(SITES) @ positions(SITES).T
FRAMES = 100


def band(low, high):
    return (low <= HZ) & (high >= HZ)


#: In dB: a falling background, and alpha at the back of the head.
REST = 10 - 0.5 * HZ + BACK * 12 * band(9, 11)


def seen(db=REST, covariance=NEARNESS, steady=False, flat=0, lowest=2.0, **counts):
    power = np.broadcast_to(10 ** (db / 10), (len(SITES), len(HZ)))
    states = np.zeros((len(SITES), len(STATES)))
    states[:flat, STATES.index("flat")] = counts.pop("flat_frames", FRAMES)
    sums = (FRAMES * power, FRAMES * np.where(steady, 1, 2) * power**2)
    summary = SignalSummary(states, covariance, *sums, frames=FRAMES, windows=FRAMES, **counts)
    cleaner = SimpleNamespace(summary=summary, sites=SITES, names=SITES, allowed=2)
    return Inspection(cleaner, 25, lowest)


def correlated(pairs):
    """A matrix with these correlations between its pairs of channels."""
    upper = np.zeros_like(NEARNESS)
    upper[np.triu_indices(len(SITES), 1)] = pairs
    return upper + upper.T + np.eye(len(SITES))


def standard(values):
    return (values - values.mean()) / values.std()


PAIRS = standard(NEARNESS[np.triu_indices(len(SITES), 1)])


@case("amplitude", 149, 151)
@case("amplitude", 0.101, 0.099)
def amplitude(microvolts):
    return failed(seen(np.full(len(HZ), 10 * np.log10(microvolts**2 / 28.5))))


@case("tones", 28, 29)
def tones(steady_bins_of_57):
    return failed(seen(0 * HZ, steady=band(2, 1.5 + steady_bins_of_57 / 2)))


@case("unrelated", 0.121, 0.119)
def unrelated(sd):
    return failed(seen(covariance=correlated(sd * PAIRS)))


@case("copies", 0.969, 0.971)
def copies(correlation):
    signs = np.resize([1, -1], len(PAIRS))
    return failed(seen(covariance=correlated(correlation * signs)))


@case("white", 1.6, 1.4)
def white(db):
    return failed(seen(db * band(0, 4)))


@case("pink", 1.6, 1.2)
def pink(bump_db):
    return failed(seen(-10 * np.log10(HZ + 1e-9) + bump_db * band(8, 12)))


@case("layout", 0.31, 0.29)
def layout(correlation):
    other = np.random.default_rng(0).normal(size=len(PAIRS))
    other = standard(other - PAIRS * np.mean(other * PAIRS))
    pairs = correlation * PAIRS + np.sqrt(1 - correlation**2) * other
    return failed(seen(covariance=correlated(0.3 * pairs)))


@case("muscle", 3.9, 4.1)
def muscle(db):
    return failed(seen(db * band(20, 30)))


@case("low_pass", 12.9, 13.1)
def cliff(db):
    return failed(seen(-db * band(20, 48)))


@case("low_pass", 11.9, 12.1)
def steep_fall(db_per_octave):
    return failed(seen(-db_per_octave * np.log2(22.5 / 4) * band(14, 48)))


@case("high_pass", (1, 1.0, -5.9), (1, 1.0, -6.1))
@case("high_pass", (1.5, 2.0, -3.9), (1.5, 2.0, -4.1))
@case("high_pass", (2, 2.0, -1.1), (2, 2.0, -1.3))
def high_pass(given):
    up_to, lowest, db = given
    return failed(seen(db * band(0, up_to), lowest=lowest))


@case("interference", (8.9, 0, 0), (9.1, 0, 0))
@case("interference", (4.4, 3, 0), (4.6, 3, 0))
@case("interference", (3.4, 0, FRAMES), (3.6, 0, FRAMES))
def interference(given):
    db, harmonic, removed = given
    return failed(seen(db * band(5, 5) + harmonic * band(15, 15), lines=Counter({5.0: removed})))


@case("delta_peak", 4, 3.5)
def delta_peak(hz):
    return failed(seen(12 * band(hz, hz)))


@case("high_pass", (6, 15), (-1, 15))
def hump_of_delta(given):
    """A hump at 3 Hz is no sign of a filter, and hides none."""
    slowest, hump = given
    return failed(seen(slowest * band(0, 1.5) + hump * band(2, 3.5), lowest=2.0))


@case("tension", 4.4, 4.6)
def tension(db):
    return failed(seen(db * FRONT * band(20, 32)))


@case("bad_electrodes", 2, 3)
def bad_electrodes(count):
    return [cleaning.bad_electrodes(seen(flat=count))]


@case("essential_electrode", 50, 51)
def essential_electrode(frames):
    return cleaning.essential_electrodes(seen(flat=1, flat_frames=frames), ["F3"], "model")


@case("restless_eyes", 49, 51)
def restless_eyes(seconds):
    return [cleaning.restless_eyes(seen(regressed=seconds))]


@case("weak_alpha", (10.1, 0), (9.9, 0))
@case("weak_alpha", (5, 3.3), (5, 3.1))
def weak_alpha(given):
    height, over_front = given
    return [cleaning.weak_alpha(seen((height - over_front * FRONT) * band(7, 13)))]


@case("weak_alpha", (True, 15), (True, 16))
@case("weak_alpha", (True, 0), (False, 0))
def doubted_eyes(given):
    said_closed, blinks = given
    return [cleaning.weak_alpha(seen(5 * band(7, 13), corrected=blinks), said_closed)]


@case("steady_delta", {"lines": Counter({4.0: FRAMES})}, {"lines": Counter({3.9: FRAMES})})
@case("interpolated", {"flat": 1, "flat_frames": 50}, {"flat": 1, "flat_frames": 51})
@case("spoiled", {"spoiled": 33}, {"spoiled": 34})
@case("lines_removed", {"lines": Counter({5.0: 19})}, {"lines": Counter({5.0: 20})})
@case("mild_high_pass", {"db": -1.9 * band(0, 1)}, {"db": -2.1 * band(0, 1)})
def repairs(made):
    return cleaning.repairs(seen(**made))


@case("cleaning_decides", (0.3, 0.499), (0.3, 0.5))
@case("cleaning_decides", (0.7, 0.5), (0.7, 0.499))
def cleaning_decides(scores):
    return [cleaning.cleaning_decides(*scores, threshold=0.5, seconds=20)]


def bipolar(eeg):
    return replace(eeg, data=eeg.data - np.roll(eeg.data, 1, axis=0))


@case("left_out_drowsy", (drowsy, 1), (drowsy, 20))
@case("left_out_montage", (bipolar, 1), (bipolar, 20))
@case("left_out_eyes_open", (None, 1), (None, 20))
def changed_state(given):
    """The cleaning decides after some seconds of evidence."""
    change, seconds = given
    other = change(person(70)) if change else person(70, eyes="open")
    return verdict(spliced(person(70), other, 45, 45 + seconds), current()).warned
