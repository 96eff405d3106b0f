"""``combined`` on simulated people, which says that it works and nothing of its accuracy."""

from dataclasses import replace

import numpy as np
import pytest

import rtmci
from rtmci.core.demographics import Demographics
from rtmci.core.extraction import Extraction
from rtmci.formats.visit import Visit
from rtmci.methods.combined import comparison
from rtmci.methods.combined.features import PARTS, columns_of
from rtmci.methods.combined.recipe import CombinedRecipe
from rtmci.models.file import load_model, save_model
from rtmci.models.steps import Step
from rtmci.pipeline.pipeline import Pipeline
from rtmci.session.files import ScoringJob
from rtmci.training.cohort import Cohort
from rtmci.training.study import prepare
from rtmci.training.train import train
from rtmci.validation.dataset import Case, Dataset
from rtmci.validation.nested import nested
from tests.sessions import SFREQ, session
from tests.signals import simulated, write_edf

NAMES = tuple(name for names in PARTS.values() for name in names)


def noise(seed, planted=None, missing=0.0):
    """Features of 15 patients and 15 controls, who differ in one feature of the planted part."""
    rng, y = np.random.default_rng(seed), np.arange(30) % 2 == 0
    x = rng.normal(size=(30, len(NAMES)))
    if planted:
        x[y, columns_of([planted], NAMES)[0]] += 3
    x[np.ix_(rng.random(30) < missing, columns_of(["task_eeg", "behaviour"], NAMES))] = np.nan
    cases = (Case(Visit(f"{n}", f"{n}"), row, row[None]) for n, row in enumerate(x))
    return Dataset(tuple(cases), y, NAMES, Extraction("combined"))


@pytest.mark.parametrize("part", PARTS)
def test_an_effect_in_one_part_is_found_and_credited_to_it(part, monkeypatch):
    monkeypatch.setattr(comparison, "REPEATS", 4)
    data = noise(1, part, missing=0.15)
    assert nested(CombinedRecipe(), data, 5).metrics()["auc"] > 0.85
    base = "slowing" if part == "age" else "age"
    gains = {p: found[f"over_{base}"] for p, found in comparison.compare_parts(data).items()}
    assert [p for p, gain in gains.items() if gain and gain["interval"][0] > 0] == [part]


def test_noise_stays_at_chance():
    runs = [nested(CombinedRecipe(), noise(seed, missing=0.3), 5).metrics() for seed in range(8)]
    assert np.mean([run["auc"] for run in runs]) == pytest.approx(0.5, abs=0.1)


def test_a_missing_part_speaks_for_neither_group():
    data = noise(0, "behaviour")
    for case in np.array(data.cases)[data.y][3:]:  # mostly patients lack reactivity
        case.features[NAMES.index("reactivity.db")] = np.nan
    fit = CombinedRecipe(parts="reactivity,education").fit(data)
    blank = replace(data.cases[0], rows=np.full((1, len(NAMES)), np.nan))
    assert fit.decisions(replace(data, cases=(blank,))) == [0]
    assert set(fit.choices["weights"]) == {"reactivity.db", "education"}


@pytest.mark.parametrize(
    ("row", "years"),
    [
        ({"Age": "71", "Education (years)": "12"}, (71, 12)),
        ({"age": "71,5", "years of education": "0"}, (71.5, 0)),
        ({"age": "n/a", "education": "university"}, (None, None)),
        ({"age": "999", "education": "99"}, (None, None)),
    ],
)
def test_age_and_education_come_from_the_table(row, years):
    assert Visit("", "", row=row).demographics == Demographics(*years)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    """Learned from patients whose rests are as healthy as anybody's, and who are older."""
    folder, visits = tmp_path_factory.mktemp("combined"), []
    for n in range(8):
        recording = session(n, impaired=("behaviour", "task_eeg")) if n % 2 else session(n)
        row = {"age": str(60 + n + 5 * (n % 2))}
        visits.append(Visit(f"{n}", f"{n}", "CP"[n % 2], row=row, recording=recording))
    cohort, recipe = Cohort("few", folder, "group", tuple(visits)), CombinedRecipe()
    trained, evaluation = train(recipe, prepare(cohort, recipe, ["P"], ["C"]), "few")
    assert evaluation.record["auc"] > 0.9
    assert "over age alone" in str(evaluation.record["findings"])
    save_model(trained, folder / "few.rtmci")
    return load_model(folder / "few.rtmci")


def test_age_and_education_reach_the_model_through_every_door(model, call, tmp_path):
    """The model here takes nothing but the two."""
    weights = np.array(
        [(name == "age") / 100 - (name == "education") / 10 for name in model.feature_names]
    )
    steps = (Step("bounded", {"limit": 100.0}), Step("linear", {"weights": weights, "bias": 0.0}))
    path, rest = tmp_path / "years.rtmci", simulated(40, sfreq=SFREQ)
    save_model(replace(model, steps=steps, calibration=(1.0, 0.0)), path)
    file, flags = write_edf(tmp_path / "a.edf", rest), ("--age", 70, "--education", 5)
    flags += ("--model", path, "--json")
    results = [
        call("score", file, *flags).records[-1],
        call("replay", file, "--speed", "max", "--headless", *flags).records[-1],
        call("demo", "--protocol", "quick", "--cap", "cap19", "--headless", *flags).records[-1],
        rtmci.score(file, model=path, age=70, education=5).to_dict(),
    ]
    screener = rtmci.Screener(rest.info.names("eeg"), SFREQ, model=path, age=70, education=5)
    screener.push(rest.read(0, rest.n_samples))
    for result in (*results, screener.finish().to_dict()):
        assert (result["age"], result["education"]) == (70, 5)
        assert result["score"] == pytest.approx(1 / (1 + np.exp(0.5 - 0.7)))


def test_it_scores_live_as_from_the_file(model):
    recording = session(20, impaired=("behaviour", "task_eeg"))
    pipeline = Pipeline(recording.info, [model], demographics=Demographics(65))
    updates = [update for chunk in recording.chunks(0.7) for update in pipeline.push(chunk)]
    live, stored = pipeline.finish(), ScoringJob(recording, [model], Demographics(65)).score()
    assert (live.score, *live.interval) == pytest.approx((stored.score, *stored.interval), abs=1e-8)
    assert live.flagged
    assert "missing" not in str(live.warnings)
    assert updates[-1].score > updates[0].score  # the task came between


def test_it_scores_without_a_part_and_says_so(model):
    rest = ScoringJob.of(simulated(40, sfreq=SFREQ), None).recording
    result = ScoringJob(rest, [model]).score()
    assert result.status == "scored"
    assert "reactivity, similarity, task EEG, behaviour, age." in str(result.warnings)
    assert {each["name"] for each in result.details["drivers"]} <= set(PARTS["slowing"])


@pytest.mark.parametrize(
    ("label", "change", "counts"),
    [
        ("response", {"response_time": "0.05"}, False),
        ("block_end", {"status": "aborted"}, False),
        ("response", {"response_time": "40"}, True),  # far out, but no fault of the signal
    ],
)
def test_only_a_valid_and_complete_task_counts(model, label, change, counts):
    marks = tuple(
        replace(m, fields={**m.fields, **change}) if m.label == label else m
        for m in session(0).markers
    )
    result = ScoringJob(replace(session(0), markers=marks), [model], Demographics(65)).score()
    assert result.status == "scored"
    assert ("task EEG, behaviour" not in str(result.warnings)) is counts
