"""The papers' offline route: ICA of each finished block, after the streaming cleaning."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from rtmci.core.electrodes import POSITIONS, positions
from rtmci.core.errors import RtmciError, UnsuitableError
from rtmci.core.findings import Finding
from rtmci.core.installation import how_to_install
from rtmci.core.signal import Array, StreamInfo
from rtmci.dsp.cleaning import Cleaner
from rtmci.dsp.frontend import Pieces

_LEAST_ELECTRODES, _LEAST_SECONDS = 8, 20
_MOST_COMPONENTS, _RATE, _HEAD_RADIUS = 30, 200, 0.095
#: ICLabel's classes are brain, muscle, eye, heart, line noise, channel noise and other.
_ARTEFACTS, _CERTAINTY = slice(1, 6), 0.8


def artefact_filters(signal: Array, sites: Sequence[str], sfreq: float) -> Array:
    """(components, channels): the spatial filters of what ICLabel is sure is artefact."""
    import mne
    from mne_icalabel.iclabel import iclabel_label_components

    centred = signal - signal.mean(axis=0)
    variances = np.linalg.eigvalsh(centred @ centred.T)
    rank = min(int((variances > 1e-6 * variances[-1]).sum()), _MOST_COMPONENTS)
    if rank < 2:
        return np.empty((0, len(sites)))
    places = dict(zip(sites, _HEAD_RADIUS * positions(sites), strict=True))
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ICLabel asks for a band that few recordings have
        raw = mne.io.RawArray(centred * 1e-6, mne.create_info(list(sites), sfreq, "eeg"))
        raw.set_montage(mne.channels.make_dig_montage(places, coord_frame="head"))
        raw.resample(_RATE).filter(1.0, None)
        infomax = {"ortho": False, "extended": True}
        ica = mne.preprocessing.ICA(rank, method="picard", fit_params=infomax, random_state=0)
        chances = iclabel_label_components(raw, ica.fit(raw), inplace=False, backend="onnx")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:rank]
    return np.asarray(unmixing[chances[:, _ARTEFACTS].sum(axis=1) >= _CERTAINTY])


class IcaCleaner(Cleaner):
    """Holds a block until it ends, so memory grows with the block and there are no updates."""

    def __init__(self, info: StreamInfo, names: Sequence[str], *others: Any) -> None:
        super().__init__(info, names, *others)
        if not all(map(find_spec, ("picard", "mne_icalabel", "onnxruntime"))):
            raise RtmciError(f"ICA cleaning is an extra. {how_to_install('rtmci[ica]')}")
        if len(names) < _LEAST_ELECTRODES or not set(self.sites) <= set(POSITIONS):
            needs = f"ICA cleaning needs {_LEAST_ELECTRODES} or more electrodes, all at known sites"
            fact = f"{needs}; it has {', '.join(names[:24])}."
            raise UnsuitableError(Finding("unsuitable", fact, remedy="without_ica"))
        self._block: Pieces = []
        self._logged = 0  # how many frames of the log are of earlier blocks

    def push(self, data: Array) -> Pieces:
        self._block += super().push(data)
        return []

    def cut(self) -> Pieces:
        self._block += super().cut()
        return []

    def end(self) -> Pieces:
        self.cut()
        pieces, self._block = self._block, []
        log = self.log or []
        first, self._logged = self._logged, len(log)
        parts = [piece for piece in pieces if piece is not None]
        if sum(part.shape[1] for part in parts) < _LEAST_SECONDS * self.sfreq:
            fact = f"A rest had under {_LEAST_SECONDS} s of signal: too few for ICA."
            self.warnings.append(Finding("method_warning", fact))
            if self._test:
                return pieces
            log[first:] = [replace(use, left_out=use.left_out or "short") for use in log[first:]]
            return [None]
        signal = np.hstack(parts)
        unmixing = artefact_filters(signal, self.sites, self.sfreq)
        unmixing = unmixing - unmixing.mean(axis=1, keepdims=True)
        removal = signal @ np.linalg.pinv(unmixing @ signal) @ unmixing
        self.removals |= {use.start: removal for use in log[first:][:1]}
        return [None if piece is None else piece - removal @ piece for piece in pieces]
