"""The task's measures in a result."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from rtmci.core.markers import gap, marker
from rtmci.core.measures import measure_values
from rtmci.core.signal import Chunk
from rtmci.dsp.cleaning import Cleaner
from rtmci.pipeline.checks import CHECKS
from rtmci.pipeline.pipeline import Pipeline
from rtmci.publish.task_wording import task_lines
from rtmci.report.figures import image
from rtmci.report.task import task_parts
from rtmci.session.files import ScoringJob
from tests.sessions import SFREQ, SHORT, session
from tests.signals import samples, simulated


def result_of(recording, *models):
    return ScoringJob.of(recording, None, models or ["none"]).score()


@cache
def healthy():
    return result_of(session())


def with_signal(recording, data):
    return replace(recording, read=lambda a, b: data[:, a:b])


def onsets(recording, phase):
    return [m.sample for m in recording.markers if m.fields.get("phase") == phase]


def test_a_healthy_participant_shows_every_effect():
    result = healthy()
    task, peak = result.task_eeg, result.task_eeg["evoked"]["p3"]["peak"]
    assert (task["trials"], task["evoked"]["pictures"], result.dmts["valid"]) == (12, 24, True)
    assert task["theta"]["intervals"]["db"][0] > 0 > task["alpha"]["intervals"]["db"][1]
    assert peak["seconds"] == pytest.approx(0.38, abs=0.08)
    assert task["evoked"]["n1"]["peak"]["seconds"] == pytest.approx(0.18, abs=0.021)
    assert result.reactivity["confirms_closed"]
    assert list(result.similarity["relative"].values()) == pytest.approx([1] * 6, abs=0.3)
    schema = json.loads(
        (Path(__file__).parents[2] / "docs/messages.schema.json").read_text("utf-8")
    )
    jsonschema.validate(json.loads(json.dumps(result.to_dict(), allow_nan=False)), schema)


def test_the_p3_is_taken_against_the_mastoids_unless_one_is_dead_loose_or_marked():
    recording = session(cap="cap30", protocol=replace(SHORT, blocks=SHORT.blocks[2:3]))
    data, row = samples(recording), recording.info.rows("mastoid")[0]
    found = result_of(recording)
    assert found.task_eeg["evoked"]["p3"]["reference"] == ["A1", "A2"]
    assert "against the mastoids" in task_parts(found)[0].figures[0][0]
    marked = [replace(c, bad=c.name == "A2") for c in recording.info.channels]
    spoiled = [replace(recording, info=replace(recording.info, channels=tuple(marked)))]
    for signal in (4000, np.random.default_rng(0).normal(0, 300, data.shape[1])):
        spoiled.append(with_signal(recording, np.insert(np.delete(data, row, 0), row, signal, 0)))
    others = [result_of(each).task_eeg for each in spoiled]
    assert [each["evoked"]["p3"]["reference"] for each in others] == [["T5", "T6"]] * 3
    assert [(each["theta"], each["evoked"]["n1"]) for each in others] == [
        (found.task_eeg["theta"], found.task_eeg["evoked"]["n1"])
    ] * 3


def test_a_response_to_the_probes_of_one_load_shows_there_alone():
    recording, pz = session(), session().info.electrodes["Pz"]
    data, wanted = samples(recording).copy(), {"phase": "probe", "kind": "seven_circles"}
    for onset in (m.sample for m in recording.markers if wanted.items() <= m.fields.items()):
        data[pz, onset + 30 : onset + 58] += 15 * np.hanning(28)

    def means(result):
        evoked = result.task_eeg["evoked"]
        cells = [each for by in evoked["by_phase"].values() for each in by["by_load"].values()]
        assert [each["pictures"] for each in cells] == [8, 4, 8, 4]
        parts = [*cells, *evoked["by_phase"].values(), *evoked["by_load"].values()]
        return np.array([each["p3"]["mean"] for each in parts])

    gained = means(result_of(with_signal(recording, data))) - means(healthy())
    assert gained[3] > 1
    assert gained / gained[3] == pytest.approx([0, 0, 0, 1, 0, 1 / 3, 0, 1 / 2], abs=0.05)


def test_a_patient_differs_in_each_part():
    ill = measure_values(vars(result_of(session(slowed=True, change="parietal"))))
    well = measure_values(vars(healthy()))
    assert ill["dmts.reaction_time"] > well["dmts.reaction_time"]
    for name in ("reactivity.db", "task_eeg.theta.db"):
        assert ill[name] < well[name] - 1, name
    assert ill["similarity.relative.parietal"] < 0.6
    faint = result_of(session(impaired=("task_eeg",)))  # the same noise, and the same answers
    assert faint.task_eeg["evoked"]["p3"]["mean"] < well["task_eeg.evoked.p3.mean"] - 1
    assert faint.dmts == healthy().dmts


@pytest.mark.parametrize(("size", "late"), [(37, 0), (150, 900)])
def test_neither_chunks_nor_late_markers_change_the_measures(size, late):
    recording = session()
    data, waiting = samples(recording).copy(), [*recording.markers]
    delay = onsets(recording, "delay")
    data[2, delay[1] + 100] = np.nan
    data[:, delay[3] + 50 : delay[3] + 150] += np.random.default_rng(0).normal(0, 400, (19, 100))
    waiting = sorted([*waiting, gap(delay[5] + 90, "dropped", 133)], key=lambda m: m.sample)
    whole = result_of(replace(with_signal(recording, data), markers=tuple(waiting)))
    pipeline, last = Pipeline(recording.info, []), onsets(recording, "sample")[-2]
    for start in range(0, data.shape[1], size):
        piece = data[:, start : start + size]
        arrives = [
            m.sample + late * (m.label in ("phase", "response") and m.sample < last - late)
            if late
            else m.sample
            for m in waiting
        ]
        due = [m for m, at in zip(waiting, arrives, strict=True) if at < start + size]
        if late:  # trial markers keep their order
            held = next((m.sample for m in waiting if m not in due), np.inf)
            due = [m for m in due if m.label not in ("phase", "response") or m.sample < held]
        waiting = [m for m in waiting if m not in due]
        pipeline.push(Chunk(piece, np.arange(piece.shape[1]) / SFREQ, tuple(due)))
    found = measure_values(vars(pipeline.finish()))
    assert found == pytest.approx(measure_values(vars(whole)), abs=2e-3)
    assert 8 <= whole.task_eeg["trials"] < 12
    assert whole.task_eeg["evoked"]["n1"]["peak"]["seconds"] == pytest.approx(0.18, abs=0.021)


def test_practice_unfinished_and_replaced_trials_do_not_count():
    recording = session()

    def changed(each):
        number = each.fields.get("trial")
        if number == "1":
            return replace(each, fields={**each.fields, "practice": "1"})
        return marker("note", 0, each.sample) if (number, each.label) == ("2", "response") else each

    found = result_of(replace(recording, markers=tuple(map(changed, recording.markers))))
    assert (found.dmts["trials"], found.task_eeg["trials"]) == (10, 10)
    again = marker("block_start", 0, onsets(recording, "between")[4], name="dmts", kind="dmts")
    unnumbered = (replace(m, fields={**m.fields, "attempt": ""}) for m in recording.markers)
    marks = sorted([*unnumbered, again], key=lambda each: each.sample)
    found = result_of(replace(recording, markers=tuple(marks)))
    assert (found.dmts["trials"], found.task_eeg["evoked"]["pictures"]) == (8, 16)


def test_noise_is_not_measured_but_the_answers_are():
    recording = session()
    noise = np.random.default_rng(0).normal(0, 10, samples(recording).shape)
    found = result_of(with_signal(recording, noise))
    assert (found.task_eeg, found.reactivity, found.similarity["relative"]) == (None, None, {})
    assert found.dmts == healthy().dmts
    assert any("not measured" in warning for warning in found.warnings)


def test_reactivity_settles_whether_the_eyes_were_closed(monkeypatch):
    monkeypatch.setattr(
        "rtmci.pipeline.checks.cleaning.weak_alpha", lambda *_: CHECKS["weak_alpha"].found()
    )

    def doubted(*states):
        rests = [simulated(65, sfreq=SFREQ, eyes=eyes, seed=1) for eyes in states]
        marks = [
            marker("block_start", 0, 65 * SFREQ * n, name=eyes, kind="rest", eyes=eyes)
            for n, eyes in enumerate(["closed", "open"][: len(states)])
        ]
        data = np.hstack([samples(rest) for rest in rests])
        joined = replace(with_signal(rests[0], data), n_samples=data.shape[1], markers=tuple(marks))
        return "may have been open" in str(result_of(joined, "slowing").warnings)

    assert [doubted("closed"), doubted("closed", "closed"), doubted("closed", "open")] == [1, 1, 0]


def test_a_plain_rest_is_cleaned_only_once(monkeypatch):
    cleaners, push = set(), Cleaner.push
    monkeypatch.setattr(Cleaner, "push", lambda self, data: cleaners.add(self) or push(self, data))
    result = result_of(simulated(40, sfreq=SFREQ), "slowing")
    assert (len(cleaners), result.task_eeg, result.reactivity) == (1, None, None)


def test_the_report_and_the_terminal_show_the_measures():
    waves, table = task_parts(healthy())
    assert (len(waves.figures), waves.rows, table.figures) == (2, [], ())
    assert "no norm" in table.text
    assert all(name in str(table.rows) for name in ("d-prime", "P3", "Fall of alpha", "Similarity"))
    assert image(waves.figures[0][1]).startswith("data:image/svg")
    assert len(task_lines(healthy())) == 4
    invalid = replace(healthy(), dmts=healthy().dmts | {"valid": False, "reason": "One key."})
    task, table = task_parts(invalid)
    assert "One key." in task.text
    assert not any(name in str(table.rows) for name in ("d-prime", "P3"))
    assert "not valid" in task_lines(invalid)[0]
