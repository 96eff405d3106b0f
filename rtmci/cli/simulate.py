"""``rtmci simulate``."""

import argparse
import math
import random
from pathlib import Path

from joblib import Parallel, delayed

from rtmci.acquisition.simulator import Simulator
from rtmci.cli.options import add_json, count, positive, print_json
from rtmci.core.caps import CAPS
from rtmci.core.electrodes import REGIONS
from rtmci.core.errors import RtmciError
from rtmci.formats.tables import write_csv
from rtmci.protocol.files import load_protocol
from rtmci.session.live import LiveSession, Plan

GROUPS = ("patient", "control")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, metavar="DIR", help="a new BIDS folder")
    add("--out", type=Path, metavar="DIR", help="the same as DIR")
    add("--people", type=count, default=10, metavar="N", help="in each group (default: 10)")
    add("--protocol", default="screening", help="a shipped protocol or a file")
    add("--cap", choices=CAPS, default="cap19", help="default: cap19")
    add("--sfreq", type=positive, default=128.0, metavar="HZ", help="default: 128")
    add(
        "--effect",
        choices=("both", "slowing", "change", "none"),
        default="both",
        help="what sets patients apart: slowed EEG, a change between the two rests, or both",
    )
    add("--region", choices=REGIONS, default="parietal", help="where the change is")
    add("--seed", type=count, default=0)
    add("--meg", action="store_true", help="MEG rests with planted coupling, in place of sessions")
    add("--coupled", metavar="RF,LO|none", help="with --meg, the regions to couple in patients")
    add_json(parser)


def _record(args: argparse.Namespace, folder: Path, name: str, group: str, seed: int) -> None:
    effect = args.effect if group == "patient" else "none"
    source = Simulator(
        CAPS[args.cap],
        seed=seed,
        slowed=effect in ("both", "slowing"),
        change=args.region if effect in ("both", "change") else None,
        sfreq=args.sfreq,
        speed=math.inf,
    )
    plan = Plan(name, load_protocol(args.protocol), [], seed, folder, responder=source.respond)
    session = LiveSession(source, plan)
    session.start()
    session.run()


def _write_sessions(args: argparse.Namespace, folder: Path) -> None:
    load_protocol(args.protocol)
    if not 95 <= args.sfreq <= 2048:
        raise RtmciError(f"--sfreq is {args.sfreq:g}, but must be from 95 to 2048.")
    seeds = random.Random(args.seed)
    people = [(f"SIM{n + 1:03d}", GROUPS[n % 2]) for n in range(2 * args.people)]
    folder.mkdir(parents=True, exist_ok=True)
    rows = [(f"sub-{name}", group) for name, group in people]
    write_csv(folder / "participants.tsv", ["participant_id", "Group"], rows)
    Parallel(n_jobs=-1 if len(people) > 8 else 1)(
        delayed(_record)(args, folder, *person, seeds.getrandbits(32)) for person in people
    )


def _write_meg(args: argparse.Namespace, folder: Path) -> list[str]:
    """Gives the regions that are coupled in patients."""
    from rtmci.meg.simulation import PLANTED, write_cohort

    usual = argparse.ArgumentParser()
    add_arguments(usual)
    for name in ("protocol", "cap", "sfreq", "effect", "region"):
        if getattr(args, name) != usual.get_default(name):
            raise RtmciError(f"--{name} is for EEG sessions. With --meg, leave it out.")
    named = (args.coupled or "").upper().replace(",", " ").split()
    coupled = [] if named == ["NONE"] else named or list(PLANTED)
    write_cohort(folder, args.people, args.seed, coupled)
    return coupled


def run(args: argparse.Namespace) -> int:
    folder = args.folder or args.out
    if not folder or not args.people:
        raise RtmciError("Name a new folder, for at least one person a group: rtmci simulate DIR.")
    if folder.exists() and any(folder.iterdir()):
        raise RtmciError(
            f"{folder} is not empty; simulated people must not mix with others. Name a new one."
        )
    record = {"folder": str(folder), "n": 2 * args.people, "groups": GROUPS, "simulated": True}
    planted = ""
    if args.meg:
        record["coupled"] = coupled = _write_meg(args, folder)
        planted = f" Coupled in patients: {', '.join(coupled) or 'no region'}."
    elif args.coupled:
        raise RtmciError("--coupled goes with --meg. For EEG, use --effect and --region.")
    else:
        _write_sessions(args, folder)
    if args.json:
        print_json(record)
    else:
        print(
            f"{args.people} simulated patients and as many controls are in {folder}.{planted}\n"
            f"Try: rtmci evaluate {folder} --method {'wavelet' if args.meg else 'brs'} "
            "--positive patient --negative control"
        )
    return 0
