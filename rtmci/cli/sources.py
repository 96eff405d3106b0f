"""``rtmci sources``."""

import argparse

from rtmci.acquisition import liblsl
from rtmci.acquisition.brainflow import list_boards
from rtmci.acquisition.lsl import find_streams
from rtmci.cli.options import add_json, print_json
from rtmci.cli.sessions import add_lsl_network
from rtmci.publish.wording import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_lsl_network(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    liblsl.configure(args.lsl_network)
    streams, boards = find_streams(1.5), list_boards()
    if args.json:
        for kind, entries in (("lsl", streams), ("brainflow", boards)):
            for entry in entries:
                print_json({"source": f"{kind}:{entry['name']}", "kind": kind} | entry)
        return 0
    print(f"LSL streams{'' if streams else ': none found'}. {liblsl.scope()}")
    for stream in streams:
        line = "  lsl:{name:<28} {type}, {channels} channels, {sfreq:g} Hz, on {host}"
        print(printable(line.format(**stream)))
    print("\nBrainFlow boards. One without electrode names needs --cap or --channels.")
    for board in boards:
        about = "passes on another board: --board-option master_board=BOARD"
        if board["channels"]:
            names = " ".join(board["electrodes"] or ())
            about = f"{board['channels']:>3} channels {board['sfreq']:>5} Hz  {names}"
        print(f"  brainflow:{board['name']:<28} {about}".rstrip())
    print("\nWith no headset: simulator, simulator:slowed, or rtmci play FILE.")
    return 0
