"""``rtmci run``."""

import argparse
import secrets
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from rtmci.acquisition.registry import open_source
from rtmci.cli.meg_options import add_meg_options, meg_options
from rtmci.cli.options import count
from rtmci.cli.reading import add_read_options
from rtmci.cli.scoring import add_model_options, demographics
from rtmci.cli.sessions import add_language, add_session_options, operate
from rtmci.cli.source_options import add_source_options, source_options, source_request
from rtmci.clinic.returning import near_miss
from rtmci.clinic.station import station_models
from rtmci.core.errors import RtmciError
from rtmci.meg.options import with_meg
from rtmci.protocol.files import DEFAULT, load_protocol
from rtmci.protocol.languages import in_language
from rtmci.recording.dataset import pseudonym
from rtmci.recording.identity import RecordsFolder
from rtmci.session.files import choose_models
from rtmci.session.live import LiveSession, Plan
from rtmci.session.series import Request

if TYPE_CHECKING:
    from rtmci.web.home.station import Launch


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_source_options(parser)
    add("--participant", metavar="ID", help="a pseudonym, such as P001 or MC-2027_014")
    add("--protocol", help="screening (default), brief, rest, rest-dmts-rest, quick, or a file")
    add("--out", type=Path, default=Path("rtmci-data"), metavar="DIR", help="the BIDS folder")
    add("--seed", type=count, help="for the trials and the simulator (default: a new one)")
    add("--markers", metavar="NAME", help="also record this LSL marker stream")
    add("--no-lsl-markers", action="store_true", help="do not send protocol markers out on LSL")
    add_language(parser)
    add_model_options(parser)
    add_session_options(parser)
    add_read_options(parser, files=False)
    add_meg_options(parser, files=False)


def _open(args: argparse.Namespace, request: Request) -> LiveSession:
    if not (request.source and request.participant):
        raise RtmciError("A session needs --source and --participant; rtmci sources lists sources.")
    participant = pseudonym(request.participant)
    protocol = in_language(load_protocol(request.protocol or DEFAULT), request.language)
    args.records.verify()
    specs = station_models(args.out, args.model)
    choose_models(specs, None)  # a wrong name is said before the headset is started
    seed = secrets.randbits(32) if args.seed is None else args.seed
    options = replace(source_options(args, request), markers=args.markers, seed=seed)
    source = open_source(request.source, options)
    try:
        source.info = with_meg(source.info, meg_options(args), participant)
        models = choose_models(specs, source.info, protocol.rest_eyes)
        responder = source.respond if args.headless else None
        plan = Plan(
            participant, protocol, models, seed, args.records, request.demographics, responder
        )
        return LiveSession(source, plan)
    except BaseException:
        source.close()
        raise


def run(
    args: argparse.Namespace, launch: "Launch | None" = None, records: RecordsFolder | None = None
) -> int:
    args.records = records or RecordsFolder(args.out)  # the same for the pages and every session
    if args.participant and (query := near_miss(args.out, pseudonym(args.participant))):
        print(f"Warning: {query}", file=sys.stderr)
    request = replace(
        source_request(args),
        participant=args.participant,
        protocol=args.protocol,
        demographics=demographics(args),
        language=args.language,
    )
    return operate(args, partial(_open, args), request, live=True, launch=launch)
