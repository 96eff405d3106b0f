"""``rtmci sources``."""

import argparse

from rtmci.acquisition import liblsl
from rtmci.acquisition.lsl import find_streams
from rtmci.acquisition.ports import serial_ports
from rtmci.acquisition.registry import added_sources
from rtmci.cli.options import add_json, print_json
from rtmci.cli.sessions import add_lsl_network
from rtmci.publish.wording import printable
from rtmci.session.headsets import headsets


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_lsl_network(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    liblsl.configure(args.lsl_network)
    streams, boards = find_streams(1.5), headsets()
    if args.json:
        for kind, entries in (("lsl", streams), ("brainflow", boards)):
            for entry in entries:
                print_json({"source": f"{kind}:{entry['name']}", "kind": kind} | entry)
        for name in added_sources():
            print_json({"source": name, "kind": "added", "name": name})
        return 0
    print(f"LSL streams{'' if streams else ': none found'}. {liblsl.scope()}")
    for stream in streams:
        line = "  lsl:{name:<28} {type}, {channels} channels, {sfreq:g} Hz, on {host}"
        print(printable(line.format(**stream)))
        if stream["advice"]:
            print(f"      {stream['advice']}")
    print("\nBrainFlow boards, with channels x rate. --cap or --channels names channels.")
    for board in boards:
        about = "passes on another board: --board-option master_board=BOARD"
        if board["channels"]:
            about = "{channels} x {sfreq:g} Hz; {score_note}".format(**board)
        print(f"  brainflow:{board['name']:<27} {board['title']}: {about}")
    print(f"\nSerial ports{'' if (ports := serial_ports()) else ': none found'}.")
    for port in ports:
        print(printable("  {port:<32} {description}".format(**port).rstrip()))
    if added := added_sources():
        print(f"\nAdded by other packages: {', '.join(sorted(added))}.")
    print("\nWith no headset: simulator, simulator:slowed, or rtmci play FILE.")
    return 0
