"""The real recording, and fsaverage5 laid out as FreeSurfer would leave it."""

import mne
import nibabel
import pytest

from rtmci.formats import open_recording


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


@pytest.fixture(scope="session")
def sample_path(data):
    return data / "files" / "fif" / "sample_audvis_trunc_raw_sss.fif"


@pytest.fixture(scope="session")
def room_path(data):
    return data / "files" / "fif" / "141027_cropped_90Hz_raw.fif"


@pytest.fixture(scope="session")
def sample(sample_path):
    return open_recording(sample_path)


@pytest.fixture(scope="session")
def subject(data, tmp_path_factory):
    source, folder = data / "files" / "anatomy", tmp_path_factory.mktemp("subjects") / "template"
    for part in ("surf", "label", "bem"):
        (folder / part).mkdir(parents=True)
    for hemi, side in (("lh", "left"), ("rh", "right")):
        for kind in ("white", "sphere"):
            points, faces = nibabel.load(source / f"{kind}_{side}.gii.gz").agg_data()
            nibabel.freesurfer.write_geometry(folder / "surf" / f"{hemi}.{kind}", points, faces)
        parcel_of, colours, names = nibabel.freesurfer.read_annot(source / f"{hemi}.aparc.annot")
        atlas = folder / "label" / f"{hemi}.aparc.annot"
        nibabel.freesurfer.write_annot(atlas, parcel_of[: len(points)], colours, names)
    return folder


@pytest.fixture(scope="session")
def forward_path(subject, sample_path):
    """Made by MNE alone."""
    with mne.use_log_level("error"):
        info = mne.io.read_info(sample_path)
        info = mne.pick_info(info, mne.pick_types(info, meg="mag"))
        space = mne.setup_source_space(
            subject.name, "oct6", subjects_dir=subject.parent, add_dist=False
        )
        head = mne.make_sphere_model("auto", None, info)
        forward = mne.make_forward_solution(info, "fsaverage", space, head, eeg=False)
        mne.write_forward_solution(subject / "bem" / "sample-fwd.fif", forward)
    return subject / "bem" / "sample-fwd.fif"
