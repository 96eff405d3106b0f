"""The matrix from sensors to regions, against MNE and against sources put in known places."""

import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest

from rtmci.core.errors import RtmciError, UnsuitableError
from rtmci.formats import from_mne
from rtmci.meg.options import MegOptions, fingerprint, with_meg
from rtmci.meg.regions import ATLAS, REGIONS
from rtmci.meg.sensors import MIDLINE
from rtmci.meg.simulation import helmet
from rtmci.methods.wavelet.features import METHOD
from rtmci.methods.wavelet.frontend import APPROXIMATE

UNCLEANED = replace(METHOD.extraction(), cleaning=None)


def frontend(info, **options):
    return METHOD.frontend(with_meg(info, MegOptions(**options)), UNCLEANED)


def courses(recording, **options):
    return frontend(recording.info, **options).push(recording.read(0, recording.n_samples))[0]


def assert_close(ours, theirs, share=1e-4):
    """Forward solutions are stored in single precision."""
    assert (abs(ours - theirs).max(axis=1) < share * abs(theirs).max(axis=1)).all()


@pytest.fixture(scope="module")
def labels(subject):
    found = mne.read_labels_from_annot(subject.name, subjects_dir=subject.parent, verbose="error")
    by_name = {label.name: label for label in found}
    parts = [[by_name[f"{n}-{r[0].lower()}h"] for n in ATLAS[r[1]]] for r in REGIONS]
    return [sum(each[1:], each[0]) for each in parts]


def by_mne(raw, forward_path, labels, noise=None):
    raw = raw.copy().pick("mag")
    raw.drop_channels([name for name in raw.ch_names if name.replace(" ", "") in MIDLINE])
    forward = mne.read_forward_solution(forward_path)
    noise, rank = (noise, "info") if noise else (mne.make_ad_hoc_cov(raw.info), "full")
    inverse = mne.minimum_norm.make_inverse_operator(
        raw.info, forward, noise, fixed=True, rank=rank
    )
    estimate = mne.minimum_norm.apply_inverse_raw(raw, inverse, 1 / 9, "MNE")
    assert len(raw.ch_names) == 96
    assert estimate.data.shape[0] == 8196
    return 1e9 * estimate.extract_label_time_course(labels, inverse["src"], mode="mean_flip")


def test_matrix_from_anatomy_gives_what_mne_gives(
    sample, sample_path, subject, forward_path, labels
):
    expected = by_mne(mne.io.read_raw_fif(sample_path), forward_path, labels)
    made = frontend(sample.info, anatomy=subject, trans="fsaverage")
    assert made.matrix.shape == (10, 96)
    assert APPROXIMATE not in made.warnings
    assert_close(made.push(sample.read(0, sample.n_samples))[0], expected)


def test_forward_and_measured_noise_give_what_mne_gives(
    sample_path, forward_path, labels, tmp_path
):
    raw = mne.io.read_raw_fif(sample_path, preload=True)
    mne.compute_raw_covariance(raw, picks="meg").save(tmp_path / "noise-cov.fif")
    noise = mne.read_cov(tmp_path / "noise-cov.fif")
    expected = by_mne(raw, forward_path, labels, noise)
    raw.pick("meg").rename_channels(lambda name: name.replace(" ", ""))
    raw.reorder_channels(raw.ch_names[::-1])
    ours = courses(from_mne(raw), forward=forward_path, noise=tmp_path / "noise-cov.fif")
    assert_close(ours, expected)


def test_a_source_across_a_region_of_the_cortex_comes_out_there(sample, forward_path, labels):
    made = frontend(sample.info, forward=forward_path)
    forward = mne.read_forward_solution(forward_path)
    forward = mne.convert_forward_solution(forward, surf_ori=True, force_fixed=True)
    forward = mne.pick_channels_forward(forward, made.inner.names)
    for index, label in enumerate(labels):
        gain = mne.forward.restrict_forward_to_label(forward, label)["sol"]["data"]
        field = gain @ mne.label_sign_flip(label, forward["src"])
        assert abs(made.matrix @ field).argmax() == index


#: Head coordinates in mm of a dipole in each lobe on the right, and its direction.
DIPOLES = {
    "F": ((28, 68, 62), (0, -0.3, 1)),
    "T": ((58, 15, 30), (0.2, 0, 1)),
    "P": ((38, -20, 78), (-0.5, 0.4, 1)),
    "O": ((22, -45, 42), (1, 0.4, 0)),
    "C": ((42, 19, 90), (0, 1, 0)),
}


def test_a_dipole_comes_out_in_its_region_of_the_sphere():
    info = helmet()
    made = frontend(from_mne(mne.io.RawArray(np.eye(102) * 1e-13, info)).info)
    assert made.warnings[0] == APPROXIMATE
    mirrors = np.array([[-1 if region[0] == "L" else 1, 1, 1] for region in REGIONS])
    places, axes = np.array([DIPOLES[region[1]] for region in REGIONS]).swapaxes(0, 1) * mirrors
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    dipoles = mne.Dipole(np.arange(10), places / 1000, np.ones(10), axes, np.ones(10))
    head = mne.make_sphere_model((0, 0.015, 0.045), None)
    fields = mne.make_forward_dipole(dipoles, head, info)[0]["sol"]["data"]
    assert abs(made.push(fields)[0]).argmax(axis=0).tolist() == list(range(10))


