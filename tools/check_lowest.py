"""Install the lowest version of each dependency that pyproject.toml allows, and use rtmci on them.

It runs a session, scores an EDF, and reads that EDF back from ``rtmci play``.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import uuid
import venv
from pathlib import Path

from check_install import ROOT, run

QUICK = "run --protocol quick --participant T1 --headless --json --source"
WRITE_EDF = (
    "from tests.signals import simulated, write_edf; import sys;"
    "write_edf(sys.argv[1], simulated(60, 'cap8'))"
)


def lowest() -> list[str]:
    """Return each dependency that has a lower bound, pinned to it."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bounds = (re.match(r"([\w.-]+)[^;]*?>=([\w.]+)[^;]*(;.*)?", d) for d in project["dependencies"])
    return [f"{found[1]}=={found[2]}{found[3] or ''}" for found in bounds if found]


def require_score(output: str, what: str) -> None:
    result = json.loads(output.splitlines()[-1])
    if result["status"] != "scored":
        raise SystemExit(f"On the lowest versions, {what} gave no score: {result['reasons']}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, name = Path(scratch).resolve(), uuid.uuid4().hex
        os.environ["LSLAPICFG"] = str(ROOT / "rtmci" / "acquisition" / "lsl_local.cfg")
        os.environ["RTMCI_STATE"] = str(folder / "state")
        os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={folder / 'no-bus'}"
        run(ROOT, sys.executable, "-c", WRITE_EDF, folder / "rest.edf")
        os.environ.pop("PYTHONPATH", None)
        venv.create(folder / "env", with_pip=True)
        rtmci = folder / "env" / ("Scripts" if os.name == "nt" else "bin") / "rtmci"
        run(folder, rtmci.with_name("python"), "-m", "pip", "install", ROOT, *lowest())
        require_score(run(folder, rtmci, *QUICK.split(), "brainflow:synthetic"), "a session")
        require_score(run(folder, rtmci, "score", "rest.edf", "--json"), "an EDF")
        play = (rtmci, "play", "rest.edf", "--name", name, "--json")
        with subprocess.Popen(play, cwd=folder, stdout=subprocess.PIPE) as player:
            try:
                if not (player.stdout and player.stdout.readline()):
                    raise SystemExit("On the lowest versions, rtmci play did not start.")
                require_score(run(folder, rtmci, *QUICK.split(), f"lsl:{name}"), "a played EDF")
            finally:
                player.kill()
    print("The lowest versions: a session, an EDF and a played EDF each end with a score.")


if __name__ == "__main__":
    main()
