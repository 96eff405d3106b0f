"""Time rtmci beside its peers, on the same work in the same run, and check that they agree.

    python tools/benchmark.py [NAME ...] [--ahepa FOLDER]

It needs the dev extra, and mosquitto for the latency and the stations. Use an idle machine.
"""

import argparse
import os
import platform
import tempfile
from pathlib import Path

NAMES: tuple[str, ...] = ("arpe", "spectra", "grid", "nested", "start", "length", "hours")
NAMES += ("cpu", "latency", "wide", "stations")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    parser.add_argument("--ahepa", type=Path, help="the cohort for the nested evaluation")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    os.environ["OMP_NUM_THREADS"] = "1"  # for every side alike, and before NumPy is loaded
    from rtmci.acquisition import liblsl
    from tools.benchmarks import live, offline, scale

    liblsl.configure()
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Work | Measured | Goal | Met |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RTMCI_CACHE"] = os.environ["RTMCI_STATE"] = scratch
        for name in args.names or NAMES:
            folder = Path(scratch) / name
            folder.mkdir()
            home = next(module for module in (offline, live, scale) if hasattr(module, name))
            for row in getattr(home, name)(args.ahepa if name == "nested" else folder):
                met = {True: "yes", False: "**no**", None: ""}[row.met]
                print(f"| {row.work} | {row.measured} | {row.goal} | {met} |", flush=True)


if __name__ == "__main__":
    main()
