"""``rtmci simulate``."""

import argparse
import math
import random
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rtmci.acquisition.simulated_task import IMPAIRMENTS
from rtmci.acquisition.simulator import Simulator
from rtmci.cli.options import add_json, count, positive, print_json, whole
from rtmci.core.caps import CAPS
from rtmci.core.demographics import Demographics
from rtmci.core.electrodes import REGIONS
from rtmci.core.errors import RtmciError
from rtmci.formats.tables import parse_number, write_csv
from rtmci.protocol.files import load_protocol
from rtmci.recording.delivery import catch_up
from rtmci.recording.identity import RecordsFolder
from rtmci.session.live import LiveSession, Plan
from rtmci.validation.parallel import run_all, workers

GROUPS = ("patient", "control")
EFFECTS = ("slowing", "change", *IMPAIRMENTS, "age")
#: Other words for effects. The ages of the groups differ only where that is asked for by name.
_ALIASES = {"both": EFFECTS[:-1], "all": EFFECTS[:-1], "similarity": ("change",), "none": ()}
#: Up to so many sessions are made sooner than worker processes start.
_FEW = 8


@dataclass(frozen=True)
class _Person:
    name: str
    group: str
    seed: int
    effects: Mapping[str, float]

    @property
    def years(self) -> tuple[int, int]:
        """The age, and the years of education."""
        draw = random.Random(f"years {self.seed}")
        return draw.randint(60, 80) + round(12 * self.effects.get("age", 0)), draw.randint(8, 18)


def _effects(text: str) -> dict[str, float]:
    """Each effect that is named, with its size; a later word overrules an earlier one."""
    found: dict[str, float] = {}
    for word in re.sub(r"\s*[=:]\s*", "=", text.casefold()).replace(",", " ").split() or [""]:
        name, given, size = word.partition("=")
        names = _ALIASES.get(name := name.replace("-", "_"), (name,))
        if set(names) - set(EFFECTS):
            raise argparse.ArgumentTypeError(
                f"{name!r} is not all, none, or among {', '.join(EFFECTS)}"
            )
        if (share := parse_number(size) if given else 1.0) is None or not 0 <= share <= 1:
            raise argparse.ArgumentTypeError(f"{word!r} has no size from 0 to 1, such as 0.2")
        found |= dict.fromkeys(names, share)
    return found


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
        type=_effects,
        default=_effects("all"),
        metavar="A[=SIZE],B",
        help="what sets patients apart: slowing, change (between the two rests), reactivity, "
        "task_eeg, behaviour, all of these (the default), or none; age makes them older. "
        "A size runs from 0 to 1 (the default, far more than in real patients), as in slowing=0.1",
    )
    add("--visits", type=whole(1), default=1, metavar="N", help="for each person (default: 1)")
    add("--jobs", type=whole(1), metavar="N", help="processes (default: all cores)")
    add("--region", choices=REGIONS, default="parietal", help="where the change is")
    add("--seed", type=count, default=0)
    add("--meg", action="store_true", help="MEG rests with planted coupling, in place of sessions")
    add("--coupled", metavar="RF,LO|none", help="with --meg, the regions to couple in patients")
    add_json(parser)


def _record(args: argparse.Namespace, folder: Path, person: _Person) -> None:
    for visit in range(args.visits):
        source = Simulator(
            CAPS[args.cap],
            seed=person.seed,
            slowed="slowing" in person.effects,
            change=args.region if "change" in person.effects else None,
            impaired=[name for name in IMPAIRMENTS if name in person.effects],
            sizes=person.effects,
            visit=visit,
            sfreq=args.sfreq,
            speed=math.inf,
        )
        protocol, seed = load_protocol(args.protocol), person.seed + visit
        plan = Plan(
            person.name, protocol, [], seed, folder, Demographics(*person.years), source.respond
        )
        session = LiveSession(source, plan)
        session.start()
        session.run()


def _write_sessions(args: argparse.Namespace, folder: Path) -> None:
    load_protocol(args.protocol)
    if not 95 <= args.sfreq <= 2048:
        raise RtmciError(f"--sfreq is {args.sfreq:g}, but must be from 95 to 2048.")
    seeds, effects = random.Random(args.seed), (args.effect, _effects("none"))
    people = [
        _Person(f"SIM{n + 1:03d}", GROUPS[n % 2], seeds.getrandbits(32), effects[n % 2])
        for n in range(2 * args.people)
    ]
    folder.mkdir(parents=True, exist_ok=True)
    rows = [(f"sub-{person.name}", person.group, *person.years) for person in people]
    write_csv(folder / "participants.tsv", ["participant_id", "Group", "age", "education"], rows)
    with workers(args.jobs or (1 if len(people) * args.visits <= _FEW else None)):
        run_all(_record, [(args, folder, person) for person in people], "Simulating")
    catch_up(RecordsFolder(folder))  # no session waited for the others


def _write_meg(args: argparse.Namespace, folder: Path) -> list[str]:
    """Gives the regions that are coupled in patients."""
    from rtmci.meg.simulation import PLANTED, write_cohort

    usual = argparse.ArgumentParser()
    add_arguments(usual)
    for name in ("protocol", "cap", "sfreq", "effect", "region", "visits"):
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
            f"Try: rtmci evaluate {folder} --method {'wavelet' if args.meg else 'combined'} "
            "--positive patient --negative control"
        )
    return 0
