"""Whatever MNE holds as a ``Raw``, and FIF files."""

import bisect
import math
import warnings
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.findings import source_warning
from rtmci.core.signal import Array
from rtmci.formats.contents import Contents, Note, cut_off
from rtmci.formats.limits import check_channels, check_rate
from rtmci.formats.recording import ReadOptions
from rtmci.formats.stated_filters import FILTERS, in_words

#: The description of a FIF file that our own simulator made.
SIMULATED = "rtmci simulated"
_UNITS = {"mag": "T", "grad": "T/m"}


def contents(raw: mne.io.BaseRaw, name: str, format_name: str) -> Contents:
    """A view of ``raw``, which is neither loaded nor changed."""
    sfreq, types = float(raw.info["sfreq"]), raw.get_channel_types()
    check_channels(name, len(types))
    check_rate(name, sfreq, raw.n_times)

    def read(start: int, stop: int) -> Array:
        return np.asarray(raw.get_data(start=start, stop=stop, verbose="error"), np.float64)

    def unreadable(sample: int) -> bool:
        try:
            return read(sample, sample + 1).shape[1] != 1
        except (ValueError, RuntimeError, AssertionError, OSError):
            return True

    n_samples, notices = int(raw.n_times), []
    if n_samples and unreadable(n_samples - 1):
        n_samples = bisect.bisect_left(range(n_samples), True, key=unreadable)
        notices.append(cut_off(name, n_samples / sfreq, raw.n_times / sfreq))
    marks = raw.annotations
    # A boundary lies half a sample before what follows it, so a half rounds up.
    spans = zip(marks.onset - raw.first_time, np.nan_to_num(marks.duration), strict=True)
    tied = ([f"@@{label}" for label in labels] for labels in marks.ch_names)
    # Where a file states no low-pass filter, MNE gives half its rate.
    low_pass = raw.info["lowpass"] if raw.info["lowpass"] < sfreq / 2 else 0.0
    extras: dict[str, object] = {FILTERS: in_words(raw.info["highpass"], low_pass)}
    if set(types) & set(_UNITS):
        extras["mne_info"] = _anonymous(raw.info)
    return Contents(
        format=format_name,
        labels=raw.ch_names,
        types=types,
        units=[_UNITS.get(word, "V") for word in types],
        sfreq=sfreq,
        n_samples=n_samples,
        read=read,
        notes=[
            Note(math.floor(onset * sfreq + 0.55), round(duration * sfreq), f"{text}{tie}")
            for (onset, duration), text, ties in zip(spans, marks.description, tied, strict=True)
            for tie in ties or [""]
        ],
        warnings=notices,
        bad=tuple(raw.info["bads"]),
        recorded=began.date() if (began := raw.info["meas_date"]) and began.year > 2000 else None,
        test_signal=raw.info["description"] == SIMULATED,
        extras=extras,
    )


def _anonymous(info: mne.Info) -> mne.Info:
    info = info.copy()
    info["subject_info"] = None
    return info.anonymize(verbose="error")


def read_fif(path: Path, options: ReadOptions) -> Contents:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            raw = mne.io.read_raw_fif(
                path, allow_maxshield="yes", on_split_missing="warn", verbose="warning"
            )
        except ValueError as error:
            if "No raw data" not in str(error):
                raise
            raise RtmciError(
                f"{path.name} holds no continuous signal. Give the raw recording."
            ) from error
    found = contents(raw, path.name, "FIF")
    said = " ".join(str(warning.message) for warning in caught)
    notices = list(found.warnings)
    if "Invalid tag" in said and found.n_samples == raw.n_times:
        notices.append(cut_off(path.name, found.n_samples / found.sfreq))
    if "Split raw file" in said:
        fact = f"{path.name} goes on in another file, which is missing."
        notices.append(source_warning(fact))
    if raw.info.get("maxshield"):
        fact = f"{path.name} was recorded with active shielding and needs SSS first."
        notices.append(source_warning(fact))
    return replace(found, warnings=notices)
