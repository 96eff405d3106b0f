"""``rtmci run``."""

import argparse
import secrets
from dataclasses import replace
from functools import partial
from pathlib import Path

from rtmci.acquisition.registry import SourceOptions, open_source
from rtmci.cli.meg_options import add_meg_options, meg_options
from rtmci.cli.options import count
from rtmci.cli.reading import add_read_options, read_options
from rtmci.cli.scoring import add_model_options
from rtmci.cli.sessions import add_session_options, operate
from rtmci.core.errors import RtmciError
from rtmci.meg.options import with_meg
from rtmci.protocol.files import DEFAULT, load_protocol
from rtmci.recording.dataset import pseudonym
from rtmci.session.files import choose_models
from rtmci.session.live import LiveSession, Plan
from rtmci.session.series import Request


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key.replace("-", "_"), value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--source", help="lsl, lsl:NAME, brainflow:BOARD, simulator or simulator:slowed")
    add("--participant", metavar="ID", help="a pseudonym, such as P001 or MC-2027_014")
    add("--protocol", default=DEFAULT, help="screening, rest, rest-dmts-rest, quick, or a file")
    add("--out", type=Path, default=Path("rtmci-data"), metavar="DIR", help="the BIDS folder")
    add("--seed", type=count, help="for the trials and the simulator (default: a new one)")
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
    add("--markers", metavar="NAME", help="also record this LSL marker stream")
    add("--no-lsl-markers", action="store_true", help="do not send protocol markers out on LSL")
    add_model_options(parser)
    add_session_options(parser)
    add_read_options(parser, files=False)
    add_meg_options(parser, files=False)


def _open(args: argparse.Namespace, request: Request) -> LiveSession:
    if not (request.source and request.participant):
        raise RtmciError("A session needs --source and --participant; rtmci sources lists sources.")
    participant, protocol = (
        pseudonym(request.participant),
        load_protocol(request.protocol or DEFAULT),
    )
    choose_models(args.model, None)  # a wrong name is said before the headset is started
    seed = secrets.randbits(32) if args.seed is None else args.seed
    board = dict(args.board_option)
    board |= {"serial_port": request.serial_port} if request.serial_port else {}
    chosen = {key: value for key in ("unit", "channels") if (value := vars(request).get(key))}
    reading = replace(read_options(args), cap=request.cap, **chosen)
    commands = vars(request).get("commands") or tuple(args.board_command)
    options = SourceOptions(reading, board, args.markers, seed, commands=commands)
    source = open_source(request.source, options)
    try:
        source.info = with_meg(source.info, meg_options(args), participant)
        models = choose_models(args.model, source.info)
        responder = source.respond if args.headless else None
        plan = Plan(participant, protocol, models, seed, args.out, request.age, responder)
        return LiveSession(source, plan)
    except BaseException:
        source.close()
        raise


def run(args: argparse.Namespace) -> int:
    request = Request(
        args.source, args.participant, args.protocol, args.cap, args.age, args.serial_port
    )
    return operate(args, partial(_open, args), request, live=True)
