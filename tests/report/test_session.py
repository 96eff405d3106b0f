import json
import re
from dataclasses import replace
from functools import cache
from html import unescape

import pytest

from rtmci.report.session import render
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
    result = replace(scored(), dmts=task | {"kinds": {"three_shapes": task}}, similarity=similarity)
    page = render(result)
    text = words(page)
    assert f"Score {result.score:.2f}: not flagged" in text
    assert "between {:.2f} and {:.2f}".format(*result.interval) in text
    expected = ["Three shapes", "75%", "1.23 s", "0.357", "-1.6", "F3 (100%)", "slowing-8"]
    expected += [*result.details["limits"], *(d["text"] for d in result.details["drivers"])]
    assert [each for each in expected if each not in text] == []
    addresses = re.findall(r'(?:src|href)="(.{5})', page)
    assert addresses == ["data:"] * 3
    assert "TEST SIGNAL" not in text


def test_doubt_is_said():
    result = replace(scored(), score=0.6, interval=(0.4, 0.7), threshold=0.5, flagged=True)
    text = words(render(replace(result, details={}, test_signal=True, partial=True)))
    for expected in ("Score 0.60: flagged", "borderline", "TEST SIGNAL", "PARTIAL"):
        assert expected in text


def test_no_score_says_why_and_shows_no_number():
    result = ScoringJob.of(simulated(40, sfreq=128, eyes="open"), None).score()
    text = words(render(result))
    assert "No score" in text
    assert result.reasons[0] in text
    assert "threshold of" not in text


def test_text_stays_text():
    nasty = "<script>alert(1)</script>"
    quality = {nasty: {"state": "flat", "bad_share": 1.0}}
    result = replace(scored(), source=nasty, participant=nasty, warnings=[nasty])
    page = render(replace(result, details={"quality": quality, "limits": [nasty]}))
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
    assert json.loads(lines.splitlines()[-1])["started"][:10] in first

    (tmp_path / "log.json").write_text(lines, encoding="utf-16")
    write_edf(tmp_path / "short.edf", simulated(5))
    done = call("report", "log.json", "short.edf", "--out", "pages", "--json")
    assert done.status == 3
    pages = [words((tmp_path / r["report"]).read_text("utf-8")) for r in done.records]
    assert pages[0] == words(first)
    assert "No score" in pages[1]


@pytest.mark.parametrize("text", ["", "[1]", '{"schema": 2}', '{"schema": 1, "id": 5, "parti'])
def test_a_damaged_result_gets_one_message(call, tmp_path, text):
    (tmp_path / "result.json").write_text(text)
    done = call("report", "result.json")
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert "result.json" in done.err
