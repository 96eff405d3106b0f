"""ANT Neuro CNT, through antio in a process of its own."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.markers import gap
from rtmci.core.scratch import Scratch
from rtmci.formats.contents import Contents, Note, beside, require, stand_in
from rtmci.formats.limits import check_channels
from rtmci.formats.recording import ReadOptions
from rtmci.formats.spool import Spool


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """The file under an ASCII name that ends in .cnt, with its events beside it.

    ANT's library opens no other name on Windows. Run in the file's folder, it sees only the name.
    """
    others = [file for end in (".evt", ".trg", ".seg") if (file := beside(path, path.stem + end))]
    if path.name.isascii() and all(file.suffix.islower() for file in (path, *others)):
        yield path.absolute()
        return
    with closing(Scratch("ant")) as scratch:
        stand_in({f"recording{f.suffix.lower()}": f for f in (path, *others)}, scratch.make())
        yield scratch.path / "recording.cnt"


def read(path: Path, options: ReadOptions) -> Contents:
    require("antio", "ant", path, "an ANT Neuro file")
    damaged = RtmciError(
        f"{path.name} is an ANT Neuro file that is damaged, cut off or was never closed. "
        "Copy it again, or export it from eego as BrainVision."
    )
    with path.open("rb") as file:
        header = file.read(12)
    claimed = int.from_bytes(header[4 : 12 if header.startswith(b"RF64") else 8], "little")
    if not 64 < claimed <= path.stat().st_size:
        raise damaged
    script = Path(__file__).with_name("ant_decoder.py")
    command, pipe, nowhere = (
        [sys.executable, "-P", str(script)],
        subprocess.PIPE,
        subprocess.DEVNULL,
    )
    with (
        _plainly_named(path) as plain,
        subprocess.Popen(
            [*command, plain.name], cwd=plain.parent, stdout=pipe, stderr=nowhere
        ) as decoder,
    ):
        if not decoder.stdout or not (line := decoder.stdout.readline()):
            raise damaged
        facts = json.loads(line)
        check_channels(path.name, count := len(facts["channels"]))
        spool = Spool(count)
        while block := decoder.stdout.read(4 * count * 4096):
            whole = len(block) // (4 * count) * count
            spool.append(np.frombuffer(block, "f4", whole).reshape(-1, count))
    if decoder.returncode:
        raise damaged
    labels, units = zip(*facts["channels"], strict=True)
    return Contents(
        format="ANT Neuro CNT",
        labels=labels,
        units=units,
        sfreq=facts["sfreq"],
        n_samples=spool.n_samples,
        read=spool.read,
        notes=[
            Note(start, length, "impedance check" if text == "impedance" and length else text)
            for start, length, text in facts["notes"]
        ],
        gaps=[gap(at, "discontinuity") for at in facts["breaks"] if 0 < at < spool.n_samples],
    )
