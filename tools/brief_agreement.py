"""Measures how often the protocol ``brief`` gives the whole recording's verdict, and how soon.

Usage: python tools/brief_agreement.py [COHORT_FOLDER ...]

Every eyes-closed recording is scored whole, and again as ``rtmci replay --protocol brief`` cuts
it. "No score" counts as a verdict of its own.
"""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from rtmci.formats import open_recording
from rtmci.protocol.files import load_protocol
from rtmci.session.files import ScoringJob, find_recordings
from rtmci.session.shortening import shortened

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "cohorts"
COHORTS = ("ahepa", "kyiv", "kelantan")
_VERDICTS = {True: "flagged", False: "not flagged", None: "no score"}


@dataclass(frozen=True)
class Comparison:
    """One recording's verdicts, and the seconds that ``brief`` took."""

    whole: bool | None
    brief: bool | None
    seconds: float


def compare(folder: Path) -> list[Comparison]:
    """Compare each eyes-closed recording in a folder; name those that disagree on stderr."""
    protocol, found = load_protocol("brief"), []
    for path in find_recordings(folder):
        job = ScoringJob.of(open_recording(path), path)
        if "closed" not in job.recording.timeline.eyes:
            continue
        whole, brief = job.score(), shortened(job, protocol).score()
        found.append(Comparison(whole.flagged, brief.flagged, brief.seconds))
        if whole.flagged != brief.flagged:
            verdicts = f"{_VERDICTS[brief.flagged]}, but whole {_VERDICTS[whole.flagged]}"
            print(f"{path.name}: after {brief.seconds:.0f} s {verdicts}", file=sys.stderr)
    return found


def row(name: str, found: list[Comparison]) -> str:
    """Return a line of the table in docs/protocols.md."""
    same = sum(each.whole == each.brief for each in found)
    scored = sum(each.whole is not None for each in found)
    seconds = [each.seconds for each in found]
    return (
        f"| {name} | {len(found)} | {scored} | {same} ({same / len(found):.0%}) | "
        f"{median(seconds):.0f} s | {sum(length > 170 for length in seconds)} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, default=[DATA / c for c in COHORTS])
    everyone = []
    print("| Cohort | People | Scored whole | Same verdict | Median length | Over 170 s |")
    print("|---|---|---|---|---|---|")
    for folder in parser.parse_args().folders:
        if found := compare(folder):
            print(row(f"`{folder.name}`", found), flush=True)
            everyone += found
    print(row("All", everyone) if everyone else "No recording has an eyes-closed rest.")


if __name__ == "__main__":
    main()
