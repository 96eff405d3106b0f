"""The options that settle what a file or a stream leaves unsaid."""

import argparse

from rtmci.cli.options import positive
from rtmci.core.caps import CAPS
from rtmci.core.errors import RtmciError
from rtmci.core.units import UNITS, microvolts_in
from rtmci.formats.recording import ReadOptions, channel_names


def _names(text: str) -> tuple[str, ...] | None:
    try:
        return channel_names(text)
    except RtmciError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _unit(text: str) -> str:
    if microvolts_in(text) is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not one of {', '.join(UNITS)}")
    return text


def add_rest_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that say where a file's rests are, and in what state."""
    parser.add_argument(
        "--eyes", choices=("closed", "open"), help="the eye state, where the file's notes give none"
    )
    parser.add_argument(
        "--rest",
        action="append",
        default=[],
        metavar="ANNOTATION|START-END",
        help="take only this part as a rest (times in seconds); repeat for each",
    )


def add_read_options(parser: argparse.ArgumentParser, *, files: bool = True) -> None:
    """Add the options for any signal, and with ``files`` those that only files need."""
    group = parser.add_argument_group("reading the signal")
    group.add_argument(
        "--cap",
        choices=CAPS,
        type=str.lower,
        metavar="NAME",
        help=f"name unnamed EEG channels in this cap's order: {', '.join(CAPS)}",
    )
    group.add_argument(
        "--channels",
        type=_names,
        metavar="A,B,...",
        help="name the EEG channels in order; - leaves one out, and a final ... the rest",
    )
    group.add_argument(
        "--unit", type=_unit, metavar="|".join(UNITS), help="the unit of the EEG's numbers"
    )
    if files:
        group.add_argument(
            "--sfreq", type=positive, metavar="HZ", help="the rate, where a file does not state it"
        )
        group.add_argument(
            "--stream",
            metavar="NAME|NUMBER",
            help="the stream of an XDF file, or the board of a BrainFlow file",
        )
        group.add_argument(
            "--sample-bits", type=int, choices=(16, 32), help="the sample width of a CNT file"
        )
        group.add_argument(
            "--exclude",
            action="append",
            metavar="NOTE|START-END",
            help="leave out the notes with these words, or these seconds; repeat for each",
        )
        group.add_argument(
            "--bads", type=_names, metavar="A,B,...", help="treat these channels as bad"
        )
        group.add_argument(
            "--words", metavar="FILE", help="your own words for notes (default: $RTMCI_WORDS)"
        )


def read_options(args: argparse.Namespace) -> ReadOptions:
    """What the user gave for the options of ``add_read_options``."""
    given = {name: getattr(args, name, None) for name in vars(ReadOptions())}
    return ReadOptions(**{name: value for name, value in given.items() if value is not None})
