"""The options that choose a live source and set it up."""

import argparse

from rtmci.acquisition.registry import SourceOptions
from rtmci.formats.recording import ReadOptions
from rtmci.session.series import Request


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key.replace("-", "_"), value


def add_source_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--source", help="lsl, lsl:NAME, brainflow:BOARD, simulator or simulator:slowed")
    add("--serial-port", metavar="PORT", help="a BrainFlow board's port, such as COM3")
    add(
        "--board-option",
        type=_pair,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="any other BrainFlow parameter, such as mac_address; may be repeated",
    )
    add(
        "--board-command",
        action="append",
        default=[],
        metavar="TEXT",
        help="send this to the board before it starts, such as sampling_rate:500; may be repeated",
    )


def source_request(args: argparse.Namespace) -> Request:
    """Return what the command line says of the source, which the set-up page may change."""
    return Request(
        args.source,
        cap=args.cap,
        serial_port=args.serial_port,
        unit=args.unit,
        channels=args.channels,
        commands=tuple(args.board_command),
    )


def source_options(args: argparse.Namespace, request: Request) -> SourceOptions:
    board = dict(args.board_option)
    board |= {"serial_port": request.serial_port} if request.serial_port else {}
    reading = ReadOptions(cap=request.cap, channels=request.channels, unit=request.unit)
    return SourceOptions(reading, board, commands=request.commands)
