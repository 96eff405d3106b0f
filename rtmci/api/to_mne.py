"""A session or a file as MNE's Raw and Epochs."""

import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np

from rtmci.api import options as given
from rtmci.api.events import EpochEvent, annotated, chosen_events
from rtmci.api.wording import naming_keywords
from rtmci.core.errors import RtmciError, listed
from rtmci.core.signal import StreamInfo
from rtmci.formats import Recording, open_recording
from rtmci.formats.readers.mne_raw import SIMULATED
from rtmci.formats.visit import with_blocks
from rtmci.pipeline.whole import clean_whole, read_whole
from rtmci.session.files import one_recording

#: MNE's type for each kind of channel, and what turns our unit into its own.
_TYPES = {"eeg": ("eeg", 1e-6), "mastoid": ("eeg", 1e-6), "eog": ("eog", 1e-6)}
_TYPES |= {"ecg": ("ecg", 1e-6), "mag": ("mag", 1e-15), "grad": ("grad", 1e-13)}
_TYPES |= {"trigger": ("stim", 1.0), "region": ("misc", 1.0), "other": ("misc", 1.0)}
#: One template under its present name, and under that before MNE 1.13.
_MONTAGES = ("colin27_1005", "standard_1005")


@naming_keywords
def read_raw(recording: str | os.PathLike[str], clean: bool = False, **options: Any) -> Any:
    """Open a session or a file as an MNE ``Raw``, in volts and with the 10-05 template's positions.

    Parameters
    ----------
    recording : path
        A session's folder, of any release, or a file that rtmci reads.
    clean : bool
        Whether the EEG is as the cleaning left it, on the average reference, or as recorded.
    **options
        ``eyes``, for a file that is one rest, and the options of ``score`` for reading.

    Returns
    -------
    mne.io.Raw
        Its annotations are the blocks, the trials' phases and other programs' markers. Whatever
        was left out is annotated as ``BAD_`` and the reason.

    Examples
    --------
    >>> rtmci.read_raw("rtmci-data/sub-P001/ses-01", clean=True).compute_psd().plot()
    """
    return _raw(_open(recording, options, "read_raw"), clean)


@naming_keywords
def read_epochs(
    recording: str | os.PathLike[str],
    event: str | int | Sequence[str | int],
    tmin: float = -0.2,
    tmax: float = 0.8,
    clean: bool = True,
    *,
    baseline: bool = True,
    **options: Any,
) -> Any:
    """Cut MNE ``Epochs`` around a phase of the memory task, or around another program's markers.

    Parameters
    ----------
    recording : path
        As for ``read_raw``.
    event : str, int or a list of these
        "between", "sample", "delay", "probe", "response" or "answer"; or a marker's text; or a
        code on a trigger channel. Of the task, the attempt that counts gives its finished trials,
        without practice.
    tmin, tmax : float
        Seconds from the event.
    clean : bool
        Whether to clean the EEG, and to drop the epochs that touch what was left out.
    baseline : bool
        Whether to subtract the mean before the event, if the epochs begin before it.
    **options
        As for ``read_raw``.

    Returns
    -------
    mne.Epochs
        A phase's are named as in "sample/seven_circles/load_7", so each part selects them. If
        pandas is installed, ``metadata`` has each trial's conditions and outcome.

    Examples
    --------
    >>> rtmci.read_epochs("rtmci-data/sub-P001/ses-01", "sample")["load_7"].average().plot()
    """
    if not tmin < tmax:
        raise RtmciError(f"tmin must be less than tmax, and they are {tmin} and {tmax}.")
    opened = _open(recording, options, "read_epochs")
    events = chosen_events(opened, [str(each) for each in given.several(event)])
    codes = {name: code for code, name in enumerate(sorted({e.name for e in events}), 1)}
    epochs = mne.Epochs(
        _raw(opened, clean),
        np.array([(each.sample, 0, codes[each.name]) for each in events]),
        codes,
        tmin,
        tmax,
        (None, min(0, tmax)) if baseline and round(tmin * opened.info.sfreq) < 0 else None,
        preload=True,
        reject_by_annotation=clean,
        metadata=_metadata(events),
        verbose="error",
    )
    if not len(epochs):
        why = listed(sorted({reason for reasons in epochs.drop_log for reason in reasons}))
        raise RtmciError(
            f"All {len(events)} epochs of {opened.info.name} were dropped, for {why}. Make them "
            f"shorter{', or give clean=False' * clean}."
        )
    return epochs


def _open(recording: Any, options: given.Options, function: str) -> Recording:
    """A file that does not say whether it is a rest is not taken for one."""
    given.check_known(options, function, "eyes", *given.READING)
    if not isinstance(recording, str | os.PathLike):
        raise RtmciError(f"{function} takes a path, not a {type(recording).__name__}.")
    opened = open_recording(one_recording(Path(recording)), given.read_options(options))
    eyes = given.check_eyes(options.get("eyes"))
    return with_blocks(opened, eyes) if eyes or opened.eyes else opened


def _info(stream: StreamInfo) -> Any:
    names = [channel.name for channel in stream.channels]
    sensors: Any = stream.extras.get("mne_info")
    if sensors and sensors["ch_names"] == names:
        return sensors.copy()
    info = mne.create_info(names, stream.sfreq, [_TYPES[c.kind][0] for c in stream.channels])
    for channel in info["chs"] if sensors else ():
        if channel["ch_name"] in sensors["ch_names"]:
            own = sensors["chs"][sensors["ch_names"].index(channel["ch_name"])]
            channel |= {key: own[key] for key in ("loc", "coil_type", "coord_frame")}
    if sensors:
        info["dev_head_t"] = sensors["dev_head_t"]
    if any(channel.site for channel in stream.channels):
        montage = next(name for name in _MONTAGES if name in mne.channels.get_builtin_montages())
        info.set_montage(montage, on_missing="ignore", verbose="error")
    return info


def _raw(recording: Recording, clean: bool) -> Any:
    stream, info = recording.info, _info(recording.info)
    data, left_out = (clean_whole if clean else read_whole)(recording)
    data *= np.array([[_TYPES[channel.kind][1]] for channel in stream.channels])
    info["bads"] = [c.name for c in stream.channels if c.bad and not (clean and c.kind == "eeg")]
    info["description"] = SIMULATED if stream.test_signal else None
    raw = mne.io.RawArray(data, info, verbose="error")
    bad = (EpochEvent(at, f"BAD_{why.replace(' ', '_')}", stop - at) for at, stop, why in left_out)
    events = [*annotated(recording), *bad]
    annotations = mne.Annotations(
        [each.sample / stream.sfreq for each in events],
        [each.samples / stream.sfreq for each in events],
        [each.name for each in events],
        extras=[dict(each.facts) for each in events],
    )
    return raw.set_annotations(annotations, emit_warning=False, verbose="error")


def _metadata(events: Sequence[EpochEvent]) -> Any:
    if not find_spec("pandas"):
        return None
    import pandas

    return pandas.DataFrame([{"event": each.name, **each.facts} for each in events])
