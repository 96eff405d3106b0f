"""EEGLAB data sets, through pymatreader: one file or two, MATLAB 5 or HDF5."""

import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rtmci.core.errors import RtmciError
from rtmci.core.markers import gap
from rtmci.core.signal import Array
from rtmci.formats.contents import Contents, Note, Read, cut_off, frames, require, required
from rtmci.formats.limits import check_channels, check_rate
from rtmci.formats.recording import ReadOptions

_FIELDS = ["EEG", "nbchan", "pnts", "trials", "srate", "data", "chanlocs", "event"]


def read(path: Path, options: ReadOptions) -> Contents:
    require("pymatreader", "eeglab", path, "an EEGLAB data set")
    from pymatreader import read_mat

    on_disk = _hdf5_signal(path)
    with warnings.catch_warnings(action="ignore"):  # about MATLAB classes in fields we don't use
        eeg = read_mat(path, _FIELDS, ignore_fields=["data"] if on_disk else None)
    eeg = eeg.get("EEG", eeg) | ({"data": on_disk} if on_disk else {})
    if not {"nbchan", "pnts", "srate", "data"} <= set(eeg):
        raise RtmciError(f"{path.name} holds no EEGLAB data set. Save it again with pop_saveset.")
    count, points, sfreq = int(eeg["nbchan"]), int(eeg["pnts"]), float(eeg["srate"])
    trials = int(eeg.get("trials", 1))
    check_channels(path.name, count)
    check_rate(path.name, sfreq, points * trials)
    n_samples, read_samples = _samples(path, eeg["data"], count, points * trials)
    short = n_samples < points * trials
    labels, types = (_column(eeg.get("chanlocs"), key) for key in ("labels", "type"))
    return Contents(
        format="EEGLAB",
        labels=[_text(label) for label in labels] if len(labels) == count else [""] * count,
        types=[_text(word) for word in types] if len(types) == count else (),
        units=["uV"] * count,
        sfreq=sfreq,
        n_samples=n_samples,
        read=read_samples,
        notes=_notes(eeg.get("event")),
        gaps=[gap(start, "discontinuity") for start in range(points, n_samples, max(points, 1))],
        warnings=[cut_off(path.name, n_samples / sfreq, points * trials / sfreq)] if short else [],
    )


class _OnDisk(NamedTuple):
    """Where in an HDF5 file a continuous signal is, and its (samples, channels)."""

    key: str
    shape: tuple[int, ...]


def _hdf5_signal(path: Path) -> _OnDisk | None:
    import h5py

    if not h5py.is_hdf5(path):
        return None
    with h5py.File(path) as file:
        data = file.get("EEG/data", file.get("data"))
        plain = isinstance(data, h5py.Dataset) and data.dtype.kind == "f" and data.ndim == 2
        return _OnDisk(data.name, data.shape) if plain else None


def _samples(path: Path, data: Any, count: int, claimed: int) -> tuple[int, Read]:
    if isinstance(data, str):
        file = required(path, data, ".fdt")
        held = file.stat().st_size // (4 * count)
        if held > claimed or file.suffix.lower() != ".fdt":
            raise RtmciError(
                f"{file.name} is not the .fdt file of {claimed} samples that {path.name} "
                "describes. Save the data set again with pop_saveset."
            )
        return held, frames(file, "<f4", count)
    size = math.prod(data.shape) if isinstance(data, _OnDisk) else np.size(data)
    if size != count * claimed:
        raise RtmciError(
            f"{path.name} claims {count} channels of {claimed} samples, but holds {size} "
            "values. Save it again with pop_saveset."
        )
    if isinstance(data, _OnDisk):
        import h5py

        def read_samples(start: int, stop: int) -> Array:
            with h5py.File(path) as file:
                values = file[data.key][start:stop].reshape(stop - start, count)
            return np.array(values.T, np.float64, order="C")

        return claimed, read_samples
    values = np.reshape(data, (count, claimed), order="F")
    return claimed, lambda start, stop: np.array(values[:, start:stop], np.float64, order="C")


def _column(structs: Any, key: str) -> list[Any]:
    """One field of a MATLAB struct array, which comes as a bare value if there is only one."""
    if isinstance(structs, list):
        return [struct.get(key) for struct in structs]
    if not isinstance(structs, dict) or key not in structs:
        return []
    values = structs[key]
    return list(values) if isinstance(values, list) or np.ndim(values) else [values]


def _text(value: Any) -> str:
    return "" if value is None or np.size(value) != 1 else str(value)


def _number(value: Any) -> float:
    return float(value) if _text(value) and np.isfinite(value) else 0.0


def _notes(events: Any) -> list[Note]:
    """Latencies count from 1, and a boundary lies half a sample before what follows it."""
    kinds, latencies, durations = (_column(events, key) for key in ("type", "latency", "duration"))
    durations = durations if len(durations) == len(kinds) else [0] * len(kinds)
    return [
        Note(
            int(np.floor(_number(latency) - 0.5)),
            round(_number(duration)),
            "boundary" if _text(kind) in ("-99", "-99.0") else _text(kind),
        )
        for kind, latency, duration in zip(kinds, latencies, durations, strict=False)
    ]
