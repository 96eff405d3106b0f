"""Build the portable folder for Windows as a zip, on any system.

python tools/env.py python -m tools.portable
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from rtmci.core.installation import PORTABLE_MARK
from rtmci.core.version import __version__
from rtmci.report.guide import guide_page
from tools.portable import embeddable, licences, packages

ROOT = Path(__file__).resolve().parents[2]
#: All but Dask, which is for clusters.
EXTRAS = "ant,ica,meg"
_RULE = f"\n\n{'=' * 79}\n"


def _write_for_windows(path: Path, text: str) -> None:
    path.write_text(text, encoding="utf-8", newline="\r\n")


def _wheel(folder: Path) -> Path:
    words = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir"]
    done = subprocess.run([*words, folder, ROOT], capture_output=True, check=False)
    if done.returncode:
        sys.stderr.buffer.write(done.stderr)
        raise SystemExit("rtmci's wheel could not be built; pip's reason is above.")
    return next(folder.glob("*.whl"))


def build(python_zip: bytes, out: Path, restricted: bool = True) -> Path:
    """Write the zip into the folder ``out``, whole or not at all, and return its path.

    Unless ``restricted``, it lacks the libraries whose terms limit their use or are not known.
    """
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out) as name:
        scratch = Path(name).resolve()
        top = scratch / "portable"
        python, site = top / "python", top / "python" / embeddable.SITE_PACKAGES
        version = embeddable.unpack(python_zip, python)
        packages.install(f"{_wheel(scratch)}[{EXTRAS}]", site, version)
        for library in () if restricted else licences.restricted(site):
            library.unlink()
        packages.add_runtime(python, site, version)
        _write_for_windows(python / PORTABLE_MARK, f"The portable folder of rtmci {__version__}.\n")
        for script in Path(__file__).parent.glob("*.cmd"):
            _write_for_windows(top / script.name, script.read_text(encoding="utf-8"))
        _write_for_windows(top / "Guide.html", guide_page())
        terms = [f"Python {version}\n\n{(python / 'LICENSE.txt').read_text(encoding='utf-8')}"]
        _write_for_windows(
            top / "Licences.txt", _RULE.join([*terms, *licences.licences(site, version)])
        )
        draft = shutil.make_archive(str(scratch / "draft"), "zip", top)
        return Path(draft).replace(out / f"rtmci-{__version__}-windows.zip")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.portable", description=__doc__)
    add = parser.add_argument
    add("--python", default=embeddable.URL, metavar="FILE|URL", help="default: %(default)s")
    add("--sha256", default=embeddable.SHA256, metavar="HASH", help="the hash of that file")
    add("--out", type=Path, default=ROOT / "dist", metavar="DIR", help="default: dist")
    add(
        "--no-restricted", action="store_true", help="leave out SimpleBLE and the makers' libraries"
    )
    args = parser.parse_args()
    path = build(embeddable.obtain(args.python, args.sha256), args.out, not args.no_restricted)
    print(f"{path}: {path.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
