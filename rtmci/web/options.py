"""The pages' command-line options. Importing this loads no web library."""

import argparse


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)


def add_web_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("pages").add_argument
    add("--port", type=_port, default=0, help="for the pages (default: any free one)")
    add(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="serve the pages on this address, unencrypted (default: this machine only)",
    )
    add(
        "--photodiode",
        action="store_true",
        help="a patch in the display's top left corner, white while a picture is shown",
    )
    add("--no-browser", action="store_true", help="print the pages' addresses and open nothing")
