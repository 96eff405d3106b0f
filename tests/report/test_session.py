import json
import re
import shutil
import time
from dataclasses import replace
from functools import cache
from html import unescape

import pytest

from rtmci.core.results import Result
from rtmci.report.session import render
from rtmci.report.session_visits import local_time
from rtmci.report.writing import write_report
from rtmci.session.files import ScoringJob
from tests.signals import samples, simulated, write_edf


@cache
def scored():
    recording = simulated(60, sfreq=128)
    samples(recording)[3] = 0
    return ScoringJob.of(recording, None, ["slowing", "slowing-8"]).score()


def words(page):
    return unescape(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S))


def test_a_scored_report_has_every_part_and_needs_nothing_else():
    task = {"trials": 10, "correct": 6, "timed_out": 2, "accuracy": 0.75, "reaction_time": 1.234}
    similarity = {"raw": {"parietal": 0.357, "central": None}, "standardised": {"parietal": -1.62}}
    older = {"dmts": task | {"kinds": {"three_shapes": task}}, "similarity": similarity}
    result = Result.from_dict(scored().to_dict() | older)
    page = render(result)
    text = words(page)
    assert f"Score {result.score:.2f}: not flagged" in text
    assert "from {:.2f} to {:.2f}".format(*result.interval) in text
    expected = ["Three shapes", "75%", "1.23 s", "0.357", "-1.6", "F3 (100%)", "slowing-8"]
    expected += [*result.details["limits"], *(d["text"] for d in result.details["drivers"])]
    assert [each for each in expected if each not in text] == []
    addresses = re.findall(r'(?:src|href)="(.{5})', page)
    assert set(addresses) == {"data:"}
    assert "TEST SIGNAL" not in text


def test_doubt_is_said():
    result = replace(scored(), score=0.6, interval=(0.4, 0.7), threshold=0.5, flagged=True)
    text = words(render(replace(result, details={}, test_signal=True, partial=True)))
    for expected in ("Score 0.60: flagged", "borderline", "TEST SIGNAL", "PARTIAL"):
        assert expected in text


def test_no_score_says_why_and_shows_no_number():
    result = ScoringJob.of(simulated(40, sfreq=128, eyes="open"), None, ["slowing-19"]).score()
    text = words(render(result))
    assert "No score" in text
    assert "needs a rest with eyes closed" in text
    assert "--model" in result.reasons[0]
    assert "--model" not in text
    assert "threshold of" not in text


def test_text_stays_text():
    nasty = "<script>alert(1)</script>"
    quality = {nasty: {"state": "flat", "bad_share": 1.0}}
    result = replace(scored(), source=nasty, participant=nasty, warnings=[nasty])
    page = render(replace(result, details={"quality": quality, "limits": [f"{nasty}."]}))
    assert "<script" not in page
    assert words(page).count(nasty) == 6


def test_the_command_takes_a_session_a_recording_or_a_result(call, tmp_path):
    demo = ("demo", "--headless", "--protocol", "quick", "--cap", "cap8", "--out", "data")
    lines = call(*demo, "--json").out
    own = tmp_path / "data/sub-DEMO/ses-01/rtmci/report.html"
    first = own.read_text("utf-8")
    own.unlink()
    assert call("report", "data").status == 0
    assert words(own.read_text("utf-8")) == words(first)
    assert local_time(json.loads(lines.splitlines()[-1])["started"]) in first
    assert "The EEG as it was scored" in first

    (tmp_path / "log.json").write_text(lines, encoding="utf-16")
    write_edf(tmp_path / "short.edf", simulated(5))
    done = call("report", "log.json", "short.edf", "--out", "pages", "--json")
    assert done.status == 3
    pages = [words((tmp_path / r["report"]).read_text("utf-8")) for r in done.records]
    assert re.search(r"Score .*flagged", first)[0] in pages[0]
    assert "The EEG as it was scored" not in pages[0]
    assert "No score" in pages[1]


@pytest.mark.parametrize("text", ["", "[1]", '{"schema": 2}', '{"schema": 1, "id": 5, "parti'])
def test_a_damaged_result_gets_one_message(call, tmp_path, text):
    (tmp_path / "result.json").write_text(text)
    done = call("report", "result.json")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "result.json" in done.err


def test_a_high_score_under_a_higher_threshold_is_not_called_healthy():
    result = replace(scored(), score=0.94, interval=(0.9, 0.95), threshold=0.96, flagged=False)
    text = words(render(result))
    controls = len(result.details["training"]["controls"])
    assert f"{controls} of {controls} controls" in text
    assert "higher than any of those controls" in text
    assert "more like" not in text
    assert "Score 0.958:" in words(render(replace(result, score=0.958, details={})))


def test_the_first_page_says_who_when_and_with_what():
    result = replace(scored(), details={}, age=71.0, started="2026-03-04", modality="MEG")
    result = replace(result, electrodes=["O1", "PO7"], stand_ins={"T5": "PO7"})
    text = words(render(result, details={"sex": "F", "mmse": "26"}))
    expected = ["MEG screening", "71 years", "2026-03-04", "Female", "O1, PO7 for T5"]
    assert [each for each in [*expected, result.model_id] if each not in text] == []
    assert "EEG" not in text


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs a time zone that can be set")
def test_the_time_is_local(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "PST8")
        time.tzset()
        shown = [local_time(text) for text in ("2026-03-04T05:06:00+00:00", "2026-03-04")]
    time.tzset()
    assert shown == ["2026-03-03 21:06 (UTC-08:00)", "2026-03-04"]


def test_earlier_visits_are_listed_and_unlike_ones_marked():
    now = replace(scored(), details={})
    other = replace(now, started="2024-02-03", model_id="0" * 12, electrodes=["O1"])
    last = replace(now, started="2025-02-03", score=0.05)
    declined = replace(last, score=None, interval=None, flagged=None, started="2025-06-07")
    text = words(render(now, earlier=[other, last, declined]))
    assert text.count("another model, other electrodes") == 1
    assert "The last earlier score was 0.05, on 2025-02-03" in text
    assert "really changed is unknown" in text
    assert re.search(r"2025-06-07\s+none\s+no score", text)


def test_another_recording_s_signal_is_not_shown(tmp_path):
    job = ScoringJob.of(simulated(30, sfreq=128), None)
    result = replace(scored(), details={})
    assert "as it was scored" not in write_report(result, tmp_path / "r.html", job).read_text(
        "utf-8"
    )


def test_the_released_session_shows_its_eeg_and_its_age_and_can_do_without(call, data, tmp_path):
    shutil.copytree(data.parent / "released/bf47df4/sessions", tmp_path / "old")
    assert call("report", "old", "--out", "r.html").status == 0
    text = words((tmp_path / "r.html").read_text("utf-8"))
    for expected in (
        "The EEG as it was scored",
        "40 s of 40 s of eyes-closed rest were scored",
        "70 years",
    ):
        assert expected in text
    next((tmp_path / "old").rglob("*.eeg")).unlink()
    assert call("report", "old", "--out", "r.html").status == 0
    assert "Score 0.14" in (tmp_path / "r.html").read_text("utf-8")
