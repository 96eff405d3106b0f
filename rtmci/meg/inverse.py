"""The minimum-norm estimate, reduced to one matrix from magnetometers to ten regions.

The estimate and the regions' means are both linear, so MNE's answer to a unit field at each
sensor in turn is the matrix.
"""

from pathlib import Path

import mne
import numpy as np
from mne.minimum_norm import apply_inverse_raw, make_inverse_operator

from rtmci.core.errors import RtmciError
from rtmci.core.signal import Array
from rtmci.meg import cortex, sphere
from rtmci.meg.options import MegOptions
from rtmci.meg.sensors import TO_SI, bare, had_sss, mne_step

#: A signal-to-noise ratio of 3, and MNE's usual depth weighting.
LAMBDA2, DEPTH = 1 / 9, 0.8

_TO_NANO = 1e9


def region_matrix(info: mne.Info, centre: Array, options: MegOptions, warnings: list[str]) -> Array:
    """(regions, magnetometers of ``info``), from fT to nAm. May add to ``warnings``."""
    noise = _noise(info, options)
    with mne_step("estimate the sources", "Check the recording's head position and {noise}."):
        if not (options.anatomy or options.forward):
            directions, members = sphere.shell()
            forward = sphere.forward_at(info, centre, centre + sphere.RADIUS * directions)
            currents = _unit_responses(info, forward, noise, fixed=False)
            matrix = sphere.region_sums(currents.data, members)
        else:
            if options.forward:
                forward = cortex.read_forward(info, Path(options.forward), warnings)
            else:
                forward = cortex.make_forward(info, centre, options)
            labels = cortex.read_labels(cortex.atlas_folder(forward, options), forward["src"])
            currents = _unit_responses(info, forward, noise, fixed=True)
            # Facing walls of a fold point opposite ways, so a plain mean would cancel itself.
            matrix = mne.extract_label_time_course(currents, labels, forward["src"], "mean_flip")
    return np.asarray(matrix * TO_SI["mag"] * _TO_NANO)


def _unit_responses(
    info: mne.Info, forward: mne.Forward, noise: mne.Covariance, *, fixed: bool
) -> mne.SourceEstimate:
    """Currents normal to the cortex if ``fixed``, else along x, y and z."""
    # SSS leaves measured noise fewer dimensions than sensors; assumed noise has them all.
    rank = "full" if noise["diag"] else "info" if had_sss(info) else None
    depth = None if mne.forward.is_fixed_orient(forward) else DEPTH
    inverse = make_inverse_operator(
        info, forward, noise, loose=0.0 if fixed else 1.0, depth=depth, rank=rank
    )
    fields = mne.io.RawArray(np.eye(info["nchan"]), info)
    return apply_inverse_raw(fields, inverse, LAMBDA2, "MNE", pick_ori=None if fixed else "vector")


def _noise(info: mne.Info, options: MegOptions) -> mne.Covariance:
    """The user's noise covariance for the channels of ``info``, else equal noise in all."""
    if not options.noise:
        return mne.make_ad_hoc_cov(info, verbose="error")
    path = options.noise
    with mne_step(f"read noise from {path}", "Give {noise} a -cov.fif or an empty-room raw FIF."):
        try:
            found = mne.read_cov(path)
        except ValueError:
            room = mne.io.read_raw_fif(path, allow_maxshield="yes")
            if had_sss(room.info) != had_sss(info):
                raise RtmciError(
                    f"Only one of {path} and the recording has had SSS, so their noise differs. "
                    "Process both alike; for the room, see maxwell_filter_prepare_emptyroom in MNE."
                ) from None
            room.pick("mag", exclude=()).load_data().filter(1.0, None, method="iir")
            found = mne.compute_raw_covariance(room, picks=room.ch_names)
    order = {bare(n): index for index, n in enumerate(found.ch_names) if n not in found["bads"]}
    if missing := [name for name in info.ch_names if bare(name) not in order]:
        raise RtmciError(
            f"{path} has no noise for {missing[0]}. Measure it with all sensors, or mark that "
            "one as bad in the recording too."
        )
    rows = [order[bare(name)] for name in info.ch_names]
    data = found.data[rows] if found["diag"] else found.data[np.ix_(rows, rows)]
    return mne.Covariance(data, info.ch_names, [], [], found["nfree"], verbose="error")
