"""The wavelet method's front end: whatever the stream holds becomes the ten regions."""

from collections.abc import Sequence

import numpy as np

from rtmci.core.errors import RtmciError, UnsuitableError
from rtmci.core.extraction import Extraction
from rtmci.core.findings import Finding
from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp.eeg import eeg_frontend
from rtmci.dsp.frontend import Frontend, Pieces
from rtmci.meg.options import options_of
from rtmci.meg.regions import REGIONS, averaging, scalp_regions
from rtmci.meg.screen import Screen, region_fault, sensor_fault

#: Where the regions' signals can come from. Their amplitudes differ, so a model keeps to one.
SOURCES = {
    "anatomy": "MEG with each person's anatomy",
    "sphere": "MEG on a sphere",
    "regions": f"region time courses (channels named {', '.join(REGIONS)})",
    "scalp": "scalp EEG",
}
APPROXIMATE = Finding(
    "method_warning",
    "The regions are approximate: they are a geometric split of a sphere, not the person's cortex.",
    remedy="give_anatomy",
)
ADAPTATION = Finding(
    "method_warning",
    "Ten scalp regions of EEG are rtmci's adaptation. The published method is for MEG sources, "
    "and its findings may not carry over.",
)


class RegionFrontend(Frontend):
    """Applies ``matrix``, (regions, channels), to what ``inner`` gives."""

    def __init__(self, inner: Frontend, matrix: Array, notes: Sequence[str] = ()) -> None:
        super().__init__(REGIONS, [], inner.sfreq)
        self.inner, self.matrix, self._notes = inner, matrix, list(notes)

    @property
    def warnings(self) -> list[str]:
        """What was assumed, and what has been left out so far."""
        faults = self.inner.faults.items() if isinstance(self.inner, Screen) else ()
        return self._notes + [f"Left out {count} s with {fault}." for fault, count in faults]

    def _project(self, pieces: Pieces) -> Pieces:
        return [None if piece is None else self.matrix @ piece for piece in pieces]

    def begin(self, block: str) -> None:
        self.inner.begin(block)

    def push(self, data: Array) -> Pieces:
        return self._project(self.inner.push(data))

    def cut(self) -> Pieces:
        return self._project(self.inner.cut())

    def end(self) -> Pieces:
        return self._project(self.inner.end())


def offered(info: StreamInfo) -> list[str]:
    """Which of ``SOURCES`` the stream can serve, the best first."""
    options, meg = options_of(info), bool(info.rows("mag"))
    has = {
        "anatomy": meg and bool(options.anatomy or options.forward),
        "sphere": meg,
        "regions": bool(info.rows("region")),
        "scalp": bool(info.electrodes),
    }
    return [name for name in SOURCES if has[name]]


def region_frontend(info: StreamInfo, extraction: Extraction) -> RegionFrontend:
    """The front end for the setting ``sources``; with "auto", for the best that the stream has."""
    wanted, possible = extraction.settings.get("sources", "auto"), offered(info)
    if wanted not in ("auto", *SOURCES):
        raise RtmciError(f"The setting sources is {wanted!r}. Make it one of {', '.join(SOURCES)}.")
    if not possible:
        fact = (
            f"{info.name} has no magnetometers, no named EEG electrodes, and not all of the "
            f"regions {', '.join(REGIONS)}. The wavelet method needs one of the three."
        )
        raise UnsuitableError(Finding("unsuitable", fact, remedy="list_channels"))
    best = "scalp" if extraction.electrodes and "scalp" in possible else possible[0]
    sources = best if wanted == "auto" else wanted
    if sources not in possible:
        fact = f"The model is for {SOURCES[sources]}, but {info.name} gives {SOURCES[possible[0]]}."
        code = "missing_electrodes" if sources == "scalp" else "unsuitable"
        advice = (
            "give_anatomy" if (sources, possible[0]) == ("anatomy", "sphere") else "train_alike"
        )
        raise UnsuitableError(Finding(code, fact, remedy=advice))
    if sources == "scalp":
        return _scalp(info, extraction)
    if sources == "regions":
        return _ready_made(info, extraction)
    return _sensors(info, extraction, sources == "anatomy")


def _sensors(info: StreamInfo, extraction: Extraction, anatomy: bool) -> RegionFrontend:
    from rtmci.meg.magnetometers import magnetometers_to_regions

    noise = extraction.settings.get("noise", "auto")
    inner, matrix, notes = magnetometers_to_regions(info, anatomy, noise)
    if extraction.cleaning is not None:
        inner = Screen(inner, sensor_fault)
    return RegionFrontend(inner, matrix, notes if anatomy else [APPROXIMATE, *notes])


def _ready_made(info: StreamInfo, extraction: Extraction) -> RegionFrontend:
    rows = dict(zip(info.names("region"), info.rows("region"), strict=True))
    if missing := [region for region in REGIONS if region not in rows]:
        raise UnsuitableError(
            f"{info.name} has no time course for {', '.join(missing)}. The wavelet method needs "
            f"all of {', '.join(REGIONS)}."
        )
    inner = Frontend(REGIONS, [rows[region] for region in REGIONS], info.sfreq)
    if extraction.cleaning is not None:
        inner = Screen(inner, region_fault)
    return RegionFrontend(inner, np.eye(len(REGIONS)))


def _scalp(info: StreamInfo, extraction: Extraction) -> RegionFrontend:
    electrodes = extraction.electrodes or tuple(info.electrodes)
    members = scalp_regions(electrodes)
    if missing := [region for region in REGIONS if region not in members]:
        raise UnsuitableError(
            f"Of {', '.join(electrodes)}, none lies over {', '.join(missing)}. The wavelet method "
            "needs a frontal, temporal, parietal, occipital and central electrode on each side, "
            "as cap16, cap19 and cap30 have."
        )
    inner = eeg_frontend(info, electrodes, extraction.cleaning)
    return RegionFrontend(inner, averaging(members), [ADAPTATION, *getattr(inner, "warnings", ())])
