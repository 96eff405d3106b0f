"""The Python API."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rtmci.core.errors import RtmciError
from rtmci.core.results import Result
from rtmci.core.signal import Eyes
from rtmci.formats import ReadOptions, from_mne, open_recording
from rtmci.session.files import ScoringJob, one_recording

if TYPE_CHECKING:
    from mne.io import BaseRaw


def score(
    recording: "str | os.PathLike[str] | BaseRaw",
    *,
    model: str | Path | Sequence[str | Path] = (),
    eyes: Eyes | None = None,
    age: float | None = None,
    cap: str | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    sfreq: float | None = None,
) -> Result:
    """Score a recording, a session's folder or an MNE ``Raw``, as ``rtmci score`` does.

    ``model`` is a shipped model's name or a model file, or several with the headline first; the
    other arguments are the command's options of the same names. Signal that cannot be scored gives
    a result with ``reasons``. Input that cannot be read raises ``RtmciError``.
    """
    if eyes not in (None, "closed", "open"):
        raise RtmciError(f"eyes must be 'closed' or 'open', not {eyes!r}.")
    names = channels.split(",") if isinstance(channels, str) else channels
    options = ReadOptions(cap, tuple(names) if names else None, unit, sfreq)
    models = [model] if isinstance(model, str | Path) else model or ()
    if isinstance(recording, str | os.PathLike):
        path = one_recording(Path(recording))
        return ScoringJob.of(open_recording(path, options), path, models, eyes, age).score()
    return ScoringJob.of(from_mne(recording, options), None, models, eyes, age).score()
