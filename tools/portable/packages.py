"""Installs wheels for Windows from any system."""

import shutil
import subprocess
import sys
import tempfile
from importlib.metadata import Distribution, distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

#: LSL, BrainFlow and ONNX Runtime need Microsoft's C++ library, which Windows itself lacks.
_RUNTIME = ("msvcp140.dll", "msvcp140_1.dll", "vcruntime140.dll", "vcruntime140_1.dll")
#: Explorer unpacks slowly, and stops at paths of 260 characters, so what is never loaded goes.
_UNUSED = (
    "bin",  # scripts for the system that ran pip
    "**/tests",
    "**/direct_url.json",  # names the folder of the build
    "brainflow/lib/lib*",  # for Linux and macOS
    "brainflow/lib/*32.dll",
    "brainflow/lib/*x86.dll",
    "mne_icalabel/**/*.pt",
    "mne_icalabel/**/megnet.onnx",
    "onnxruntime/tools",
    "onnxruntime/transformers",
    "pyqtgraph/examples",
)


def pip_install(target: Path, version: str, *words: str) -> None:
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", "--no-warn-conflicts"]
    windows = ["--platform", "win_amd64", "--python-version", version, "--only-binary=:all:"]
    done = subprocess.run(
        [*pip, *windows, "--target", target, *words], capture_output=True, check=False
    )
    if done.returncode:
        sys.stderr.buffer.write(done.stderr)
        raise SystemExit("The packages could not be installed; pip's reason is above.")


def installed(site: Path) -> list[Distribution]:
    return sorted(distributions(path=[str(site)]), key=lambda package: package.name.lower())


def lacking(site: Path, version: str) -> list[str]:
    """Return what the packages need on Windows and do not have: pip judges by its own system."""
    windows = {"sys_platform": "win32", "platform_system": "Windows", "os_name": "nt"}
    windows |= {"platform_machine": "AMD64", "extra": ""}
    windows |= {"python_version": version, "python_full_version": f"{version}.0"}
    packages = installed(site)
    present = {canonicalize_name(package.name) for package in packages}
    needs = (Requirement(text) for package in packages for text in package.requires or ())
    return sorted(
        {
            f"{need.name}{need.specifier}"
            for need in needs
            if canonicalize_name(need.name) not in present
            and (not need.marker or need.marker.evaluate(windows))
        }
    )


def install(requirement: str, site: Path, version: str) -> None:
    """Install a wheel and all that it needs, for this version of Windows' Python."""
    pip_install(site, version, requirement)
    while more := lacking(site, version):
        pip_install(site, version, "--no-deps", *more)
    for pattern in _UNUSED:
        for path in sorted(site.glob(pattern), reverse=True):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def add_runtime(python: Path, site: Path, version: str) -> None:
    """Put Microsoft's C++ library beside python.exe, and its terms among the packages'."""
    with tempfile.TemporaryDirectory() as scratch:
        pip_install(Path(scratch), version, "msvc-runtime")
        for name in _RUNTIME:
            shutil.copyfile(next(Path(scratch).rglob(name)), python / name)
        for terms in Path(scratch).glob("*.dist-info"):
            shutil.copytree(terms, site / terms.name)
