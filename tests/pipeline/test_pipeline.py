from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtmci.core.markers import gap, marker
from rtmci.core.signal import Chunk
from rtmci.formats.visit import with_blocks
from rtmci.pipeline.blocks import Router
from rtmci.pipeline.extractor import Extractor
from rtmci.pipeline.pipeline import Pipeline
from rtmci.session.files import ScoringJob, choose_models
from tests.signals import samples, simulated

SFREQ = 128


def block(second, name, eyes="closed", label="block_start"):
    return marker(label, sample=round(second * SFREQ), name=name, kind="rest", eyes=eyes)


def cut_up(recording, sizes):
    start, data = 0, samples(recording)
    while start < recording.n_samples:
        for size in sizes:
            stop = min(start + size, recording.n_samples)
            own = tuple(m for m in recording.markers if start <= m.sample < stop)
            yield Chunk(data[:, start:stop], np.arange(start, stop) / SFREQ, own)
            start = stop


@cache
def eventful():
    marks = [block(0.3, "closed"), gap(2000, "dropped", 77), block(81, "one", "open")]
    recording = simulated(120, sfreq=SFREQ, markers=[*marks, block(101.1, "two", "open")])
    samples(recording)[3, 5000:5010] = np.nan
    return recording, choose_models([], recording.info)


@cache
def screened(*sizes):
    recording, models = eventful()
    pipeline = Pipeline(recording.info, models, result_id="same")
    extractor = Extractor(recording.info, models[0].extraction)
    router, updates = Router(recording.info, [extractor]), []
    for chunk in cut_up(recording, sizes):
        updates += pipeline.push(chunk)
        router.push(chunk)
    return extractor.buffer.features(), updates, pipeline.finish()


@settings(max_examples=6)
@given(st.lists(st.integers(0, 700), max_size=5), st.integers(20, 4000))
def test_nothing_depends_on_the_chunks(sizes, last):
    features, updates, result = screened(*sizes, last)
    whole_features, whole_updates, whole = screened(10**6)
    assert features == pytest.approx(whole_features, rel=1e-9)
    assert [u.seconds for u in updates] == [u.seconds for u in whole_updates]
    assert [u.score for u in updates] == pytest.approx([u.score for u in whole_updates], abs=1e-9)
    assert (result.score, *result.interval) == pytest.approx(
        (whole.score, *whole.interval), abs=1e-9
    )
    assert result.similarity["raw"] == pytest.approx(whole.similarity["raw"], rel=1e-9)
    assert result.gaps == {"dropped": 1, "not_finite": 1}


def test_updates_come_at_least_every_two_seconds():
    seconds = [update.seconds for update in screened(10**6)[1]]
    assert seconds[-1] > 118
    assert np.diff(seconds).max() <= 2


def test_no_window_sees_a_gap_a_pause_or_a_replaced_block():
    class Stretches(list):
        def begin(self, block):
            self[:] = [[]]

        def push(self, data):
            self[-1] += list(data[0])

        def cut(self):
            self.append([])

        end = cut

    marks = [block(0, "a"), block(1, "a"), gap(200, "x", 50), gap(300, "x")]
    marks += [
        marker("pause", sample=400),
        marker("resume", sample=450),
        block(4, "a", label="block_end"),
    ]
    recording, seen = simulated(5, sfreq=SFREQ, markers=marks), Stretches()
    samples(recording)[0] = np.arange(recording.n_samples)
    router = Router(recording.info, [seen])
    for chunk in cut_up(recording, [33]):
        router.push(chunk)
    spans = [(128, 200), (250, 300), (300, 400), (450, 512)]
    assert [part for part in seen if part] == [list(range(*span)) for span in spans]


def score(recording, **options):
    return ScoringJob.of(recording, None, **options).score()


def test_only_the_trained_eye_state_is_scored():
    rest = simulated(70, sfreq=SFREQ)
    declined = score(rest, eyes="open", models=["slowing-19"])
    assert (declined.status, declined.score, declined.flagged) == ("no_score", None, None)
    assert "closed" in declined.reasons[0]
    unsaid = score(replace(rest, eyes=None))
    assert unsaid.score == score(rest).score is not None
    assert any("taken as closed" in warning for warning in unsaid.warnings)


def test_markers_on_one_sample_keep_their_order():
    marks = [block(0, "a", "open"), block(5, "a", label="block_end"), block(5, "b")]
    assert score(simulated(75, sfreq=SFREQ, markers=marks)).clean_seconds > 60


@pytest.mark.parametrize(("hz", "scored", "warned"), [(128.5, 1, 0), (131, 1, 1), (140, 0, 0)])
def test_a_stream_far_off_its_stated_rate_gets_no_score(hz, scored, warned):
    rest = simulated(70, sfreq=SFREQ, markers=[marker("rate", sample=99, hz=hz)])
    result = score(with_blocks(rest))
    assert (result.status == "scored") == scored
    assert sum("samples a second" in warning for warning in result.warnings) == warned


@pytest.mark.parametrize("sfreq", [95, 300.307, 2048])
def test_any_rate_tells_the_simulated_people_apart(sfreq):
    healthy, slowed = (score(simulated(70, "cap8", sfreq=sfreq, slowed=s)) for s in (False, True))
    assert (healthy.model, healthy.flagged, slowed.flagged) == ("slowing-8", False, True)
