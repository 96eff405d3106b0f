"""``train``, ``evaluate`` and ``calibrate`` on recordings in memory, and methods from elsewhere."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rtmci
from rtmci.methods import registry
from rtmci.methods.slowing import features as slowing
from rtmci.methods.slowing.recipe import SlowingRecipe
from rtmci.training import cache


@pytest.fixture(scope="module")
def model(people):
    raws, labels = people
    return rtmci.train(raws, labels=labels, participants=range(10), positive="ill", name="site")


def test_a_model_from_memory_scores_saves_and_knows_its_people(people, model, tmp_path):
    raws, labels = people
    assert (model.evaluation.n, model.evaluation.auc) == (10, 1)
    again = rtmci.load_model(model.save(tmp_path / "other.rtmci"))
    results = [rtmci.score(raws[0], model=each, eyes="closed") for each in (model, again)]
    assert [(r.flagged, r.model_id) for r in results] == [(True, model.id)] * 2
    assert replace(model, threshold=0.9).id != model.id == replace(model, name="kerp").id
    tried = rtmci.evaluate(list(zip(raws, labels, strict=True)), model=model, positive="ill")
    assert tried.trained_on == 10
    assert "flatter" in tried.warnings[0]
    assert "AUC" in model._repr_html_()


def test_an_evaluation_shows_writes_and_converts_itself(model, tmp_path):
    found = model.evaluation
    assert "Sensitivity" in repr(found)
    assert "Sensitivity" in found._repr_html_()
    assert found.to_pandas()["patient"].tolist() == [True, False] * 5
    assert json.loads(json.dumps(found.to_dict()))["auc"] == found.auc
    assert "theta_excess" in found.write_report(tmp_path / "e.html").read_text("utf-8")


def test_a_threshold_is_not_tested_on_the_people_who_set_it(people):
    raws, labels = people
    ill = [label == "ill" for label in labels]
    site = rtmci.calibrate(raws, "slowing", labels=ill, specificity=0.8)
    assert site.calibration_record["n"] == 5
    assert site.threshold != rtmci.load_model("slowing-8").threshold
    warnings = rtmci.evaluate(raws, model=site, labels=ill).warnings
    assert any("calibrated on 5 of these 10 recordings" in text for text in warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "slowing"}, "labels="),
        ({"method": "slowing", "labels": [0, 1]}, "10 recordings, but 2 labels"),
        ({"method": "slowing", "model": "slowing"}, "or model= to try"),
        ({"model": "slowing", "folds": 3}, "folds= goes with method="),
        ({"method": "slowing", "folds": 1}, "from 2 up"),
        ({"method": "kerp", "preset": "mine"}, "published"),
        ({"method": "slowing", "label": "Group"}, "on disk"),
    ],
)
def test_misuse_is_named(people, options, words):
    with pytest.raises(rtmci.RtmciError, match=words):
        rtmci.evaluate(people[0], **options)


@pytest.fixture
def installed(tmp_path, monkeypatch, request):
    """The manual's method as an installed package, beside one that is broken."""
    manual = (request.config.rootpath / "docs/research/python.md").read_text("utf-8")
    (tmp_path / "my_lab.py").write_text(manual.rpartition("```python\n")[2].partition("```")[0])
    record = tmp_path / "my_lab-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: my-lab\nVersion: 1\n")
    entries = "roughness = my_lab:Roughness\nbroken = my_lab:absent\nkerp = my_lab:Roughness\n"
    (record / "entry_points.txt").write_text(f"[rtmci.methods]\n{entries}")
    monkeypatch.syspath_prepend(tmp_path)
    registry._added.cache_clear()
    yield
    registry._added.cache_clear()
    sys.modules.pop("my_lab", None)


def test_another_package_adds_a_method(installed, people, call, tmp_path):
    raws, labels = people
    model = rtmci.train(raws, "roughness", labels=labels, positive="ill", eyes="closed")
    assert "roughness/O1" in model.evaluation.write_report(tmp_path / "e.html").read_text("utf-8")
    raws[0].save(tmp_path / "a_raw.fif", verbose="error")
    assert call("score", "a_raw.fif", "--model", model.save(tmp_path / "r.rtmci")).status == 0
    assert registry.get_method("kerp").name == "kerp"
    assert "my_lab:absent" in call("train", ".", "--method", "broken", "--out", "m.rtmci").err


