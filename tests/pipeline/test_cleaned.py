"""Any part of a recording, cleaned again from the trace, is what the model got."""

import numpy as np
import pytest

from rtmci.core.markers import gap
from rtmci.formats import open_recording
from rtmci.pipeline.blocks import Router
from rtmci.pipeline.extractor import Extractor
from rtmci.session.files import ScoringJob
from tests.eeg import current, line, noise, person
from tests.signals import samples, simulated

RATE = 128


def given_to_the_model(job):
    """Every sample that the front end passes on, in one pass over the whole recording."""
    extractor, pieces = Extractor(job.recording.info, job.models[0].extraction), []
    extractor.frontend.withheld = None  # or a second buffer would get what seemed drowsy
    push = extractor.buffer.push
    extractor.buffer.push = lambda piece: (pieces.append(piece), push(piece))[1]
    router = Router(job.recording.info, [extractor, *extractor.companions])
    for chunk in job.recording.chunks(7):
        router.push(chunk)
    router.end()
    return np.hstack(pieces)


def check(job):
    """Read in pieces that begin anywhere in a frame; return the usage."""
    usage, total = job.usage(), job.recording.n_samples
    step = round(4.3 * job.recording.info.sfreq)
    again = np.hstack([usage.signal.read(a, min(a + step, total)) for a in range(0, total, step)])
    np.testing.assert_allclose(again[:, ~np.isnan(again[0])], given_to_the_model(job), atol=1e-6)
    return usage


@pytest.mark.parametrize("ica", [False, True])
def test_with_lines_blinks_bad_electrodes_and_gaps(ica, monkeypatch):
    monkeypatch.setattr("rtmci.dsp.ica.artefact_filters", lambda signal, *_: signal[:, :2].T)
    eeg = person(70)
    gaps = [gap(at, "discontinuity") for at in (20 * RATE, 33 * RATE + 5, 35 * RATE - 9)]
    recording = simulated(70, sfreq=RATE, markers=[*gaps, gap(50 * RATE + 3, "artefact", 200)])
    data, sites = samples(recording), recording.info.electrodes
    data[list(sites.values())] += line(eeg, 5.3, drift=0.5)
    data[sites["F3"], 25 * RATE : 30 * RATE] = 0
    data[sites["T4"], 40 * RATE : 43 * RATE] += noise(eeg, 300, 1)[0, : 3 * RATE]
    data[:, 60 * RATE : 62 * RATE] = 0
    for site, size in {"Fp1": 200, "Fp2": 200, "F7": 70, "F8": 70, "Fz": 60}.items():
        data[sites[site], 10 * RATE : 10 * RATE + 40] += size * np.hanning(40)
    usage = check(ScoringJob.of(recording, None, [current(ica=ica)]))
    assert {"F3", "T4"} <= set(usage.interpolated)
    assert len(usage.eyes_removed)


@pytest.mark.parametrize("cohort", ["ancona", "kelantan"])
def test_on_real_recordings(data, cohort):
    for path in sorted((data / "cohorts" / cohort).rglob("*.edf"))[:2]:
        check(ScoringJob.of(open_recording(path), None))


def test_what_was_left_out_is_shown_with_the_filters_alone():
    recording = simulated(40, sfreq=RATE, markers=[gap(12 * RATE, "artefact", 4 * RATE)])
    usage = ScoringJob.of(recording, None).usage()
    scored, shown = usage.signal.read(10 * RATE, 20 * RATE), usage.excerpt_at(10).signal
    left_out = np.isnan(scored[0])
    assert np.flatnonzero(left_out)[[0, -1]].tolist() == [2 * RATE, 6 * RATE - 1]
    np.testing.assert_array_equal(shown[:, ~left_out], scored[:, ~left_out])
    assert 0.5 < shown[:, left_out].std() / shown[:, ~left_out].std() < 2
