"""The pauses that a recorder notes, as "Paused" and "Recording Resumed"."""

import re
from collections.abc import Iterable

from rtmci.formats.contents import Note

_PAUSED = re.compile(r"(recording )?paused", re.IGNORECASE)
DISCONNECTED = re.compile(r"patient disconnected", re.IGNORECASE)
_RESUMED = re.compile(r"(recording )?resumed|start recording", re.IGNORECASE)


def noted_pauses(
    notes: Iterable[Note], disconnections: bool = True
) -> list[tuple[int, int | None]]:
    """Return the sample at which each pause starts, and that at which it stops, if it does.

    With ``disconnections``, one also lasts from "Patient Disconnected" to the next note.
    """
    pauses: list[tuple[int, int | None]] = []
    since, paused = None, False
    for note in sorted(notes, key=lambda note: note.sample):
        text = note.text.strip()
        if (halts := _PAUSED.fullmatch(text)) or (disconnections and DISCONNECTED.fullmatch(text)):
            since, paused = note.sample if since is None else since, paused or bool(halts)
        elif since is not None and (not paused or _RESUMED.fullmatch(text)):
            pauses.append((since, note.sample))
            since, paused = None, False
    return pauses if since is None else [*pauses, (since, None)]