def test_a_model_file_cannot_name_a_module(model, people, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    for method in ("planted", "planted:Recipe", "..planted"):
        named = replace(model, extraction=replace(model.extraction, method=method))
        with pytest.raises(rtmci.RtmciError, match="no method"):
            rtmci.score(people[0][0], model=named.save(tmp_path / "m.rtmci"))


def upgrade(folder, old, new):
    """Rewrite the installed package, as its next version would."""
    path = folder / "my_lab.py"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    sys.modules.pop("my_lab", None)


def test_a_model_keeps_its_features_or_is_refused_when_its_method_changes(
    installed, people, tmp_path
):
    raws, labels = people
    model = rtmci.train(raws, "roughness", labels=labels, positive="ill", eyes="closed")
    path = model.save(tmp_path / "r.rtmci")
    pack = rtmci.pack(raws[:1], "roughness", labels=labels[:1], eyes="closed").save(tmp_path / "p")

    def scored():
        return rtmci.score(raws[0], model=path, eyes="closed")

    before = scored().score
    upgrade(tmp_path, "in channels]", 'in ["mean", *channels[::-1]]]')
    upgrade(tmp_path, "return np.diff", "x = np.diff")
    upgrade(tmp_path, "* self.sfreq", "* self.sfreq\n        return np.c_[x.mean(1), x[:, ::-1]]")
    assert before is not None
    assert scored().score == before
    rtmci.load_pack(pack)
    upgrade(tmp_path, "* self.sfreq", "* self.sfreq / 2")
    assert "redefined the features roughness/" in scored().reasons[0]
    with pytest.raises(rtmci.RtmciError, match="redefined the features roughness/"):
        rtmci.load_pack(pack)
    upgrade(tmp_path, "roughness/", "mobility/")
    assert "needs the features roughness/" in scored().reasons[0]


def test_models_and_packs_keep_their_figures_when_slowing_gains_a_feature(
    people, model, monkeypatch, tmp_path
):
    raws, labels = people
    sides = {"positive": "ill", "jobs": 1}
    old, later = rtmci.pack(raws[:4], labels=labels[:4]), tmp_path / "later"
    later.mkdir()
    for number, raw in enumerate(raws[4:]):
        raw.save(later / f"p{number}_raw.fif", verbose="error")
    rows = (f"p{number}_raw.fif,p{number},{label}" for number, label in enumerate(labels[4:]))
    (later / "people.csv").write_text("\n".join(["file,participant,group", *rows]))

    def figures():
        pooled = rtmci.train([old, later / "people.csv"], eyes="closed", **sides)
        result = rtmci.score(raws[1], model=model, eyes="closed")
        tried = rtmci.evaluate(rtmci.pack(raws, labels=labels), model=model, positive="ill")
        scores = tried.to_pandas()["score"].tolist()
        return pooled.id, pooled.norms["wander"], result.interval, result.details, scores

    class Wider(slowing.SlowingBuffer):
        def __init__(self, *given):
            super().__init__(*given)
            self.names = ["loudness", *self.names]

        def summarise(self, means):
            return np.c_[means.mean(axis=(1, 2)), super().summarise(means)]

    before, wider = figures(), replace(slowing.METHOD, buffer=Wider)
    monkeypatch.setattr(slowing, "METHOD", wider)
    monkeypatch.setattr(SlowingRecipe, "method", wider)
    assert rtmci.pack(raws, labels=labels).to_dict()["feature_names"][0] == "loudness"
    assert figures() == before


@pytest.mark.parametrize("name", ["my_lab.py", "my_helper.py", "other-2.dist-info"])
def test_the_cache_notices_a_change_to_or_beside_a_method(installed, tmp_path, name):
    recipe = registry.get_recipe("roughness")()
    before = cache.code_version(recipe)
    assert cache.code_version(recipe) == before
    with (tmp_path / name).open("a") as file:
        file.write("BAND = 4, 8\n")
    assert cache.code_version(recipe) != before


@pytest.mark.parametrize("name", ["core/electrodes.py", "formats/visit.py", "web/server.py"])
def test_the_cache_notices_a_change_to_what_features_can_import(monkeypatch, name):
    before, read = cache.code_version(SlowingRecipe()), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: read(path) + b"#" * path.match(name))
    assert (cache.code_version(SlowingRecipe()) == before) == name.startswith("web")
