"""Changes a stored session's markers where they are written, and leaves every other byte."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence

from rtmci.core.files import retry_if_locked
from rtmci.core.markers import PREFIX, Marker
from rtmci.recording import brainvision
from rtmci.recording.dataset import SessionFolder
from rtmci.recording.tables import row
from rtmci.recording.transaction import Transaction

#: Returns a marker as it is to be, or None to drop it.
Amend = Callable[[Marker], Marker | None]
_MARKER_LINE = re.compile(rf"Mk\d+=Comment,({PREFIX}[^,]*),")


def _detail(marker: Marker) -> str:
    return marker.text.partition(" ")[2]


def _marker_lines(lines: Sequence[str], amend: Amend, added: Sequence[Marker]) -> Iterator[str]:
    for line in lines:
        if not (found := _MARKER_LINE.match(line)):
            yield line
        elif new := amend(old := Marker.parse(found[1])):
            yield line if new == old else line.replace(found[1], new.text)
            yield from (brainvision.marker_line(0, each) for each in added)
            added = ()


def _event_lines(lines: Sequence[str], amend: Amend, added: Sequence[Marker]) -> Iterator[str]:
    yield from lines[:1]
    columns = "".join(lines[:1]).rstrip("\r\n").split("\t")
    for line in lines[1:]:
        cells = dict(zip(columns, line.rstrip("\r\n").split("\t"), strict=False))
        detail = cells.get("detail", "")
        if new := amend(old := Marker.parse(f"{PREFIX}{cells.get('trial_type')} {detail}")):
            yield line if new == old else line.replace(detail, _detail(new))
        for each in added:
            event = {"onset": 0.0, "duration": 0.0, "sample": 0, "trial_type": each.label}
            yield row(map((event | {"detail": _detail(each)}).get, columns))
        added = ()


def amend_markers(
    change: Transaction, folder: SessionFolder, amend: Amend, added: Sequence[Marker] = ()
) -> None:
    """Amend the marker file and ``events.tsv``. Those ``added`` go at the first sample."""
    for ending, amended in ((".vmrk", _marker_lines), ("_events.tsv", _event_lines)):
        for path in folder.files(ending):
            text = retry_if_locked(path.read_bytes).decode(errors="surrogateescape")
            text = "".join(amended(re.findall(r".*\n|.+", text), amend, added))
            change.write(path, _renumbered(text).encode(errors="surrogateescape"))


def _renumbered(text: str) -> str:
    numbers = itertools.count(1)
    return re.sub(r"(?m)^Mk\d+=", lambda _: f"Mk{next(numbers)}=", text)
