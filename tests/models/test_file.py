"""A model file holds data only, and a bad one gets a clear error."""

import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.core.errors import RtmciError
from rtmci.core.extraction import Extraction
from rtmci.models.file import load_model, save_model
from rtmci.models.model import Model
from rtmci.models.steps import Step

MODEL = Model(
    "små",
    Extraction("kerp", ("O1", "O2"), "open", {"features": "rp"}, {"version": 1}),
    ("a", "b"),
    (Step("linear", {"weights": np.array([1.0, -2.0]), "bias": 0.5}),),
    (2.0, -1.0),
    bandwidth=44.0,
    norms={"deep": [{"table": np.eye(2, dtype=np.float32)}]},
    card={"limits": ["One clinic."]},
)


@pytest.fixture
def path(tmp_path):
    save_model(MODEL, tmp_path / "m.rtmci")
    return tmp_path / "m.rtmci"


def rewrite(path, members=None, **changes):
    with zipfile.ZipFile(path) as archive:
        held = {name: archive.read(name) for name in archive.namelist()}
    held["model.json"] = json.dumps(json.loads(held["model.json"]) | changes)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (held | (members or {})).items():
            archive.writestr(name, content)


def test_a_model_comes_back_whole_and_saves_to_the_same_bytes(path):
    model = load_model(path)
    assert (model.name, model.extraction, model.card) == ("små", MODEL.extraction, MODEL.card)
    assert model.norms["deep"][0]["table"].dtype == np.float32
    assert model.score(model.decide(np.array([[2.0, 1.0]]))) == 0.5
    save_model(model, path.with_name("again"))
    assert path.with_name("again").read_bytes() == path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        needs = json.loads(archive.read("model.json"))["needs"]
    assert list(needs.values()) == [["O1", "O2"], 44, "open", 1, 30]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "newer"),
        ({"steps": [{"operation": "forest", "parameters": {}}]}, "upgrade"),
        ({"format": "other"}, "damaged"),
        ({"threshold": 7}, "impossible"),
        ({"feature_names": ["a"]}, "damaged"),
        ({"steps": []}, "one number"),
        ({"card": 3}, "damaged"),
        ({"calibration": [float("nan"), 0]}, "impossible"),
    ],
)
def test_a_wrong_index(path, changes, words):
    rewrite(path, **changes)
    with pytest.raises(RtmciError, match=words):
        load_model(path)


def test_an_array_of_objects_is_not_unpickled(path):
    content = io.BytesIO()
    np.save(content, np.array([{}, {}]), allow_pickle=True)
    rewrite(path, {"arrays/0.npy": content.getvalue()})
    with pytest.raises(RtmciError, match="other than numbers"):
        load_model(path)


def test_sizes_are_checked_before_anything_is_allocated(path, monkeypatch):
    content = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    np.lib.format.write_array_header_1_0(content, header)
    rewrite(path, {"arrays/0.npy": content.getvalue()})
    with pytest.raises(RtmciError, match="damaged"):
        load_model(path)
    monkeypatch.setattr("rtmci.models.file.MAX_MODEL_BYTES", 100)
    with pytest.raises(RtmciError, match="unpacks to more"):
        load_model(path)


@given(st.floats(0, 0.999), st.integers(1, 255), st.booleans())
def test_damage_is_an_error_or_harmless(path, place, flip, cut):
    content = bytearray(path.read_bytes())
    at = int(place * len(content))
    content[at] ^= flip
    path.with_name("bad").write_bytes(content[:at] if cut else content)
    try:
        model = load_model(path.with_name("bad"))
    except RtmciError as error:
        assert "bad" in str(error)
    else:
        assert model.decide(np.eye(2)).tolist() == [1.5, -1.5]
