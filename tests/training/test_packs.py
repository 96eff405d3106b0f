"""Packs: what they hold, what they refuse, and several clinics pooled."""

import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtmci
from rtmci.training import pack_file
from rtmci.training.pack import FEATURES_VERSION, Pack
from tests.signals import simulated, write_edf

SIDES = {"positive": "ill", "negative": "well"}
FLAGS = ("--positive", "ill", "--negative", "well", "--jobs", 1)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Eleven visits of ten people, two of them with a third label."""
    home, rows = tmp_path_factory.mktemp("clinic"), ["file,participant,group,age,note"]
    for seed, label in enumerate(["ill", "well"] * 4 + ["other", "other", "well"]):
        who = 8 if seed == 10 else 9 - seed
        rest = simulated(40, "cap8", sfreq=128.0, seed=seed, slowed=label == "ill")
        write_edf(home / f"2026-03-04_secret{seed}.edf", rest)
        rows.append(f"2026-03-04_secret{seed}.edf,Secret{who},{label},{60 + seed},secret")
    (home / "secret-ward.csv").write_text("\n".join(rows))
    return home / "secret-ward.csv"


@pytest.fixture(scope="module")
def packed(table):
    return rtmci.pack(table).save(table.with_name("here.rtpack"))


def rewritten(packed, path, **changes):
    """A whole pack, as a clinic with other settings or another release would write it."""
    pack_file.save_pack(Pack("", {**pack_file.load_pack(packed).record, **changes}), path)
    return path


def clinic(packed, path, patients, controls):
    """A pack of made-up people, drawn around those of ``packed``."""
    rows, made = pack_file.load_pack(packed).record["recordings"], []
    random = np.random.default_rng(list(path.name.encode()))
    for person, label in enumerate(["ill"] * patients + ["well"] * controls):
        row = random.choice([row for row in rows if row["label"] == label])
        features = row["features"] + random.normal(0, 0.1, row["features"].shape)
        own = {"person": person, "features": features, "signal_hash": random.bytes(12).hex()}
        made.append(row | own)
    return rewritten(packed, path, recordings=made)


def in_the_order_of(packed, table):
    """The table with the pack's order of rows and people, which decides who shares a fold."""
    header, *lines = table.read_text().splitlines()
    by_age = {int(line.split(",")[3]): line.split(",") for line in lines}
    rows = [(by_age[row["age"]], row) for row in pack_file.load_pack(packed).record["recordings"]]
    lines = [",".join([old[0], f"K{row['person']:02}", *old[2:]]) for old, row in rows]
    (path := table.with_name("reordered.csv")).write_text("\n".join([header, *lines]))
    return path


@pytest.mark.parametrize("method", ["slowing", "kerp", "arpe"])
def test_a_pack_gives_the_same_model_as_its_cohort(table, tmp_path, method):
    options = SIDES | {"folds": 4, "classifier": "plain-lda" if method == "kerp" else None}
    path = rtmci.pack(table, method).save(tmp_path / "any.name")
    packed = rtmci.train(path, **options)
    whole = rtmci.train(in_the_order_of(path, table), method, **options)
    assert packed.id == whole.id
    np.testing.assert_equal(packed.norms, whole.norms)
    for key in ("validation", "other_groups", "held_out_scores"):
        assert packed.card[key] == whole.card[key]
    assert packed.card["trained_on"] == {
        "signals": whole.card["trained_on"]["signals"],
        "people": [],
    }


def test_the_order_of_a_pack_does_not_follow_the_codes_or_move_the_usual_model(table, packed):
    rows = pack_file.load_pack(packed).record["recordings"]
    assert [row["age"] for row in rows] not in ([*range(60, 71)], [*range(70, 59, -1)])
    assert [*dict.fromkeys(row["person"] for row in rows)] == [*range(1, 11)]
    whole, shuffled = (rtmci.train(each, "slowing", **SIDES).card for each in (table, packed))
    assert shuffled["held_out_scores"] == whole["held_out_scores"]


