"""Scoring a recording, and opening stored models and results."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, overload

from rtmci.api import options as given
from rtmci.api.inputs import is_path, open_input, several_recordings
from rtmci.api.records import Model, Result, Results
from rtmci.api.wording import naming_keywords
from rtmci.core.errors import RtmciError
from rtmci.core.signal import Eyes
from rtmci.formats.visit import Visit, open_visit
from rtmci.meg.options import with_meg
from rtmci.models.catalogue import DEFAULT, choose
from rtmci.session.files import ScoringJob, unreadable

ModelSpec = str | Path | Model


@overload
def score(recording: list[Any] | tuple[Any, ...] | Iterator[Any], **options: Any) -> Results: ...
@overload
def score(recording: Any, **options: Any) -> Result: ...
@naming_keywords
def score(
    recording: Any,
    *,
    model: ModelSpec | Sequence[ModelSpec] = (),
    eyes: Eyes | None = None,
    age: float | None = None,
    education: float | None = None,
    cap: str | None = None,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    sfreq: float | None = None,
    **options: Any,
) -> Result | Results:
    """Score a recording or a list of them, as ``rtmci score`` does.

    Parameters
    ----------
    recording : path, mne.io.Raw, mne.Epochs or array of shape (channels, samples), or a list
        A path is a file or a session's folder. An array is in microvolts unless ``unit`` says
        otherwise, and needs ``sfreq`` with ``channels`` or ``cap``.
    model : str, path, Model, or a list of these
        A shipped model's name, a model file or a loaded model. The first is the headline.
    eyes : {"closed", "open"}, optional
        The eye state of a recording that is one rest.
    age, education : float, optional
        In years. The age brings a warning if the model saw nobody like that.
    cap, channels, unit, sfreq : optional
        A cap's name or the channels' names in order, the unit of the numbers and the rate in Hz,
        where the recording does not say.
    **options
        The command's other options for reading, such as ``rest``, ``exclude`` and ``bads``,
        and those for MEG.

    Returns
    -------
    Result, or list of Result
        Signal that cannot be scored gives one with ``reasons`` and no score. A list gives one for
        each recording in order, also for one that cannot be read, and has ``to_pandas``.

    Raises
    ------
    RtmciError
        If a single recording cannot be read.

    Examples
    --------
    >>> result = rtmci.score("rest.edf", eyes="closed")
    >>> result.score, result.reasons
    >>> rtmci.score(["a.edf", "b.edf"], eyes="closed").to_pandas()
    """
    given.check_known(options, "score", "rest", *given.READING, *given.MEG)
    options |= {"cap": cap, "channels": channels, "unit": unit, "sfreq": sfreq}
    eyes, person = given.check_eyes(eyes), given.demographics(age, education)
    reading, meg = given.read_options(options), given.meg_options(options)
    rests, many = given.several(options.get("rest")), several_recordings(recording)

    def result_of(each: Any) -> Result:
        try:
            opened, path = open_input(each, reading)
            if rests:
                opened = open_visit(Visit("", "", recording=opened), reading, eyes, rests)
        except (RtmciError, OSError) as error:
            if many is None:
                raise
            name = Path(each).name if is_path(each) else type(each).__name__
            return Result._of(unreadable(name, error, "python"))
        opened = replace(opened, info=with_meg(opened.info, meg, opened.participant))
        job = ScoringJob.of(opened, path, given.several(model), None if rests else eyes, person)
        return Result._of(job.score("python"), job)

    return result_of(recording) if many is None else Results(map(result_of, many))


def load_model(model: str | os.PathLike[str] = DEFAULT) -> Model:
    """Open a shipped model or a model file. No code in the file is run.

    Parameters
    ----------
    model : str or path
        A name from ``rtmci models``, or a ``.rtmci`` file. A family's name, such as "slowing",
        gives its largest version; pass the name itself to ``score`` to suit any cap.

    Returns
    -------
    Model

    Examples
    --------
    >>> rtmci.load_model("slowing-19").card["validation"]["auc"]
    """
    return Model._of(choose(os.fspath(model)))


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Read the results stored in a folder of sessions.

    Parameters
    ----------
    folder : path
        The ``--out`` folder of ``rtmci run``, or a participant's or a session's folder in it.

    Returns
    -------
    list of Result
        The list has a method ``to_pandas``.

    Examples
    --------
    >>> rtmci.read_results("sessions").to_pandas()
    """
    from rtmci.clinic import store

    return Results(map(Result._of, store.read_results(Path(folder))))