def test_a_stream_without_geometry_says_so_or_borrows_it(sample, sample_path):
    stream = replace(sample, info=replace(sample.info, extras={}))
    assert any("standard Neuromag helmet" in text for text in frontend(stream.info).warnings)
    own = courses(sample)
    assert_close(courses(stream, geometry=sample_path), own, 1e-9)
    assert min(np.corrcoef(a, b)[0, 1] for a, b in zip(courses(stream), own, strict=True)) > 0.5


def test_the_files_projectors_and_bad_sensors_are_heeded(room_path):
    raw = mne.io.read_raw_fif(room_path, preload=True)
    raw.info["bads"] = ["MEG0111"]
    info = from_mne(raw).info
    made = frontend(info, noise=room_path)
    assert made.matrix.shape == (10, 95)
    assert any("no head position" in text for text in made.warnings)
    assert any("--tsss" in text for text in made.warnings)
    vector = raw.info["projs"][0]["data"]
    noise = vector["data"][0][[vector["col_names"].index(name) for name in made.inner.names]]
    assert abs(made.matrix @ noise).max() < 1e-6 * abs(made.matrix).max()


def test_the_finer_atlas_of_the_template_serves_too(sample, forward_path, data, tmp_path):
    shutil.copytree(data / "files" / "anatomy", tmp_path / "label", copy_function=shutil.copyfile)
    (tmp_path / "label").chmod(0o700)
    finer = frontend(sample.info, forward=forward_path, anatomy=tmp_path).matrix
    np.testing.assert_array_equal(finer, frontend(sample.info, forward=forward_path).matrix)


def test_wrong_files_get_one_clear_error(sample, sample_path, room_path, forward_path, tmp_path):
    junk = tmp_path / "junk.fif"
    junk.write_text("not a FIF", encoding="utf-8")
    for options, said in [
        ({"forward": junk}, "Cannot read a forward solution"),
        ({"forward": sample_path}, "Cannot read a forward solution"),
        ({"forward": shutil.copy(forward_path, tmp_path)}, "does not hold the atlas"),
        ({"noise": junk}, "Cannot read noise"),
        ({"noise": room_path}, "has had SSS"),
        ({"geometry": junk}, "Cannot read sensor positions"),
        ({"anatomy": tmp_path, "trans": "fsaverage"}, "has no surf/lh.white"),
        ({"anatomy": tmp_path}, "where the head was"),
        ({"trans": "fsaverage"}, "goes with --anatomy"),
        ({"cross_talk": junk}, "go with --tsss"),
        ({"noise": tmp_path / "absent.fif"}, "There is no file"),
        ({"noise": "{participant}-cov.fif"}, "Write it out"),
    ]:
        with pytest.raises(RtmciError, match=said):
            frontend(sample.info, **options)


def test_other_helmets_and_parts_of_this_one_are_declined(sample_path):
    raw = mne.io.read_raw_fif(sample_path).pick("mag")
    with pytest.raises(UnsuitableError, match="good magnetometers"):
        frontend(from_mne(raw.copy().pick(range(60))).info)
    with pytest.raises(UnsuitableError, match="only the Neuromag"):
        frontend(from_mne(raw.rename_channels(lambda name: f"MLC{name[4:]}")).info)


def test_the_cache_key_follows_each_persons_files_and_geometry(sample, sample_path, tmp_path):
    def key(who):
        options = MegOptions(noise=tmp_path / "{participant}-cov.fif")
        return fingerprint(with_meg(sample.info, options, who))

    for who, content in (("a", b"one"), ("b", b"two"), ("copy", b"one")):
        (tmp_path / f"{who}-cov.fif").write_bytes(content)
    assert key("a") == key("copy") != key("b")
    raw = mne.io.read_raw_fif(sample_path)
    assert fingerprint(from_mne(raw).info) == fingerprint(sample.info)
    raw.info["bads"] = ["MEG 0111"]
    changed = [from_mne(raw).info, with_meg(sample.info, MegOptions(tsss=True))]
    assert len({key("a"), *map(fingerprint, [sample.info, *changed])}) == 4


def test_a_model_keeps_to_the_noise_that_it_was_trained_with(room_path):
    info = from_mne(mne.io.read_raw_fif(room_path)).info
    given = with_meg(info, MegOptions(noise=room_path))
    with pytest.raises(UnsuitableError, match="trained with measured sensor noise"):
        METHOD.frontend(info, replace(UNCLEANED, settings={"noise": "measured"}))
    made = METHOD.frontend(given, replace(UNCLEANED, settings={"noise": "assumed"}))
    assert any("that given was not used" in text for text in made.warnings)
    np.testing.assert_array_equal(made.matrix, frontend(info).matrix)
