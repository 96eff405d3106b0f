"""python.org's embeddable Python: fetched, checked and unpacked."""

import hashlib
import io
import urllib.request
import zipfile
from pathlib import Path, PurePosixPath

URL = "https://www.python.org/ftp/python/3.13.17/python-3.13.17-embed-amd64.zip"
#: The hash that several unrelated projects pin for that file. No copy of it was at hand to compare.
SHA256 = "9e35319bffedab8b36ad44d8f377cb4f1733bcec257a0b6d04d94f01486ddb38"
SITE_PACKAGES = "Lib/site-packages"


def obtain(origin: str, sha256: str) -> bytes:
    """Return the zip at this path or web address, if it has this hash."""
    try:
        if origin.startswith(("http://", "https://")):
            with urllib.request.urlopen(origin, timeout=60) as answer:
                content: bytes = answer.read()
        else:
            content = Path(origin).read_bytes()
    except OSError as error:
        raise SystemExit(
            f"{origin} cannot be read ({error}). Download the Windows embeddable package (64-bit) "
            "from python.org, and give it with --python."
        ) from None
    if (found := hashlib.sha256(content).hexdigest()) != sha256.strip().lower():
        raise SystemExit(
            f"{origin} has the SHA-256 {found}, not {sha256}, so nothing was built. For another "
            "release of Python, give the hash that python.org publishes with --sha256."
        )
    return content


def unpack(content: bytes, folder: Path) -> str:
    """Unpack Python, let it find packages beside it, and return its version, such as ``3.13``."""
    refusal = SystemExit("That is not an embeddable Python: a zip with python.exe and a ._pth.")
    if not zipfile.is_zipfile(io.BytesIO(content)):
        raise refusal
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {
            PurePosixPath(entry.filename).name: archive.read(entry)
            for entry in archive.infolist()
            if not entry.is_dir()
        }
    paths = next((name for name in files if PurePosixPath(name).match("python3*._pth")), None)
    if not paths or "python.exe" not in files:
        raise refusal
    stem = paths.removesuffix("._pth")
    # With this file, Python ignores the registry, PYTHONPATH and any other Python's packages.
    files[paths] = f"{stem}.zip\r\n.\r\n{SITE_PACKAGES}\r\nimport site\r\n".encode()
    folder.mkdir(parents=True)
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return f"3.{stem.removeprefix('python3')}"
