"""The pages' command-line options. Importing this loads no web library."""

import argparse


def add_web_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("pages")
    group.add_argument("--port", type=int, default=0, help="for the pages (default: any free one)")
