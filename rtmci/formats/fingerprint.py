"""Hashes by which a recording is known again under another name. They tell nothing of it."""

import hashlib
from dataclasses import replace

import numpy as np

from rtmci.formats.recording import Recording

#: The key in a stream's ``extras`` for the hashes that its samples had before they were stored.
EARLIER = "earlier_hashes"
_DIGITS = 24


def fingerprints(recording: Recording) -> tuple[str, ...]:
    """Return the hash of the samples, and then those of the same recording in its other forms.

    These are the copy that a session stores, in 32 bits, and the file from which a session came.
    """
    exact, stored = hashlib.sha256(), hashlib.sha256()
    for chunk in recording.chunks():
        exact.update(chunk.data.tobytes())
        with np.errstate(over="ignore"):
            stored.update(chunk.data.astype(np.float32).astype(float).tobytes())
    own = (digest.hexdigest()[:_DIGITS] for digest in (exact, stored))
    return tuple(dict.fromkeys([*own, *recording.info.extras.get(EARLIER, ())]))


def with_fingerprints(recording: Recording) -> Recording:
    """Return the recording with its present hashes, which a session made of it then keeps."""
    extras = {**recording.info.extras, EARLIER: fingerprints(recording)}
    return replace(recording, info=replace(recording.info, extras=extras))
