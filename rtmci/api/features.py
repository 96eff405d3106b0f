"""A method's features of one recording."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtmci.api import options as given
from rtmci.api.inputs import is_path, open_input
from rtmci.api.wording import naming_keywords
from rtmci.core.demographics import UNKNOWN, Demographics
from rtmci.core.errors import RtmciError, UnsuitableError
from rtmci.core.extraction import Extraction
from rtmci.core.findings import source_warning
from rtmci.core.remedies import Message, remedy, worded
from rtmci.formats import Recording
from rtmci.formats.visit import Visit, open_visit
from rtmci.meg.options import with_meg
from rtmci.methods.base import Method
from rtmci.methods.registry import METHODS, get_method
from rtmci.pipeline.extractor import Extractor, WindowSink, extract
from rtmci.session.files import one_recording

OPTIONS = ("set", *given.RESTS, *given.CLEANING, *given.READING, *given.MEG)


class Features(dict[str, float]):
    """Each feature's value by its name, with the ``warnings`` and ``clean_seconds`` behind them."""

    warnings: Sequence[str] = ()
    clean_seconds: float = 0.0


@naming_keywords
def features(recording: Any, method: str = METHODS[0], **options: Any) -> Features:
    """Compute a method's features, as ``rtmci features`` does.

    Parameters
    ----------
    recording : path, mne.io.Raw, mne.Epochs or array of shape (channels, samples)
        As for ``score``. A list of paths holds the rests of one visit.
    method : str
        "slowing", "kerp", "brs", "arpe", "wavelet", or one that another package adds.
    **options
        The command's options: ``eyes``, ``rest`` (a list such as ``["0-90", "300-390"]``),
        ``electrodes``, ``clean=False``, ``ica``, ``reference``, ``set``, and those for reading and
        for MEG.

    Returns
    -------
    dict
        Each feature's value by its name; NaN where it is undefined. A method that works in windows
        gives their mean. The attributes ``warnings`` and ``clean_seconds`` say what it rests on.

    Examples
    --------
    >>> rtmci.features(raw, method="arpe")["pe/O1"]
    """
    given.check_known(options, "features", *OPTIONS)
    found = measure(open_rests(recording, options), method, options)[0]
    found.warnings = [worded(said, "python") for said in found.warnings]
    return found


def open_rests(recording: Any, options: given.Options) -> Recording:
    """Open one recording, or several files of a visit, with the rests that the options name."""
    reading, visit = given.read_options(options), Visit("", "")
    paths = recording if isinstance(recording, list | tuple) else [recording]
    if paths and all(map(is_path, paths)):
        visit = replace(visit, files=tuple(one_recording(Path(path)) for path in paths))
    else:
        visit = replace(visit, recording=open_input(recording, reading)[0])
    eyes, rests = given.check_eyes(options.get("eyes")), given.several(options.get("rest"))
    opened = open_visit(visit, reading, eyes, rests)
    if visit.files[1:] and not rests:
        names = " and ".join(file.name for file in visit.files)
        fact = f"{names} were joined as the rests of one visit. Give several people one by one."
        opened = opened.warned(source_warning(fact))
    return replace(
        opened, info=with_meg(opened.info, given.meg_options(options), opened.participant)
    )


def measure(
    recording: Recording,
    method: str,
    options: given.Options,
    sink: WindowSink | None = None,
    demographics: Demographics = UNKNOWN,
) -> tuple[Features, Extractor]:
    """Return the features, and the extractor that holds their windows."""
    extraction = _extraction(options, get_method(method), recording)
    extractor = extract(recording, extraction, sink, demographics.filled_from(recording.markers))
    buffer = extractor.buffer
    if not buffer.ready:
        raise UnsuitableError(_nothing(recording, extractor))
    values = buffer.features()
    found = Features(zip(buffer.names, values.tolist(), strict=True))
    said = [*recording.info.warnings, *getattr(extractor.frontend, "warnings", ())]
    if undefined := int((~np.isfinite(values)).sum()):
        why = (
            "a part of the session is missing"
            if extractor.method.partial
            else "a channel is flat or copied"
        )
        said.append(f"{undefined} features are undefined, as when {why}.")
    found.warnings, found.clean_seconds = said, buffer.seconds
    return found, extractor


def check_set(options: given.Options, method: Method) -> str | None:
    """Return the set of features that the options name, if the method has it."""
    if (kind := options.get("set")) and kind not in method.feature_sets:
        others = ", ".join(method.feature_sets) or "only one"
        raise RtmciError(f"{method.name} has no set {kind!r} of features. It has {others}.")
    return kind


def _extraction(options: given.Options, method: Method, recording: Recording) -> Extraction:
    """Rests of the state asked for; else of the method's, if there are any; else of either."""
    kind = check_set(options, method)
    changes = given.cleaning(options)
    return replace(
        method.extraction(given.electrodes(options)),
        eyes=given.check_eyes(options.get("eyes"))
        or (method.eyes if method.eyes in recording.timeline.eyes else None),
        settings={"features": kind} if kind else {},
        cleaning=None if changes is None else {**method.cleaning, **changes},
    )


def _nothing(recording: Recording, extractor: Extractor) -> str:
    name, method, buffer = recording.info.name, extractor.method, extractor.buffer
    seconds = buffer.windower.size / buffer.sfreq
    if len(buffer.sums) < method.rests:
        return Message(
            f"{method.name} needs {method.rests} rest(s) of one eye state, and {name} has "
            f"{len(buffer.sums)}.",
            remedy("Name them as files, or as in {rest:0-90} {rest:300-390}."),
        )
    if recording.seconds < seconds * method.rests:
        return (
            f"{name} has only {recording.seconds:.3g} s, and {method.name} needs {seconds:.0f} s "
            "for a window. Record for longer."
        )
    causes = "".join(f" {text}" for text in getattr(extractor.frontend, "warnings", ()))
    cleaned = extractor.extraction.cleaning is not None
    longer = remedy("Record for longer" + ", or keep every window with {no_clean}" * cleaned + ".")
    return Message(
        f"A rest of {name} has no {seconds:.0f} s of unbroken{', clean' * cleaned} signal, which "
        f"{method.name} needs for a window.{causes}",
        longer,
    )
