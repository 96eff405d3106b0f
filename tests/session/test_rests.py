"""How long a rest lasts, live and replayed."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rtmci.acquisition.replay import ReplaySource
from rtmci.core import markers
from rtmci.core.errors import RtmciError
from rtmci.core.events import Output
from rtmci.core.findings import Finding
from rtmci.core.markers import Marker, marker
from rtmci.pipeline.scorer import Scorer
from rtmci.protocol.files import load_protocol, parse_protocol
from rtmci.session.files import ScoringJob, choose_models
from rtmci.session.live import LiveSession, Plan
from rtmci.session.shortening import shortened
from tests.signals import samples, simulated, write_edf


def rest(seconds, extend, more=""):
    return parse_protocol(
        f"[[block]]\nkind = 'rest'\neyes = 'closed'\nseconds = {seconds}\nsettle_seconds = 0\n"
        f"extend_seconds = {extend}\n{more}",
        "rest",
    )


def spoiled(*spans, seconds=130):
    """A rest in which most electrodes are dead in these spans of seconds."""
    recording = simulated(seconds, "cap16")
    for start, stop in spans:
        sfreq = recording.info.sfreq
        samples(recording)[4:, round(start * sfreq) : round(stop * sfreq)] = 0.0
    return recording


class Ends(Output):
    def send(self, event):
        if isinstance(event, Marker) and event.label == markers.BLOCK_END:
            self.status = event.fields["status"]


def live(recording, protocol, models=None):
    models = choose_models([], recording.info) if models is None else models
    plan = Plan("P1", protocol, models, 0, responder=lambda *_: (None, 0))
    session, ends = LiveSession(ReplaySource(recording, math.inf), plan), Ends()
    session.outputs.append(ends)
    session.start()
    return session.run(), ends.status


def replayed(recording, protocol, models=None):
    job = ScoringJob.of(recording, None)
    job = shortened(replace(job, models=job.models if models is None else models), protocol)
    ends = [m for m in job.recording.markers if m.label == markers.BLOCK_END]
    return job.score(), ends[-1].fields["status"]


either_way = pytest.mark.parametrize("run", [live, replayed])


@either_way
def test_a_clean_rest_lasts_its_seconds_and_no_longer(run):
    result, status = run(spoiled(), rest(40, 60))
    assert (status, result.clean_seconds, result.partial) == ("complete", 40, False)
    assert result.seconds <= 41


@either_way
@pytest.mark.parametrize("spans", [[(12, 32)], [(0, 50)], [(n, n + 1) for n in range(10, 50, 4)]])
def test_a_rest_makes_up_for_spoiled_seconds(run, spans):
    result, status = run(spoiled(*spans), rest(40, 80))
    assert status == "complete"
    assert 40 <= result.clean_seconds <= 55
    assert result.seconds >= 40 + sum(stop - start for start, stop in spans)


@either_way
def test_a_rest_that_stays_spoiled_ends_at_its_limit(run):
    result, status = run(spoiled((20, 130)), rest(40, 25))
    assert (status, result.status) == ("short", "no_score")
    assert result.seconds == pytest.approx(65, abs=1)
    if run is live:
        assert any("time limit" in warning for warning in result.warnings)


@either_way
def test_without_a_model_all_that_arrives_counts(run):
    assert run(spoiled((12, 32)), rest(40, 60), [])[0].seconds == pytest.approx(40, abs=1)


@either_way
def test_brief_ends_once_it_is_sure_and_else_at_three_minutes(run):
    recording, brief = spoiled(seconds=200), load_protocol("brief")
    (model,) = choose_models([], recording.info)
    result, status = run(recording, brief, [replace(model, threshold=0.999)])
    assert (status, result.flagged, result.borderline) == ("sure", False, False)
    assert 45 <= result.clean_seconds <= 60
    result, status = run(recording, brief, [replace(model, threshold=result.score)])
    assert (status, result.borderline, result.clean_seconds) == ("complete", True, 180)


def test_a_replay_pools_a_files_short_rests_and_leaves_out_the_later_ones():
    recording, found = spoiled(), []
    for number, start in enumerate(np.arange(0, 120, 20) * round(recording.info.sfreq)):
        eyes = "open" if number == 1 else "closed"
        found.append(marker(markers.BLOCK_START, 0, start, name=number, kind="rest", eyes=eyes))
    result, _ = replayed(replace(recording, markers=tuple(found)), rest(50, 20))
    assert result.clean_seconds == pytest.approx(50, abs=1)
    assert result.seconds == pytest.approx(70, abs=1)


def test_the_command_replays_brief_and_refuses_a_file_without_its_rest(call, tmp_path):
    path = write_edf(tmp_path / "rest.edf", spoiled())
    words = ("replay", path, "--protocol", "brief", "--speed", "max", "--headless", "--json")
    result = call(*words, "--eyes", "closed").records[-1]
    assert (result["status"], result["partial"]) == ("scored", False)
    assert 45 <= result["seconds"] < 130
    refused = call(*words, "--eyes", "open")
    assert refused.status == 2
    assert "has no rest with eyes closed" in refused.err


def test_the_least_length_cannot_pass_the_most():
    with pytest.raises(RtmciError, match="'min_seconds' is 50, but must be at most 'seconds'"):
        rest(40, 0, "min_seconds = 50")


def test_the_published_protocol_ends_in_a_score(call):
    words = ("demo", "--headless", "--protocol", "rest-dmts-rest", "--cap", "cap19", "--json")
    result = call(*words).records[-1]
    assert (result["status"], result["model"][:12]) == ("scored", "slowing-open")


def test_brief_does_not_end_early_while_the_cleaning_decides(monkeypatch):
    monkeypatch.setattr(Scorer, "cleaning_decides", lambda *_: Finding("cleaning_decides", "Read."))
    recording = spoiled(seconds=70)
    (model,) = choose_models([], recording.info)
    sure = [replace(model, threshold=0.999)]
    assert replayed(recording, rest(60, 0, "min_seconds = 45"), sure)[1] == "complete"
    monkeypatch.undo()
    assert replayed(recording, rest(60, 0, "min_seconds = 45"), sure)[1] == "sure"
