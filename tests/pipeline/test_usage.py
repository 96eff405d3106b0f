import numpy as np
import pytest

from rtmci.core.markers import BLOCK_END, BLOCK_START, PAUSE, RESUME, gap, marker
from rtmci.formats import open_recording
from rtmci.pipeline.usage import total
from rtmci.session.files import ScoringJob
from tests.signals import samples, simulated

RATE = 128


def traced(recording, *models):
    job = ScoringJob.of(recording, None, models)
    result, trace = job.traced()
    return job.usage(lambda: trace), result


def at(seconds, label, **fields):
    return marker(label, sample=seconds * RATE, **fields)


@pytest.mark.parametrize("model", ["slowing", "kerp", "arpe"])
def test_every_sample_has_one_fate_and_the_used_ones_are_those_scored(model):
    closed = {"name": "closed", "kind": "rest", "eyes": "closed"}
    markers = [
        at(2, BLOCK_START, **closed),
        at(12, BLOCK_START, **closed),
        at(40, PAUSE),
        at(45, RESUME),
        gap(60 * RATE, "drowsiness", 8 * RATE),
        gap(100 * RATE, "discontinuity"),
        at(120, BLOCK_START, name="open", kind="rest", eyes="open"),
        at(130, BLOCK_START, name="task", kind="dmts"),
        at(137, BLOCK_END),
    ]
    recording = simulated(140, sfreq=RATE, markers=markers)
    data = samples(recording)
    data[2, 80 * RATE : 83 * RATE] = np.nan
    data[:, 110 * RATE : 113 * RATE] = 0
    data[recording.info.electrodes["F3"], 20 * RATE : 30 * RATE] = 0
    found, result = traced(recording, model)
    left_out = {reason: spans.tolist() for reason, spans in found.left_out.items()}
    expected = {
        "between blocks": [[0, 2], [137, 140]],
        "a rest that was repeated": [[2, 12]],
        "paused": [[40, 45]],
        "drowsiness": [[60, 68]],
        "no valid samples": [[80, 83]],
        "eyes-open rest": [[120, 130]],
        "memory task": [[130, 137]],
    }
    assert {reason: left_out[reason] for reason in expected} == expected
    assert any(a <= 110 and b >= 113 for a, b in left_out["too many bad electrodes"])
    assert any(a <= 21 and b >= 29 for a, b in found.interpolated["F3"])
    assert found.breaks == [100]
    assert total(found.used) == pytest.approx(result.clean_seconds, abs=0.01)
    assert total(found.used) + sum(map(total, found.left_out.values())) == pytest.approx(140)


def test_the_excerpt_is_the_cleaned_signal_at_the_time_that_it_gives():
    recording = simulated(70, sfreq=RATE, markers=[gap(3 * RATE, "artefact", 4 * RATE + 17)])
    excerpt = traced(recording)[0].excerpt
    start = round(excerpt.start * RATE)
    rows = [recording.info.electrodes[name] for name in excerpt.names]
    raw = samples(recording)[rows, start : start + 10 * RATE]
    back = excerpt.names.index("O1")
    likeness = np.corrcoef(np.diff(excerpt.signal[back]), np.diff((raw - raw.mean(axis=0))[back]))
    assert (excerpt.seconds, excerpt.raw) == (10, False)
    assert likeness[0, 1] > 0.8
    assert np.abs(excerpt.signal.mean(axis=0)).max() < 1e-9


def test_the_typical_stretch_is_neither_the_loudest_nor_the_quietest():
    recording = simulated(90, sfreq=RATE)
    samples(recording)[:] *= np.repeat([0.7, 1, 1.4] * 3, 10 * RATE)
    assert traced(recording)[0].excerpt.start % 30 == 10


def test_with_no_ten_clean_seconds_it_is_the_longest_stretch_or_the_signal_as_recorded():
    gaps = [gap(seconds * RATE, "discontinuity") for seconds in (4, 11)]
    short = traced(simulated(16, sfreq=RATE, markers=gaps))[0].excerpt
    assert (short.start, short.seconds, short.raw) == (4, 7, False)
    found, result = traced(simulated(30, "cap8", sfreq=RATE), "kerp")
    assert (result.score, total(found.used), found.excerpt.raw) == (None, 0, True)


@pytest.mark.parametrize("cohort", ["ancona", "kelantan"])
def test_on_real_recordings_the_used_seconds_are_the_result_s(data, cohort):
    for path in sorted((data / "cohorts" / cohort).rglob("*.edf"))[:3]:
        found, result = traced(open_recording(path))
        assert total(found.used) == pytest.approx(result.clean_seconds, abs=0.01)