def test_a_pack_names_nobody_and_info_shows_all_of_it(call, table, tmp_path):
    made = call("pack", table, "--out", "north.rtpack", *FLAGS, "--json").records[0]
    assert (made["n"], made["labels"], len(made["left_out"])) == (8, {"ill": 4, "well": 4}, 2)
    content = (tmp_path / "north.rtpack").read_bytes()
    assert not any(text in content.lower() for text in (b"secret", b"2026-", b".edf", b"north"))
    assert len(content) / 9 * 100 < 2e6
    (shown,) = call("info", "north.rtpack", "--json").records
    with zipfile.ZipFile(tmp_path / "north.rtpack") as archive:
        index = json.loads(archive.read("pack.json"))
    assert index.keys() <= shown.keys()
    assert [row.keys() for row in index["recordings"]] == [r.keys() for r in shown["recordings"]]
    people = {row["age"]: row["person"] for row in shown["recordings"]}
    assert (sorted(people), people[61]) == ([*range(60, 68), 70], people[70])
    text = call("info", "north.rtpack").out
    assert all(
        words in text for words in ("9 recordings of 8 people", "parts of the rest", "health data")
    )
    assert "not a pack" in call("pack", table, "--out", table).err


def test_each_clinic_is_left_out_in_turn_and_cohorts_take_the_packs_settings(call, table, tmp_path):
    six = rtmci.pack(table, electrodes="O2,O1,T5,T6,C3,C4").save(tmp_path / "six.rtpack")
    packs = [clinic(six, tmp_path / name, 5, 5) for name in ("north.rtpack", "south.rtpack")]
    (record,) = call("train", table, *packs, *FLAGS, "--out", "m.rtmci", "--json").records
    found = [(each["name"], each["n"], each["held_out"]) for each in record["clinics"]]
    assert found == [("secret-ward", 8, True), ("north", 10, True), ("south", 10, True)]
    assert (record["n"], len(record["electrodes"])) == (28, 6)
    assert record["card"]["clinics"] == record["clinics"]
    assert record["card"]["validation"]["scheme"] == "leave one clinic out"
    assert not any("clinic alone" in warning for warning in record["warnings"])
    assert "south" in call("models", "m.rtmci").out.split("Clinic")[1]

    without = rtmci.train([table, packs[0]], **SIDES)
    tried = rtmci.evaluate(packs[1], model=without, **SIDES)
    held_out = [each["score"] for each in record["scores"] if "south/" in each["recording"]]
    assert [each["score"] for each in tried.scores] == pytest.approx(held_out)
    assert tried.not_new == 0
    both = rtmci.evaluate({"seen": packs[0], "new": packs[1]}, model=without, **SIDES)
    assert [(c["name"], c["held_out"]) for c in both.clinics] == [("seen", False), ("new", True)]
    assert (both.not_new, both.new_people["auc"]) == (10, tried.auc)
    assert "flatter" in both.warnings[0]


def test_a_shipped_model_scores_a_pack_as_it_scores_the_recordings(table, packed):
    whole, part = (rtmci.evaluate(each, model="slowing", **SIDES) for each in (table, packed))
    scores = [sorted((s["label"], s["score"]) for s in each.scores) for each in (whole, part)]
    assert [score for _, score in scores[0]] == pytest.approx([score for _, score in scores[1]])
    with pytest.raises(rtmci.RtmciError, match=r"method \(kerp against slowing\)"):
        rtmci.evaluate(packed, model="kerp", **SIDES)


@pytest.mark.parametrize(
    ("first", "second", "held_out"), [((9, 3), (3, 9), True), ((8, 0), (0, 8), False)]
)
def test_a_clinic_that_predicts_the_label_is_warned_of(packed, tmp_path, first, second, held_out):
    packs = [
        clinic(packed, tmp_path / "a.rtpack", *first),
        clinic(packed, tmp_path / "b.rtpack", *second),
    ]
    model = rtmci.train(packs, **SIDES)
    assert any("The clinic alone predicts the label" in limit for limit in model.card["limits"])
    assert [each["held_out"] for each in model.evaluation.clinics] == [held_out] * 2
    assert any("no clinic was held out" in limit for limit in model.card["limits"]) != held_out


