import json
import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import pytest

from rtmci.clinic.listing import summary
from rtmci.clinic.store import Stored
from rtmci.core.findings import Finding, stated
from rtmci.core.results import Result, Update
from rtmci.pipeline.background import undescribed
from rtmci.pipeline.checks.cleaning import cleaning_decides
from rtmci.publish.rows import result_row
from rtmci.publish.station_table import StationTable
from rtmci.publish.verdict import NOT_EXAMINED, NOT_FLAGGED, ResultView
from rtmci.publish.wording import Narrator, result_text
from rtmci.recording.dataset import SessionFolder
from rtmci.report.notebook import result_html, results_html
from rtmci.report.session import render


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


def scored(score, model="slowing-19", warnings=(), coded=True, **more):
    own = {"model": model, "score": score, "interval": (score, score), "threshold": 0.5}
    own |= {"status": "scored", "flagged": score >= 0.5, "clean_seconds": 60.0}
    own |= stated([], warnings)
    if not coded:
        del own["checks"]
    shipped = {"models": [own], "needs_reading": False, "details": {"finds": "dementia_slowing"}}
    return Result.from_dict({"schema": 1, "id": "a", "participant": None} | own | shipped | more)


def everywhere(result):
    """The verdict at the terminal, in a notebook, in a report, on a page and in a row."""
    line = summary(Stored(SessionFolder(Path()), "scored", result))
    texts = [result_text(result), result_html(result), results_html([result]), render(result)]
    return [unescape(text) for text in texts] + [" ".join([line["meaning"], *line["caveats"]])]


def test_not_flagged_is_explained_beside_the_verdict():
    assert all(NOT_FLAGGED in text for text in everywhere(scored(0.2)))
    assert NOT_FLAGGED in result_text(scored(0.2)).splitlines()[1]
    assert not any("Not flagged means" in text for text in everywhere(scored(0.8)))


@pytest.mark.parametrize("label", ["Patients (MCI)", "Patients (MCI without dementia)"])
def test_a_clinics_own_model_does_not_speak_of_dementia(label):
    training = {"patients": [0.9], "controls": [0.1], "control_label": "Controls (C)"}
    own = scored(0.2, "slowing", details={"training": training | {"patient_label": label}})
    assert not any("that of dementia" in text for text in everywhere(own))
    assert "no MCI" in ResultView(own).meaning


def test_a_score_just_under_its_threshold_looks_it_everywhere():
    result = scored(0.5655, threshold=0.566, flagged=False)
    line = summary(Stored(SessionFolder(Path()), "scored", result))
    assert (line["shown"]["score"], line["shown"]["threshold"]) == ("0.5655", "0.5660")
    assert all("0.5655" in text and "0.57" not in text for text in everywhere(result)[:3])


FOCUS = {"code": "focal_slowing", "side": "left", "text": "Slowing at T3.", "needs_reading": True}
ABNORMAL = undescribed("") | {"findings": [FOCUS | {"sites": ["T3"], "start": 0, "share": 1}]}


@pytest.mark.parametrize("score", [0.2, 0.8, None])
def test_an_eeg_that_needs_reading_leads_the_verdict_everywhere(score):
    result = scored(score or 0.2, needs_reading=True, background=ABNORMAL)
    if score is None:
        nothing = dict.fromkeys(["score", "interval", "flagged"])
        result = replace(result, status="no_score", reasons=["Too short."], **nothing)
    table, row = StationTable(), result_row(result)
    table.hear("rtmci/one/result", json.dumps(result.to_dict()).encode())
    line = summary(Stored(SessionFolder(Path()), result.status, result))
    page = json.dumps([line["shown"], line["caveats"], line["meaning"]])
    for text in [*everywhere(result)[:4], page, table.line("one"), str(list(row.values()))]:
        text = text.rpartition("</style>")[2].lower()
        assert not re.search("flagged|no score", text[: text.index("have the eeg read")])
        assert "slowing at t3." in text
        assert "no slowing like" not in text
        assert "says nothing about the person" not in text
    assert (row["flagged"], row["background_codes"]) == (result.flagged, "focal_slowing left")


def test_only_an_older_result_says_that_its_background_was_not_examined():
    assert all(NOT_EXAMINED in text for text in everywhere(scored(0.2, needs_reading=None)))
    assert not any(NOT_EXAMINED in text or "EEG read" in text for text in everywhere(scored(0.2)))
    assert not ResultView(scored(0.2, needs_reading=None, modality="MEG")).caveats
    both = [cleaning_decides(0.3, 0.7, 0.5, 40)]
    assert ResultView(scored(0.3, warnings=both, needs_reading=None)).word == "Have the EEG read"


def test_an_eyes_open_score_stays_off_the_first_page_beside_an_eyes_closed_one():
    said = [Finding("open_eyes_model", "At chance."), Finding("model_caution", "Weaker evidence.")]
    closed, opened = scored(0.2), scored(0.91, "opened", said)
    both = replace(closed, models=closed.models + opened.models, **stated([], said))
    first, later = render(both).split("<h2>Other models")
    assert [(each in first, each in later) for each in ("0.91", "Weaker")] == [(False, True)] * 2


def test_a_caveat_is_said_once_and_names_no_folder():
    stored = Finding("open_eyes_model", "m was at chance on the only patients tried (tehran).")
    caution = Finding("model_caution", "Its score is weaker evidence.")
    raised = "Its threshold was raised with kyiv and kelantan, so it misses more. Each of the two."
    result = scored(0.2, "m", [stored, caution], details={"limits": [caution.text, raised]})
    for text in everywhere(result):
        assert text.count("at chance") == 1 >= text.count("weaker evidence")
        assert not any(folder in text for folder in ("tehran", "kyiv", "kelantan"))
    assert "so it misses more." in render(result)


def test_a_stored_verdict_of_slowing_open_is_said_to_be_at_chance():
    old = Finding("", "slowing-open learned ..., and was carried over to open eyes on people ...")
    result = scored(0.2, "recalibrated", [old], coded=False)
    assert all("at chance" in text for text in everywhere(result))
    assert "at chance" in result_text(result).splitlines()[0]
    assert "at chance" in result_row(result)["caveats"]
    closed = scored(0.2)
    second = replace(closed, models=closed.models + result.models, warnings=result.warnings)
    said = [line for line in result_text(second).splitlines() if "at chance" in line]
    assert [line.split()[:2] for line in said] == [["Also", "recalibrated:"]]


@pytest.mark.parametrize(("score", "said"), [(0.8, True), (0.2, False)])
def test_notes_that_were_not_understood_stand_on_the_line_of_a_flag(score, said):
    note = Finding("", "2 notes in the rest were not understood, and left nothing out.")
    result = scored(score, warnings=[note], coded=False)
    assert ("2 notes" in result_text(result).splitlines()[0]) == said
    assert all(
        ("of sleep" in text) == said and text.count("2 notes") <= 1 for text in everywhere(result)
    )


def test_both_scores_stand_beside_the_verdict_where_the_cleaning_decides():
    result = scored(0.3, warnings=[cleaning_decides(0.3, 0.7, 0.5, 40)], score_if_kept=0.7)
    for text in everywhere(result):
        assert text.count("would be 0.70 (flagged) and not 0.30. Have the EEG read.") == 1
    assert result_row(result)["score_if_kept"] == 0.7
