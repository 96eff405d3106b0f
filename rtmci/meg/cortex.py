"""Sources on a person's own cortex, grouped by the Desikan-Killiany atlas."""

import importlib.util
from pathlib import Path

import mne
import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.installation import how_to_install
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array
from rtmci.meg.options import ATLAS_FILES, SURFACE_FILES, MegOptions
from rtmci.meg.regions import ATLAS, REGIONS
from rtmci.meg.sensors import bare, has_head, mne_step
from rtmci.meg.sphere import conductor

#: The paper's 8,196 sources.
SPACING, SOURCES = "oct6", 8196

#: The vertices of each fsaverage mesh are the first of the next finer one's.
_NESTED_MESHES = {642, 2562, 10242, 40962, 163842}


def _need(folder: Path, parts: tuple[str, ...]) -> None:
    if missing := [part for part in parts if not (folder / part).is_file()]:
        raise RtmciError(
            f"{folder} has no {', '.join(missing)}.",
            remedy("Give {anatomy} one subject's folder, as FreeSurfer's recon-all leaves it."),
        )
    if not importlib.util.find_spec("nibabel"):
        raise RtmciError(f"Reading anatomy needs nibabel. {how_to_install('rtmci[meg]')}")


def make_forward(info: mne.Info, centre: Array, options: MegOptions) -> mne.Forward:
    """The fields of the cortex's sources in a spherical head."""
    folder = Path(options.anatomy or "")
    _need(folder, (*SURFACE_FILES, *ATLAS_FILES))
    with mne_step(f"read the surfaces in {folder}", "Copy the subject's folder again."):
        sources = mne.setup_source_space(
            folder.name, SPACING, subjects_dir=folder.parent, add_dist=False
        )
    with mne_step(f"place the cortex by {options.trans}", "Give {trans} a -trans.fif file."):
        forward = mne.make_forward_solution(
            info, options.trans, sources, conductor(centre), eeg=False
        )
    if (off := np.linalg.norm(forward["source_rr"].mean(axis=0) - centre)) > 0.04:
        raise RtmciError(
            f"{options.trans} puts the cortex {off * 100:.0f} cm from the centre of the head. "
            "Repeat the coregistration."
        )
    return forward


def read_forward(info: mne.Info, path: Path, warnings: list[str]) -> mne.Forward:
    """The user's forward solution, for the channels of ``info`` and under their names."""
    with mne_step(f"read a forward solution from {path}", "Give {forward} a -fwd.fif file."):
        forward = mne.read_forward_solution(path)
    if forward["src"].kind != "surface":
        raise RtmciError(
            f"{path} has {forward['src'].kind} sources, and the atlas needs the cortical surface. "
            "Make it from mne.setup_source_space."
        )
    theirs = {bare(name): name for name in forward.ch_names}
    if missing := [name for name in info.ch_names if bare(name) not in theirs]:
        raise RtmciError(f"{path} has no {missing[0]}. Make it from this recording.")
    forward = mne.pick_channels_forward(forward, [theirs[bare(name)] for name in info.ch_names])
    forward["sol"]["row_names"] = list(info.ch_names)
    mne.rename_channels(forward["info"], dict(zip(forward.ch_names, info.ch_names, strict=True)))
    if has_head(forward["info"]):
        move = forward["info"]["dev_head_t"]["trans"] - info["dev_head_t"]["trans"]
        if (off := np.linalg.norm(move[:3, 3])) > 0.005:
            warnings.append(
                f"{path.name} was made for a head position {off * 1000:.0f} mm from this "
                "recording's. Check that it is this session's."
            )
    if abs(forward["nsource"] / SOURCES - 1) > 0.1:
        warnings.append(
            f"{path.name} has {forward['nsource']} sources and not {SOURCES}. Amplitudes depend "
            "on that number: use one spacing for everybody, in training and in scoring."
        )
    return forward


def atlas_folder(forward: mne.Forward, options: MegOptions) -> Path:
    """The subject's folder: as given, else around the forward file, else in SUBJECTS_DIR."""
    if options.anatomy:
        return Path(options.anatomy)
    path, subject = Path(options.forward or ""), forward["src"][0].get("subject_his_id")
    folders = [path.parent, path.parent.parent]
    if subject and (subjects := mne.get_config("SUBJECTS_DIR")):
        folders.append(Path(subjects, subject))
    for folder in folders:
        if (folder / ATLAS_FILES[0]).is_file():
            return folder
    raise RtmciError(
        f"A forward solution does not hold the atlas, and none was found for {path.name} "
        f"(subject {subject}).",
        remedy("Name the subject's folder with {anatomy}, or set SUBJECTS_DIR."),
    )


def read_labels(folder: Path, sources: mne.SourceSpaces) -> list[mne.Label]:
    """One label for each region, in the order of ``REGIONS``."""
    _need(folder, ATLAS_FILES)
    from nibabel.freesurfer import read_annot

    labels = {}
    for side, part, space in zip("LR", ATLAS_FILES, sources, strict=True):
        with mne_step(f"read the atlas {folder / part}", "Copy the subject's folder again."):
            parcel_of, _, parcels = read_annot(folder / part)
        sizes = (int(space["np"]), len(parcel_of))
        if sizes[0] != sizes[1] and not (set(sizes) <= _NESTED_MESHES and sizes[0] < sizes[1]):
            raise RtmciError(
                f"{folder / part} has {sizes[1]} vertices and the cortex {sizes[0]}, so they are "
                "not the same person's.",
                remedy("Check {anatomy}."),
            )
        for lobe, members in ATLAS.items():
            wanted = [index for index, name in enumerate(parcels) if name.decode() in members]
            vertices = space["vertno"][np.isin(parcel_of[space["vertno"]], wanted)]
            if not len(vertices):
                raise RtmciError(
                    f"{folder / part} puts no source in {', '.join(members)}. It must be the "
                    "Desikan-Killiany atlas, and the sources must cover the cortex."
                )
            labels[side + lobe] = mne.Label(vertices, hemi=f"{side.lower()}h")
    return [labels[region] for region in REGIONS]
