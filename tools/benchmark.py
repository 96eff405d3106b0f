"""Time rtmci beside its peers, on the same work in the same run, and check that they agree.

    python tools/benchmark.py [NAME ...] [--ahepa FOLDER] [--write]

It needs the dev extra, and mosquitto for the latency and the stations. Use an idle machine.
"""

import argparse
import importlib
import os
import platform
import re
import sys
import tempfile
import time
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "performance.md"
#: Each is a function of that module in ``benchmarks/``, which yields rows.
NAMES = {
    **dict.fromkeys(("archive", "prep"), "archives"),
    "spectra": "offline",
    **dict.fromkeys(("cpu", "latency"), "live"),
    "length": "scale",
    "files": "archives",
    **dict.fromkeys(("arpe", "grid"), "offline"),
    "nested": "archives",
    "cohorts": "validation",
    "wide": "live",
    **dict.fromkeys(("start", "hours", "stations"), "scale"),
    "home": "home_page",
    "review": "review_page",
    "doctor": "doctor_round",
}
_LIBRARIES = ("numpy", "mne", "mne-lsl", "pyprep", "scikit-learn")


def with_rows(page: str, name: str, lines: Sequence[str]) -> str:
    """Return the page with these table lines in place of those that start with the name."""
    rows = "".join(f"{line}\n" for line in lines)
    changed, found = re.subn(rf"(?m)(^\| `{name}` \|.*\n)+", lambda _: rows, page)
    if found != 1:
        raise SystemExit(f"{PAGE.name} must have one run of rows for `{name}`, and has {found}.")
    return changed


def _machine() -> str:
    described = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", described.read_text() if described.exists() else "")
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    return (
        f"Machine: {os.cpu_count()} cores of {named[1] if named else platform.processor()}, "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}."
    )


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    parser.add_argument(
        "--ahepa", type=Path, default=ROOT.parent / "shared/data/cohorts/ahepa", help="the cohort"
    )
    parser.add_argument("--write", action="store_true", help=f"put the rows into {PAGE.name}")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    return args


def _run(name: str, scratch: Path, args: argparse.Namespace) -> None:
    (folder := scratch / name).mkdir()
    benchmark = getattr(importlib.import_module(f"tools.benchmarks.{NAMES[name]}"), name)
    lines = []
    for row in benchmark(args.ahepa if NAMES[name] == "archives" else folder):
        lines.append(f"| `{name}` | {row.work} | {row.beside} | {row.measured} |")
        met = {True: "yes", False: "**no**", None: ""}[row.met]
        print(f"{lines[-1]} {row.goal} | {met} |", flush=True)
    if args.write:
        page = with_rows(PAGE.read_text("utf-8"), name, lines)
        PAGE.write_text(re.sub(r"(?m)^Machine: .*", _machine(), page), "utf-8")


def main() -> int:
    args, failed = _arguments(), False
    sys.path.insert(0, str(ROOT))
    with tempfile.TemporaryDirectory() as scratch:
        # For every side alike, and before NumPy is loaded: one thread, and bytecode as installed.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ.update(OMP_NUM_THREADS="1", RTMCI_CACHE=scratch, RTMCI_STATE=scratch)
        os.environ["MNE_USE_NUMBA"] = "false"  # it comes only with antropy, and slows MNE's start
        from rtmci.acquisition import liblsl

        liblsl.configure()
        print(f"{_machine()}\n\n| Name | Work | Beside | Measured | Goal | Met |\n{'|---' * 6}|")
        for name in dict.fromkeys(args.names or NAMES):
            began = time.monotonic()
            try:
                _run(name, Path(scratch), args)
            except SystemExit as reason:
                failed = True
                print(f"{name} has no figure: {reason}", file=sys.stderr)
            print(f"{name} took {time.monotonic() - began:.0f} s.", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
