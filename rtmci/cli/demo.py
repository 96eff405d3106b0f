"""``rtmci demo``."""

import argparse
import math
from dataclasses import replace
from pathlib import Path

from rtmci.acquisition.simulator import Simulator
from rtmci.cli.options import count
from rtmci.cli.scoring import add_model_options, demographics
from rtmci.cli.sessions import add_language, add_session_options, operate, speed
from rtmci.core.caps import CAPS
from rtmci.protocol.files import DEFAULT, load_protocol
from rtmci.protocol.languages import in_language
from rtmci.recording.dataset import pseudonym
from rtmci.session.files import choose_models
from rtmci.session.live import LiveSession, Plan
from rtmci.session.series import Request

_WATCHABLE_SPEED = 15.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--slowed", action="store_true", help="simulate slowed EEG, not healthy")
    add("--cap", choices=CAPS, default="cap30", help="the simulated cap (default: cap30)")
    add("--protocol", default=DEFAULT, help="a shipped protocol or a file")
    add("--participant", default="DEMO", metavar="ID", help="the name in the result")
    add("--seed", type=count, default=0, help="another seed gives another participant")
    add("--speed", type=speed, metavar="N|max", help="default: 15, or max with --headless")
    add("--out", type=Path, metavar="DIR", help="record the session in this BIDS folder")
    add_language(parser)
    add_model_options(parser)
    add_session_options(parser)


def run(args: argparse.Namespace) -> int:
    participant = pseudonym(args.participant)
    protocol = in_language(load_protocol(args.protocol), args.language)
    pace = args.speed or (math.inf if args.headless else _WATCHABLE_SPEED)

    def opener(request: Request) -> LiveSession:
        source = Simulator(CAPS[args.cap], seed=args.seed, slowed=args.slowed, speed=pace)
        models = choose_models(args.model, source.info, protocol.rest_eyes)
        plan = Plan(participant, protocol, models, args.seed, args.out, demographics(args))
        return LiveSession(source, replace(plan, responder=source.respond))

    return operate(args, opener, Request("simulator", participant, args.protocol, args.cap))
