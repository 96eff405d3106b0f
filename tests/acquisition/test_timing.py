"""Timestamps and counters as devices give them, without the devices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.acquisition.brainflow import PackageCounter
from rtmci.acquisition.invalid_samples import InvalidSamples
from rtmci.acquisition.timing import SampleClock
from rtmci.core.markers import marker
from rtmci.session.marker_alignment import MarkerAligner

SFREQ, LAG = 250, 0.03
TRUE = 1000 + np.arange(60 * SFREQ) / SFREQ


def follow(stamps, true, size=20, tolerance=0.0):
    """Times, breaks as (sample, reason, lost), and the clock."""
    clock = SampleClock(SFREQ, stamps[:SFREQ], true[SFREQ - 1] + LAG - stamps[SFREQ - 1], tolerance)
    times, found = np.empty(0), []
    for start in [*range(0, len(stamps), size), len(stamps)]:
        arrival = true[min(start + size, len(true)) - 1] + LAG
        new, breaks = clock.push(stamps[start : start + size], arrival)
        found += [(len(times) + fault.index, fault.reason, fault.lost) for fault in breaks]
        times = np.append(times, new)
    return times, found, clock


def stamped_on_arrival(true, seed, worst):
    """Chunks of ten take the time of their delivery, which is now and then very late."""
    rng = np.random.default_rng(seed)
    delays = rng.exponential(0.003, len(true) // 10) + worst * (rng.random(len(true) // 10) < 0.01)
    return np.repeat(true[9::10] + delays, 10) + np.tile(np.arange(-9, 1) / SFREQ, len(delays))


@given(st.integers(1, 2000), st.integers(300, 1000), st.integers(5, 300))
def test_any_loss_is_found_to_the_sample(lost, at, size):
    kept = np.delete(TRUE[:4000], slice(at, at + lost))
    times, breaks, _ = follow(kept, kept, size)
    assert breaks == [(at, "dropped", lost)]
    assert times == pytest.approx(kept, abs=1e-6)


def test_losses_close_together():
    kept = np.delete(TRUE, [1000, 1020, 1021, 1050])
    assert follow(kept, kept)[1] == [
        (1000, "dropped", 1),
        (1019, "dropped", 2),
        (1047, "dropped", 1),
    ]


@pytest.mark.parametrize("jump", [-3600, -0.6, 0.6, 1e6])
def test_a_clock_jump_is_marked_and_undone(jump):
    times, breaks, _ = follow(TRUE + jump * (np.arange(len(TRUE)) >= 3007), TRUE)
    assert breaks == [(3007, "clock_jump", 0)]
    assert times == pytest.approx(TRUE, abs=1e-4)


def test_a_sender_whose_clock_stood_still_is_caught_up():
    true = TRUE + 5 * (np.arange(len(TRUE)) >= 3000)
    times, breaks, _ = follow(TRUE, true)
    assert [reason for _, reason, _ in breaks] == ["clock_jump"]
    assert times[4000:] == pytest.approx(true[4000:], abs=1e-4)


@pytest.mark.parametrize("rate", [247.5, 250, 250.05, 253])
@pytest.mark.parametrize("seed", [1, 2])
def test_jitter_and_a_rate_off_the_nominal_are_no_fault(rate, seed):
    true = 1000 + np.arange(len(TRUE)) / rate
    times, breaks, clock = follow(stamped_on_arrival(true, seed, 0.2), true)
    assert not breaks
    assert clock.rate == pytest.approx(rate, rel=1e-3)
    assert np.std((times - true)[15 * SFREQ :]) < 1 / SFREQ / 2
    assert follow(true, true)[0] == pytest.approx(true, abs=1e-6)


def test_a_loss_shows_through_jitter():
    kept = np.delete(TRUE, slice(5000, 5050))
    ((at, reason, lost),) = follow(stamped_on_arrival(kept, 1, 0), kept)[1]
    assert (at, reason, lost) == (5000, "dropped", pytest.approx(50, abs=2))


@pytest.mark.parametrize(("step", "wrap"), [(1, 256), (2, 256), (1, 65536)])
def test_the_package_counter_wraps(step, wrap):
    counts = np.delete(np.arange(2000.0) * step % wrap, [*range(254, 259), 900])
    counter = PackageCounter()
    missing = np.concatenate([counter.missing(part) for part in np.array_split(counts, 97)])
    assert {int(i): missing[i] for i in np.flatnonzero(missing)} == {254: 5, 895: 1}


def test_a_counter_of_packets_is_not_taken_for_loss():
    assert not PackageCounter().missing(np.repeat(np.arange(100.0), 12)).any()


def test_repeats_and_nan_are_found():
    data = np.random.default_rng(0).normal(size=(8, 1000))
    data[:, 300:310], data[:, 500:504], data[3, 700:703] = data[:, 290:300], data[:, [499]], np.nan
    found = InvalidSamples(data[:, :250], SFREQ).find(data)
    assert found == [(300, 10, "repeated"), (500, 4, "repeated"), (700, 3, "not_finite")]


def test_periodic_or_coarse_signal_is_not_taken_for_repeats():
    sines = np.tile(np.random.default_rng(0).normal(size=(8, 25)), 40)
    coarse = np.random.default_rng(0).normal(size=(4, 1000)).round()
    assert not any(InvalidSamples(data[:, :250], SFREQ).find(data) for data in (sines, coarse))


@given(st.floats(1001, 1020), st.integers(-50, 50))
def test_markers_land_on_the_nearest_sample_early_or_late(time, lateness):
    aligner, true = MarkerAligner(SFREQ), 1000 + np.arange(30 * SFREQ) / 250.7
    given_at = max(0, int(np.searchsorted(true, time)) // 25 + lateness)
    placed = []
    for number, times in enumerate(true.reshape(-1, 25)):
        placed += aligner.place(times, [marker("phase", time)] * (number == given_at))
    assert [abs(true[found.sample] - time) <= 0.51 / SFREQ for found in placed] == [True]


def test_samples_from_before_a_block_that_began_in_a_stall_are_left_out():
    aligner = MarkerAligner(SFREQ)
    aligner.place(TRUE[:100], [])
    assert aligner.place(TRUE[:0], [marker("block_start", TRUE[600])], force=True)[0].sample == 100
    (gap,) = aligner.place(TRUE[100:1000], [])
    assert (gap.sample, gap.skipped) == (100, 500)
