"""The terms of all that the portable folder holds, also of the libraries inside other wheels."""

import re
import tempfile
from collections.abc import Iterator
from importlib.metadata import Distribution
from pathlib import Path

from tools.portable.packages import installed, pip_install

_LICENCE_NAMES = ("licen", "copying", "notice", "thirdpartynotices")
_SIMPLEBLE = "simpleble-c.dll"
#: The libraries in BrainFlow's wheel that are under the MIT licence: its own, and ONNX Runtime.
_FREE = re.compile(
    r"(BoardController|DataHandler|MLModule|BrainFlowBluetooth|gForceSDKWrapper|onnxruntime_x64"
    r"|(BrainBit|Ganglion|Muse|Synchroni)Lib)\.dll"
)
_MAKERS = {
    "Unicorn.dll": "g.tec",
    "eego-SDK.dll": "ANT Neuro",
    "neurosdk-x64.dll": "BrainBit",
    "gforce64.dll": "OYMotion",
    "sensor.dll": "Synchroni and OYMotion",
}
#: For each licence, a package that has its standard text, and the words with which that begins.
_STANDARD = {
    "MIT": ("brainflow", "Permission is hereby granted"),
    "BSD-3-Clause": ("mne-lsl", "Redistribution and use"),
}
#: The licence and the notice of what has no text in its wheel, from each project's repository.
_WITHOUT_TEXT = {
    "pylsl": ("MIT", "Copyright (c) 2012-2018 Christian A. Kothe"),
    "pyserial": ("BSD-3-Clause", "Copyright (c) 2001-2020 Chris Liechti"),
    "liblsl": (
        "MIT",
        "Copyright (C) 2012 Christian A. Kothe. It includes pugixml (MIT, Copyright (C) 2006-2018 "
        "Arseny Kapoulkine), Boost (Boost Software License) and Loguru (public domain).",
    ),
}


def restricted(site: Path) -> list[Path]:
    """Return the libraries in BrainFlow's wheel that are not known to be free for every use."""
    return sorted(p for p in site.glob("brainflow/lib/*.dll") if not _FREE.fullmatch(p.name))


def _texts(package: Distribution) -> list[str]:
    files = (
        path
        for file in package.files or ()
        if file.name.lower().startswith(_LICENCE_NAMES) or "licenses" in file.parts
        if (path := Path(file.locate())).is_file() and path.suffix != ".py"
    )
    return list(dict.fromkeys(path.read_text("utf-8", errors="replace") for path in files))


def _named(package: Distribution) -> list[str]:
    facts = package.metadata
    classes = (text for text in facts.get_all("Classifier", []) if text.startswith("License"))
    return [
        *facts.get_all("License-Expression", []),
        *facts.get_all("License", []),
        *(text.rpartition(" :: ")[2] for text in classes),
    ][:1]


def _supplied(name: str, site: Path) -> list[str]:
    licence, notice = _WITHOUT_TEXT[name]
    source, opening = _STANDARD[licence]
    text = _texts(next(iter(Distribution.discover(name=source, path=[str(site)]))))[0]
    return [licence, notice, text[text.index(opening) :]]


def _version(library: Path, pattern: bytes) -> str:
    found = re.search(pattern, library.read_bytes())
    return found[1].decode() if found else "of an unknown version"


def _restricted_terms(library: Path, python: str) -> str:
    if library.name != _SIMPLEBLE:
        maker = _MAKERS.get(library.name, "its maker")
        return (
            f"{library.name}, in brainflow\n\nThis library is from {maker}, and comes with no "
            "terms. BrainFlow's licence does not cover it. Ask the maker before you pass it on."
        )
    version = _version(library, rb"\0(\d+\.\d+\.\d+)\0")
    with tempfile.TemporaryDirectory() as scratch:  # its own wheel has the text for that version
        pip_install(Path(scratch), python, "--no-deps", f"simplepyble=={version}")
        texts = _texts(installed(Path(scratch))[0])
    summary = "BUSL-1.1: commercial or production use needs a licence from its makers."
    return "\n\n".join([f"SimpleBLE {version} ({_SIMPLEBLE}, in brainflow)", summary, *texts])


def licences(site: Path, python: str) -> Iterator[str]:
    """Yield the name, version and terms of each part, the restricted ones first."""
    for library in restricted(site):
        yield _restricted_terms(library, python)
    for library in sorted(site.glob("**/lsl.dll")):
        version, owner = (
            _version(library, rb"git:\S*?v(\d[\w.]*)/"),
            library.relative_to(site).parts[0],
        )
        yield "\n\n".join([f"liblsl {version} (lsl.dll, in {owner})", *_supplied("liblsl", site)])
    for package in installed(site):
        terms = [*_named(package), *_texts(package)]
        if package.name in _WITHOUT_TEXT and not _texts(package):
            terms = _supplied(package.name, site)
        yield "\n\n".join([f"{package.name} {package.version}", *terms])
