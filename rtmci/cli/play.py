"""``rtmci play``."""

import argparse
import sys
import time
from contextlib import suppress
from pathlib import Path

from rtmci.acquisition import liblsl
from rtmci.acquisition.player import playing
from rtmci.cli.options import add_json, count, print_json
from rtmci.cli.reading import add_read_options, read_options
from rtmci.cli.sessions import add_lsl_network
from rtmci.formats import open_recording
from rtmci.publish.wording import printable
from rtmci.session.files import one_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a recording, or a session's folder"
    )
    parser.add_argument("--name", default="rtmci-play", help="the stream's name")
    parser.add_argument(
        "--repeat", type=count, metavar="N", help="stop after N times (default: at Ctrl-C)"
    )
    add_lsl_network(parser)
    add_json(parser)
    add_read_options(parser)


def run(args: argparse.Namespace) -> int:
    liblsl.configure(args.lsl_network)
    recording = open_recording(one_recording(args.file), read_options(args))
    info, name = recording.info, args.name or "rtmci-play"
    for warning in info.warnings:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    with playing(recording, name, args.repeat) as player, suppress(KeyboardInterrupt):
        if args.json:
            print_json({"source": f"lsl:{name}", "sfreq": info.sfreq, "seconds": recording.seconds})
        else:
            print(
                f"Playing {info.name} ({recording.seconds:.0f} s at {info.sfreq:g} Hz). "
                f"Take it with rtmci run --source lsl:{name}; stop with Ctrl-C.\n"
                "Like every LSL stream, it is open to any machine that can reach this one.",
                flush=True,
            )
        while player.running:
            time.sleep(0.1)
    return 0
