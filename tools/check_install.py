"""Install rtmci as a user would, in a fresh environment outside the checkout, and run it there.

The built wheel is checked first, then the last commit by way of a git URL.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SESSIONS = (
    "demo --headless --json",
    "run --source brainflow:synthetic --protocol quick --participant T1 --headless --json",
)


def run(folder: Path, *words: str | Path) -> str:
    done = subprocess.run(words, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, words))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def check(folder: Path, python: Path, origin: str) -> None:
    package = Path(run(folder, python, "-c", "import rtmci; print(rtmci.__file__)").strip()).parent
    if not package.is_relative_to(folder):
        raise SystemExit(f"{origin}: rtmci came from {package}, not from the new environment.")
    tracked = run(ROOT, "git", "ls-files", "rtmci", "protocols").split()
    places = (name.replace("protocols/", "rtmci/protocol/shipped/") for name in tracked)
    if missing := [place for place in places if not (package.parent / place).is_file()]:
        raise SystemExit(f"{origin} lacks {', '.join(missing)}.")
    for session in SESSIONS:
        output = run(folder, python.with_name("rtmci"), *session.split())
        if json.loads(output.splitlines()[-1])["status"] != "scored":
            raise SystemExit(f"{origin}: rtmci {session} gave no score.")
    print(f"{origin}: all {len(tracked)} files are installed, and both sessions end with a score.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        run(folder, sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
        venv.create(folder / "env", with_pip=True)
        python = folder / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
        pip = (python, "-m", "pip")
        run(folder, *pip, "uninstall", "--yes", "setuptools")  # Python 3.12 and later have none
        run(folder, *pip, "install", next(folder.glob("*.whl")))
        check(folder, python, "The wheel")
        run(folder, *pip, "uninstall", "--yes", "rtmci", "setuptools")
        run(folder, *pip, "install", f"git+{ROOT.as_uri()}")
        check(folder, python, "The git URL")


if __name__ == "__main__":
    main()
