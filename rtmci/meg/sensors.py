"""Where a stream's Neuromag sensors were, and where the head was among them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from rtmci.core.errors import RtmciError, UnsuitableError
from rtmci.core.findings import Finding
from rtmci.core.remedies import remedy
from rtmci.core.signal import Array, StreamInfo
from rtmci.meg.options import options_of

#: The magnetometers that the paper leaves out.
MIDLINE = ("MEG0621", "MEG0811", "MEG0821", "MEG1011", "MEG2111", "MEG2121")
#: From the stream's fT and fT/cm to MNE's T and T/m.
TO_SI = {"mag": 1e-15, "grad": 1e-13}
#: A typical adult, in metres: the shift from device to head coordinates, and the head's centre.
TYPICAL_SHIFT = (0.0, 0.01, 0.05)
TYPICAL_CENTRE = (0.0, 0.015, 0.045)

_FEWEST_MAGNETOMETERS = 80


@dataclass(frozen=True)
class Sensors:
    """MNE's description of the stream's MEG ``rows``, and the head's centre in head coordinates."""

    info: mne.Info
    rows: list[int]
    centre: Array
    warnings: list[Finding]


@contextmanager
def mne_step(what: str, advice: str) -> Iterator[None]:
    """Run MNE quietly on the user's files; it objects to bad ones with every kind of error."""
    try:
        with mne.use_log_level("error"):
            yield
    except RtmciError:
        raise
    except Exception as error:
        found = " ".join(str(error).split())[:200] or type(error).__name__
        raise RtmciError(f"Cannot {what} ({found}).", remedy(advice)) from error


def bare(name: str) -> str:
    """Older systems write ``MEG 0111`` and newer ones ``MEG0111``."""
    return name.replace(" ", "").upper()


def had_sss(info: mne.Info) -> bool:
    return any(entry.get("max_info", {}).get("sss_info") for entry in info["proc_history"])


def magnetometers(info: mne.Info, name: str) -> list[int]:
    """Indices of the good magnetometers off the midline."""
    good = [int(i) for i in mne.pick_types(info, meg="mag", ref_meg=False, exclude="bads")]
    used = [index for index in good if bare(info.ch_names[index]) not in MIDLINE]
    if len(used) < _FEWEST_MAGNETOMETERS:
        raise UnsuitableError(
            f"{name} has {len(used)} good magnetometers off the midline, and ten regions need "
            f"{_FEWEST_MAGNETOMETERS} of the 96. Give the whole helmet; SSS restores bad sensors."
        )
    return used


def _measured(stream: StreamInfo) -> mne.Info | None:
    if not (path := options_of(stream).geometry or stream.extras.get("geometry")):
        return stream.extras.get("mne_info")
    with mne_step(f"read sensor positions from {path}", "Give {geometry} a raw FIF."):
        return mne.io.read_info(path)


def save_geometry(stream: StreamInfo, path: Path) -> None:
    """Write the sensor and head positions, if they were measured, without the person's details."""
    if (known := _measured(stream)) is not None:
        known = known.copy()
        known["subject_info"] = None
        mne.io.write_info(path, known.anonymize(verbose="error"))


def locate(stream: StreamInfo) -> Sensors:
    """The geometry from --geometry, else from the file or its session, else a typical one."""
    rows = stream.rows("mag", "grad")
    names = [bare(stream.channels[row].name) for row in rows]
    canonical = mne.channels.read_meg_canonical_info("neuromag", verbose="error")
    if foreign := sorted(set(names) - set(map(bare, canonical.ch_names))):
        raise UnsuitableError(
            f"{stream.name} has MEG channels such as {foreign[0]}, and rtmci knows only the "
            "Neuromag helmet (MEG0111 to MEG2643). Give region time courses named LF, RF, LT, "
            "RT, LP, RP, LO, RO, LC and RC instead."
        )
    warnings, path = [], options_of(stream).geometry
    if (known := _measured(stream)) is None:
        known = canonical
        fact = (
            f"{stream.name} does not say where its sensors and the head are, so the standard "
            "Neuromag helmet and a typical head position were used."
        )
        warnings.append(Finding("method_warning", fact, remedy="give_geometry"))
    order = {bare(name): index for index, name in enumerate(known.ch_names)}
    if missing := [name for name in names if name not in order]:
        raise RtmciError(
            f"{path} has no {missing[0]}, which {stream.name} has.",
            remedy("Give {geometry} a FIF from the same system."),
        )
    info = mne.pick_info(known, [order[name] for name in names], verbose="error")
    if not has_head(info):
        info["dev_head_t"] = shifted(np.array(TYPICAL_SHIFT))
        if not warnings:
            fact = f"{stream.name} has no head position, so a typical one was used."
            warnings.append(Finding("method_warning", fact))
        return Sensors(info, rows, np.array(TYPICAL_CENTRE), warnings)
    return Sensors(info, rows, _centre(info), warnings)


def has_head(info: mne.Info) -> bool:
    """Whether the head's position was measured."""
    position = info["dev_head_t"]
    return position is not None and not np.allclose(position["trans"], np.eye(4))


def shifted(shift: Array) -> mne.Transform:
    """A transform from device to head coordinates that only moves."""
    matrix = np.eye(4)
    matrix[:3, 3] = shift
    return mne.Transform("meg", "head", matrix)


def _centre(info: mne.Info) -> Array:
    """The centre of the digitised head shape, where there is one that a head could have."""
    typical = np.array(TYPICAL_CENTRE)
    try:
        _, centre, _ = mne.bem.fit_sphere_to_headshape(info, units="m", verbose="error")
    except (RuntimeError, ValueError):
        return typical
    return np.asarray(centre) if np.linalg.norm(centre - typical) < 0.03 else typical
