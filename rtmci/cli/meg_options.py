"""The options that say where a MEG recording's head was, and how noisy its sensors are."""

import argparse

from rtmci.meg.options import TEMPLATE, MegOptions


def add_meg_options(parser: argparse.ArgumentParser, *, files: bool = True) -> None:
    """Add the options for any MEG signal, and with ``files`` those that only files take."""
    group = parser.add_argument_group(
        "MEG, for the wavelet method",
        "In a path, {participant} stands for the participant's id and {recording} for the "
        "recording's path less .fif. Without --anatomy or --forward the regions are approximate.",
    )
    group.add_argument("--anatomy", metavar="DIR", help="the person's FreeSurfer subject folder")
    group.add_argument("--trans", metavar=f"FILE|{TEMPLATE}", help="the head-to-MRI transform")
    group.add_argument("--forward", metavar="FILE", help="a forward solution on the cortex")
    group.add_argument("--noise", metavar="FILE", help="a noise covariance or empty-room FIF")
    group.add_argument(
        "--geometry", metavar="FILE", help="a FIF with the sensor and head positions of a stream"
    )
    if files:
        group.add_argument(
            "--tsss", action="store_true", help="apply temporal SSS (10 s, correlation 0.9)"
        )
        group.add_argument("--fine-calibration", metavar="FILE", help="the scanner's sss_cal.dat")
        group.add_argument("--cross-talk", metavar="FILE", help="the scanner's ct_sparse.fif")


def meg_options(args: argparse.Namespace) -> MegOptions:
    """What the user gave for the options of ``add_meg_options``."""
    return MegOptions(**{k: v for k, v in vars(args).items() if k in vars(MegOptions())})
