"""``score``, ``features`` and what they return, on everything that a notebook holds."""

import inspect
import json
import pickle

import mne
import numpy as np
import pytest
from sklearn.base import clone

import rtmci


@pytest.fixture(scope="module")
def whole(raw):
    return rtmci.score(raw, eyes="closed")


def test_an_array_and_a_loaded_model_give_the_raws_score(rest, whole):
    data, names, sfreq = rest
    model = rtmci.load_model(whole.model)
    for scale, unit in ((1, None), (1e-6, "V")):
        found = rtmci.score(data * scale, channels=names, sfreq=sfreq, unit=unit, model=model)
        assert found.score == pytest.approx(whole.score, abs=1e-6)
        assert found.model_id == model.id
    assert rtmci.score(data, cap="cap8", sfreq=sfreq).score == pytest.approx(whole.score, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: (data.T, {}), "Transpose"),
        (lambda data: (data[0], {}), "shape"),
        (lambda data: (data, {"sfreq": None}), "sfreq="),
        (lambda data: (data, {"age": -3}), "years"),
        (lambda data: ({"O1": 1}, {}), "is a dict"),
    ],
)
def test_a_wrong_array_is_named(rest, change, words):
    data, options = change(rest[0])
    with pytest.raises(rtmci.RtmciError, match=words):
        rtmci.score(data, **{"channels": rest[1], "sfreq": rest[2]} | options)


def test_a_misspelt_option_is_not_passed_over(raw):
    with pytest.raises(TypeError, match="no option 'eye'"):
        rtmci.score(raw, eye="open")


@pytest.mark.parametrize(("overlap", "baseline"), [(0, None), (1, None), (1, (None, None))])
def test_epochs_that_cover_a_recording_count_each_sample_once(raw, whole, overlap, baseline):
    epochs = mne.make_fixed_length_epochs(raw, 2, overlap=overlap, preload=True, verbose="error")
    found = rtmci.score(epochs.apply_baseline(baseline, verbose="error"), eyes="closed")
    assert (found.seconds, found.gaps) == (60, {})
    assert found.score == pytest.approx(whole.score, abs=1e-3)


def test_no_window_spans_a_dropped_epoch(raw):
    epochs = mne.make_fixed_length_epochs(raw, 10, verbose="error").drop([2], verbose="error")
    found = rtmci.score(epochs, eyes="closed")
    assert (found.seconds, found.gaps) == (50, {"between epochs": 1})


def test_a_result_shows_writes_and_converts_itself(whole, tmp_path):
    assert f"{whole.score:.2f}" in whole._repr_html_()
    assert whole.to_pandas().loc[0, "score"] == pytest.approx(whole.score, abs=1e-4)
    assert f"{whole.score:.2f}" in whole.write_report(tmp_path / "a" / "r.html").read_text("utf-8")
    assert pickle.loads(pickle.dumps(whole)) == whole
    again = rtmci.Result.from_dict(json.loads(json.dumps(whole.to_dict())))
    assert again.write_report(tmp_path / "again.html").is_file()
    hostile = rtmci.Result(id="1", participant="<b>", status="no_score", reasons=["<i>"])
    assert "<b>" not in hostile._repr_html_()
    assert "<i>" not in hostile._repr_html_()


def test_results_are_read_back_from_a_folder_of_sessions(call, tmp_path):
    made = call(
        "demo",
        "--headless",
        "--protocol",
        "rest",
        "--cap",
        "cap8",
        "--speed",
        "max",
        "--out",
        "out",
        "--json",
    )
    results = rtmci.read_results(tmp_path / "out")
    assert [result.to_dict() for result in results] == made.records[-1:]
    assert list(results.to_pandas()["participant"]) == [results[0].participant]
    assert "test signal" in results._repr_html_()


def test_features_are_those_of_the_command(raw, call, tmp_path):
    raw.save(tmp_path / "rest_raw.fif", fmt="double", verbose="error")
    printed = call("features", "rest_raw.fif", "--method", "arpe", "--no-clean", "--json")
    found = rtmci.features(raw, method="arpe", clean=False)
    assert found == pytest.approx(printed.records[0]["features"])
    halves = rtmci.features(raw, "brs", rest=["0-30", "30-60"])
    assert halves["brs/occipital"] > 0


def test_the_transformer_keeps_to_the_electrodes_that_it_was_fitted_on(raw):
    fewer = raw.copy().drop_channels("C3")
    fitted = clone(rtmci.FeatureExtractor("kerp", eyes="closed")).fit([raw, fewer])
    table = fitted.set_output(transform="pandas").transform([raw, fewer])
    assert table.shape == (2, 21 * 21)
    assert dict(table.iloc[1]) == pytest.approx(rtmci.features(fewer, "kerp", eyes="closed"))
    np.testing.assert_allclose(table.iloc[0], table.iloc[1])
    with pytest.raises(rtmci.RtmciError, match="O1"):
        fitted.transform([raw.copy().drop_channels("O1")])


@pytest.mark.parametrize(
    "name", sorted(set(rtmci.__all__) - {"__version__", "RtmciError", "Update"})
)
def test_public_names_are_documented(name, request):
    text = inspect.getdoc(getattr(rtmci, name))
    assert "Examples\n--------" in text
    assert "Parameters\n----------" in text or "Attributes\n----------" in text
    assert f"rtmci.{name}" in (request.config.rootpath / "docs/research/python.md").read_text(
        "utf-8"
    )


def test_a_list_gives_a_result_for_each_in_order(raw, whole, tmp_path):
    found = rtmci.score([tmp_path / "lost.edf", raw], eyes=" Eyes CLOSED")
    assert [each.score for each in found] == [None, whole.score]
    assert (found[0].source, found[0].reason_codes) == ("lost.edf", ["unreadable"])
    assert rtmci.score(tmp_path.glob("*.edf")) == []
    with pytest.raises(rtmci.RtmciError, match="'closed' or 'open'"):
        rtmci.score([raw], eyes="half")


def test_rows_in_a_list_are_still_one_array(rest):
    data, names, sfreq = rest
    for rows in (list(data[:, :2500]), data[:, :2500].tolist()):
        assert rtmci.score(rows, channels=names, sfreq=sfreq, rest="2-8").seconds == 6


def test_messages_name_keywords_and_not_flags(rest):
    data, names, sfreq = rest
    found = rtmci.score(data[:, :2500] * 1e-6, channels=names, sfreq=sfreq)
    assert "give unit=." in found.warnings[0]
    assert "--" not in json.dumps(found.to_dict())
    with pytest.raises(rtmci.RtmciError, match=r"^bads= names Cq"):
        rtmci.Screener(names, sfreq, bads=["Cq"])
    with pytest.raises(rtmci.RtmciError, match="clean=False and ica= contradict"):
        rtmci.features(data, channels=names, sfreq=sfreq, clean=False, ica=True)
    assert pickle.loads(pickle.dumps(rtmci.score)) is rtmci.score
