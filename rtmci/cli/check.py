"""``rtmci check``."""

import argparse
import sys
from pathlib import Path

from rtmci.cli.options import add_json, print_json
from rtmci.clinic.check import check, mend
from rtmci.clinic.readers import who_can_read
from rtmci.core.errors import RtmciError
from rtmci.publish.broker import station_name
from rtmci.publish.wording import printable
from rtmci.recording.bids_table import PARTICIPANTS
from rtmci.recording.transaction import HIDDEN


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the --out folder of run")
    add("--mend", action="store_true", help="mend what is safe to mend")
    add("--station", help="the name in the log of changes (default: this machine's name)")
    add("--headless", action="store_true", help="accepted; check shows no pages")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    root = args.folder.absolute()
    if not any(any(root.glob(name)) for name in (PARTICIPANTS, HIDDEN, "sub-*/ses-*")):
        what = "holds no sessions" if root.exists() else "does not exist"
        raise RtmciError(f"{args.folder} {what}. Give the folder that was --out of rtmci run.")
    mended, left = mend(root, station_name(args.station)) if args.mend else ([], check(root))
    for problem in [*mended, *left]:
        record = problem.to_dict(root) | {"mended": problem in mended}
        if args.json:
            print_json(record)
        else:
            how = "Mended" if record["mended"] else "With --mend" if problem.mend else "To do"
            print(printable(f"{record['path']}: {problem.text}"))
            print(printable(f"  {how}: {problem.remedy}"))
    print(printable(who_can_read(root)), file=sys.stderr if args.json else sys.stdout)
    if not args.json:
        count = f"{len(left) or 'No'} problem{'s' * (len(left) != 1)}"
        print(f"{count} {'left' if mended else 'found'} in {args.folder}.")
    return 3 if left else 0
