from rtmci.core.markers import PAUSE, RESUME, marker
from rtmci.core.timeline import Block, Span, Timeline

REST, TASK = Block("rest1", "rest", "closed"), Block("task", "dmts")


def test_a_block_ends_at_its_marker_at_the_next_block_or_with_the_recording():
    after = Block("rest2", "rest", "open")
    marks = [REST.begun(10), REST.ended(20, "short"), TASK.begun(30), after.begun(50)]
    timeline = Timeline(marks, 80)
    assert timeline.spans == [Span(REST, 10, 20, "short"), Span(TASK, 30, 50), Span(after, 50, 80)]
    assert timeline.eyes == ["closed", "open"]
    assert [timeline.at(sample) for sample in (9, 19, 20)] == [None, timeline.spans[0], None]


def test_a_pause_lasts_until_it_is_resumed_or_its_block_ends():
    said = [(PAUSE, 2), (PAUSE, 3), (RESUME, 4), (RESUME, 5), (PAUSE, 6)]
    marks = [marker(PAUSE, sample=0), REST.begun(1), *(marker(m, sample=at) for m, at in said)]
    timeline = Timeline([*marks, TASK.begun(8)], 10)
    assert [span.pauses for span in timeline.spans] == [((2, 4), (6, 8)), ()]
    assert not timeline.paused


def test_of_a_block_that_was_run_twice_one_run_counts():
    timeline = Timeline([REST.begun(0), REST.ended(5), REST.begun(7), REST.ended(9)], 10)
    assert len(timeline.spans) == 2
    assert timeline.rests == [Span(REST, 7, 9, "complete", attempt=2)]
