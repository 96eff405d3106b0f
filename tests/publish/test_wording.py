import json
from dataclasses import replace

from rtmci.core.results import Result, Update
from rtmci.publish.station_table import StationTable
from rtmci.publish.wording import Narrator, result_text


def update(seconds, clean, score, session="a"):
    return Update(
        id=session,
        participant=None,
        seconds=seconds,
        score=score,
        interval=(0.1, 0.9),
        threshold=0.5,
        model="m",
        clean_seconds=clean,
        test_signal=False,
    )


def test_a_provisional_score_is_logged_only_while_it_changes():
    narrate = Narrator()
    updates = [update(n, min(n, 45), 0.2 + min(n, 45) / 100) for n in range(20, 500)]
    assert [line.split()[0] for line in map(narrate, updates) if line] == ["20", "30", "40"]
    assert narrate(update(40, 40, 0.6, session="b"))


def test_borderline_is_said_and_a_score_under_the_threshold_looks_it():
    result = Result(
        id="a", participant=None, status="scored", score=0.566, threshold=0.568, flagged=False
    )
    text = result_text(replace(result, interval=(0.4, 0.7)))
    assert "score 0.566 (0.400 to 0.700), not flagged: below the threshold of 0.568" in text
    assert "borderline" in text
    assert "borderline" not in result_text(replace(result, interval=(0.4, 0.567)))


def test_a_station_s_line_is_news_only_when_it_changes():
    table, told = StationTable(), []
    for score in (0.2, 0.2, 0.3):
        table.hear("rtmci/one/update", json.dumps(update(1, 1, score).to_dict()).encode())
        told.append(bool(table.news("one")))
    assert told == [True, False, True]
