"""Timestamps and counters as devices give them, without the devices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.acquisition.invalid_samples import InvalidSamples
from rtmci.core.markers import marker
from rtmci.session.marker_alignment import MarkerAligner
from tests.acquisition.links import SFREQ, deliveries, follow, sample_times

TRUE = sample_times(30)


@given(st.integers(1, 2000), st.integers(900, 1500), st.integers(25, 100))
def test_exact_stamps_show_any_loss_to_the_sample(lost, at, size):
    missed = range(at, at + lost)
    found = follow(deliveries(TRUE[:4500], size, "exact", lost=missed))
    assert found.breaks == [(at, "dropped", lost)]
    assert found.times == pytest.approx(np.delete(TRUE[:4500], missed), abs=1e-6)


def test_losses_close_together():
    found = follow(deliveries(TRUE, 20, "exact", lost=[100, 1000, 1020, 1021, 1050]))
    assert [(at, lost) for at, _, lost in found.breaks] == [
        (100, 1),
        (999, 1),
        (1018, 2),
        (1046, 1),
    ]


@pytest.mark.parametrize("jump", [-3600, -0.6, 0.6, 1e6])
def test_a_clock_jump_is_marked_and_undone(jump):
    found = follow(deliveries(TRUE, 20, "exact", clock=lambda t: t + jump * (t >= TRUE[3007])))
    assert found.breaks == [(3007, "clock_jump", 0)]
    assert found.times == pytest.approx(TRUE, abs=1e-4)


def test_a_sender_whose_clock_stood_still_is_caught_up():
    true = TRUE + 5 * (np.arange(len(TRUE)) >= 3000)
    found = follow(deliveries(true, 20, "exact", clock=lambda t: t - 5 * (t >= true[3000])))
    assert [reason for _, reason, _ in found.breaks] == ["clock_jump"]
    assert found.times[4000:] == pytest.approx(true[4000:], abs=0.01)


@pytest.mark.parametrize("size", [10, 30, 120, 250, -250])
@pytest.mark.parametrize("stamping", ["bunched", "backdated"])
@pytest.mark.parametrize("counter", [False, True])
def test_bursts_give_no_gap_no_false_rate_and_true_times(size, stamping, counter):
    true = sample_times(30, 250.1)
    found = follow(deliveries(true, size, stamping, 0.005, counter=counter))
    assert not found.breaks
    assert list(filter(None, found.early_rates))[-1] == pytest.approx(250, rel=0.01)
    assert found.clock.rate == pytest.approx(250.1, rel=2e-3)
    assert np.abs(found.times - true).max() < 0.02
    assert found.clock.uncertainty < 0.02


def test_deliveries_too_uneven_for_the_markers_are_known_to_be():
    found = follow(deliveries(TRUE, 120, "bunched", 0.1))
    assert not found.breaks
    assert found.clock.uncertainty > 0.02


@pytest.mark.parametrize("rate", [125, 235, 500])
@pytest.mark.parametrize("stamping", ["bunched", "backdated", "exact", "counted"])
def test_a_wrong_rate_is_measured_in_the_first_seconds(rate, stamping):
    """Stamps that are counted out at the stated rate are found out by their arrival."""
    counted = (lambda t: 1000 + (t - 1000) * rate / SFREQ) if stamping == "counted" else None
    sent = deliveries(sample_times(20, rate), 30, "exact" if counted else stamping, clock=counted)
    found = follow(sent)
    assert not found.breaks
    assert found.early_rates[-1] == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize("offset", [-3, 3, 1.7e9])
def test_a_headsets_own_clock_is_timed_by_arrival(offset):
    sent = deliveries(TRUE, 25, "exact", clock=lambda t: offset + t + 2e-3 * (t - 1000))
    found = follow(sent, foreign=True)
    assert not found.breaks
    assert np.abs(found.times - TRUE).max() < 0.02


def test_a_clock_that_drifts_is_followed():
    true = sample_times(100)
    found = follow(deliveries(true, 25, "exact", clock=lambda t: t - 1e-3 * (t - 1000)))
    assert np.abs(found.times - true).max() < 0.02


def test_stamps_that_never_move_are_replaced_by_arrivals():
    found = follow(deliveries(TRUE, 25, "exact", clock=np.ones_like), foreign=True)
    assert not found.breaks
    assert np.abs(found.times - TRUE).max() < 0.02


@pytest.mark.parametrize(("size", "lost"), [(10, 50), (120, 120)])
def test_a_loss_shows_through_jitter(size, lost):
    sent = deliveries(TRUE, size, "bunched", lost=range(4800, 4800 + lost))
    assert follow(sent).breaks == [(4800, "dropped", pytest.approx(lost, abs=2))]


def test_a_counter_outranks_the_stamps():
    """Here the link's delay grows by 0.7 s for good, and nothing is lost but one sample."""
    true = TRUE + 0.7 * (np.arange(len(TRUE)) >= 3000)
    sent = deliveries(true, 120, "bunched", lost=[5000], counter=True)
    assert follow(sent, counter_period=65536).breaks == [(5000, "dropped", 1)]


def test_a_loss_that_takes_the_counter_round_is_counted_in_full():
    sent = deliveries(TRUE, 120, "bunched", lost=range(2400, 2400 + 513), counter=True)
    sent = [each._replace(missing=each.missing % 256) for each in sent]
    assert follow(sent, counter_period=256).breaks == [(2400, "dropped", 513)]


def test_a_counter_that_starts_again_is_no_loss():
    sent = deliveries(TRUE, 20, "bunched", counter=True)
    sent[100].missing[0] = 200
    found = follow(sent, counter_period=256)
    assert found.breaks == [(2000, "discontinuity", 0)]
    assert np.abs(found.times - TRUE).max() < 0.02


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