def test_one_clinic_given_twice_is_refused_and_a_shared_person_counts_once(table, packed, tmp_path):
    copy = rewritten(packed, tmp_path / packed.name)
    for other in (packed, copy, table):
        with pytest.raises(rtmci.RtmciError, match="given twice"):
            rtmci.evaluate([packed, other], **SIDES)
    own, others = (
        pack_file.load_pack(p).record["recordings"] for p in (packed, clinic(packed, copy, 5, 5))
    )
    shared = next(row for row in own if row["age"] == 60)
    rewritten(packed, copy, recordings=[*others, shared | {"person": 0}])
    found = rtmci.evaluate([packed, copy], **SIDES)
    assert [each["n"] for each in found.clinics] == [8, 9]
    assert sum("same person" in each["reason"] for each in found.left_out) == 2


def test_what_disagrees_is_refused_with_the_difference(call, packed, tmp_path):
    made = pack_file.load_pack(packed).record["extraction"]
    changes = {
        "against Fp1, O1)": {"extraction": made | {"electrodes": ["Fp1", "O1"]}},
        "eye state (closed against open)": {"extraction": made | {"eyes": "open"}},
        "ica (False against True)": {
            "extraction": made | {"cleaning": made["cleaning"] | {"ica": True}}
        },
        "no setting 'later'": {"extraction": made | {"cleaning": made["cleaning"] | {"later": 1}}},
        "names of their features": {"feature_names": ["a", "b", "c", "d"]},
        f"features of version {FEATURES_VERSION + 1}": {"features_version": FEATURES_VERSION + 1},
        "format version 2": {"version": 2},
    }
    for words, change in changes.items():
        done = call("evaluate", packed, rewritten(packed, tmp_path / "b.rtpack", **change), *FLAGS)
        assert (done.status, words in done.err) == (2, True), done.err
    for words, *more in (
        ("not of kerp", "--method", "kerp"),
        ("electrodes (", "--electrodes", "O1,O2"),
        ("cleaning (on against off)", "--no-clean"),
        (
            "Nobody in b has",
            rewritten(packed, tmp_path / "b.rtpack", recordings=_relabelled(packed)),
        ),
    ):
        done = call("train", packed, *more, *FLAGS, "--out", "m.rtmci")
        assert (done.status, words in done.err) == (2, True), done.err
    assert "holds no signal" in call("calibrate", packed).err


def _relabelled(packed):
    return [row | {"label": "AD"} for row in pack_file.load_pack(packed).record["recordings"]]


@given(place=st.floats(0, 1, exclude_max=True), byte=st.integers(0, 255), cut=st.booleans())
def test_a_damaged_pack_is_refused_or_is_still_the_same(packed, tmp_path, place, byte, cut):
    content, path = packed.read_bytes(), tmp_path / "damaged.rtpack"
    at = int(place * len(content))
    path.write_bytes(content[:at] + (b"" if cut else bytes([byte]) + content[at + 1 :]))
    try:
        found = rtmci.load_pack(path)
    except rtmci.RtmciError:
        return
    assert found.to_dict() == rtmci.load_pack(packed).to_dict()


def test_an_edited_impossible_or_oversized_pack_is_refused(packed, tmp_path, monkeypatch):
    path = tmp_path / "bad.rtpack"
    for edit, more in ((b'"well"', []), (b'"ill"', ["hidden.txt"])):
        with zipfile.ZipFile(packed) as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(b'"ill"', edit))
            for name in more:
                new.writestr(name, "what info would not show")
        with pytest.raises(rtmci.RtmciError, match="changed after it was written"):
            rtmci.load_pack(path)
    row = pack_file.load_pack(packed).record["recordings"][0]
    for change in ({"features": np.full(3, np.nan)}, {"features": np.ones(2)}, {"channels": 10**9}):
        with pytest.raises(rtmci.RtmciError, match="damaged"):
            rtmci.load_pack(rewritten(packed, path, recordings=[row | change]))
    monkeypatch.setattr(pack_file, "MAX_PACK_BYTES", 1 << 20)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("pack.json", bytes(2 << 20))
    with pytest.raises(rtmci.RtmciError, match="unpacks to more than 1 MB"):
        rtmci.load_pack(path)
    path.write_bytes(bytes(2 << 20))
    with pytest.raises(rtmci.RtmciError, match="the limit"):
        rtmci.load_pack(path)
