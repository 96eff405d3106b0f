"""The options that say where a MEG recording's head was, and how noisy its sensors are."""

import argparse
from typing import Any

from rtmci.meg.options import TEMPLATE, MegOptions

_PATHS = (
    "In a path, {participant} stands for the participant's id and {recording} for the "
    "recording's path less .fif. Without --anatomy or --forward the regions are approximate."
)
#: Each with its value's name, or None for a switch, and its help.
_FOR_ANY_SIGNAL = {
    "--anatomy": ("DIR", "the person's FreeSurfer subject folder"),
    "--trans": (f"FILE|{TEMPLATE}", "the head-to-MRI transform"),
    "--forward": ("FILE", "a forward solution on the cortex"),
    "--noise": ("FILE", "a noise covariance or empty-room FIF"),
    "--geometry": ("FILE", "a FIF with the sensor and head positions of a stream"),
}
_FOR_FILES = {
    "--tsss": (None, "apply temporal SSS (10 s, correlation 0.9)"),
    "--fine-calibration": ("FILE", "the scanner's sss_cal.dat"),
    "--cross-talk": ("FILE", "the scanner's ct_sparse.fif"),
}


def add_meg_options(parser: argparse.ArgumentParser, *, files: bool = True) -> None:
    """Add the options for any MEG signal, and with ``files`` those that only files take.

    Few users have MEG, so only ``--help-all`` shows them.
    """
    group = parser.add_argument_group("MEG, for the wavelet method")
    helps = []
    for flag, (value, text) in {**_FOR_ANY_SIGNAL, **(_FOR_FILES if files else {})}.items():
        kind: dict[str, Any] = {"metavar": value} if value else {"action": "store_true"}
        helps.append((group.add_argument(flag, help=argparse.SUPPRESS, **kind), text))

    class HelpAll(argparse.Action):
        def __call__(self, *_: Any, **__: Any) -> None:
            group.description = _PATHS
            for action, text in helps:
                action.help = text
            parser.print_help()
            parser.exit()

    text = "show this help with MEG's options too"
    parser.add_argument("--help-all", action=HelpAll, nargs=0, default=argparse.SUPPRESS, help=text)


def meg_options(args: argparse.Namespace) -> MegOptions:
    """What the user gave for the options of ``add_meg_options``."""
    return MegOptions(**{k: v for k, v in vars(args).items() if k in vars(MegOptions())})
