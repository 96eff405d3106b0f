import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.core.markers import Marker, marker
from rtmci.protocol.files import load_protocol, parse_protocol
from rtmci.protocol.performance import Performance
from rtmci.protocol.runner import Runner

SFREQ = 100
TASK = parse_protocol("[[block]]\nkind = 'dmts'\ntrials_per_kind = 2\npractice_trials = 1", "task")


def drive(runner, step, until=2000, deaf=(0, 0), start=0):
    """Give it time and samples as a session does; no samples come in the ``deaf`` span."""
    runner.start(0.0)
    for first in range(start * SFREQ, until * SFREQ, step):
        times = np.arange(first, first + step) / SFREQ
        runner.advance(times[-1])
        runner.hear(times[(times < deaf[0]) | (times >= deaf[1])])
        runner.advance(times[-1])
        if not runner.running:
            break
    return runner.take_markers()


def times(markers, label):
    return [found.time for found in markers if found.label == label]


def summary(markers):
    performance = Performance()
    for found in markers:
        performance.notice(found)
    return performance.summary()


def answer(runner, now, right=True):
    scene = runner.scene
    for phase in (*scene.block.phases, "response"):
        runner.shown(scene.id, phase, now)
    runner.respond(scene.id, scene.trial.match == right, now + 0.5)


@pytest.mark.parametrize("step", [7, 100])
def test_published_timing_whatever_the_polling(step):
    runner = Runner(load_protocol("rest-dmts-rest"), 1, SFREQ, lambda trial, _: (trial.match, 0.8))
    markers = drive(runner, step)
    lengths = np.subtract(times(markers, "block_end"), times(markers, "block_start"))
    assert lengths == pytest.approx([90, 30 * 9.8, 90])
    assert np.diff(np.reshape(times(markers, "phase"), (30, 5))) == pytest.approx(
        np.tile([1, 2, 3, 3], (30, 1))
    )
    expected = {"trials": 10, "correct": 10, "timed_out": 0, "accuracy": 1, "reaction_time": 0.8}
    kinds = summary(markers)["kinds"].values()
    assert [{key: kind[key] for key in expected} for kind in kinds] == [expected] * 3
    assert markers[-1].text == "rtmci/session_end status=complete"


def test_unanswered_trials_time_out_and_give_no_accuracy():
    found = summary(drive(Runner(TASK, 1, SFREQ, lambda trial, timeout: (None, timeout)), 50))
    assert (found["trials"], found["timed_out"], found["accuracy"]) == (6, 6, None)


@pytest.mark.parametrize(("lost", "length", "status"), [(20, 200, "complete"), (99, 241, "short")])
def test_a_rest_makes_up_for_lost_signal_within_its_limit(lost, length, status):
    runner = Runner(load_protocol("rest"), 1, SFREQ, lambda *_: (None, 0))
    markers = drive(runner, 10, deaf=(50, 50 + lost))
    (end,) = (found for found in markers if found.label == "block_end")
    assert end.time - times(markers, "block_start")[0] == pytest.approx(length)
    assert end.fields["status"] == status
    assert bool(times(markers, "warning")) == (status == "short")


def test_a_paused_rest_goes_on_where_it_stopped():
    runner = Runner(load_protocol("rest"), 1, SFREQ, lambda *_: (None, 0))
    drive(runner, 10, until=103)
    runner.pause(103, "operator")
    drive(runner, 10, start=103, until=500)
    runner.resume(500)
    markers = drive(runner, 10, start=500)
    assert times(markers, "resume") == [503]
    assert times(markers, "block_end") == pytest.approx([583])


def test_a_display_leads_through_practice_and_a_dropped_trial():
    runner = Runner(TASK, 1, SFREQ)
    runner.start(0)
    runner.advance(1000)
    assert runner.scene.kind == "instructions"
    runner.proceed(runner.scene.id, 1000)
    answer(runner, 1001, right=False)
    assert (runner.scene.kind, runner.scene.correct) == ("feedback", False)
    runner.advance(1010)
    runner.proceed(runner.scene.id, 1010)

    dropped = runner.scene
    runner.respond(dropped.id, True, 1011)  # before the probe is over
    runner.shown(dropped.id, "probe", 1011)  # out of order
    assert runner.scene == dropped
    runner.pause(1012, "display")
    runner.resume(1013)
    runner.proceed(runner.scene.id, 1014)
    runner.shown(dropped.id, "between", 1015)  # a late report of the old trial
    fresh = runner.scene.trial
    assert (fresh.number, fresh.match, runner.scene.phase) == (1, dropped.trial.match, None)
    assert fresh.sample != dropped.trial.sample

    while runner.running:
        answer(runner, 1020)
    found = summary(runner.take_markers())
    assert (found["trials"], found["accuracy"], found["reaction_time"]) == (6, 1, 0.5)


def test_a_repeated_block_replaces_its_first_run():
    runner = Runner(TASK, 1, SFREQ, lambda trial, _: (trial.match, 1))
    first = drive(runner, 10, until=35)
    runner.repeat(35)
    assert summary(first)["trials"] == 3
    assert summary([*first, *drive(runner, 10, start=35)])["trials"] == 6


@given(st.dictionaries(st.from_regex(r"[a-z_]{1,8}", fullmatch=True), st.text(max_size=20)))
def test_a_marker_survives_as_one_line_without_commas(fields):
    made = Marker("phase", 1.0, fields, 7)
    assert made.text.isascii()
    assert not set(made.text) & set(",\n\r\t")
    assert Marker.parse(f"Comment/{made.text}", 1.0, 7) == made


def test_other_text_is_a_note():
    assert Marker.parse("Stimulus/S  1") == marker("note", text="Stimulus/S  1")
